"""PV systems and storage units."""
