"""The load flow: the compiled network, the Z-Bus iteration, its kernels, and a solved state."""
