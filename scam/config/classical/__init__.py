"""Schema of the classical methods."""
