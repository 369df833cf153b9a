"""The observations of a state-space model, side by side as the columns of one array."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from scam.config import parameter as kinds
from scam.config.groups import Group
from scam.config.series import Index
from scam.inputs.measured import Measured
from scam.inputs.observations import ObservedSeries
from scam.inputs.stock import Stock
from scam.model.build.grouping import Grouping, as_group, each_alone, oldest_together
from scam.model.build.parameter_table import TableBuilder
from scam.model.structure import Cell, Columns, Measurements

_KINDS = {
    "catchability": kinds.SCALE,
    "power": kinds.POWER,
    "catch multiplier": kinds.MULTIPLIER,
    "observation sd": kinds.SD,
    "extra sd": kinds.EXTRA_SD,
    "variance link": kinds.VARIANCE_LINK,
    "distance": kinds.DISTANCE,
}
Groupings = dict[str, Grouping]
Positions = dict[str, np.ndarray]  # by group: each cell's parameter, (1 or years, bins), or -1


def _cells(stock: Stock, each: Measured, weight: int) -> Iterator[Cell]:
    options, covered = each.series.options, np.flatnonzero(each.to_bins[:, 0]).tolist()
    kind = "catch"
    if isinstance(options, Index):
        kind = "average" if options.timing == "average" else "at_time"
        if options.measure in ("spawning_output", "fishable_biomass"):
            kind = options.measure
    last = each.values.shape[1] - 1
    for at, first in enumerate(covered[: last + 1]):
        yield Cell(
            kind, first, covered[-1] if at == last else first, weight if each.by_weight else None
        )


def columns_of(stock: Stock, weight_of: Callable[[ObservedSeries], int]) -> tuple[Columns, ...]:
    return tuple(
        Columns(
            tuple(_cells(stock, each, weight_of(each.series))),
            each.errors.correlation if each.errors and each.values.shape[1] > 1 else "none",
            int(_steps_back(each).max()),
        )
        for each in stock.measured
    )


def _of_prediction(found: Groupings, stock: Stock, each: Measured) -> Positions:
    options, key, ages = each.series.options, each.key, each.bin_ages
    if not isinstance(options, Index):
        groups = getattr(options, "multiplier", None) or []
        scaled = found["catch multiplier"].positions(
            f"{key}.multiplier", groups, ages, stock.years, complete=False
        )
        return {"catch multiplier": scaled}
    q, power = (f"{key}.catchability_at_age", options.catchability_at_age), options.power_at_age
    if q[1] is None and ages is None:
        q = f"{key}.catchability", as_group(options.catchability)
    usual = each_alone(oldest_together(ages)) if ages is not None else []
    name = "power_at_age" if power else "catchability_power"
    if power is None:
        power = as_group(options.catchability_power) * (name in options.model_fields_set)
    return {
        "catchability": found["catchability"].positions(q[0], q[1] or usual, ages),
        "power": found["power"].positions(f"{key}.{name}", power, ages, complete=False),
    }


def _of_errors(found: Groupings, stock: Stock, each: Measured) -> Positions:
    if (errors := each.errors) is None:
        return {}
    key, ages = f"{each.key}.errors", each.bin_ages
    extra, link = errors.extra_sd or [], errors.variance_link or []
    positions = {
        "observation sd": found["observation sd"].positions(f"{key}.sd", errors.sd, ages),
        "extra sd": found["extra sd"].positions(
            f"{key}.extra_sd", extra, ages, stock.years, complete=False
        ),
        "variance link": found["variance link"].positions(
            f"{key}.variance_link", link, ages, complete=False
        ),
    }
    for at in positions["observation sd"][positions["variance link"] >= 0]:
        found["observation sd"].entries[at].kind = kinds.LINKED_SD
    if errors.variances and "sd" not in errors.model_fields_set:
        found["observation sd"].entries[-1].is_asked_for = False
    if errors.correlation == "ar1" and ages is not None and len(ages) > 1:
        groups = errors.distance or [Group()]
        gaps = found["distance"].positions(f"{key}.distance", groups, ages[:-1])
        positions["distance"] = np.column_stack([[-1], gaps])  # from the age before
    return positions


def _declare_loadings(table: TableBuilder, each: Measured) -> None:
    ages, key = each.bin_ages, f"{each.key}.errors.loadings"
    assert each.errors is not None and ages is not None
    pairs = np.transpose(np.tril_indices(len(ages), -1))
    given = each.errors.loadings
    if given is not None and len(given) != len(pairs):
        text = f"has {len(given)} values, but {len(ages)} ages need {len(pairs)}; give one for each"
        table.problems.add(f"{table.where(key)}: {text} pair of ages")
        given = None
    for at, (row, column) in enumerate(pairs):
        name, seen = f"{key}[ages {ages[row]} and {ages[column]}]", bool(each.seen[:, row].any())
        table.add("loadings", name, given[at] if given else None, kinds.LOADING, seen)


def _steps_back(each: Measured) -> np.ndarray:
    """How many bins back the last fitted cell of the same year is, (years, bins); 0 for none."""
    bins = np.arange(each.values.shape[1])
    if each.errors is None or each.errors.correlation != "ar1":
        return np.zeros(each.values.shape, int)
    latest = np.maximum.accumulate(np.where(each.seen, bins, -1), axis=1)
    before = np.column_stack([np.full(len(latest), -1), latest[:, :-1]])
    return np.where(each.seen & (before >= 0), bins - before, 0)


def _patterns(stock: Stock, each: Measured) -> tuple[np.ndarray, np.ndarray]:
    """The sets of ages that its years have, and which each year has."""
    seen = np.where(each.used[:, None], each.seen, True)
    patterns, which = np.unique(seen, axis=0, return_inverse=True)
    return patterns * 1.0, stock.padded(np.eye(len(patterns))[which.ravel()])


def declare_measured(
    table: TableBuilder, stock: Stock, fished: np.ndarray
) -> tuple[Measurements, list[str]]:
    """Add the observations' parameters to ``table``. ``fished`` marks the ages that have an F."""
    found, every = {n: Grouping(table, n, kind) for n, kind in _KINDS.items()}, stock.measured
    own = [_of_prediction(found, stock, each) | _of_errors(found, stock, each) for each in every]

    def beside(part: Callable[[Measured], Any]) -> np.ndarray:
        return np.column_stack([np.broadcast_to(part(e), e.values.shape) for e in every])

    at = {
        name: np.column_stack(
            [
                np.broadcast_to(p.get(name, -1), e.values.shape)
                for p, e in zip(own, every, strict=True)
            ]
        )
        for name in found
    }
    seen, weights, variances = (
        beside(lambda each, name=name: getattr(each, name))  # type: ignore[misc]
        for name in ("seen", "weights", "variances")
    )
    plain = np.isnan(weights) & np.isnan(variances)
    at["extra sd"] = np.where(plain, at["extra sd"], -1)
    linked = plain & (at["extra sd"] < 0) & (at["variance link"] >= 0)
    back = beside(_steps_back)
    spanned = beside(
        lambda e: (np.cumsum(e.seen, 1) > e.seen) & (np.cumsum(e.seen[:, ::-1], 1)[:, ::-1] > 0)
    )
    needs = {"observation sd": seen & np.isnan(variances), "variance link": seen & linked}
    notes = []
    for name, grouping in found.items():
        grouping.use(at[name], spanned if name == "distance" else needs.get(name, seen))
        notes += grouping.declare()
    table.group("loadings")
    unstructured = [
        each
        for each in every
        if each.errors and each.errors.correlation == "unstructured" and each.values.shape[1] > 1
    ]
    for each in unstructured:
        _declare_loadings(table, each)

    def can_be_seen(each: Measured) -> np.ndarray:
        is_catch = each.series.kind == "landings"
        ages = fished[each.to_bins[:, 0]][: each.values.shape[1]] if is_catch else True
        return each.declared[:, None] & ages & (each.likelihood_weight > 0)

    def padded(values: np.ndarray, fill: float = 0.0) -> np.ndarray:
        return stock.padded(values * 1.0, fill=fill)

    by_year = ("catch multiplier", "extra sd")
    measurements = Measurements(
        values=padded(np.where(seen, beside(lambda each: each.values), 1.0), 1.0),
        weight=padded(seen * beside(lambda each: each.likelihood_weight)),
        given_log_sd=padded(
            np.nan_to_num(np.log(variances)) / 2 - np.nan_to_num(np.log(weights)) / 2
        ),
        estimated=padded(np.isnan(variances)),
        linked=padded(linked),
        missing=padded(linked & ~seen & beside(can_be_seen)),
        previous=np.array([padded(back == d + 1) for d in range(back.max())]).reshape(
            -1, stock.horizon, seen.shape[1]
        ),
        patterns=tuple(_patterns(stock, each) for each in unstructured),
        to_cells={
            name: padded(each.matrix(at[name])) if name in by_year else each.matrix(at[name][0])
            for name, each in found.items()
        },
    )
    return measurements, notes
