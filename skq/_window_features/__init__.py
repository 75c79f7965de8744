"""The features of windows, as both the window and the rolling transformers compute them."""
