"""The bootstrap ensemble: refits with the data, penalties and priors drawn anew."""

from collections.abc import Iterator, Mapping
from typing import Any, Unpack

import jax
import numpy as np
import pandas as pd

from scam.advice.quantities import RUN_POINTS
from scam.analyses.common import ensembles
from scam.analysis import Analysis, estimates_table
from scam.cautions import minor
from scam.config.analyses.bootstrap import Bootstrap
from scam.errors import InputError
from scam.estimation.runtime.threads import blas_threads_for
from scam.fitting.fit import Fit
from scam.fitting.problem import Problem, build_problem
from scam.fitting.refits import randomising, resampling
from scam.fitting.refits import runs as refits
from scam.fitting.refits.batch import Execution, Outcome, Task, run_tasks
from scam.fitting.refits.replicates import CHUNK, advice_for, refit_chunk, with_data
from scam.fitting.variants import check_bootstrap, held_at
from scam.wording import named

_DOUBTFUL_SHARE = 0.05


def changed_inputs(problem: Problem, inputs: Mapping[str, float]) -> Problem:
    """``problem`` with redrawn inputs, built again only if one is not simply a fixed parameter."""
    table = problem.model.parameters
    scale = "biology.natural_mortality_scale"
    if set(inputs) <= {scale} and all(value > 0 for value in inputs.values()):
        return with_data(
            problem,
            problem.model.data,
            {table.names.index(k): np.log(v) for k, v in inputs.items()},
        )
    changes: dict[str, Any] = {}
    for key, value in inputs.items():
        changes |= held_at(problem.assessment, key, value)
    return build_problem(problem.assessment.with_changes(changes))


def _replicate(problem: Problem, base: dict[str, Any], generator: np.random.Generator) -> Problem:
    """``problem`` with new observations, and new centres too if ``base`` has ``priors``."""
    table, vector = problem.model.parameters, base["vector"].copy()
    if base["priors"] is not None:
        # A stream of their own leaves the observations' random numbers as they are without them.
        (other,) = generator.spawn(1)
        held = randomising.drawn_dispersions(problem.model, vector, base["priors"].errors, other)
        problem = with_data(problem, problem.model.data, held)
        problem = with_data(problem, randomising.recentred(problem.model, base["priors"], other))
        vector[list(held)] = list(held.values())
    theta = np.exp(vector[table.slices["theta"]])
    data = resampling.resample(problem.model, base["totals"], base["proportions"], theta, generator)
    return with_data(problem, data)


def refit_replicates(
    problem: Problem,
    base: dict[str, Any],
    inputs: list[dict[str, float]],
    seed: int,
    first: int,
) -> Outcome:
    """One chunk. Each replicate has its own random stream, from the seed and its number."""
    vector, table = base["vector"], problem.model.parameters
    problems, notes = {}, [""] * len(inputs)
    for at, values in enumerate(inputs):
        try:
            changed = changed_inputs(problem, values)
        except InputError as error:
            notes[at] = str(error)
            continue
        problems[at] = _replicate(changed, base, np.random.default_rng([seed, first + at, 0]))
    # Replicates that differ only in their observations, centres and fixed parameters go together.
    shared = set(inputs[0]) <= set(table.names)
    groups = [list(problems)] if shared and problems else [[at] for at in problems]
    vectors, objective = np.tile(vector, (len(inputs), 1)), np.full(len(inputs), np.nan)
    advice: Any = None
    with blas_threads_for(len(vector)):
        for group in groups:
            optima = refit_chunk([problems[at] for at in group], vector, base["hessian"])
            for at, optimum in zip(group, optima, strict=True):
                vectors[at], objective[at] = optimum.search.vector, optimum.search.value
                notes[at] = optimum.convergence.reason
            found = advice_for(problems[group[0]], vectors[group])
            advice = advice or jax.tree.map(
                lambda x: np.full((len(inputs), *x.shape[1:]), np.nan), found
            )
            for whole, part in zip(jax.tree.leaves(advice), jax.tree.leaves(found), strict=True):
                whole[group] = part
    if advice is None:
        raise InputError(notes[0])
    flat = {
        f"{kind} {name}": values for kind, each in advice.items() for name, values in each.items()
    }
    return {"vectors": vectors, "objective": objective, "note": np.array(notes), **flat}


def _tasks(fit: Fit, settings: Bootstrap, seed: int, inputs: list[dict[str, float]]) -> list[Task]:
    data, search = fit.problem.model.data, fit.optimum.search
    fitted = settings.around == "fitted"
    base = {
        "vector": search.vector,
        "hessian": search.hessian,
        "totals": fit.outputs["estimate"]["totals"] if fitted else data.totals.observed,
        "proportions": fit.outputs["compositions"] if fitted else data.compositions.observed,
        "priors": None if settings.resample == "data_only" else randomising.basis(fit, fitted),
    }
    chunks = {first: inputs[first : first + CHUNK] for first in range(0, len(inputs), CHUNK)}
    return [
        Task(refit_replicates, fit.problem, (base, chunk, seed, first), len(chunk))
        for first, chunk in chunks.items()
    ]


def _gathered(fit: Fit, tasks: list[Task], outcomes: list[Outcome]) -> Outcome:
    """All chunks as one, with NaN for those that failed whole."""
    estimate = fit.outputs["estimate"]
    shapes = {
        f"{kind} {name}": x.shape
        for kind in ("series", "points")
        for name, x in estimate[kind].items()
    }
    shapes |= {"vectors": fit.optimum.search.vector.shape, "objective": ()}
    for at, (task, outcome) in enumerate(zip(tasks, outcomes, strict=True)):
        if "error" in outcome:
            outcomes[at] = {
                key: np.full((task.fits, *shape), np.nan) for key, shape in shapes.items()
            }
            outcomes[at]["note"] = np.full(task.fits, outcome["error"])
    return {
        key: np.concatenate([outcome[key] for outcome in outcomes]) for key in [*shapes, "note"]
    }


def _method_line(fit: Fit, settings: Bootstrap) -> str:
    sources = randomising.sources(fit.problem.model)
    drawn = ["the data", *(sources if settings.resample != "data_only" else ()), *settings.redraw]
    return f"Drawn anew in each: {'; '.join(drawn)}."


def _left_out(fit: Fit, settings: Bootstrap) -> Iterator[str]:
    """Warnings of the uncertainty that the Hessian counts and these replicates do not."""
    model = fit.problem.model
    if settings.resample == "data_only":
        if sources := randomising.sources(model):
            yield (
                f"Only the data were resampled, which leaves out the uncertainty in "
                f"{'; '.join(sources)}. Intervals are too narrow for whatever rests on that, such "
                "as MSY, the last recruitments and projections; remove resample: data_only."
            )
    elif flat := randomising.priors_without_centre(model):
        yield (
            f"The beta prior of {named(flat, model.parameters.names)} is too wide to have a centre "
            "to draw, so its uncertainty is left out; give it a smaller sd, or use mcmc."
        )
    weights = [*model.data.totals.weight.max(axis=1), *model.data.compositions.weight]
    if weighted := [at for at, weight in enumerate(weights) if weight not in (0, 1)]:
        yield (
            f"{named(weighted, model.components)}: resampled at the stated precision, without the "
            "likelihood_weight, so intervals may be too narrow if that is below 1 and too wide if "
            "above. State the precision by the cv or the sample size instead."
        )


def bootstrap(
    fit: Fit,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    resample: str | None = None,
    around: str | None = None,
    redraw: Mapping[str, Any] | None = None,
    **execution: Unpack[Execution],
) -> Analysis:
    """Refit with the data, penalties and priors drawn anew. Options default to the YAML's.

    ``resample="data_only"`` leaves the penalties and priors as they are, and their uncertainty out.

    Tables: ``bootstrap_timeseries`` and ``bootstrap_reference_points`` (medians, 95% percentile
    intervals, and the number of ``draws`` behind each), ``runs`` and ``estimates``. ``draws`` holds
    the replicates that converged.
    """
    refits.require_convergence(fit, "bootstrap")
    options = {"resample": resample, "around": around, "redraw": redraw}
    assessment = refits.with_options(fit, "bootstrap", replicates=replicates, seed=seed, **options)
    check_bootstrap(assessment)
    config, settings = assessment.config, assessment.config.bootstrap
    assert settings is not None
    seed = config.seed if settings.seed is None else settings.seed
    inputs = [
        {
            key: resampling.draw_input(how, np.random.default_rng([seed, at, stream]))
            for stream, (key, how) in enumerate(settings.redraw.items(), 1)
        }
        for at in range(settings.replicates)
    ]
    tasks = _tasks(fit, settings, seed, inputs)
    found = _gathered(fit, tasks, run_tasks("bootstrap", tasks, execution))
    good, numbers = found["note"] == "", np.arange(1, settings.replicates + 1)
    runs = pd.DataFrame(
        {
            "run": [f"replicate {number}" for number in numbers],
            "analysis": "bootstrap",
            "converged": good,
            "objective": found["objective"],
            "terminal_year": config.year_span.last,
            **{name: found[f"points {name}"] for name in RUN_POINTS},
            "note": found["note"],
        }
    )
    counts = [
        {"quantity": "replicates", "estimate": len(good), "case": settings.resample},
        {"quantity": "failed", "estimate": (~good).sum()},
    ]
    tables = {"runs": runs, "estimates": estimates_table("bootstrap", counts)}
    warnings = refits.failure_warnings(runs[["run", "converged", "note"]].to_dict("records"))
    counted = f"{good.sum()} of {len(good)} replicates converged."
    if good.sum() < 2:
        return Analysis("bootstrap", tables, (f"{counted} A summary needs two.",), warnings)
    if (~good).mean() > _DOUBTFUL_SHARE:
        warnings = (f"{warnings[0]} With so many left out, the intervals may be too narrow.",)
    else:
        warnings = tuple(map(minor, warnings))
    warnings += tuple(_left_out(fit, settings))
    advice = {
        kind: {name: found[f"{kind} {name}"][good] for name in fit.outputs["estimate"][kind]}
        for kind in ("series", "points")
    }
    drawn = ensembles.named_draws(fit, found["vectors"][good], advice)
    tables |= ensembles.summarise(fit, drawn, "bootstrap")
    statistics = {"replicate": numbers[good], "objective": found["objective"][good]}
    for key in settings.redraw:
        statistics[f"redrawn {key.replace('/', '_')}"] = np.array(
            [values[key] for values in inputs]
        )[good]
    lines = (
        f"{counted} {_method_line(fit, settings)}",
        ensembles.status_line(tables["bootstrap_reference_points"]),
    )
    stored = ensembles.in_arviz_layout(fit, drawn, statistics)
    return Analysis("bootstrap", tables, tuple(filter(None, lines)), warnings, stored)
