"""Sorted values: their medcouples, their smoothing, and the loops of the quantile fit."""
