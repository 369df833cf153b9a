"""The warnings that go with a fit."""

import re
from collections.abc import Iterator

import numpy as np

from scam.cautions import Caution, minor, rank_of
from scam.fitting import basis, scatter, spreads, yardsticks
from scam.fitting.doubtful_settings import input_warnings
from scam.fitting.observed import Fitted, fitted
from scam.fitting.solution import Solution
from scam.fitting.tables import status
from scam.limits import SAME_OPTIMUM
from scam.wording import listed, named

_WEAK_ERROR = 3.0
_NO_FISHING, _ABSURD_F = 1e-4, 10.0
_COLLAPSED = 1e-4  # of unfished recruits
_STRAIGHT = 1e4  # times the most recruits seen, at which a curve's scale no longer bends it


def _about_hockey_stick(fit: Solution) -> str:
    model = fit.problem.model
    if (part := model.parameters.slices.get("breakpoint")) is None:
        return ""
    (value,), years = np.exp(fit.optimum.search.vector[part]), model.stock.years
    parents, is_free = fit.outputs["parents"][: len(years)], model.parameters.free[part].any()
    return basis.hockey_stick_fault(value, parents, years[0], is_free=bool(is_free))


def _about_straight_curve(fit: Solution) -> str:
    """A state-space model's curve does not set the stock's size, so it can run off by itself."""
    model, vector = fit.problem.model, fit.optimum.search.vector
    if not model.structure.states or model.structure.curve not in ("beverton_holt", "ricker"):
        return ""
    outputs, years = fit.outputs["estimate"], len(model.stock.years)
    if model.structure.by_coefficients:
        at = model.parameters.positions("coefficients")[1]
        is_straight = (
            _STRAIGHT * np.exp(vector[at]) * outputs["series"]["spawning_output"][:years].max() < 1
        )
    else:
        (at,) = model.parameters.positions("scale")
        is_straight = np.exp(vector[at]) > _STRAIGHT * outputs["numbers"][:years, 0].max()
    if not (model.parameters.free[at] and is_straight):
        return ""
    return (
        "Recruitment rises in a straight line with spawning output, so the data cannot say where "
        f"it levels off. Fix {model.parameters.names[at]}, or choose the curve random_walk or mean."
    )


def _about_failure(fit: Solution) -> Caution:
    reason = fit.optimum.convergence.reason
    text = f"The fit did not converge: {reason}. Standard errors are withheld. "
    if 0 < fit.outputs["estimate"]["fleet_f"].max() < _NO_FISHING:
        text += (
            f"F is below {_NO_FISHING:g} in every year: the data fit best with a stock too large "
            "for the catch to matter, so they do not set its size. Check natural mortality and "
            "selectivity at the oldest ages, or give a catchability or unfished recruits a prior."
        )
    else:
        usual = "Fix such parameters, give them priors, or simplify the model."
        text += _about_hockey_stick(fit) or _about_straight_curve(fit) or usual
    return Caution(text, "failure")


def _is_local(name: str) -> bool:
    """Whether a parameter shapes one age of a selectivity curve, or only how sharply it rises."""
    return bool(re.search(r"\.selectivity\.\d+\.(values\[[^]]*\]|\w*slope)$", name))


def _about_bounds(fit: Solution) -> Iterator[str]:
    """Each doubtful parameter is named once, under the gravest thing that is true of it."""
    table, convergence = fit.problem.model.parameters, fit.optimum.convergence
    vector, positions = fit.optimum.search.vector, np.arange(len(table.names))
    on_bound = np.isin(positions, convergence.on_bound)
    is_f = np.isin(positions, table.positions("fishing") if "fishing" in table.slices else [])
    if (capped := on_bound & is_f & (vector >= table.upper)).any():
        yield (
            f"F is held only by its upper bound in {named(positions[capped], table.names)}: the "
            "modelled stock can barely supply that catch. Do not rely on F or status there."
        )
    near, weak = table.near_bound(vector) & ~on_bound, np.zeros(len(vector), bool)
    if convergence.precision is not None:
        weak = (convergence.precision.errors > _WEAK_ERROR) & ~near
    local = np.zeros(len(vector), bool)
    local[~table.is_state] = [_is_local(table.names[at]) for at in positions[~table.is_state]]
    at_limits, explained = spreads.at_their_limits(table, vector)
    yield from at_limits
    for what, chosen in [
        ("On a bound, and treated as fixed in the standard errors", on_bound & ~capped),
        ("Very near a bound", near),
        ("Barely determined by the data", weak),
    ]:
        chosen[list(convergence.at_fault)] = chosen[explained] = False
        if (grave := chosen & ~local).any():
            yield f"{what}: {named(positions[grave], table.names, 12)}."
        if (slight := chosen & local).any():
            yield minor(f"{what}: {named(positions[slight], table.names, 12)}.")


def _about_optima(fit: Solution) -> Iterator[str]:
    higher = [value - fit.objective for value in fit.optimum.routes.values()]
    if lower := [-gap for gap in higher if gap < -SAME_OPTIMUM]:
        yield Caution(
            f"Another search stalled at an objective {max(lower):.3g} lower without reaching a "
            "minimum. That is usually a false value, where the Laplace approximation fails, but "
            "run a jitter to look for a better optimum.",
            cause="several optima",
        )
    elif others := [gap for gap in higher if gap > SAME_OPTIMUM]:
        yield Caution(
            f"Another search stopped at an objective {min(others):.3g} higher, so there may be "
            "several optima. The lowest is reported; run a jitter to look for others.",
            cause="several optima",
        )


def _about_catches(data: list[Fitted]) -> Iterator[str]:
    if found := [(label, listed(years)) for label, years in scatter.missed_catches(data).items()]:
        others = "".join(f", and {label} in {years}" for label, years in found[1:])
        yield (
            f"{found[0][0]} are missed by over 5 standard deviations in {found[0][1]}{others}, so "
            "F does not account for the catch there."
        )


def _about_f_states(fit: Solution) -> Iterator[Caution]:
    """F at age has no bound to run into, as an ordinary model's has."""
    stock = fit.problem.model.stock
    highest = fit.outputs["estimate"]["fishing_mortality"][: len(stock.years)].max(axis=1)
    if stock.measured and (over := highest > _ABSURD_F).any():
        yield Caution(
            f"F at some age is above {_ABSURD_F:g} in {listed(stock.years[over])}, and reaches "
            f"{highest.max():.3g}, so almost no fish of that age survives. Check those years' "
            "catches and indices, and their units.",
            cause="absurd F",
        )


def _about_first_year(fit: Solution) -> Iterator[Caution]:
    """The model keeps a few fish where the initial F leaves none, and R0 can grow to suit that."""
    if fit.problem.model.structure.initial != "on_curve":
        return
    share = fit.outputs["expected_recruits"][0] / fit.outputs["curve"]["unfished_recruits"]
    if share < _COLLAPSED:
        yield Caution(
            "On this stock-recruit curve, the F before the first year leaves no stock. Unfished "
            "recruitment and MSY are then meaningless. Lower initial.f or initial.f_multiplier, "
            "raise the steepness, or choose another initial.form.",
            "status",
            "no first stock",
        )


def _about_estimates(fit: Solution, data: list[Fitted]) -> Iterator[str]:
    if fit.converged:
        sticks = yardsticks.yardsticks(status.status_basis(fit))
        yield from yardsticks.status_warnings(sticks, status.point_estimates(fit))
        yield from input_warnings(fit.assessment.config, fit.problem.model.stock)
        yield from _about_optima(fit)
        yield from _about_catches(data)
        yield from _about_f_states(fit)
    else:
        yield _about_failure(fit)
    yield from _about_first_year(fit)
    yield from _about_bounds(fit)
    yield from scatter.impossible_fish(data)


def particular(fit: Solution) -> Iterator[str]:
    """The warnings that are worth repeating for a refit, where the base fit lacks them."""
    yield from _about_estimates(fit, fitted(fit))
    yield from (text for text in fit.problem.model.stock.warnings if rank_of(text) != "minor")


def warnings(fit: Solution) -> Iterator[str]:
    # A fault in the data comes before what may only be its effect on the fit.
    yield from fit.problem.model.stock.warnings
    yield from _about_estimates(fit, data := fitted(fit))
    if fit.converged:
        yield from scatter.warnings(data)
    yield from fit.problem.model.notes
