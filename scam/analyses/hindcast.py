"""Hindcast: how well the model would have forecast each index, one year ahead."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from scam.analysis import Analysis, estimates_table
from scam.cautions import minor
from scam.errors import InputError
from scam.fitting.fit import Fit
from scam.fitting.problem import Problem, build_problem
from scam.fitting.refits import runs as refits
from scam.fitting.refits.batch import Execution, Outcome, Task, failure, run_tasks
from scam.fitting.refits.year_ahead import year_ahead
from scam.fitting.variants import check_hindcast, peel_years
from scam.model.build.model import Model
from scam.wording import listed, significant

_FORECASTS = [
    "series",
    "year",
    "observed",
    "forecast",
    "naive_year",
    "naive",
    "error",
    "naive_error",
]
_FITS = ["series", "terminal_year", "year", "predicted"]
_SMALLEST_NAIVE_ERROR = 0.1


def skill(forecasts: pd.DataFrame) -> dict[str, float]:
    """The mean absolute scaled error of rows with an ``error`` and a ``naive_error``.

    The adjusted MASE counts the naive error as at least 0.1, as a flat index is hard to beat.
    """
    error, naive = (forecasts[name].astype(float).abs().mean() for name in ("error", "naive_error"))
    return {
        "forecasts": len(forecasts),
        "mean_error": error,
        "mean_naive_error": naive,
        "mase": error / naive if naive > 0 else np.nan,
        "mase_adjusted": error / max(naive, _SMALLEST_NAIVE_ERROR),
    }


def _peels(fit: Fit, years: list[int]) -> tuple[dict[int, Problem], dict[int, Outcome]]:
    """The peels' problems, with room for the year after each, and those that cannot be built."""
    problems, failed = {}, {}
    for year in years:
        try:
            peel = fit.assessment.with_changes({"years.last": year})
            assert peel.stock is not None
            stock = replace(peel.stock, horizon=fit.problem.model.stock.horizon)
            problems[year] = build_problem(replace(peel, stock=stock))
        except InputError as error:
            failed[year] = failure(str(error))
    return problems, failed


def _scored(model: Model, totals: np.ndarray) -> tuple[list[tuple], list[tuple]]:
    """One peel's rows of ``hindcast_forecasts`` and of ``hindcast_fits``."""
    settings, years, year = model.data.totals, model.stock.years, totals.shape[1] - 1
    forecasts, fits = [], []
    for at, series in enumerate(model.stock.series):
        earlier = np.flatnonzero(settings.weight[at, :year])
        if series.kind != "index" or not len(earlier):
            continue
        fits += [
            (series.owner, years[year - 1], years[y], totals[at, y])
            for y in range(earlier[0], year + 1)
        ]
        if settings.weight[at, year] > 0:
            constant, last = settings.constant[at], earlier[-1]
            observed, naive = series.values[[year, last]]
            shift = settings.bias_correction * settings.sigma[at, year] ** 2 / 2
            median = (totals[at, year] + constant) * np.exp(-shift) - constant
            errors = np.log((observed + constant) / (np.array([median, naive]) + constant))
            forecasts.append(
                (series.owner, years[year], observed, median, years[last], naive, *errors)
            )
    return forecasts, fits


def _gap_warnings(forecasts: pd.DataFrame, indices: list[str], years: set[int]) -> Iterator[str]:
    gaps = []
    for name in indices:
        if missing := years - set(forecasts["year"][forecasts["series"] == name]):
            effect = "there is no MASE" if missing == years else "its MASE rests on fewer years"
            gaps.append(
                f"{name} has no observation to forecast in {listed(sorted(missing))}, so {effect}"
            )
    if gaps:
        yield minor("; ".join(gaps) + ".")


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
    """Forecast each index in each of the last ``peels`` years, from a fit to the years before.

    Tables:
        hindcast: ``series, forecasts, mean_error, mean_naive_error, mase, mase_adjusted``.
        hindcast_forecasts: ``series, year, observed, forecast, naive_year, naive, error,
            naive_error``; the errors are logs of observed over forecast.
        hindcast_fits: ``series, terminal_year, year, predicted``, each peel's index through the
            year after its last.
        estimates: ``mase`` and ``mase_adjusted`` of each index, and ``joint_mase`` and
            ``joint_mase_adjusted`` of all.
        runs: the peels.
    """
    refits.require_convergence(fit, "hindcast")
    assessment = refits.with_options(fit, "hindcast", peels=peels)
    check_hindcast(assessment)
    config, model = assessment.config, fit.problem.model
    assert config.hindcast is not None
    years = peel_years(assessment, config.hindcast.peels, "hindcast.peels")
    problems, outcomes = _peels(fit, years)
    tasks = [Task(refits.refit, problem, (fit.known_values(),)) for problem in problems.values()]
    outcomes |= zip(problems, run_tasks("hindcast", tasks, execution), strict=True)
    done = [refits.as_refit(outcomes[year], f"peel {year}", "hindcast") for year in years]
    good = sorted(year for year, refit in zip(years, done, strict=True) if refit.converged)
    warnings = list(refits.failure_warnings([refit.row for refit in done]))
    rows: list[tuple] = []
    fits: list[tuple] = []
    short: list[int] = []
    for year in good:
        totals, taken = year_ahead(problems[year], outcomes[year]["vector"], model)
        scored = _scored(model, totals)
        rows, fits = rows + scored[0], fits + scored[1]
        short += [year + 1] * (not taken)
    if short:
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
        "hindcast_forecasts": forecasts,
        "hindcast_fits": pd.DataFrame(fits, columns=_FITS),
        "estimates": estimates_table("hindcast", estimates),
        "runs": refits.runs_table(done),
    }
    return Analysis("hindcast", tables, tuple(lines), tuple(warnings), brief=brief)
