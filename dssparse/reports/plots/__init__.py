"""Plot, and the map of a feeder."""
