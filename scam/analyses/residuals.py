"""Residuals: whether the data scatter about the fit as their stated precision says they should."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from scam.analyses.common import one_step
from scam.analyses.common.options import settings_for
from scam.analysis import Analysis, estimates_table
from scam.fitting import scatter
from scam.fitting.fit import Fit
from scam.fitting.foretold import Foretold
from scam.fitting.observed import Fitted, by_age, by_length
from scam.statistics import Runs, runs_test, three_sigma_limit
from scam.wording import significant

_TOTALS = ["series", "kind", "year", "log_residual", "residual", "three_sigma"]
_SUMMARY = ["series", "kind", "data", "count", "mean", "sd", "scatter_p", "rmse"]
_SUMMARY += Runs._fields
_RUNS_LEVEL = 0.05


def _root_mean_square(values: Any) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def _totals(data: list[Fitted]) -> pd.DataFrame:
    parts = []
    for each in (each for each in data if not each.is_binned):
        observation, standardised = each.observation, each.residuals[:, 0]
        sd, counts = each.sigma, np.ones(len(each.years), bool)
        if isinstance(each, Foretold):
            sd, counts = each.steps.sd, ~np.isnan(standardised)
        logged = (standardised * sd[:, 0])[counts]
        labels = [observation.owner, observation.what, each.years[counts]]
        columns = [*labels, logged, standardised[counts], three_sigma_limit(logged)]
        parts.append(pd.DataFrame(dict(zip(_TOTALS, columns, strict=True))))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=_TOTALS)


def _cells(each: Fitted) -> tuple[np.ndarray, ...]:
    return each.pearson, each.residuals, each.impossible


def _summary(totals: pd.DataFrame, ages: pd.DataFrame, lengths: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for data, table in [("totals", totals), ("ages", ages), ("lengths", lengths)]:
        column = "residual" if data == "totals" else "osa"
        groups = table.dropna(subset=column).groupby(["series", "kind"], sort=False)
        for (series, kind), part in groups:
            values = part[column].to_numpy()
            row = {"series": series, "kind": kind, "data": data, "count": len(values)}
            row["mean"], row["sd"], row["scatter_p"] = values.mean(), *scatter.spread(values)
            if data == "totals":
                row["rmse"] = _root_mean_square(part["log_residual"])
                row |= runs_test(values)._asdict()
            rows.append(row)
    return pd.DataFrame(rows, columns=_SUMMARY)


def _label(row: Any) -> str:
    return f"{row.series} {row.kind}" + f" {row.data}" * (row.data != "totals")


def _pattern_warnings(shown: pd.DataFrame) -> Iterator[str]:
    if failed := list(shown[shown["runs_p"] < _RUNS_LEVEL].itertuples()):
        first, others = failed[0], failed[1:]
        also = ", ".join(f"{_label(row)} (p = {row.runs_p:.2g})" for row in others)
        also = f", as {'do' if others[1:] else 'does'} {also}" if others else ""
        yield (
            f"{_label(first)} fails the runs test (p = {first.runs_p:.2g}){also}: the fit stays "
            "above or below the data for years on end."
        )


def _brief(shown: pd.DataFrame) -> list[list[str]]:
    rows = []
    for row in shown.itertuples():
        tests = (significant(value, 2) for value in (row.rmse, row.runs_p))
        rows.append([_label(row), str(row.count), f"{row.mean:+z.2f}", f"{row.sd:.2f}", *tests])
    return [["Data", "Residuals", "Mean", "SD", "RMSE", "Runs p"], *rows] if rows else []


def residuals(fit: Fit, *, seed: int | None = None, progress: bool = True) -> Analysis:
    """Residuals of every series, and tests of them.

    Args:
        fit: the base fit, which must have converged. Its YAML gives the defaults.
        seed: for the one-step-ahead residuals of compositions, which are randomised.
        progress: whether to show a progress bar for a state-space fit's, which take a while.

    Tables:
        residuals: a row for each series' totals and for each composition: ``series, kind, data``
            (``totals``, ``ages`` or ``lengths``), then the ``count, mean, sd`` (about 0) and
            ``scatter_p`` of its standardised or one-step-ahead residuals, and for totals ``rmse,
            runs, expected_runs, runs_p``.
        residuals_totals: ``series, kind, year, log_residual, residual`` (standardised) and
            ``three_sigma``, the half-width of the band for ``log_residual``.
        residuals_compositions: ``series, kind, year, age, pearson, osa, impossible``.
        residuals_lengths: the same for any length compositions, with ``length`` for ``age``.
        residuals_one_step: only for a state-space fit, and all that its other tables rest on:
            ``series, kind, year, age, residual, sd`` (of the log prediction), a ``note`` on
            anything amiss, and whether it ``counts`` in those tables. With length compositions it
            has a ``length`` too.
        residuals_patterns: likewise; ``series, kind, test, count, statistic, p_value, fails``.
        estimates: ``residual_sd``, ``rmse`` and ``runs_p`` of each index, ``residual_sd`` of each
            composition, and ``joint_rmse`` of all indices.
    """
    seed = fit.assessment.config.seed_of(settings_for(fit, "residuals", seed=seed))
    data = fit.one_step_ahead(seed, progress)
    totals, names = _totals(data), ["pearson", "osa", "impossible"]
    aged = [each for each in data if each.observation.kind == "age_composition"]
    compositions, lengths = by_age(aged, names, _cells), by_length(data, names, _cells)
    summary = _summary(totals, by_age(data, ["osa"], lambda each: (each.residuals,)), lengths)
    is_catch = summary["kind"].isin(["landings", "discards"]) & (summary["data"] == "totals")
    shown = summary[~is_catch]
    rows = [
        {"quantity": quantity, "estimate": value, "case": _label(row)}
        for row in shown.itertuples()
        for quantity, value in [("residual_sd", row.sd), ("rmse", row.rmse), ("runs_p", row.runs_p)]
        if not np.isnan(value)
    ]
    if len(pooled := totals["log_residual"][totals["kind"] == "index"]):
        rows.append({"quantity": "joint_rmse", "estimate": _root_mean_square(pooled)})
    tables = {
        "residuals": summary,
        "residuals_totals": totals,
        "residuals_compositions": compositions,
        **({"residuals_lengths": lengths} if len(lengths) else {}),
        "estimates": estimates_table("residuals", rows),
    }
    warnings = (*scatter.warnings(data), *_pattern_warnings(shown), *scatter.impossible_fish(data))
    lines: tuple[str, ...] = ()
    if stepped := [each for each in data if isinstance(each, Foretold) and len(each.years)]:
        cells, patterns = one_step.cells(stepped), one_step.patterns(stepped)
        tables |= {"residuals_one_step": cells, "residuals_patterns": patterns}
        lines, warnings = (
            (one_step.sentence(cells),),
            (*warnings, *one_step.warnings(cells, patterns)),
        )
    return Analysis("residuals", tables, lines, warnings, brief=_brief(shown))
