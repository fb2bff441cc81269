"""Properties as other programs read and write them: OpenDSS's texts, names and JSON."""
