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
from scam.model.dynamics import Recruitment
from scam.model.rates import output_per_fish
from scam.model.structure import Data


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
        start = Start(
            advance_year(stock.numbers[lead + last], total, 0.0, plus_group=structure.plus_group),
            stock.spawning_output[lead + last],
            expected_recruits(structure.curve, *processes.last_spawning(structure, now, last)),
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
            "ratios": advice.series["recruits"] * jnp.exp(-stock.log_expected[lead:]),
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
