"""Thin scikit-learn shells on the functions.

A pickle holds an estimator's attributes by name, so renaming one needs a migration. Those of
release 0.1.0 also name its module: see `skq._pickling`.
"""
