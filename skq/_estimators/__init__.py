"""Thin scikit-learn shells on the functions.

A pickle names the module and attributes of an estimator. Moving or renaming one needs a migration.
"""
