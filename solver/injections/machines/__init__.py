"""Generators, induction machines and wind turbines."""
