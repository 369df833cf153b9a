"""Self-test: whether the model recovers its own estimates from data that it has simulated."""

from collections.abc import Iterator
from typing import Unpack

import numpy as np
import pandas as pd
from scipy import stats

from scam.advice.quantities import RATIOS
from scam.analyses.common.ensembles import summary_columns
from scam.analyses.common.options import settings_for
from scam.analyses.common.runs import failure_warnings
from scam.analysis import Analysis, estimates_table
from scam.cautions import Caution
from scam.config.analyses.bootstrap import Bootstrap
from scam.config.analyses.self_test import SelfTest
from scam.fitting import scatter
from scam.fitting.fit import Fit
from scam.fitting.records import RUN_SERIES, Execution, Replicates
from scam.statistics import interval

_HEADLINE = ("f_terminal", "spawning_terminal", *RATIOS[:4])
_NOMINAL = 0.95
# A shortfall draws a warning when it is both beyond chance and large enough to matter.
_LEVEL, _POOR_COVERAGE = 0.01, 0.9


def recovery(truth: np.ndarray, estimate: np.ndarray, se: np.ndarray) -> pd.DataFrame:
    """Relative error and coverage, for ``truth`` (quantities,) and (replicates, quantities).

    A replicate in which a quantity does not exist is not counted for it.
    """
    known, ends = np.isfinite(estimate + se + truth[None]), interval(estimate, se)
    # The margin is for quantities that are the same in every fit, but for rounding.
    margin = 1e-9 * np.abs(truth)
    inside = (ends["lower"] <= truth + margin) & (truth - margin <= ends["upper"])
    error = np.where(known, estimate, np.nan) / np.where(truth != 0, truth, np.nan) - 1
    errors, count = pd.DataFrame(error), known.sum(axis=0)
    coverage = pd.DataFrame(np.where(known, inside, np.nan)).mean()
    spread = summary_columns(error)
    columns = {
        "truth": truth,
        "bias": errors.mean(),
        "bias_se": errors.sem(),
        "median_error": spread["estimate"],
        "lower_error": spread["lower"],
        "upper_error": spread["upper"],
        "coverage": coverage,
        "coverage_se": np.sqrt(coverage * (1 - coverage) / count),
        "replicates": count,
    }
    return pd.DataFrame(columns)


def _recovered(fit: Fit, found: Replicates) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The recovery of the reference points, and of the main series."""
    names = [name for name, values in found.draws.items() if values.ndim == 1]
    points = fit.reference_points.set_index("quantity").loc[names].reset_index()
    series = fit.timeseries.set_index("quantity").loc[list(RUN_SERIES)].reset_index()

    def of(rows: pd.DataFrame, *labels: str) -> pd.DataFrame:
        estimate, se = (
            np.column_stack([each[name] for name in rows["quantity"].unique()])
            for each in (found.draws, found.errors)
        )
        return rows[list(labels)].join(recovery(rows["estimate"].to_numpy(), estimate, se))

    return of(points, "quantity"), of(series, "year", "quantity")


def _coverage_warnings(shown: pd.DataFrame) -> Iterator[str]:
    covered = (shown["coverage"] * shown["replicates"]).round()
    chance = stats.binom.cdf(covered, shown["replicates"], _NOMINAL)
    poor = shown[(chance < _LEVEL) & (shown["coverage"] < _POOR_COVERAGE)]
    if len(poor):
        each = ", ".join(f"{row.quantity} {row.coverage:.0%}" for row in poor.itertuples())
        yield f"Even where the model is true, 95% intervals cover the truth too seldom: {each}."


def _brief(shown: pd.DataFrame) -> list[list[str]]:
    rows = [
        [row.quantity, f"{row.bias:+z.1%}", f"{row.coverage:.1%}", str(row.replicates)]
        for row in shown.itertuples()
    ]
    return [["Quantity", "Bias", "Coverage of the 95% interval", "Replicates"], *rows]


def self_test(
    fit: Fit,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    **execution: Unpack[Execution],
) -> Analysis:
    """Refit to observations simulated with the fit as the truth.

    Args:
        fit: the base fit, which must have converged. Its YAML gives the defaults.
        replicates, seed: how many refits, and the seed of their data.
        **execution: ``workers`` or ``scheduler``, ``checkpoints`` and ``progress``.

    Tables:
        self_test: for each reference point and status ratio, ``quantity, truth``; the mean
            relative error ``bias`` and ``bias_se``; its percentiles ``median_error, lower_error,
            upper_error`` (95%); the ``coverage`` of the 95% intervals and ``coverage_se``; and the
            number of ``replicates``.
        self_test_timeseries: the same by ``year`` and ``quantity``, for the main series.
        estimates: ``bias`` and ``coverage`` of terminal F, spawning output and their ratios to
            the targets and limits, with the counts ``replicates`` and ``failed``.
        runs: the replicates.
    """
    settings: SelfTest = settings_for(fit, "self_test", replicates=replicates, seed=seed)
    how = Bootstrap(**settings.model_dump(), resample="data_only", around="fitted")
    found = fit.simulate("self_test", how, execution, errors=True)
    runs, good = found.runs.astype({"terminal_year": "Int64"}), found.runs["converged"].sum()
    runs.loc[runs["objective"].isna(), "terminal_year"] = pd.NA  # as for any refit with no result
    rows: list[dict[str, object]] = [
        {"quantity": "replicates", "estimate": len(runs)},
        {"quantity": "failed", "estimate": len(runs) - good},
    ]
    tables, cautions, brief = {"runs": runs}, list(failure_warnings(runs)), []
    lines = [f"{good} of {len(runs)} refits to simulated data converged."]
    if good >= 2:
        points, series = _recovered(fit, found)
        tables |= {"self_test": points, "self_test_timeseries": series}
        shown = points[points["quantity"].isin(_HEADLINE)].dropna(subset="bias")
        for row in shown.to_dict("records"):
            for key in ("bias", "coverage"):
                value, se = row[key], row[f"{key}_se"]
                rows.append({"quantity": key, "estimate": value, "se": se, "case": row["quantity"]})
        brief = _brief(shown)
        cautions += _coverage_warnings(shown)
    if scattered := scatter.scattered_series(fit.observed()):
        text = (
            f"The real data ({', '.join(scattered)}) scatter "
            f"{scatter.more_than_stated(scattered)}. The simulated data do have that precision, "
            "so this coverage flatters the real intervals."
        )
        cautions.append(Caution(text, cause=scatter.CAUSE))
    tables["estimates"] = estimates_table("self_test", rows)
    return Analysis("self_test", tables, tuple(lines), tuple(cautions), brief=brief)
