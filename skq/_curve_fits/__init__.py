"""Fits to counts in cells and to measured profiles, where there is no sample to sort."""
