"""Self-test: whether the model recovers its own estimates from data that it has simulated."""

import json
import warnings
from collections.abc import Iterator
from typing import Unpack

import numpy as np
import pandas as pd
from scipy import stats

from scam.advice.quantities import RATIOS, by_point_name
from scam.analysis import Analysis, estimates_table
from scam.cautions import Caution
from scam.estimation.runtime.threads import blas_threads_for
from scam.fitting import scatter
from scam.fitting.fit import Fit
from scam.fitting.problem import Problem
from scam.fitting.refits import runs as refits
from scam.fitting.refits.batch import Execution, Outcome, Task, run_tasks
from scam.fitting.refits.replicates import CHUNK, refit_chunk, with_data
from scam.fitting.refits.resampling import resample
from scam.fitting.search import finish
from scam.fitting.tables import headline
from scam.statistics import interval

_HEADLINE = ("f_terminal", "spawning_terminal", *RATIOS[:4])
_NOMINAL = 0.95
# A shortfall draws a warning when it is both beyond chance and large enough to matter.
_LEVEL, _POOR_COVERAGE = 0.01, 0.9


def _estimates(fit: Fit) -> np.ndarray:
    """Rows of estimates and standard errors: the reference points, then each main series."""
    config, years = fit.assessment.config, len(fit.problem.model.stock.years)
    estimate, variance = (
        [fit.outputs[part]["series"][name][:years] for name in refits.RUN_SERIES]
        for part in ("estimate", "variance")
    )
    spreads = by_point_name(config, fit.outputs["variance"]["points"])
    points = headline.point_estimates(fit)
    se = headline.errors(fit, np.concatenate([list(spreads.values()), *variance]))
    return np.array([np.concatenate([list(points.values()), *estimate]), se])


def refit_simulations(
    problem: Problem, base: dict[str, np.ndarray], seed: int, first: int, count: int
) -> Outcome:
    """The rows and estimates of ``count`` replicates, each seeded by its own number."""
    model, vector = problem.model, base["vector"]
    truth = (base["totals"], base["proportions"], np.exp(vector[model.parameters.slices["theta"]]))
    problems = [
        with_data(problem, resample(model, *truth, np.random.default_rng([seed, first + at])))
        for at in range(count)
    ]
    rows, estimates = [], []
    with blas_threads_for(len(vector)):
        for each, optimum in zip(
            problems, refit_chunk(problems, vector, base["hessian"]), strict=True
        ):
            refit = finish(each, optimum)
            rows.append(json.dumps(headline.run_row(refit, "", "")))
            estimates.append(_estimates(refit))
    return {"rows": np.array(rows), "estimates": np.array(estimates)}


def recovery(truth: np.ndarray, estimate: np.ndarray, se: np.ndarray) -> pd.DataFrame:
    """Relative error and coverage, for ``truth`` (quantities,) and (replicates, quantities).

    A replicate in which a quantity does not exist is not counted for it.
    """
    known, ends = np.isfinite(estimate + se + truth[None]), interval(estimate, se)
    # The margin is for quantities that are the same in every fit, but for rounding.
    margin = 1e-9 * np.abs(truth)
    inside = (ends["lower"] <= truth + margin) & (truth - margin <= ends["upper"])
    error = np.where(known, estimate, np.nan) / np.where(truth != 0, truth, np.nan) - 1
    count = known.sum(axis=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # A point may exist in no replicate.
        lower, median, upper = np.nanpercentile(error, [2.5, 50, 97.5], axis=0)
        coverage = (inside & known).sum(axis=0) / count
        return pd.DataFrame(
            {
                "truth": truth,
                "bias": np.nanmean(error, axis=0),
                "bias_se": np.nanstd(error, axis=0, ddof=1) / np.sqrt(count),
                "median_error": median,
                "lower_error": lower,
                "upper_error": upper,
                "coverage": coverage,
                "coverage_se": np.sqrt(coverage * (1 - coverage) / count),
                "replicates": count,
            }
        )


def _replicates(
    fit: Fit, count: int, seed: int, execution: Execution
) -> tuple[list[refits.Refit], list[np.ndarray]]:
    """Every replicate's row, and the estimates of those that converged."""
    base = {
        "vector": fit.optimum.search.vector,
        "hessian": fit.optimum.search.hessian,
        "totals": fit.outputs["estimate"]["totals"],
        "proportions": fit.outputs["compositions"],
    }
    sizes = {first: min(CHUNK, count - first) for first in range(0, count, CHUNK)}
    tasks = [
        Task(refit_simulations, fit.problem, (base, seed, first, size), size)
        for first, size in sizes.items()
    ]
    done: list[refits.Refit] = []
    found = []
    for task, outcome in zip(tasks, run_tasks("self_test", tasks, execution), strict=True):
        for at in range(task.fits):
            own = outcome if "error" in outcome else {"row": outcome["rows"][at]}
            done.append(refits.as_refit(own, f"replicate {len(done) + 1}", "self_test"))
            if done[-1].converged:
                found.append(outcome["estimates"][at])
    return done, found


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
    """Refit to observations simulated with the fit as the truth. Options default to the YAML's.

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
    refits.require_convergence(fit, "self_test")
    config = refits.with_options(fit, "self_test", replicates=replicates, seed=seed).config
    assert config.self_test is not None
    seed = config.seed if config.self_test.seed is None else config.self_test.seed
    done, found = _replicates(fit, config.self_test.replicates, seed, execution)
    rows: list[dict[str, object]] = [
        {"quantity": "replicates", "estimate": len(done)},
        {"quantity": "failed", "estimate": len(done) - len(found)},
    ]
    tables = {"runs": refits.runs_table(done)}
    cautions = list(refits.failure_warnings([refit.row for refit in done]))
    lines = [f"{len(found)} of {len(done)} refits to simulated data converged."]
    brief = []
    if len(found) >= 2:
        table = recovery(_estimates(fit)[0], *np.swapaxes(found, 0, 1))
        names, years = list(headline.point_estimates(fit)), fit.problem.model.stock.years
        table.insert(0, "quantity", [*names, *np.repeat(refits.RUN_SERIES, len(years)).tolist()])
        points, series = table[: len(names)], table[len(names) :].reset_index(drop=True)
        series.insert(0, "year", np.tile(years, len(refits.RUN_SERIES)))
        tables |= {"self_test": points, "self_test_timeseries": series}
        shown = points[points["quantity"].isin(_HEADLINE)].dropna(subset="bias")
        for row in shown.to_dict("records"):
            rows += [
                {
                    "quantity": key,
                    "estimate": row[key],
                    "se": row[f"{key}_se"],
                    "case": row["quantity"],
                }
                for key in ("bias", "coverage")
            ]
        brief = _brief(shown)
        cautions += _coverage_warnings(shown)
    if scattered := scatter.scattered_series(fit):
        text = (
            f"The real data ({', '.join(scattered)}) scatter "
            f"{scatter.more_than_stated(scattered)}. The simulated data do have that precision, "
            "so this coverage flatters the real intervals."
        )
        cautions.append(Caution(text, cause=scatter.CAUSE))
    tables["estimates"] = estimates_table("self_test", rows)
    return Analysis("self_test", tables, tuple(lines), tuple(cautions), brief=brief)
