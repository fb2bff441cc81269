"""Geomagnetically induced currents: what drives them, and the windings that carry them."""
