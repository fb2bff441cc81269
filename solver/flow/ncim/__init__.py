"""Algorithm=NCIM: Newton's method on a slack bus, constant powers and held voltages."""
