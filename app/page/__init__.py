"""The page that `dssflow report` writes. Python gathers its data, and `assets/` draws them."""
