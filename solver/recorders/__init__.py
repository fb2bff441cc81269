"""What monitors and meters record at each time step."""
