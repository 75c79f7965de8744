"""`qgaussian` and `skewed_qgaussian`, for SciPy. Their mathematics is in `_distribution`."""
