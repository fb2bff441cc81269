"""Monitors, energy meters and sensors."""
