"""The network at a harmonic, where it is linear: one solve for each frequency."""
