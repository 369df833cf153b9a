"""The stock before the first year: its F, and the deviations of its numbers at age."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from scam.importers.bam.biology import Spawning
from scam.importers.bam.fleets import Fleet
from scam.importers.bam.matching import RELATIVE, counts_to_try, geometric_mean, is_component
from scam.importers.bam.recruitment import SQUARES_SD
from scam.importers.bam.run import Constraint, Run
from scam.importers.bam.work import Term, Work
from scam.importers.draft import without_none

_MOST_FLEETS = 16  # of which every subset is tried
_MOST_YEARS = 10


def _scalings(run: Run) -> Iterator[tuple[str, Constraint | None]]:
    """The keys that could scale the fleets' early F, each with BAM's parameter."""
    given = [own for name, own in run.constraints.items() if name.startswith("F.init")]
    if not any(own.is_free for own in given):
        yield "", None
    for own in sorted(given, key=lambda own: not own.is_free):
        yield from [("f", own), ("f_multiplier", own)]


def _fishing(work: Work, fleets: list[Fleet]) -> dict[str, Any]:
    """F.initial as the sum of G s over some fleets: as it is, times a parameter, or shared out.

    G is the geometric mean of a fleet's first fitted F, and s its first selectivity.
    """
    run, wanted = work.run, work.run.age_values("F.initial")
    if not wanted.any():
        return {"f_multiplier": 0}
    likely = [fleet for fleet in fleets if fleet.selectivity[0].sum() > 0]
    likely = sorted(likely, key=lambda fleet: not fleet.f[0])[:_MOST_FLEETS]
    subsets = np.array(list(itertools.product([1.0, 0.0], repeat=len(likely)))[:-1])
    selectivity = np.array([fleet.selectivity[0] for fleet in likely])
    for count, (key, own) in itertools.product(counts_to_try(_MOST_YEARS), _scalings(run)):
        early = subsets * [geometric_mean(fleet.f[fleet.fitted][:count]) for fleet in likely]
        shares = early / early.sum(axis=1, keepdims=True) if key == "f" else early
        found = shares @ selectivity * (own.estimate if own else 1.0)
        gaps = np.max(np.abs(found - wanted) / np.maximum(wanted, 1e-6 * wanted.max()), axis=1)
        if not len(gaps) or not gaps.min() < RELATIVE:
            continue
        # Fleets of one selectivity can stand in for each other, to within rounding.
        best = np.flatnonzero(gaps <= gaps.min() + 1e-7)
        late = subsets[best] @ [not fleet.f[0] for fleet in likely]
        chosen = list(itertools.compress(likely, subsets[best[np.argmin(late)]]))
        names = [fleet.name for fleet in fleets if fleet in chosen]
        scaling = {key: work.parameter(f"initial.{key}", own, positive=True)} if own else {}
        is_default = len(names) == len(fleets) and all(fleet.f[0] for fleet in fleets)
        return {
            "f_years": count,
            "f_fleets": None if is_default else names,
            **scaling,
        }
    raise run.fault(
        "a.series$F.initial is not the early F of any set of fleets, nor F.init shared among "
        "them, so the run's first year cannot be imported"
    )


def _deviations(work: Work) -> dict[str, Any]:
    run, (name, wanted) = work.run, work.component("lk.Nage.init")
    columns = run.columns("parm.avec")
    deviations = np.nan_to_num(columns.get("log.Nage.dev", np.zeros(0)))[1 - len(run.ages) :]
    search = run.columns("parm.avec.cons").get("log.Nage.dev", np.zeros(3))
    if not deviations.any() and not wanted:
        return {}
    if len(deviations) != len(run.ages) - 1 or len(search) != 3 or not search[2] > 0:
        raise run.fault(
            "log.Nage.dev can be imported only where it is estimated at every age above the "
            "first, or is zero at all of them"
        )
    for age, value in zip(run.ages[1:], deviations.tolist(), strict=True):
        work.estimates[f"initial.deviations[age {age}]"] = value
    # One template penalises them without listing the term.
    squares, weight = float(deviations @ deviations), work.weight("w.Nage.init")
    if name in run.like and wanted and not is_component(squares, wanted):
        raise run.fault(
            f"{name} is not the sum of squares of log.Nage.dev, so it cannot be imported"
        )
    penalty = None
    if weight and (wanted or name not in run.like):
        work.terms.append(Term(name, ("initial numbers",), weight * (wanted or squares)))
        penalty = without_none(sd=SQUARES_SD, likelihood_weight=None if weight == 1 else weight)
    return {"deviations": {"bounds": search[:2].tolist()}, "deviation_penalty": penalty}


def initial_section(work: Work, fleets: list[Fleet], spawning: Spawning) -> dict[str, Any]:
    return without_none(
        form="on_curve",
        **_fishing(work, fleets),
        within_first_year=spawning.within_first_year,
        **_deviations(work),
    )
