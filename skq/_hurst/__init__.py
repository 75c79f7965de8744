"""`estimate_hurst`: long memory, from the periodogram of the normal scores of the ranks."""
