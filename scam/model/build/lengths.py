"""The parameters of length at age, and the cells of length that the model computes in."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scam.config import parameter as kinds
from scam.config.lengths import GROWTH_PARAMETERS
from scam.config.parameter import Kind, Parameter
from scam.config.schema import Config
from scam.config.selectivity import LENGTH_CURVES
from scam.inputs.selectivity import Block, length_curve_of
from scam.inputs.stock import Stock
from scam.model.build.parameter_table import TableBuilder
from scam.model.structure import LengthGrid

_RATE = Kind((0.001, 10.0), log_scale=True, start=0.2)
_CV = Kind((0.005, 1.0), log_scale=True, start=0.1)
_CELLS = 150  # over which a selectivity by length is summed
_FAR = 2.0  # times the longest age's mean length, or a part of the shortest's
_REACH = 1.6  # of those cells, as a multiple of the oldest fish's mean length


def _first_value(parameter: Parameter | None, usual: float) -> float:
    given = (parameter.fixed, parameter.start) if parameter else ()
    return next((value for value in given if value is not None), usual)


def rough_lengths(config: Config, stock: Stock) -> np.ndarray:
    """Each curve's mean length at its start values, (curves, ages)."""
    found = []
    for name, curve in config.length_at_age.items():
        if curve.mean is not None:
            found.append(stock.at_age[f"length_at_age.{name}.mean"][0])
            continue
        size, rate = (
            _first_value(curve.asymptotic_length, 1.0),
            _first_value(curve.growth_rate, 0.2),
        )
        years = stock.ages + curve.time_of_year - _first_value(curve.age_at_zero, -0.5)
        found.append(size * -np.expm1(-rate * years))
    return np.reshape(found, (-1, len(stock.ages)))


def sliced_ages(config: Config, stock: Stock, key: str) -> np.ndarray:
    """A series' measured fish, (years, ages), each given the age whose mean length is nearest."""
    means, found = rough_lengths(config, stock), np.zeros((len(stock.years), len(stock.ages)))
    for each in stock.observations:
        if each.edges is not None and each.curves is not None and each.series.key == key:
            middles = (each.edges[:-1] + np.append(each.edges[1:-1], each.edges[-2])) / 2
            nearest = np.abs(middles[:, None] - means[each.curves[0]]).argmin(axis=1)
            sizes = np.where(each.used, each.precision, 0.0) * each.likelihood_weight
            found += sizes[:, None] * np.nan_to_num(each.values) @ np.eye(len(stock.ages))[nearest]
    return found


def _unit_notes(config: Config, stock: Stock) -> Iterator[str]:
    """On each curve that has no age of about the length of the fish measured."""
    means, names, noted = rough_lengths(config, stock), list(config.length_at_age), set[int]()
    for each in stock.observations:
        if each.curves is None or each.middles is None or not each.used.any():
            continue
        measured = float(np.mean(each.values[each.used] @ each.middles))
        for at in sorted(set(each.curves[each.used].tolist()) - noted):
            if not means[at].min() / _FAR < measured < means[at].max() * _FAR:
                noted.add(at)
                yield (
                    f"length_at_age.{names[at]} has mean lengths of {means[at].min():.3g} to "
                    f"{means[at].max():.3g}, but the fish of {each.key} average {measured:.3g}. "
                    "Give both in the same unit."
                )


def declare_lengths(
    table: TableBuilder, config: Config, stock: Stock, serving: list[Block]
) -> list[str]:
    """Add each curve's parameters, and return notes on those that are unused or look wrong.

    ``serving`` has the blocks of selectivity that any data bear on.
    """
    used, notes = {length_curve_of(config, block.settings) for block in serving}, []
    for each in stock.observations:
        if each.curves is not None and each.likelihood_weight:
            used |= set(each.curves[each.sampled].tolist())
    for at, (name, curve) in enumerate(config.length_at_age.items()):
        key, youngest = f"length_at_age.{name}", stock.ages[0] + curve.time_of_year
        if (given := curve.age_at_zero) and max(
            given.bounds or [_first_value(given, -1.0)]
        ) >= youngest:
            table.problems.add(
                f"{table.where(f'{key}.age_at_zero')}: the youngest fish would have no length; "
                f"keep it below {youngest:g}"
            )
        at_zero = Kind((-20.0, youngest - 0.01), start=-0.5)
        size = _first_value(curve.asymptotic_length, 1.0)
        length = replace(kinds.SCALE, default_bounds=(size / 10, size * 10), open_ended=False)
        for part, kind in zip(GROWTH_PARAMETERS, (length, _RATE, at_zero), strict=True):
            present = at in used and curve.mean is None
            table.add("growth", f"{key}.{part}", getattr(curve, part), kind, present)
        table.add("length cv", f"{key}.cv", curve.cv, _CV, at in used)
        if at not in used:
            notes.append(f"{key} serves no data in these years, so its parameters are left out.")
    return [*notes, *_unit_notes(config, stock)]


def cell_edges(config: Config, stock: Stock, blocks: list[Block]) -> np.ndarray:
    """The lower edges of cells that fill every bin, and are narrow if selectivity needs that."""
    edges = [np.zeros(1), *(o.edges[:-1] for o in stock.observations if o.edges is not None)]
    if any(block.settings.form in LENGTH_CURVES for block in blocks):
        longest = max(_REACH * rough_lengths(config, stock).max(), *map(np.max, edges))
        # Rounded, so that a small change in a start value leaves the cells as they are.
        edges.append(np.linspace(0, 2 ** (np.ceil(2 * np.log2(longest)) / 2), _CELLS + 1))
    return np.unique(np.concatenate(edges))


def length_grid(config: Config, stock: Stock, blocks: list[Block]) -> LengthGrid | None:
    if not config.length_at_age:
        return None
    edges, means = cell_edges(config, stock, blocks), []
    for name in config.length_at_age:
        given = stock.at_age.get(f"length_at_age.{name}.mean", np.zeros((1, 0)))
        means.append(given[:1] if (given == given[0]).all() else stock.padded(given))
    times = np.array([curve.time_of_year for curve in config.length_at_age.values()])
    return LengthGrid(edges, (edges + np.append(edges[1:], edges[-1])) / 2, times, tuple(means))
