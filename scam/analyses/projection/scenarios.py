"""A scenario of the YAML as the harvest that it asks of each draw."""

from collections.abc import Mapping

import numpy as np

from scam.advice.harvest import Harvest
from scam.config.analyses.projection import Projection, Scenario


def harvest_of(
    scenario: Scenario, settings: Projection, points: Mapping[str, np.ndarray]
) -> Harvest:
    """What a scenario asks in each draw and year; NaN where it needs a point that does not exist.

    ``points`` are by draw, or by draw and year.
    """
    count, interim = settings.futures, len(settings.interim_catch)
    shape = (count, settings.years)

    def value(given: float | str) -> np.ndarray:
        known = points[given].reshape(count, -1) if isinstance(given, str) else given
        return np.broadcast_to(known, shape)

    amount, asked = np.empty(shape), scenario.rates or list(scenario.catch or [])
    amount[:, :interim] = settings.interim_catch
    for year in range(interim, settings.years):
        given = asked[min(year - interim, len(asked) - 1)]
        amount[:, year] = scenario.multiplier * value(given)[:, year]
    by_catch = (np.arange(settings.years) < interim) | (scenario.catch is not None)
    rule = scenario.rule
    return Harvest(
        np.broadcast_to(by_catch, shape),
        amount,
        value(rule.trigger if rule else 0.0),
        value(rule.cutoff if rule else 0.0),
        np.full(count, settings.largest_f),
    )


def is_defined(harvest: Harvest) -> np.ndarray:
    """The draws that have every reference point that the scenario names."""
    return np.isfinite(harvest.amount + harvest.trigger + harvest.cutoff).all(axis=1)
