"""The Y-Bus: node numbers, stamps, taps, ideal regulators, and its factorisation."""
