"""Transformers, autotransformers and regulators, and the control that moves their taps."""
