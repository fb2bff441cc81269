"""Loads, sources and generators."""
