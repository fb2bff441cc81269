"""Lines, and the codes, geometries, wires and cables that give their impedance."""
