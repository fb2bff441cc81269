"""StorageController."""
