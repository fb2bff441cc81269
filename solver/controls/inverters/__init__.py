"""InvControl and ExpControl."""
