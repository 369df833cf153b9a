"""The two functions that a projection compiles: where each draw starts, and its future."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from scam.advice.harvest import Harvest, Start, Variation, project
from scam.advice.per_recruit import Schedule
from scam.advice.settings import Settings
from scam.core.recruitment import RecruitmentCurve, expected_recruits
from scam.core.survivorship import advance_year
from scam.estimation.runtime import compiled
from scam.fitting import programs
from scam.fitting.ahead import processes
from scam.model import recruits
from scam.model.dynamics import Recruitment
from scam.model.population import State
from scam.model.rates import output_per_fish
from scam.model.structure import Data, Structure


def _memory(structure: Structure, now: State, data: Data, last: Array) -> dict[str, Array] | None:
    """The correlation of penalised deviations, and what is left of them in the ``last`` row."""
    if (rho := recruits.year_correlation(now.groups)) is None:
        return None
    window = data.deviations.window
    end = last if window is None else jnp.argmax(jnp.cumsum(window.inside))
    return {"rho": rho, "deviation": now.population.deviations[end], "years_ago": last - end}


@compiled.seldom_run
def starts(
    static: programs.Static, vectors: Array, past_sizes: Array, data: Data, settings: Settings
) -> dict[str, Any]:
    """Each row of parameters' stock, conditions, reference points and past recruitment.

    ``past_sizes`` is the fecundity (or spawning weight) of the last ``fecundity_lag`` years.
    """
    structure, biology, years = static[0], data.biology, settings.biology_years
    # The arrays run on past the last year assessed.
    last, lead = jnp.argmax(settings.terminal), structure.lead_in_years

    def one(vector: Array) -> dict[str, Any]:
        now, advice = programs.evaluate(static, vector, data, settings)
        stock, total = now.population, now.rates.fishing[last] + now.rates.natural[last]
        log_mean = recruits.log_mean_multiplier(structure, now.groups, data)
        parents, of_parents = processes.last_spawning(structure, now, last)
        start = Start(
            advance_year(stock.numbers[lead + last], total, 0.0, plus_group=structure.plus_group),
            stock.spawning_output[lead + last],
            expected_recruits(structure.curve, parents, of_parents) * jnp.exp(log_mean),
            (years @ output_per_fish(biology, jnp.ones(())))[None] * past_sizes,
            years @ biology.sizes[structure.january_weight] * biology.biomass_factor,
        )
        schedule = {k: v for k, v in vars(advice.schedule).items() if k != "plus_group"}
        schedule["landed_weight"] = advice.quota_weight * biology.biomass_factor
        return {
            "start": start._asdict(),
            "schedule": schedule,
            "curve": advice.curve._asdict(),
            "points": {name: root.or_nan() for name, root in advice.points.items()},
            "sigma": stock.sigma[lead + last],
            "recruits": advice.series["recruits"],
            "ratios": advice.series["recruits"] * jnp.exp(-stock.log_expected[lead:] - log_mean),
            "memory": _memory(structure, now, data, lead + last),
            "origin": processes.origin(static, now, data, settings) if structure.states else None,
        }

    return jax.vmap(one)(vectors)


def futures(static: tuple[str, bool], draws: dict[str, Any], harvest: Harvest) -> dict[str, Array]:
    """``project`` for each draw. ``static`` is the curve's form and ``plus_group``."""

    def one(draw: dict[str, Any], asked: Harvest) -> dict[str, Array]:
        schedule = Schedule(**draw["schedule"], plus_group=static[1])
        curve, start = RecruitmentCurve(**draw["curve"]), Start(**draw["start"])
        recruitment = Recruitment(**draw["recruitment"])
        variation = Variation(**draw["variation"]) if "variation" in draw else None
        return project(schedule, static[0], curve, start, recruitment, asked, variation)

    return jax.vmap(one)(draws, harvest)
