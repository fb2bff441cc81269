"""Inverters as sources: forming the grid, and in dynamics."""
