"""On PYTHONPATH after `stand_in()`, so that child processes have the stand-ins too."""
