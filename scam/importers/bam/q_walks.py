"""Random walks of catchability: log q(t + 1) = log q(t) + u(t)."""

from typing import Any

import numpy as np

from scam.importers.bam.matching import is_component, rounded
from scam.importers.bam.run import Run
from scam.importers.bam.work import Term, Work


def steps_of(run: Run, own: str) -> np.ndarray:
    """u (years,) of an index; zeros if it has no walk."""
    return np.nan_to_num(run.series.get(f"q.{own}.RW.log.dev", np.zeros(len(run.years))))


def walk_settings(work: Work, own: str, names: list[str], seen: np.ndarray) -> dict[str, Any]:
    """The keys for an index's walk, if it has one. ``seen`` marks its years."""
    run, steps = work.run, steps_of(work.run, own)
    if not steps.any():
        return {}
    name, wanted = work.component(f"lk.U.{own}.RWq", f"lk.U.RW.{own}")
    later = seen & (np.cumsum(seen) > 1)
    if len(names) > 1 or not np.array_equal(np.roll(steps, 1) != 0, later):
        raise run.fault(
            f"the random walk of q.{own} does not take one step between each of the index's "
            "values and the next. It can be imported only for an index with one q and no gaps"
        )
    half_squares, variance = steps @ steps / 2, run.like.get("var.RWq", np.nan)
    if wanted > 0 and not is_component(half_squares / variance, wanted):
        variance = float(f"{half_squares / wanted:.5g}")
    if not variance > 0:
        raise run.lacks(f"like${name} or var.RWq, for the random walk of q.{own}")
    work.by_year(f"indices.{names[0]}.catchability_changes", later, np.roll(steps, 1))
    # scam has one component for all walks.
    earlier = [term for term in work.terms if term.parts == ("catchability changes",)]
    value = (wanted or half_squares / variance) + sum(term.value for term in earlier)
    work.terms[:] = [term for term in work.terms if term not in earlier]
    work.terms.append(Term("lk.U.RWq", ("catchability changes",), value))
    return {"catchability_changes": {"sd": rounded(np.sqrt(variance))}}
