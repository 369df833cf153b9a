"""Length compositions beside their predictions, length at age, and selectivity at length."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from scam.fitting import mean_size
from scam.fitting.observed import Fitted, by_length
from scam.fitting.solution import Solution, estimated
from scam.statistics import Z_95, interval


def _runs(values: np.ndarray) -> Iterator[tuple[int, int]]:
    """The first and last positions of each run of years, (years, ...), with equal values."""
    changes = (values[1:] != values[:-1]).reshape(len(values) - 1, values[0].size).any(axis=1)
    starts = [0, *(np.flatnonzero(changes) + 1).tolist()]
    return zip(starts, [*(start - 1 for start in starts[1:]), len(values) - 1], strict=True)


def _compositions(data: list[Fitted]) -> pd.DataFrame:
    def cells(each: Fitted) -> tuple[np.ndarray, ...]:
        edges, labels = np.asarray(each.observation.edges), np.array(each.observation.bin_labels)
        upper = np.append(edges[1:-1], np.nan)
        return (labels, edges[:-1], upper, *each.sample[:3], each.pearson, each.pooled[:, None])

    names = ["bin", "lower_edge", "upper_edge", "observed", "predicted", "sample_size", "pearson"]
    return by_length(data, [*names, "pooled_years"], cells)


def _mean_lengths(each: Fitted) -> pd.DataFrame:
    (observed, predicted, _), se = mean_size.with_errors(each)
    columns = {
        "series": each.observation.owner,
        "kind": each.observation.series.shown,
        "year": each.years,
        "observed": observed,
        "predicted": predicted,
        "se": se,
        "lower": predicted - Z_95 * se,
        "upper": predicted + Z_95 * se,
        "pooled_years": each.pooled,
    }
    return pd.DataFrame(columns)


def _length_at_age(fit: Solution) -> Iterator[pd.DataFrame]:
    """Each curve that any data bear on, for each run of years in which it is the same."""
    table, stock = fit.problem.model.parameters, fit.problem.model.stock
    mean, mean_se = estimated(fit, lambda found: found["lengths"]["mean"])
    sd, sd_se = estimated(fit, lambda found: found["lengths"]["sd"])
    names = list(fit.assessment.config.length_at_age)
    for curve in np.flatnonzero(table.present[table.slices["length cv"]]):
        for first, last in _runs(mean[curve, : len(stock.years)]):
            columns = {
                "curve": names[curve],
                "first_year": stock.years[first],
                "last_year": stock.years[last],
                "age": stock.ages,
                **interval(mean[curve, first], mean_se[curve, first]),
                "sd": sd[curve, first],
                "sd_se": sd_se[curve, first],
            }
            yield pd.DataFrame(columns)


def _selectivity(fit: Solution) -> Iterator[pd.DataFrame]:
    """Each block that is a function of length, for each run of years in which it serves."""
    model, stock, found = fit.problem.model, fit.problem.model.stock, fit.outputs
    lengths, values = (found["length_selectivity"][name] for name in ("lengths", "values"))
    owners = stock.of_kind("landings") + stock.of_kind("index")
    for series, in_use in zip(owners, model.blocks_in_use, strict=True):
        for first, last in _runs(in_use):
            if in_use[first] < len(values) and not np.isnan(own := values[in_use[first]]).all():
                columns = {
                    "series": series.owner,
                    "kind": "index" if series.kind == "index" else "fleet",
                    "first_year": stock.years[first],
                    "last_year": stock.years[last],
                    "length": lengths,
                    "estimate": own,
                }
                yield pd.DataFrame(columns)


def length_tables(fit: Solution, data: list[Fitted]) -> dict[str, pd.DataFrame]:
    """Those that have any rows."""
    data = [each for each in data if each.has_lengths and len(each.years)]
    parts = {
        "length_compositions": [_compositions(data)] if data else [],
        "mean_lengths": list(map(_mean_lengths, data)),
        "length_at_age": list(_length_at_age(fit)) if "lengths" in fit.outputs["estimate"] else [],
        "length_selectivity": list(_selectivity(fit))
        if "length_selectivity" in fit.outputs
        else [],
    }
    return {name: pd.concat(own, ignore_index=True) for name, own in parts.items() if own}
