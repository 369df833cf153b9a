"""The distributions of observations, one to a module, found by its name."""

import importlib

from scam.model.distributions.base import Distribution


def distribution_of(name: str) -> Distribution:
    return importlib.import_module(f"{__name__}.{name}").DISTRIBUTION
