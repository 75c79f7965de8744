"""What the results share: the fitted law, and how they print."""
