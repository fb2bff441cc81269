"""Values over time, and curves."""
