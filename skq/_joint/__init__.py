"""The fit of all columns together. `fit.py` has its steps, and `law.py` uses its result."""
