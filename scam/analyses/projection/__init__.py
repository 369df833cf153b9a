"""Projections under harvest scenarios, and the risk-based target."""
