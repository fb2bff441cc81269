"""The compiled kernel. Only this package imports numba, and only a large job imports it."""
