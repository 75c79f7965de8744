"""Sorted values to medcouples."""
