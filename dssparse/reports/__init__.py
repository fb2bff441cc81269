"""Show, Export and Plot."""
