"""Files as people save them: their names, encodings and tables."""
