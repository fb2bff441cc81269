"""Whole time steps in machine code: demands, load flows, control actions and stored energy."""
