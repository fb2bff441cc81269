"""What can be asked of a simulation: snapshots, time series, batches and load allocation."""
