"""Stock-recruit curves, in their classical form and by unfished recruitment and steepness."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike


def beverton_holt(spawners: ArrayLike, a: ArrayLike, b: ArrayLike) -> Array:
    """Recruits R = ``a`` S / (1 + ``b`` S) from ``spawners`` S (Beverton and Holt 1957).

    a is recruits per spawner in a very small stock, and b is per unit of spawners.
    """
    return jnp.multiply(a, spawners) / (1 + jnp.multiply(b, spawners))


def ricker(spawners: ArrayLike, a: ArrayLike, b: ArrayLike) -> Array:
    """Recruits R = ``a`` S exp(-``b`` S) from ``spawners`` S (Ricker 1954).

    a and b have the units that they have in ``beverton_holt``.
    """
    return jnp.multiply(a, spawners) * jnp.exp(-jnp.multiply(b, spawners))


def beverton_holt_equilibrium(per_recruit: ArrayLike, a: ArrayLike, b: ArrayLike) -> Array:
    """Equilibrium recruits (``a`` s - 1) / (``b`` s), which are negative past collapse.

    s is spawners ``per_recruit``, and a and b are as for ``beverton_holt``.
    """
    return (jnp.multiply(a, per_recruit) - 1) / jnp.multiply(b, per_recruit)


def ricker_equilibrium(per_recruit: ArrayLike, a: ArrayLike, b: ArrayLike) -> Array:
    """Equilibrium recruits ln(``a`` s) / (``b`` s), which are negative past collapse.

    s is spawners ``per_recruit``, and a and b are as for ``ricker``.
    """
    return jnp.log(jnp.multiply(a, per_recruit)) / jnp.multiply(b, per_recruit)


class RecruitmentCurve(NamedTuple):
    """A curve's unfished recruits R0, steepness h and unfished spawning output per recruit."""

    unfished_recruits: Array
    steepness: Array
    unfished_per_recruit: Array


def _beverton_holt_by_steepness(output: Array, curve: RecruitmentCurve) -> Array:
    # Written without a and b, which are infinite at h = 1.
    r0, h, per_recruit = curve
    return 4 * h * r0 * output / (r0 * per_recruit * (1 - h) + (5 * h - 1) * output)


def _beverton_holt_equilibrium_by_steepness(fished: Array, curve: RecruitmentCurve) -> Array:
    r0, h, per_recruit = curve
    return r0 * (4 * h - (1 - h) * per_recruit / fished) / (5 * h - 1)


def _ricker_coefficients(curve: RecruitmentCurve) -> tuple[Array, Array]:
    r0, h, per_recruit = curve
    compensation = 4 * h / (1 - h)
    return compensation / per_recruit, jnp.log(compensation) / (r0 * per_recruit)


def _hockey_stick(output: Array, curve: RecruitmentCurve) -> Array:
    r0, h, per_recruit = curve
    return jnp.minimum(output / ((1 - h) * per_recruit), r0)


def _hockey_stick_equilibrium(fished: Array, curve: RecruitmentCurve) -> Array:
    r0, h, per_recruit = curve
    # The margin keeps a stock that is fished right up to the edge, as at MSY, from falling over it.
    return jnp.where(fished >= (1 - h) * per_recruit * (1 - 1e-9), r0, 0.0)


def _constant(output: Array, curve: RecruitmentCurve) -> Array:
    return curve.unfished_recruits * jnp.ones_like(output)


_Form = Callable[[Array, RecruitmentCurve], Array]
_FORMS: dict[str, tuple[_Form, _Form]] = {
    "beverton_holt": (_beverton_holt_by_steepness, _beverton_holt_equilibrium_by_steepness),
    "ricker": (
        lambda output, curve: ricker(output, *_ricker_coefficients(curve)),
        lambda fished, curve: ricker_equilibrium(fished, *_ricker_coefficients(curve)),
    ),
    "hockey_stick": (_hockey_stick, _hockey_stick_equilibrium),
    "mean": (_constant, _constant),
}


def expected_recruits(form: str, spawning_output: ArrayLike, curve: RecruitmentCurve) -> Array:
    """Recruits, in the units of the ``curve``'s R0, from ``spawning_output`` S, by ``form``:

    - ``beverton_holt``: 4 h R0 S / (R0 phi0 (1 - h) + (5 h - 1) S) (Mace and Doonan 1988).
    - ``ricker``: (S / phi0) exp(log(4 h / (1 - h)) (1 - S / (R0 phi0))). It has the slope at the
      origin of Beverton-Holt at the same h, so h is not the Ricker curve's own steepness.
    - ``hockey_stick``: R0 min(S / S*, 1), with the breakpoint S* = (1 - h) R0 phi0 (Barrowman and
      Myers 2000).
    - ``mean``: R0.

    >>> curve = RecruitmentCurve(unfished_recruits=1000, steepness=0.75, unfished_per_recruit=2)
    >>> print(expected_recruits("beverton_holt", np.array([0.2, 1]) * 2000, curve))
    [ 750. 1000.]
    """
    return _FORMS[form][0](jnp.asarray(spawning_output, float), curve)


def equilibrium_recruits(form: str, per_recruit: ArrayLike, curve: RecruitmentCurve) -> Array:
    """The R that solves R = expected_recruits(``form``, R phi, ``curve``).

    phi is spawning output ``per_recruit``, of any shape. R is not above zero where the stock
    cannot replace itself; callers clip at zero.
    """
    return _FORMS[form][1](jnp.asarray(per_recruit, float), curve)
