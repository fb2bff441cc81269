"""Checks of a circuit, and why a solve failed."""
