"""Dependence in time: the tests that notice it, and the HAC errors that allow for it."""
