"""`qgaussian`, the SciPy distribution. Its mathematics is in `_distribution`."""
