"""Data that solve, but are hardly what their author meant."""
