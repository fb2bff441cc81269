"""Fuses, reclosers, relays and switch controls."""
