"""`fit_skewed`: a q-Gaussian with its own tail and width on each side, and its errors."""
