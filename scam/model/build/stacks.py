"""Observations, gathered into the stacks in which the model computes them."""

from collections.abc import Callable, Container
from typing import Any

import numpy as np

from scam.inputs.observations import Observation, ObservedSeries
from scam.inputs.stock import Stock
from scam.model.structure import LengthGrid, Observed, Stack


def stacked(stock: Stock) -> dict[str, list[Observation]]:
    stacks: dict[str, list[Observation]] = {}
    for observation in stock.observations:
        stacks.setdefault(observation.stack, []).append(observation)
    return stacks


def _to_bins(members: list[Observation]) -> np.ndarray:
    """(n, ages, columns). If any has a total that is not the sum of its bins, totals come last."""
    found = np.array([each.to_bins for each in members], float)
    if all(each.counted is None for each in members):
        return found
    totals = [
        each.to_bins.sum(axis=1) if each.counted is None else each.counted for each in members
    ]
    return np.concatenate([found, np.array(totals)[..., None]], axis=2)


def _pooling(members: list[Observation], stock: Stock) -> np.ndarray | None:
    if all(each.pooling is None for each in members):
        return None
    found, years = np.tile(np.eye(stock.horizon), (len(members), 1, 1)), len(stock.years)
    for matrix, each in zip(found, members, strict=True):
        if each.pooling is not None:
            matrix[:years, :years] = each.pooling
    return found


def _of_lengths(members: list[Observation], stock: Stock, grid: LengthGrid) -> dict[str, Any]:
    cells, curves = [], []
    for each in members:
        if each.edges is not None and each.curves is not None:
            bins = np.searchsorted(each.edges, grid.edges, side="right") - 1
            cells.append(np.eye(len(each.edges) - 1)[bins])
            curves.append(np.eye(len(grid.times))[stock.padded(each.curves)])
    return {"from_cells": np.array(cells), "curves": np.array(curves)} if cells else {}


def as_stack(
    members: list[Observation],
    stock: Stock,
    weight_of: Callable[[ObservedSeries], int],
    by_length: Container[str],
) -> Stack:
    """``by_length`` has the keys of the series whose selectivity is ever a function of length."""
    first, keys = members[0], [series.key for series in stock.series]
    to_bins = _to_bins(members)
    off_diagonal = np.eye(*to_bins.shape[1:]) == 0
    lengths = [each for each in members if each.curves is not None]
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
        is_binned=first.is_binned,
        mixes_ages=first.ages is None or bool(to_bins[:, off_diagonal].any()),
        curves=tuple(tuple(np.unique(np.asarray(each.curves)).tolist()) for each in lengths),
        selected=tuple(each.series.key in by_length for each in lengths),
    )


def observed_arrays(stack: list[Observation], stock: Stock, grid: LengthGrid | None) -> Observed:
    def of_each(name: str) -> np.ndarray:
        return np.array([getattr(observation, name) for observation in stack], float)

    used = of_each("used") > 0
    return Observed(
        stock.padded(np.where(used[..., None], of_each("values"), 1.0), 1, 1.0),
        stock.padded(used, 1, False),
        stock.padded(np.where(used, of_each("precision"), 1.0), 1, 1.0),
        of_each("likelihood_weight"),
        _to_bins(stack),
        {key: np.array([each.options[key] for each in stack], float) for key in stack[0].options},
        _pooling(stack, stock),
        **(_of_lengths(stack, stock, grid) if grid else {}),
    )
