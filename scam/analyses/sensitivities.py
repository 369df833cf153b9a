"""Sensitivity runs: the assessment refitted with some of its inputs changed."""

import json
from collections.abc import Mapping
from typing import Any, Unpack

import pandas as pd

from scam.analyses.common import model_choice
from scam.analyses.common.options import with_section
from scam.analyses.common.runs import new_warnings, run_timeseries, runs_table
from scam.analyses.validation.sensitivities import sensitivity_variants
from scam.analysis import Analysis
from scam.config.analyses.retrospective import Retrospective
from scam.errors import InputError
from scam.fitting.fit import Fit
from scam.fitting.records import Execution, Run
from scam.wording import some

_MOST_IN_BRIEF = 25


def _peel_count(fit: Fit, runs: list[Run], peels: int | None) -> int:
    if peels is not None:
        if type(peels) is not int or not 0 <= peels <= 100:
            raise InputError(
                f"sensitivities: peels is {peels!r}; give a whole number from 0 to 100"
            )
        return peels
    if (settings := fit.assessment.config.retrospective) is not None:
        return settings.peels * settings.of_sensitivities
    return Retrospective().peels * any(run.details.get("random_effects") for run in runs)


def sensitivities(
    fit: Fit,
    runs: Mapping[str, Mapping[str, Any]] | None = None,
    *,
    peels: int | None = None,
    **execution: Unpack[Execution],
) -> Analysis:
    """Refit with changed inputs, and compare the runs.

    Args:
        fit: the base fit. Its YAML gives the defaults.
        runs: by name, each a mapping of dotted keys to new values, or
            ``{"grid": {key: [values]}}`` or ``{"leave_out": "each_index"}``.
        peels: how many of each run, for Mohn's rho. By default they are those of the YAML's
            ``retrospective``; without one, 5 if any run has random effects, or else none.
        **execution: ``workers`` or ``scheduler``, ``checkpoints`` and ``progress``.

    Tables: ``runs``, ``run_timeseries``, ``sensitivities`` (the changes) and ``model_choice``. That
    has the base fit too, and each one's ``parameters``, ``aic`` and Mohn's rho. AIC is blank, with
    a ``note``, where the likelihood cannot be compared with the base fit's.

    >>> runs = {"higher M": {"biology.natural_mortality": 0.35}}
    >>> scam.sensitivities(fit, runs, progress=False)["runs"]["run"].tolist()
    ['higher M']
    """
    assessment = with_section(fit, "sensitivities", runs)
    variants = sensitivity_variants(assessment)
    if not variants:
        raise InputError(
            f"{assessment.origin.where('sensitivities')}: there are no runs; name one, such as "
            "ricker: {recruitment.curve: ricker}"
        )
    done = fit.refit("sensitivities", variants, execution)
    table = runs_table(done)
    good = table[table["converged"]]
    changes = [json.dumps(change, ensure_ascii=False) for change in variants.values()]
    line = (
        f"{len(good)} of {len(done)} runs converged. F is above its limit in "
        f"{(good['f_terminal'] > good['f_limit']).sum()} of them, and spawning output below its "
        f"limit in {(good['spawning_terminal'] < good['spawning_limit']).sum()}."
    )
    every = [fit.as_run(), *done]
    peeled = model_choice.peeled(fit, every, variants, _peel_count(fit, every, peels), execution)
    choice = model_choice.choice_table(
        every, peeled, fit.assessment.config.reference_points.f_scale
    )
    tables = {
        "runs": table,
        "run_timeseries": run_timeseries(done),
        "sensitivities": pd.DataFrame({"run": list(variants), "changes": changes}),
        "model_choice": choice,
    }
    if unjudged := good[["f_limit", "spawning_limit"]].isna().any(axis=1).sum():
        line += f" In {unjudged} a limit does not exist, so status there is unknown."
    last = fit.assessment.config.year_span.last
    if len(others := good[good["terminal_year"] != last]):
        ends = [f"{row.run} ({row.terminal_year})" for row in others.itertuples()]
        line += f" These do not end in {last}, and are judged in their own last year: "
        line += f"{some(ends, 4)}."
    lines = (line, *model_choice.sentences(every, choice))
    warnings = (*new_warnings(fit, done), *model_choice.peel_warnings(peeled))
    brief = model_choice.brief(choice.head(_MOST_IN_BRIEF))
    return Analysis("sensitivities", tables, lines, warnings, brief=brief)
