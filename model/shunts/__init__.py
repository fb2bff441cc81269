"""Capacitors, reactors and faults, and the control that switches capacitors."""
