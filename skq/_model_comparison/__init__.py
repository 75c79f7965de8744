"""`compare_laws` and `goodness_of_fit`: whether the q-Gaussian is the right law."""
