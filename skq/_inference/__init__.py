"""Estimates of q, their errors, and the test of the model."""
