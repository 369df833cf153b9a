"""The written assessment, evaluated by scam's own model at BAM's estimates and set beside BAM."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from scam.config.fitting import percent_label
from scam.estimation.runtime import compiled
from scam.fitting import programs
from scam.fitting.problem import Problem, build_problem
from scam.importers.bam import priors
from scam.importers.bam.matching import misfit
from scam.importers.bam.work import Term, Work
from scam.inputs.assessment import read_assessment
from scam.model.likelihood import components
from scam.wording import aligned, some

ESTIMATES = "bam_estimates.csv"
_COMPONENTS = 0.02
_SERIES = 1e-3
_F_POINTS = 0.005
_OTHER_POINTS = 0.01


@dataclass(frozen=True)
class Comparison:
    """A value of BAM's beside scam's. The ``gap`` is a share where it ``is_relative``.

    One with no ``tolerance`` is known to differ, and has a note of its own.
    """

    name: str
    bam: float
    scam: float
    gap: float
    tolerance: float | None
    is_relative: bool = False

    @property
    def agrees(self) -> bool:
        return self.tolerance is None or abs(self.gap) <= self.tolerance

    def cells(self) -> list[str]:
        gap = f"{self.gap:.4%}" if self.is_relative else f"{self.gap:.4f}"
        verdict = "not confirmed" if self.tolerance is None else "" if self.agrees else "DIFFERS"
        return [self.name, f"{self.bam:.7g}", f"{self.scam:.7g}", gap, verdict]


@compiled.seldom_run
def _results(static: programs.Static, vector: Any, data: Any, settings: Any) -> dict[str, Any]:
    now, advice = programs.evaluate(static, vector, data, settings)
    return {
        "components": components(static[0], now, data, vector),
        "series": advice.series,
        "points": {name: (point.value, point.found) for name, point in advice.points.items()},
    }


def at_estimates(work: Work, problem: Problem) -> np.ndarray:
    """The vector of BAM's estimates. They are also written out, as a table to start from."""
    table = problem.model.parameters
    names = [name for name, is_free in zip(table.names, table.free, strict=True) if is_free]
    if unknown := [name for name in names if name not in work.estimates]:
        raise work.run.fault(f"the run has no estimate of {some(unknown)}, so it cannot be checked")
    lines = [f"{name},{work.estimates[name]:.8g}\n" for name in names]
    (work.draft.folder / ESTIMATES).write_bytes("".join(["parameter,estimate\n", *lines]).encode())
    own = zip(table.names, table.natural(table.start), strict=True)
    return np.where(
        table.free, table.searched(np.array([work.estimates.get(*x) for x in own])), table.start
    )


def _prior_term(work: Work, problem: Problem) -> Term:
    """Its constant has BAM's logs of variances, and its priors on whatever scam does not move."""
    table, run = problem.model.parameters, work.run
    with_priors = {table.names[at] for at in table.priors if table.free[at]}
    carried = [run.constraints[name] for name, key in work.placed.items() if key in with_priors]
    constant = work.priors.total - sum(priors.terms(own)[0] for own in carried)
    return Term("lk.priors", ("priors",), work.component("lk.priors")[1], constant)


def _components(work: Work, problem: Problem, values: np.ndarray) -> list[Comparison]:
    model = problem.model
    by_name = dict(zip(model.components, values.tolist(), strict=True))
    labels = {each.key: each.label for each in model.stock.observations}
    found, terms = [], [*work.terms, _prior_term(work, problem)]
    for term in terms:
        own = term.constant + sum(by_name.pop(labels.get(part, part), 0.0) for part in term.parts)
        found.append(Comparison(term.name, term.value, own, own - term.value, _COMPONENTS))
    # Templates count the priors of fixed parameters in ways that cannot all be told.
    unknown = 0.0 if work.priors.is_matched else found[-1].gap
    if not work.priors.is_matched:
        found[-1] = replace(found[-1], tolerance=None)
    found += [
        Comparison(name, 0.0, x, x, _COMPONENTS) for name, x in by_name.items() if abs(x) > 1e-6
    ]
    # This shows any term that BAM's objective has and its list of components has not.
    if np.isfinite(total := work.run.like.get("lk.total", np.nan)):
        own, name = sum(each.scam for each in found) - unknown, "lk.total"
        name += ", with BAM's lk.priors" * (not work.priors.is_matched)
        found.append(Comparison(name, total, own, own - total, _COMPONENTS + 1e-6 * abs(total)))
    return found


def _series(work: Work, series: dict[str, np.ndarray]) -> list[Comparison]:
    """Each in the year in which it differs most."""
    run, found = work.run, []
    wanted = {
        "spawning_output": ("SSB", run.year_values("SSB")),
        "full_f": ("F.full", run.year_values("F.full")),
        "recruits": ("recruits", run.numbers[:, 0]),
    }
    for key, (name, values) in wanted.items():
        own = np.asarray(series[key])[: len(values)]
        gaps = [misfit(*pair) for pair in zip(own, values, strict=True)]
        at = int(np.argmax(gaps))
        found.append(
            Comparison(f"{name} in {run.years[at]}", values[at], own[at], gaps[at], _SERIES, True)
        )
    return found


def _points(
    work: Work, problem: Problem, points: dict[str, Any], pairs: list[tuple[str, str]]
) -> list[Comparison]:
    values = {name: np.where(found, value, np.nan) for name, (value, found) in points.items()}
    for at, percent in enumerate(problem.assessment.config.reference_points.fpr_percent):
        for kind in ("f", "spawning"):
            values[f"{kind}_{percent_label(percent)}"] = values[f"{kind}_percent"][at]
    found = []
    for name, key in pairs:
        wanted, own = work.run.parms[name], float(values[key])
        if key.startswith("f_"):
            found.append(Comparison(name, wanted, own, own - wanted, _F_POINTS))
        else:
            found.append(Comparison(name, wanted, own, own / wanted - 1, _OTHER_POINTS, True))
    return found


def compare(
    work: Work, config: Path, pairs: list[tuple[str, str]]
) -> tuple[list[Comparison], list[Comparison]]:
    """The objective with the stock, and then the benchmarks that ``pairs`` names."""
    problem = build_problem(read_assessment(config))
    arguments = (at_estimates(work, problem), problem.model.data, problem.settings)
    results = compiled.call(_results, problem.static, *arguments)
    model = _components(work, problem, np.asarray(results["components"])) + _series(
        work, results["series"]
    )
    return model, _points(work, problem, results["points"], pairs)


def as_lines(comparisons: list[Comparison]) -> list[str]:
    rows = [["", "BAM", "scam", "Difference", ""], *(each.cells() for each in comparisons)]
    return [
        "At BAM's estimates. Components have BAM's weights and constants; a series is shown in the",
        "year in which it differs most.",
        *aligned(rows),
    ]
