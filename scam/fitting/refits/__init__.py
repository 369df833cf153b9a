"""Refits to changed or simulated data, here or on a cluster."""
