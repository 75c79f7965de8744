"""Which rows of a long table belong to each trailing window, and what is kept between calls."""
