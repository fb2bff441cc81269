"""Export: files for programs to read."""
