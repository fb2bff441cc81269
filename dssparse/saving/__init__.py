"""Writing a circuit back as a script."""
