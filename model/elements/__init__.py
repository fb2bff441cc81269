"""One element class a file. A class that sets `kind` is found and offered to scripts."""
