"""Sensitivity runs: the assessment refitted with some of its inputs changed."""

import json
from collections.abc import Mapping
from typing import Any, Unpack

import pandas as pd

from scam.analyses.common.options import with_section
from scam.analyses.common.runs import new_warnings, run_timeseries, runs_table
from scam.analyses.validation.sensitivities import sensitivity_variants
from scam.analysis import Analysis
from scam.errors import InputError
from scam.fitting.fit import Fit
from scam.fitting.records import Execution
from scam.wording import some


def sensitivities(
    fit: Fit, runs: Mapping[str, Mapping[str, Any]] | None = None, **execution: Unpack[Execution]
) -> Analysis:
    """Refit with changed inputs. Tables: ``runs``, ``run_timeseries`` and ``sensitivities``.

    Args:
        fit: the base fit. Its YAML gives the defaults.
        runs: by name, each a mapping of dotted keys to new values, or
            ``{"grid": {key: [values]}}`` or ``{"leave_out": "each_index"}``.
        **execution: ``workers`` or ``scheduler``, ``checkpoints`` and ``progress``.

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
    tables = {
        "runs": table,
        "run_timeseries": run_timeseries(done),
        "sensitivities": pd.DataFrame({"run": list(variants), "changes": changes}),
    }
    if unjudged := good[["f_limit", "spawning_limit"]].isna().any(axis=1).sum():
        line += f" In {unjudged} a limit does not exist, so status there is unknown."
    last = fit.assessment.config.year_span.last
    if len(others := good[good["terminal_year"] != last]):
        ends = [f"{row.run} ({row.terminal_year})" for row in others.itertuples()]
        line += f" These do not end in {last}, and are judged in their own last year: "
        line += f"{some(ends, 4)}."
    return Analysis("sensitivities", tables, (line,), new_warnings(fit, done))
