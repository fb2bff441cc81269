"""Hosting capacity: how much power each bus takes before a limit is passed."""
