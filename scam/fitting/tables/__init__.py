"""A fit's tables."""
