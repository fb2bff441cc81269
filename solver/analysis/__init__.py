"""What follows from a network or a solution: flows, partitions, topology, zones, reliability."""
