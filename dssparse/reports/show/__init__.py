"""Show: reports for people to read."""
