"""Observations, gathered into the stacks in which the model computes them."""

from collections.abc import Callable

import numpy as np

from scam.inputs.observations import Observation, ObservedSeries
from scam.inputs.stock import Stock
from scam.model.structure import Observed, Stack


def stacked(stock: Stock) -> dict[str, list[Observation]]:
    stacks: dict[str, list[Observation]] = {}
    for observation in stock.observations:
        stacks.setdefault(observation.stack, []).append(observation)
    return stacks


def as_stack(
    members: list[Observation], stock: Stock, weight_of: Callable[[ObservedSeries], int]
) -> Stack:
    first, keys = members[0], [series.key for series in stock.series]
    off_diagonal = np.eye(len(stock.ages), first.to_bins.shape[1]) == 0
    return Stack(
        first.stack,
        first.kind,
        first.distribution,
        series=tuple(keys.index(each.series.key) for each in members),
        weights=tuple(weight_of(each.series) if each.by_weight else None for each in members),
        parameters=tuple(
            (key, "log" if kind.log_scale else "tanh" * kind.is_correlation)
            for key, (_, kind) in first.parameters.items()
        ),
        components=tuple(map(stock.observations.index, members)),
        is_binned=first.ages is not None,
        mixes_ages=first.ages is None or any(each.to_bins[off_diagonal].any() for each in members),
    )


def observed_arrays(stack: list[Observation], stock: Stock) -> Observed:
    def of_each(name: str) -> np.ndarray:
        return np.array([getattr(observation, name) for observation in stack], float)

    used = of_each("used") > 0
    return Observed(
        stock.padded(np.where(used[..., None], of_each("values"), 1.0), 1, 1.0),
        stock.padded(used, 1, False),
        stock.padded(np.where(used, of_each("precision"), 1.0), 1, 1.0),
        of_each("likelihood_weight"),
        of_each("to_bins"),
        {key: np.array([each.options[key] for each in stack], float) for key in stack[0].options},
    )
