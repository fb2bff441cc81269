"""The Z-Bus iteration in machine code. Importing its modules imports numba."""
