"""Draws of a fitted stock, carried into the future."""
