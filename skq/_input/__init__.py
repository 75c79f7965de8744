"""The rules for what callers pass in. Each stands here once."""
