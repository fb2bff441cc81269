"""From elements to arrays, and from arrays to voltages."""
