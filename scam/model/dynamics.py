"""One year of the stock: the step that the fitted past and every future share."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from scam.core.recruitment import RecruitmentCurve, expected_recruits
from scam.core.survivorship import advance_year


class Standing(NamedTuple):
    """The stock on 1 January, before its recruits arrive."""

    numbers: Array  # (A,); the recruits' entry is not used
    unborn: Array  # (lag,) the recruits that the curve expects from spawning that is past


class Conditions(NamedTuple):
    """A year's mortality and biology, with its fishing decided."""

    total: Array  # (A,) Z
    output: Array  # (A,) spawning output per fish alive on 1 January
    curve: RecruitmentCurve  # for the year's spawning


class Recruitment(NamedTuple):
    """A year's recruits are ``factor`` times the curve's, plus ``given``."""

    factor: Array
    given: Array


class Year(NamedTuple):
    numbers: Array  # (A,) on 1 January, with the recruits
    spawning_output: Array  # ()


def step(
    form: str,
    plus_group: bool,
    stock: Standing,
    conditions: Conditions,
    recruitment: Recruitment,
    survival: Array | float = 1.0,
) -> tuple[Standing, Year]:
    """Recruit, spawn, die and age: next year's stock, and this year's numbers and spawning.

    With no lag, the recruits come from the same year's spawning of the older fish. ``survival``
    (A - 1,) is a state-space model's process error: it multiplies the survivors of the year before.
    """
    older = stock.numbers[1:] * survival
    if len(stock.unborn):
        expected = stock.unborn[0]
    else:
        expected = expected_recruits(form, jnp.sum(older * conditions.output[1:]), conditions.curve)
    numbers = jnp.append(expected * recruitment.factor + recruitment.given, older)
    spawning = jnp.sum(numbers * conditions.output)
    following = Standing(
        advance_year(numbers, conditions.total, 0.0, plus_group=plus_group),
        jnp.append(stock.unborn, expected_recruits(form, spawning, conditions.curve))[1:],
    )
    return following, Year(numbers, spawning)
