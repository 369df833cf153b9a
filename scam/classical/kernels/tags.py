"""Mortality from tag returns (Ricker 1975; Ahrenholz 1981). Rates are per year."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from scam.classical.kernels.cohort import f_from_survivors
from scam.core.catch import exploitation_rate, mean_survival
from scam.core.roots import find_root
from scam.core.survivorship import survivors, survivorship
from scam.estimation.least_squares import Line, Minimum, fit_line, minimise


@jax.jit
def recovery_line(recovered: Array, weights: Array) -> Line:
    """ln ``recovered`` on years at large, counted from 0; Z is minus the slope.

    It and the regression's ``weights`` are (..., years). A year with no recoveries is dropped.
    """
    years = jnp.broadcast_to(jnp.arange(recovered.shape[-1]), recovered.shape)
    found = recovered > 0
    return fit_line(years, jnp.log(jnp.where(found, recovered, 1.0)), weights * found)


class TagMortality(NamedTuple):
    """Exploitation rate, F and M; the first year's Z; and whether there is a solution."""

    u: Array
    f: Array
    m: Array
    first_z: Array
    found: Array


@jax.jit
def tag_mortality(tagged: Array, recovered: Array, used: Array, z: Array) -> TagMortality:
    """Split each release's ``z`` into F and M (Ahrenholz 1981, Eqs. 2 to 6).

    ``tagged``, after tag loss, and ``z`` are (releases,); ``recovered`` and the mask ``used`` are
    (releases, years at large). With S = exp(-Z), u = sum R / (N sum S^k) over the years used.
    Where the first year is not used it has a type C error, and so a Z of its own, Z1: the one at
    which the first year's F and the later years' leave the same M.
    """
    apart = ~used[:, 0]
    years = jnp.arange(used.shape[1])[None] - apart[:, None]
    exposed = tagged * jnp.sum(survivors(used, z[:, None] * years), axis=1)
    f_if_all_survived = jnp.sum(recovered * used, axis=1) / exposed / mean_survival(z)

    def disagreement(first_z: Array) -> Array:
        first_f = recovered[:, 0] / tagged / mean_survival(first_z)
        return f_if_all_survived - survivors(z - first_z + first_f, first_z)

    first_z = find_root(disagreement, jnp.zeros(z.shape), z + 20)
    f = survivors(f_if_all_survived, -first_z.value * apart)
    return TagMortality(
        f * mean_survival(z), f, z - f, jnp.where(apart, first_z.value, z), first_z.found | ~apart
    )


@partial(jax.jit, static_argnames="whole_fish")
def sequential_analysis(
    recovered: Array, last: Array, u: ArrayLike, m: ArrayLike, whole_fish: bool = False
) -> tuple[Array, Array]:
    """Tagged fish alive, and F, from those ``recovered`` (Ahrenholz 1981, Eqs. 7 to 9).

    All three are (areas, ages). At each area's ``last`` age, an index of shape (areas,), N = R /
    ``u``. Earlier ages are backward VPA steps at natural mortality ``m``, rounded if
    ``whole_fish``. F means nothing from the last age on, nor N after it.
    """
    m = jnp.broadcast_to(jnp.asarray(m, float), last.shape)

    def step(later: Array, now: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        age, returns = now
        f = f_from_survivors(returns, later, m)
        alive = jnp.where(age == last, returns / u, survivors(later, -(f + m)))
        alive = jnp.where(age > last, 1.0, jnp.round(alive) if whole_fish else alive)
        return alive, (alive, f)

    ages = (jnp.arange(recovered.shape[1]), recovered.T)
    alive, f = jax.lax.scan(step, jnp.ones(last.shape), ages, reverse=True)[1]
    return alive.T, f.T


class TagLikelihood(NamedTuple):
    """A fit whose parameters are ln M and then each ln F; expected recoveries; Pearson's X^2."""

    fit: Minimum
    expected: Array
    pearson: Array


@jax.jit
def fit_recoveries(
    tagged: Array, recovered: Array, seen: Array, which_f: Array, free: Array, kept: ArrayLike
) -> TagLikelihood:
    """Multinomial likelihood of recoveries, with a cell for the tags never recovered.

    A tag is recovered in year j with probability ``kept`` exp(-sum of earlier Z) u(F_j).
    ``tagged`` is (releases,). ``recovered``, the mask ``seen`` of the years observed, and
    ``which_f``, each cell's index among the F's, are (releases, years at large). ``free`` is
    false for each F that no cell uses.
    """
    cells = jnp.column_stack([seen, seen.any(axis=1)])
    counts = jnp.column_stack([recovered, tagged - jnp.sum(recovered * seen, axis=1)]) * cells

    def expected(x: Array) -> Array:
        m, f = jnp.exp(x[0]), jnp.exp(x[1:])[which_f]
        chance = kept * survivorship(f + m, plus_group=False) * exploitation_rate(f, m)
        return jnp.column_stack([chance, 1 - jnp.sum(chance * seen, axis=1)]) * tagged[:, None]

    def half_deviance(x: Array) -> Array:
        return jnp.sum(counts * jnp.log(jnp.where(counts > 0, counts, 1.0) / expected(x)))

    fit = minimise(half_deviance, jnp.full(free.size + 1, -1.0), free=jnp.append(True, free))
    fitted = expected(fit.parameters)
    return TagLikelihood(fit, fitted[:, :-1], jnp.sum(cells * (counts - fitted) ** 2 / fitted))
