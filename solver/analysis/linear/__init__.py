"""The load flow about one solution: its equations, their Jacobian, and sensitivities."""
