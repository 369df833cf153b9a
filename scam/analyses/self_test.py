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
from scam.cautions import Caution, minor
from scam.config.analyses.self_test import SelfTest
from scam.fitting import scatter
from scam.fitting.fit import Fit
from scam.fitting.records import (
    RUN_SERIES,
    WIDEST_F,
    WIDEST_RECRUITS,
    Arrays,
    Execution,
    NewStocks,
    Replicates,
)
from scam.statistics import interval
from scam.wording import some

_HEADLINE = ("f_terminal", "spawning_terminal", *RATIOS[:4])
_NOMINAL = 0.95
# A shortfall draws a warning when it is both beyond chance and large enough to matter.
_LEVEL, _POOR_COVERAGE = 0.01, 0.9
_SELDOM_ALIKE = (
    "Left to itself, the model seldom makes a stock like this one: most simulated stocks wandered "
    "too far, and the self-test is only of the rest."
)


def recovery(truth: np.ndarray, estimate: np.ndarray, se: np.ndarray) -> pd.DataFrame:
    """Relative error and coverage of estimates (replicates, quantities).

    ``truth`` is (quantities,), or has a row for each replicate, and is then summarised. A replicate
    in which a quantity does not exist is not counted for it.
    """
    known, ends = np.isfinite(estimate + se + np.atleast_2d(truth)), interval(estimate, se)
    # The margin is for quantities that are the same in every fit, but for rounding.
    margin = 1e-9 * np.abs(truth)
    inside = (ends["lower"] <= truth + margin) & (truth - margin <= ends["upper"])
    error = np.where(known, estimate, np.nan) / np.where(truth != 0, truth, np.nan) - 1
    errors, count = pd.DataFrame(error), known.sum(axis=0)
    coverage = pd.DataFrame(np.where(known, inside, np.nan)).mean()
    spread, truths = summary_columns(error), {"truth": truth}
    if truth.ndim > 1:
        own = summary_columns(np.where(known, truth, np.nan))
        truths = {
            "truth": own["estimate"],
            "lower_truth": own["lower"],
            "upper_truth": own["upper"],
        }
    columns = {
        **truths,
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
        def beside(each: Arrays) -> np.ndarray:
            return np.column_stack([each[name] for name in rows["quantity"].unique()])

        truth = beside(found.stocks.truths) if found.stocks else rows["estimate"].to_numpy()
        return rows[list(labels)].join(recovery(truth, beside(found.draws), beside(found.errors)))

    return of(points, "quantity"), of(series, "year", "quantity")


def _coverage_warnings(shown: pd.DataFrame) -> Iterator[str]:
    covered = (shown["coverage"] * shown["replicates"]).round()
    chance = stats.binom.cdf(covered, shown["replicates"], _NOMINAL)
    poor = shown[(chance < _LEVEL) & (shown["coverage"] < _POOR_COVERAGE)]
    if len(poor):
        each = ", ".join(f"{row.quantity} {row.coverage:.0%}" for row in poor.itertuples())
        yield f"Even where the model is true, 95% intervals cover the truth too seldom: {each}."


def _about_stocks(stocks: NewStocks) -> Iterator[str]:
    yield (
        "Each replicate is a new stock, with its own draw of every random effect from the fitted "
        "processes, and is compared with its own truth. Its variances are estimated anew."
    )
    if stocks.set_aside:
        yield (
            f"Stocks that were drawn again, as F went {WIDEST_F:g} times or recruitment "
            f"{WIDEST_RECRUITS:,g} times beyond the fit's own range: {stocks.set_aside}."
        )
    if bounded := stocks.on_bound.any(axis=1).sum():
        counts = stocks.on_bound.sum().sort_values(ascending=False, kind="stable")
        each = [f"{name} in {count}" for name, count in counts.items() if count]
        yield (
            f"Refits with a parameter on its bound: {bounded} ({some(each, 3)}). They are counted "
            "like the rest, though their intervals take that parameter as known."
        )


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

    For a state-space fit, each replicate is a new stock from the fitted first year and parameters,
    and is compared with its own truth.

    Args:
        fit: the base fit, which must have converged. Its YAML gives the defaults.
        replicates, seed: how many refits, and the seed of their data.
        **execution: ``workers`` or ``scheduler``, ``checkpoints`` and ``progress``.

    Tables:
        self_test: for each reference point and status ratio, ``quantity, truth``; the mean
            relative error ``bias`` and ``bias_se``; its percentiles ``median_error, lower_error,
            upper_error`` (95%); the ``coverage`` of the 95% intervals and ``coverage_se``; and the
            number of ``replicates``. For new stocks ``truth`` is the median of their truths, of
            which 95% lie from ``lower_truth`` to ``upper_truth``.
        self_test_timeseries: the same by ``year`` and ``quantity``, for the main series.
        estimates: ``bias`` and ``coverage`` of terminal F, spawning output and their ratios to
            the targets and limits, with the counts ``replicates`` and ``failed``; and for new
            stocks, ``set_aside`` and ``on_bound``.
        runs: the replicates.
    """
    settings: SelfTest = settings_for(fit, "self_test", replicates=replicates, seed=seed)
    found = fit.simulate("self_test", settings, execution)
    runs, good = found.runs.astype({"terminal_year": "Int64"}), found.runs["converged"].sum()
    runs.loc[runs["objective"].isna(), "terminal_year"] = pd.NA  # as for any refit with no result
    rows: list[dict[str, object]] = [
        {"quantity": "replicates", "estimate": len(runs)},
        {"quantity": "failed", "estimate": len(runs) - good},
    ]
    tables, cautions, brief = {"runs": runs}, list(failure_warnings(runs)), []
    lines = [f"{good} of {len(runs)} refits to simulated data converged."]
    if stocks := found.stocks:
        lines += _about_stocks(stocks)
        if stocks.set_aside > len(runs):
            cautions.append(minor(_SELDOM_ALIKE))
        rows.append({"quantity": "set_aside", "estimate": stocks.set_aside})
        rows.append({"quantity": "on_bound", "estimate": stocks.on_bound.any(axis=1).sum()})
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
