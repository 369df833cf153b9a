"""A state-space model's survival and F at age, carried on by their processes.

Neither depends on the harvest, so every scenario meets the same. Shapes use H for the years ahead,
A for ages and S for F states.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from scam.advice.harvest import Variation
from scam.advice.settings import Settings
from scam.advice.status import f_on_scale, mean_f_weights
from scam.estimation.runtime import compiled
from scam.fitting.programs import Static
from scam.model.population import State
from scam.model.states import f_whitening, next_log_f, survival_log_sd
from scam.model.structure import STATES, Data


def origin(static: Static, now: State, data: Data, settings: Settings) -> dict[str, Any]:
    """What ``variation`` needs of one draw. F starts from the reference points' pattern."""
    f_ages, numbers = data.states.f_ages, now.population.numbers
    at_age = settings.selectivity_years @ now.rates.fishing
    return {
        "groups": {name: values for name, values in now.groups.items() if name != STATES},
        "log_f": jnp.log(f_ages @ at_age / jnp.sum(f_ages, axis=1)),
        "shares": settings.terminal @ mean_f_weights(*static, numbers, data, settings),
    }


@compiled.seldom_run
def variation(static: Static, origins: dict[str, Any], noise: Array, data: Data) -> dict[str, Any]:
    """Each draw's ``Variation``, from standard normal ``noise`` (draws, H, A - 1 + S).

    The level of F moves with its pattern, but is divided out, as the scenario sets it.
    """
    structure, choices = static

    def one(start: dict[str, Any], own: Array) -> dict[str, Array]:
        groups, log_sd = start["groups"], survival_log_sd(start["groups"], data)
        of_survival, of_f = own[:, : len(log_sd)], own[:, len(log_sd) :]
        steps = jnp.linalg.solve(f_whitening(structure, groups, data)[0], of_f.T).T

        def one_year(log_f: Array, step: Array) -> tuple[Array, Array]:
            log_f = next_log_f(structure, groups, data, log_f[None])[0] + step
            at_age = jnp.exp(log_f - jnp.max(log_f)) @ data.states.f_ages
            return log_f, at_age / f_on_scale(choices, at_age, start["shares"])

        patterns = jax.lax.scan(one_year, start["log_f"], steps)[1]
        return Variation(jnp.exp(of_survival * jnp.exp(log_sd)[None]), patterns)._asdict()

    return jax.vmap(one)(origins, noise)
