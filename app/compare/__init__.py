"""Comparing with OpenDSS, by its exported voltages or beside a live engine."""
