"""Derivatives of the advice by the inputs, through the optimum."""
