"""The q-Gaussian: its density, its draws, long memory, and fitting it."""
