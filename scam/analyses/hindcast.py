"""Hindcast: how well the model would have forecast each index, one year ahead."""

from collections.abc import Iterator
from typing import Any, Unpack

import numpy as np
import pandas as pd

from scam.analyses.common.options import settings_for
from scam.analyses.common.runs import failure_warnings, peel_years, runs_table
from scam.analysis import Analysis, estimates_table
from scam.cautions import minor
from scam.fitting.fit import Fit
from scam.fitting.records import Execution, Prediction
from scam.wording import listed, significant

_ERRORS = ["error", "naive_error"]
_FORECASTS = ["series", "age", "year", "observed", "forecast", "naive_year", "naive", *_ERRORS]
_FITS = ["series", "age", "terminal_year", "year", "observed", "predicted"]
_SMALLEST_NAIVE_ERROR = 0.1


def skill(forecasts: pd.DataFrame) -> dict[str, float]:
    """The mean absolute scaled error of rows with an ``error`` and a ``naive_error``.

    The adjusted MASE counts the naive error as at least 0.1, as a flat index is hard to beat.
    """
    error, naive = (forecasts[name].astype(float).abs().mean() for name in _ERRORS)
    return {
        "forecasts": len(forecasts),
        "mean_error": error,
        "mean_naive_error": naive,
        "mase": error / naive if naive > 0 else np.nan,
        "mase_adjusted": error / max(naive, _SMALLEST_NAIVE_ERROR),
    }


def _scored(index: Prediction) -> Iterator[tuple]:
    """The row of ``hindcast_forecasts``, if the year that is forecast has an observation."""
    if not np.isnan(observed := index.observed[-1]):
        last = np.flatnonzero(~np.isnan(index.observed[:-1]))[-1]
        guesses = np.array([index.median, naive := index.observed[last]])
        errors = np.log((observed + index.constant) / (guesses + index.constant))
        year, naive_year = index.years[[-1, last]]
        yield index.series, index.age, year, observed, index.median, naive_year, naive, *errors


def _gap_warnings(forecasts: pd.DataFrame, indices: list[str], years: set[int]) -> Iterator[str]:
    gaps = []
    for name in indices:
        if missing := years - set(forecasts["year"][forecasts["series"] == name]):
            effect = "there is no MASE" if missing == years else "its MASE rests on fewer years"
            when = listed(sorted(missing))
            gaps.append(f"{name} has no observation to forecast in {when}, so {effect}")
    if gaps:
        yield minor("; ".join(gaps) + ".")


def _tables(forecasts: pd.DataFrame, fits: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Ages have a place in the tables only if some index is at age."""
    if fits["age"].isna().all():
        return {
            "hindcast_forecasts": forecasts.drop(columns="age"),
            "hindcast_fits": fits.drop(columns=["age", "observed"]),
        }
    by_age = [
        {"series": name, "age": int(age), **skill(rows)}
        for (name, age), rows in forecasts.groupby(["series", "age"], sort=False)
    ]
    return {
        "hindcast_forecasts": forecasts,
        "hindcast_fits": fits,
        "hindcast_by_age": pd.DataFrame(by_age, columns=["series", "age", *skill(forecasts)]),
    }


def _verdict(score: dict[str, Any]) -> str:
    if np.isnan(score["mase"]):
        return "not known, as the index did not change"
    return "better" if score["mase"] < 1 else "no better"


def _brief(scores: dict[str, dict[str, Any]]) -> list[list[str]]:
    rows = [
        [name, str(score["forecasts"]), significant(score["mase"]), _verdict(score)]
        for name, score in scores.items()
        if score["forecasts"]
    ]
    return [["Index", "Forecasts", "MASE", "Against its last value"], *rows] if rows else []


def hindcast(fit: Fit, *, peels: int | None = None, **execution: Unpack[Execution]) -> Analysis:
    """Forecast each index in each of the last years, from a fit to the years before.

    Args:
        fit: the base fit, which must have converged. Its YAML gives the defaults.
        peels: how many years.
        **execution: ``workers`` or ``scheduler``, ``checkpoints`` and ``progress``.

    Tables:
        hindcast: ``series, forecasts, mean_error, mean_naive_error, mase, mase_adjusted``.
        hindcast_forecasts: ``series, year, observed, forecast, naive_year, naive, error,
            naive_error``; the errors are logs of observed over forecast.
        hindcast_fits: ``series, terminal_year, year, predicted``, each peel's index through the
            year after its last.
        hindcast_by_age: only if an index is at age; as ``hindcast``, which pools its ages, for each
            ``age``. The two tables above then have ``age``, and the second also has ``observed``.
        estimates: ``mase`` and ``mase_adjusted`` of each index, and ``joint_mase`` and
            ``joint_mase_adjusted`` of all.
        runs: the peels.
    """
    config = fit.assessment.config
    years = peel_years(fit, settings_for(fit, "hindcast", peels=peels).peels)
    done = dict(zip(years, fit.forecast(years, execution), strict=True))
    runs = runs_table([peel.run for peel in done.values()])
    good = {year: done[year] for year in sorted(years) if done[year].run.converged}
    indices = [index for peel in good.values() for index in peel.indices]
    rows = [row for index in indices for row in _scored(index)]
    fits = [
        (index.series, index.age, index.years[-2], *cell)
        for index in indices
        for cell in zip(index.years, index.observed, index.predicted, strict=True)
    ]
    warnings = list(failure_warnings(runs))
    if short := [year + 1 for year, peel in good.items() if not peel.landed]:
        warnings.append(
            f"The stock of the peel to the year before cannot supply the landings of "
            f"{listed(short)}; the forecast has F at up to {config.reference_points.largest_f:g}."
        )
    forecasts = pd.DataFrame(rows, columns=_FORECASTS)
    warnings += _gap_warnings(forecasts, list(config.indices), {year + 1 for year in good})
    scores = {name: skill(forecasts[forecasts["series"] == name]) for name in config.indices}
    joint, measures = skill(forecasts), ("mase", "mase_adjusted")
    estimates = [
        {"quantity": key, "estimate": score[key], "case": name}
        for name, score in scores.items()
        for key in measures
    ]
    estimates += [{"quantity": f"joint_{key}", "estimate": joint[key]} for key in measures]
    brief, lines = _brief(scores), []
    if len(brief) > 2 and not np.isnan(joint["mase"]):
        lines.append(
            f"All indices together have a MASE of {joint['mase']:.2f} from {joint['forecasts']} "
            f"forecasts: {_verdict(joint)} than repeating the last value."
        )
    tables = {
        "hindcast": pd.DataFrame([{"series": name, **score} for name, score in scores.items()]),
        **_tables(forecasts, pd.DataFrame(fits, columns=_FITS)),
        "estimates": estimates_table("hindcast", estimates),
        "runs": runs,
    }
    return Analysis("hindcast", tables, tuple(lines), tuple(warnings), brief=brief)
