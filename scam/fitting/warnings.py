"""The warnings that go with a fit."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from scam.cautions import Caution, minor, rank_of
from scam.estimation.minimise import SAME_OPTIMUM
from scam.fitting import basis, scatter, yardsticks
from scam.fitting.residual_statistics import IMPOSSIBLE
from scam.fitting.tables import headline
from scam.wording import listed, named

if TYPE_CHECKING:
    from scam.fitting.fit import Fit

_WEAK_ERROR = 3.0
_NO_FISHING = 1e-4


def _about_failure(fit: Fit) -> Iterator[str]:
    reason = fit.optimum.convergence.reason
    text = f"The fit did not converge: {reason}. Standard errors are withheld. "
    if 0 < fit.outputs["estimate"]["fleet_f"].max() < _NO_FISHING:
        text += (
            f"F is below {_NO_FISHING:g} in every year: the data fit best with a stock too large "
            "for the catch to matter, so they do not set its size. Check natural mortality and "
            "selectivity at the oldest ages, or give a catchability or unfished recruits a prior."
        )
    else:
        text += "Fix such parameters, give them priors, or simplify the model."
    yield Caution(text, "failure")


def _is_local(name: str) -> bool:
    """Whether a parameter shapes one age of a selectivity curve, or only how sharply it rises."""
    return bool(re.search(r"\.selectivity\.\d+\.(values\[[^]]*\]|\w*slope)$", name))


def _about_bounds(fit: Fit) -> Iterator[str]:
    """Each doubtful parameter is named once, under the gravest thing that is true of it."""
    table, convergence = fit.problem.model.parameters, fit.optimum.convergence
    vector, positions = fit.optimum.search.vector, np.arange(len(table.names))
    on_bound = np.isin(positions, convergence.on_bound)
    is_f = np.isin(positions, positions[table.slices["fishing"]])
    if (capped := on_bound & is_f & (vector >= table.upper)).any():
        yield (
            f"F is held only by its upper bound in {named(positions[capped], table.names)}: the "
            "modelled stock can barely supply that catch. Do not rely on F or status there."
        )
    near, weak = table.near_bound(vector) & ~on_bound, np.zeros(len(vector), bool)
    if convergence.factor is not None:
        weak = (np.linalg.norm(convergence.factor, axis=1) > _WEAK_ERROR) & ~near
    local = np.array([_is_local(name) for name in table.names])
    for what, chosen in [
        ("On a bound, and treated as fixed in the standard errors", on_bound & ~capped),
        ("Very near a bound", near),
        ("Barely determined by the data", weak),
    ]:
        chosen[list(convergence.at_fault)] = False
        if (grave := chosen & ~local).any():
            yield f"{what}: {named(positions[grave], table.names, 12)}."
        if (slight := chosen & local).any():
            yield minor(f"{what}: {named(positions[slight], table.names, 12)}.")


def _about_optima(fit: Fit) -> Iterator[str]:
    higher = [value - fit.objective for value in fit.optimum.routes.values()]
    if others := [gap for gap in higher if gap > SAME_OPTIMUM]:
        yield Caution(
            f"Another search stopped at an objective {min(others):.3g} higher, so there may be "
            "several optima. The lowest is reported; run a jitter to look for others.",
            cause="several optima",
        )


def impossible_ages(fit: Fit) -> Iterator[str]:
    model, found = fit.problem.model, []
    observed, predicted = model.data.compositions.observed, fit.outputs["compositions"]
    for row, at in enumerate(model.structure.compositions):
        if (cells := (observed[row] > 0) & (predicted[row] <= IMPOSSIBLE)).any():
            ages = listed(model.stock.ages[cells.any(axis=0)])
            found.append(f"{model.stock.series[at].label} has fish of age {ages}")
    if found:
        yield f"{', and '.join(found)} where the model allows none; check selectivity and ages."


def _about_catches(fit: Fit) -> Iterator[str]:
    if found := [(label, listed(years)) for label, years in scatter.missed_catches(fit).items()]:
        others = "".join(f", and {label} in {years}" for label, years in found[1:])
        yield (
            f"{found[0][0]} are missed by over 5 standard deviations in {found[0][1]}{others}, so "
            "F does not account for the catch there."
        )


def about_status(fit: Fit) -> Iterator[str]:
    """What makes the targets and limits misleading, and with them all that is judged by them."""
    sticks = yardsticks.yardsticks(headline.status_basis(fit))
    yield from yardsticks.status_warnings(sticks, headline.point_estimates(fit))
    yield from basis.input_warnings(fit.assessment.config, fit.problem.model.stock)


def _about_estimates(fit: Fit) -> Iterator[str]:
    if fit.converged:
        yield from about_status(fit)
        yield from _about_optima(fit)
        yield from _about_catches(fit)
    else:
        yield from _about_failure(fit)
    yield from _about_bounds(fit)
    yield from impossible_ages(fit)


def particular(fit: Fit) -> Iterator[str]:
    """The warnings that are worth repeating for a refit, where the base fit lacks them."""
    yield from _about_estimates(fit)
    yield from (text for text in fit.problem.model.stock.warnings if rank_of(text) != "minor")


def warnings(fit: Fit) -> Iterator[str]:
    # A fault in the data comes before what may only be its effect on the fit.
    yield from fit.problem.model.stock.warnings
    yield from _about_estimates(fit)
    if fit.converged:
        yield from scatter.warnings(fit)
    yield from fit.problem.model.notes
