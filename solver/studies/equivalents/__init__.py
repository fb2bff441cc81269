"""Smaller circuits that stand for larger ones: reduced zones, and the positive sequence."""
