"""`tail_risk`: the losses of a fitted law, checked against those in the data."""
