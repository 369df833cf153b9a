"""The residuals of a model with F states, one step ahead in time (Thygesen et al. 2017).

The observations go by year, then series, then age. L_k is the marginal objective of the first k at
the fitted parameters, v = L_k - L_(k-1), and g is the derivative of L_k by log observation k. The
residual is that of the normal distribution which has this v and g. Each L_k has its own mode, so
the time grows with the square of the years.

Y is for years, and B for the columns of ``Measurements``.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import special

from scam.estimation.band import Factor
from scam.estimation.laplace import Mode, find_mode
from scam.estimation.runtime import compiled
from scam.fitting.foretold import FROM_PRIOR, NO_MODE, NOT_NORMAL, Foretold, Steps
from scam.fitting.joint import parted
from scam.fitting.linear_steps import linear_steps
from scam.fitting.observed import Fitted, fitted
from scam.fitting.refits.batch import progress_bar
from scam.fitting.search import few_threads
from scam.fitting.so_far import JointSoFar
from scam.fitting.solution import Solution
from scam.model.build.model import Model
from scam.model.joint import Integral, held_still, terms
from scam.model.structure import Data

_FIRST_YEAR_SD = 10.0
_AIM = 1e-11  # leaves errors of about 1e-5 in L
# The prior is centred on one fish, so at this share of a variance it can shift a residual by 0.3.
_MOST_FROM_PRIOR = 0.01
_MOST_SD_RATIO = 1.5


def _moved(data: Data, cell: Array, change: Array) -> Data:
    """``data`` with ``change`` added to the log of the observation that ``cell`` (Y, B) marks."""
    values = data.measured.values * jnp.exp(change * cell)
    return data._replace(measured=data.measured._replace(values=values))


def by_observation(
    integral: Integral, outer: Array, inner: Array, cell: Array, data: Data
) -> Array:
    """The joint's second derivatives by one log observation, with each state and then itself.

    After them comes the term that the marginal objective adds.
    """

    def joint(at: Array, change: Array) -> tuple[Array, Array]:
        return terms(integral, outer, at, _moved(data, cell, change))

    def slopes(change: Array) -> tuple[Array, Array]:
        both, added = jax.grad(joint, (0, 1), has_aux=True)(inner, change)
        return jnp.append(*both), added

    return jnp.append(*jax.jvp(slopes, (0.0,), (1.0,), has_aux=True)[1:])


def marginal_slope(
    integral: Integral,
    outer: Array,
    inner: Array,
    follows: Array,
    weights: Array,
    cell: Array,
    data: Data,
) -> Array:
    """g, where the mode ``follows`` the observation. One forward pass is enough for one slope."""

    def marginal(change: Array) -> Array:
        at, moved = inner + change * follows, _moved(data, cell, change)
        return held_still(integral, outer, at, weights, jnp.zeros(inner.shape), moved)[0]

    return jax.jvp(marginal, (0.0,), (1.0,))[1]


def normal_with(value: np.ndarray, slope: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The z and sd of a point where a normal's negative log density has this value and slope.

    As v = z^2 / 2 + log(sd) + log(2 pi) / 2 and g = z / sd, z^2 exp(z^2) = g^2 exp(2 v) / (2 pi).
    Wright's omega function solves that from the logarithm of the right side, which cannot overflow.
    """
    excess = value - math.log(2 * math.pi) / 2
    with np.errstate(divide="ignore"):
        square = special.wrightomega(2 * (np.log(np.abs(slope)) + excess))
    return np.sign(slope) * np.sqrt(square), np.exp(excess - square / 2)


@dataclass(frozen=True)
class _Without(Factor):
    """Solves as if one observation's information were taken out (Sherman and Morrison 1950)."""

    change: np.ndarray

    def solve(self, right: np.ndarray) -> np.ndarray:
        return super().solve(right) + self.change * (self.change @ right)


class _Step(NamedTuple):
    """What the mode of the first k observations says. All is NaN if there is none.

    Attributes:
        objective, slope: L_k, up to a constant of its year, and g.
        linear_sd: that of the last one's prediction, if the model were linear about the mode.
        from_prior: the share of that variance which is owed to the first year's prior.
    """

    objective: float = np.nan
    slope: float = np.nan
    linear_sd: float = np.nan
    from_prior: float = np.nan


class _Unwinding:
    """Takes the observations away from the last to the first.

    Each mode is sought from the one before, so the search follows the fit's own where the first
    years allow several.
    """

    def __init__(self, model: Model, vector: np.ndarray) -> None:
        self._joint, measured = JointSoFar(model), model.data.measured
        integral, space = self._joint.integral, model.structure.space
        self._first_year = space.before * space.width + np.arange(space.f_columns.stop)
        self._outer, self._fitted = parted(integral, vector)
        self._inner = self._fitted
        self._near: Factor | None = None
        # A likelihood weight says how far to heed a series, not how it scatters.
        self._data = model.data._replace(
            states=model.data.states._replace(first_precision=np.float64(_FIRST_YEAR_SD**-2)),
            measured=measured._replace(weight=(measured.weight > 0) * 1.0),
        )
        at, last = (self._outer, self._inner), (measured.weight, self._data)
        calls: list[tuple[Any, ...]] = [
            (marginal_slope, integral, *at, self._inner, self._joint.curvature(*at), *last),
            (by_observation, integral, *at, *last),
        ]
        compiled.prepare(*calls)
        self._slope, self._by_observation = (compiled.program(*call) for call in calls)

    def _mode(self) -> Mode | None:
        for start, near in [(self._inner, self._near), (self._fitted, None)]:
            if (mode := find_mode(self._joint, self._outer, start, _AIM, near)) is not None:
                self._inner, self._near = mode.inner, mode.factor
                return mode
        return None

    def _step(self, data: Data, cell: np.ndarray) -> _Step:
        """``cell`` marks the last of the observations in ``data``, if its slope is wanted."""
        if (mode := self._mode()) is None:
            return _Step()
        at, last, factor = (mode.outer, mode.inner), (cell, *jax.tree.leaves(data)), mode.factor
        found = np.asarray(self._by_observation(*at, *last))
        mixed, own, added = found[:-2], found[-2], found[-1]
        objective = mode.joint_value + added + factor.half_log_det
        if not cell.any():
            return _Step(objective)
        follows = -factor.solve(mixed)
        slope = float(self._slope(*at, follows, mode.weights, *last))
        if not (precision := own + mixed @ follows) > 0:
            return _Step(objective, slope)
        change = follows / precision**0.5
        self._near = _Without(factor.columns, factor.block, factor.size, change)
        first = change[self._first_year] / _FIRST_YEAR_SD
        return _Step(objective, slope, precision**-0.5, first @ first)

    def of_year(self, year: int) -> Iterator[tuple[int, float, _Step]]:
        """Each observed column of a year, from the last, with its v."""
        seen, missing = self._data.measured.weight[year] > 0, self._data.measured.missing[year] > 0
        data, self._near = self._joint.end_with(year, self._data), None
        order = np.arange(data.measured.weight.size).reshape(data.measured.weight.shape)

        def up_to(column: int) -> _Step:
            last = order[year, 0] + column
            cell = (order == last) * float(column >= 0 and seen[column])
            return self._step(self._joint.observe(data, order <= last), cell)

        # A missing cell under a variance link moves L too, so it is a step of its own.
        columns = [*np.flatnonzero(seen | missing)[::-1].tolist(), -1]
        steps = [up_to(column) for column in columns]
        for column, step, before in zip(columns, steps, steps[1:], strict=False):
            if seen[column]:
                yield column, step.objective - before.objective, step


def steps_ahead(model: Model, vector: np.ndarray, advance: Callable[[int], None]) -> Steps:
    """Each (Y, B), at the parameters of ``vector``. ``advance`` is told how many are done."""
    seen, unwinding = model.data.measured.weight > 0, _Unwinding(model, vector)
    found = np.full((*seen.shape, 4), np.nan)
    for year in np.flatnonzero(seen.any(axis=1))[::-1]:
        for column, value, step in unwinding.of_year(year):
            found[year, column] = value, *step[1:]
        advance(int(seen[year].sum()))
    value, slope, linear_sd, from_prior = np.moveaxis(found, -1, 0)
    residual, sd = normal_with(value, slope)
    # The two differ if the prediction is skewed, or if L_k and L_(k-1) have unrelated modes.
    agrees = (sd < _MOST_SD_RATIO * linear_sd) & (linear_sd < _MOST_SD_RATIO * sd)
    cases = [~seen, np.isnan(residual), from_prior > _MOST_FROM_PRIOR, ~agrees]
    return Steps(residual, sd, np.select(cases, ["", NO_MODE, FROM_PRIOR, NOT_NORMAL], ""))


def one_step_ahead(fit: Solution, seed: int | None, progress: bool) -> list[Fitted]:
    """The fit's observations. Those of a state-space model are ``Foretold``."""
    data, model = fitted(fit, seed), fit.problem.model
    if not model.structure.states:
        return data
    if not (measured := model.stock.measured):
        with progress_bar("residuals", 2, 0, progress) as advance:
            return linear_steps(fit, data, advance)
    count, search = int(np.count_nonzero(model.data.measured.weight)), fit.optimum.search
    with (
        few_threads(fit.problem),
        progress_bar("residuals", count, 0, progress) as advance,
    ):
        steps = steps_ahead(model, search.vector, advance)
    found = data[: -len(measured)]
    for each, columns in zip(data[len(found) :], model.stock.measured_columns, strict=True):
        own = Steps(*(part[np.flatnonzero(each.observation.used), columns] for part in steps))
        found.append(Foretold(each.observation, each.years, each.ages, each.sample, each.seed, own))
    return found
