"""The search for the optimum: Newton's method first, and other routes when it is not enough."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from scam.estimation.convergence import Convergence, judge
from scam.estimation.lbfgs import lbfgs
from scam.estimation.newton import newton
from scam.estimation.objective import Box, Objective, Search
from scam.limits import SAME_OPTIMUM

_LARGE = 1500
_NEAR_PLATEAU = 20.0  # a rise in the objective that the other elements could make up for


@dataclass(frozen=True)
class Plan:
    """How to search; see the ``estimation`` section of the YAML.

    ``saturating`` has the positions of elements that cease to matter as they grow, as a slope does,
    each with true; or as they fall, as the log of a share does, each with false. ``plateaus`` has
    those that may have a second optimum near their upper bound, where the objective levels off.
    """

    tolerance: float = 1e-4
    most_hessians: int = 200
    optimiser: str = "auto"
    search: str = "auto"
    saturating: Mapping[int, bool] = field(default_factory=dict)
    plateaus: Sequence[int] = ()

    @property
    def aim(self) -> float:
        """Going well below the tolerance costs a step or two, and sharpens the verdict."""
        return self.tolerance / 100


@dataclass(frozen=True)
class Optimum:
    """The best search, its verdict, and the objective that each route reached."""

    search: Search
    convergence: Convergence
    routes: dict[str, float]


def _routes(
    objective: Objective, start: np.ndarray, box: Box, phases: np.ndarray, plan: Plan
) -> Iterator[tuple[str, Callable[[], np.ndarray]]]:
    """Ways to get from the start to where Newton's method takes over."""

    def quasi_newton(curvature: np.ndarray | None) -> np.ndarray:
        steps = 20 * plan.most_hessians
        return lbfgs(objective, start, box, curvature=curvature, tolerance=1e-3, most_steps=steps)

    def phased() -> np.ndarray:
        vector = start
        for phase in np.unique(phases[box.free])[:-1]:
            stage, most = box.only(phases <= phase), min(plan.most_hessians, 10)
            vector = newton(objective, vector, stage, tolerance=0.1, most_hessians=most).vector
        return vector

    def scaled() -> np.ndarray:
        return quasi_newton(objective.hessian(box.clip(start)).diagonal())

    routes = {"Newton": lambda: start, "L-BFGS": scaled}
    is_large = plan.optimiser == "auto" and box.free.sum() > _LARGE
    first, second = ("L-BFGS", "Newton") if plan.optimiser == "lbfgs" or is_large else tuple(routes)
    yield first, routes[first]
    if len(set(phases[box.free].tolist())) > 1:
        yield "phases", phased
    if plan.optimiser != "newton":
        yield second, routes[second]


def is_better(new: Optimum, best: Optimum) -> bool:
    if not np.isfinite(best.search.value):
        return True
    if abs(new.search.value - best.search.value) < SAME_OPTIMUM:
        return new.convergence.converged and not best.convergence.converged
    return new.search.value < best.search.value


def _polished(objective: Objective, start: np.ndarray, box: Box, plan: Plan) -> Search:
    return newton(objective, start, box, tolerance=plan.aim, most_hessians=plan.most_hessians)


def _saturated(
    objective: Objective, found: Optimum, box: Box, names: Sequence[str], plan: Plan
) -> Optimum:
    """``found``, or the same optimum with its undetermined saturating elements on their bounds.

    Such an element and a partner form a ridge that falls ever more gently toward the bound.
    """
    pushed, start = np.zeros(len(names), bool), found.search.vector.copy()
    for at in plan.saturating.keys() & found.convergence.at_fault:
        pushed[at], start[at] = True, (box.upper if plan.saturating[at] else box.lower)[at]
    if not pushed.any() or not found.convergence.max_gradient <= plan.tolerance:
        return found
    search = _polished(objective, start, box.only(~pushed), plan)
    verdict = judge(search, box, names, plan.tolerance)
    is_no_worse = search.value <= found.search.value + plan.aim
    return Optimum(search, verdict, found.routes) if verdict.converged and is_no_worse else found


def minimise(
    objective: Objective,
    start: np.ndarray,
    box: Box,
    names: Sequence[str],
    plan: Plan,
    phases: np.ndarray | None = None,
    best: Optimum | None = None,
) -> Optimum:
    """The lowest point that the plan's routes reach, or ``best`` if that is lower.

    Every route ends with Newton's method.
    """
    reached = {} if best is None else {"an earlier fit": best.search.value}

    def attempt(route: str, vector: np.ndarray, best: Optimum | None) -> Optimum:
        search = _polished(objective, vector, box, plan)
        found = Optimum(search, judge(search, box, names, plan.tolerance), reached)
        found = _saturated(objective, found, box, names, plan)
        reached[route] = found.search.value
        return found if best is None or is_better(found, best) else replace(best, routes=reached)

    phases = np.ones(len(start), int) if phases is None else phases
    for route, approach in _routes(objective, start, box, phases, plan):
        best = attempt(route, approach(), best)
        if plan.search == "direct" or (plan.search == "auto" and best.convergence.converged):
            return best
    assert best is not None
    # An element that ran to a bound early on may only be stuck there.
    stuck = list({*best.convergence.on_bound, *best.convergence.at_fault})
    if stuck:
        vector = best.search.vector.copy()
        vector[stuck] = start[stuck]
        best = attempt("restart", vector, best)
    for at in plan.plateaus:
        vector = best.search.vector.copy()
        vector[at] = box.upper[at]
        if 0 < objective.gradient(vector)[0] - best.search.value < _NEAR_PLATEAU:
            held = box.only(np.arange(len(start)) != at)
            near = newton(objective, vector, held, tolerance=0.1, most_hessians=5)
            if near.value < best.search.value:
                best = attempt(f"{names[at]} at its highest", near.vector, best)
    return best
