"""The map between the tail weight m and q, and the error of m."""
