"""Refits of changed assessments, and the tables that all such batches share."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from scam.advice.quantities import RUN_POINTS
from scam.cautions import Caution, Rank, cause_of, rank_of, ranked
from scam.config.overrides import look_up
from scam.errors import InputError
from scam.fitting import warnings
from scam.fitting.fit import Fit
from scam.fitting.problem import Problem, build_problem
from scam.fitting.refits.batch import Execution, Outcome, Task, run_tasks
from scam.fitting.search import fit_problem
from scam.fitting.tables import headline
from scam.inputs.assessment import Assessment
from scam.statistics import interval
from scam.wording import some

RUN_SERIES = ("full_f", "mean_f", "recruits", "spawning_output", "biomass")
_MOST_WARNINGS = 8


@dataclass(frozen=True)
class Refit:
    """What is kept of one refit. If it could not be made at all, only ``row`` has anything."""

    row: dict[str, Any]
    outcome: Outcome

    @property
    def converged(self) -> bool:
        return bool(self.row["converged"])

    @property
    def details(self) -> dict[str, Any]:
        """Its ``components``, its ``warnings``, and ``notes`` on what was left out of its model."""
        return json.loads(str(self.outcome.get("details", '{"components": {}, "notes": []}')))

    def series(self, name: str) -> pd.Series:
        return pd.Series(self.outcome["estimate"][RUN_SERIES.index(name)], self.outcome["years"])


def outcome_of(fit: Fit) -> Outcome:
    """A fit as plain arrays, which can be sent between machines and stored."""
    model = fit.problem.model
    years = len(model.stock.years)
    estimate, variance = (
        np.array([fit.outputs[part]["series"][name][:years] for name in RUN_SERIES])
        for part in ("estimate", "variance")
    )
    return {
        "row": np.array(json.dumps(headline.run_row(fit, "", ""))),
        "details": np.array(
            json.dumps(
                {
                    "components": fit.components,
                    "notes": model.notes,
                    "warnings": [(w, rank_of(w), cause_of(w)) for w in warnings.particular(fit)],
                }
            )
        ),
        "years": model.stock.years,
        "estimate": estimate,
        "se": headline.errors(fit, variance),
        "vector": fit.optimum.search.vector,
    }


def refit(problem: Problem, known: dict[str, float]) -> Outcome:
    return outcome_of(fit_problem(problem, known))


def as_refit(outcome: Outcome, run: str, analysis: str) -> Refit:
    if "error" in outcome:
        blank = dict.fromkeys(("objective", "terminal_year", *RUN_POINTS), np.nan)
        row = {
            "run": run,
            "analysis": analysis,
            "converged": False,
            **blank,
            "note": str(outcome["error"]),
        }
        return Refit(row, outcome)
    return Refit({**json.loads(str(outcome["row"])), "run": run, "analysis": analysis}, outcome)


def refit_variants(
    fit: Fit, analysis: str, variants: Mapping[str, Mapping[str, Any]], execution: Execution
) -> list[Refit]:
    """Refit with each named set of changes, starting from ``fit``. Failures are only marked."""
    outcomes: dict[str, Outcome] = {}
    tasks: dict[str, Task] = {}
    known = fit.known_values() if fit.converged else {}
    for run, changes in variants.items():
        try:
            tasks[run] = Task(refit, build_problem(fit.assessment.with_changes(changes)), (known,))
        except InputError as error:
            outcomes[run] = {"error": np.array(str(error))}
    outcomes |= zip(tasks, run_tasks(analysis, list(tasks.values()), execution), strict=True)
    return [as_refit(outcomes[run], run, analysis) for run in variants]


def runs_table(refits: Sequence[Refit]) -> pd.DataFrame:
    return pd.DataFrame([refit.row for refit in refits]).astype({"terminal_year": "Int64"})


def run_timeseries(refits: Sequence[Refit]) -> pd.DataFrame:
    """The main series of each refit that converged."""
    parts = [
        pd.DataFrame(
            {
                "run": refit.row["run"],
                "analysis": refit.row["analysis"],
                "year": np.tile(refit.outcome["years"], len(RUN_SERIES)),
                "quantity": np.repeat(RUN_SERIES, len(refit.outcome["years"])),
                **interval(refit.outcome["estimate"].ravel(), refit.outcome["se"].ravel()),
            }
        )
        for refit in refits
        if refit.converged
    ]
    columns = ["run", "analysis", "year", "quantity", "estimate", "se", "lower", "upper"]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)


def failure_warnings(rows: Sequence[Mapping[str, Any]]) -> tuple[str, ...]:
    """A count of the runs that failed, with the first one's reason."""
    failed = [row for row in rows if not row["converged"]]
    if not failed:
        return ()
    return (
        f"{len(failed)} of {len(rows)} fits failed and are left out of the summaries; runs.csv "
        f"gives each reason. The first is {failed[0]['run']}: {failed[0]['note']}.",
    )


def _in_runs(cases: Sequence[tuple[str, str, Rank]]) -> Caution:
    """One warning for the runs that share a cause, in the words of the first."""
    _, text, rank = cases[0]
    same, alike = (
        [run for run, own, _ in cases if (own == text) is exact] for exact in (True, False)
    )
    place = some(same, 3)
    place += f" (and likewise in {some(alike, 3)})" * bool(alike)
    return Caution(f"In {place}: {text}", "minor" if rank == "minor" else "advice")


def new_warnings(fit: Fit, refits: Sequence[Refit]) -> tuple[str, ...]:
    """The failures, then each warning of a converged refit that the base fit does not have."""
    known = set(map(cause_of, fit.warnings))
    causes: dict[str, list[tuple[str, str, Rank]]] = {}
    for refit in (refit for refit in refits if refit.converged):
        for text, rank, cause in refit.details["warnings"]:
            if cause not in known:
                causes.setdefault(cause, []).append((refit.row["run"], text, rank))
    found = list(ranked(map(_in_runs, causes.values())))
    if len(found) > _MOST_WARNINGS:
        more = f"There are {len(found) - _MOST_WARNINGS} more; fit a run alone to see its warnings."
        found[_MOST_WARNINGS:] = [Caution(more, rank_of(found[_MOST_WARNINGS]))]
    return (*failure_warnings([refit.row for refit in refits]), *found)


def with_options(fit: Fit, section: str, **options: Any) -> Assessment:
    """The assessment with a section's keys set from the keyword arguments that were given."""
    assessment = fit.assessment
    changes = {f"{section}.{key}": value for key, value in options.items() if value is not None}
    if not changes and getattr(assessment.config, section) is None:
        changes = {section: {}}
    # A mapping that is passed replaces the YAML's, where a change would add to it.
    emptied = [
        key
        for key, value in changes.items()
        if isinstance(value, Mapping) and look_up(assessment.config, key)
    ]
    return assessment.with_changes(dict.fromkeys(emptied)).with_changes(changes)


def require_convergence(fit: Fit, analysis: str) -> None:
    if not fit.converged:
        raise InputError(
            f"{analysis} needs a base fit that converged, but {fit.optimum.convergence.reason}; "
            "mend the model first"
        )
