"""The states of a state-space model, and the parameters of the processes that move them."""

import math
from collections.abc import Iterator

import numpy as np

from scam.config import parameter as kinds
from scam.config.groups import Group, label_of
from scam.config.schema import Config
from scam.config.state_space import WITH_RECRUITS, FAtAge
from scam.inputs.stock import Stock
from scam.model.build.grouping import Grouping, each_alone, oldest_together
from scam.model.build.parameter_table import TableBuilder
from scam.model.build.processes import Process
from scam.model.structure import F_AT_AGE, STATES, SURVIVAL, Spread, States
from scam.wording import counted, listed


def f_settings(config: Config) -> tuple[str, FAtAge]:
    """The key and the settings of the one fleet's F at age."""
    ((name, fleet),) = config.fleets.items()
    return f"fleets.{name}.fishing_mortality", fleet.fishing_mortality.at_age or FAtAge()


def f_ages(config: Config, stock: Stock) -> list[list[int]]:
    """The ages of each F state. By default the last also has any ages older than the catch's."""
    if given := f_settings(config)[1].ages:
        return given
    caught = stock.measured[0].bin_ages
    assert caught is not None
    *younger, oldest = oldest_together(caught)
    return [*younger, list(range(oldest[0], int(stock.ages[-1]) + 1))]


def _caught_ages(stock: Stock) -> np.ndarray:
    """The ages at which some year's catch is fitted."""
    catch = stock.measured[0]
    assert catch.bin_ages is not None
    caught: np.ndarray = catch.bin_ages[catch.seen.any(axis=0)]
    return caught


def _to_ages(table: TableBuilder, config: Config, stock: Stock) -> np.ndarray:
    place, ages = table.where(f"{f_settings(config)[0]}.at_age.ages"), f_ages(config, stock)
    if other := {age for own in ages for age in own} - set(stock.ages.tolist()):
        text = f"the model has no {counted('age', other)}; choose from {listed(stock.ages)}"
        table.problems.add(f"{place}: {text}")
    matrix = np.array([np.isin(stock.ages, own) for own in ages], float)
    caught = _caught_ages(stock)
    if len(unfished := caught[~np.isin(caught, stock.ages[matrix.any(axis=0)])]):
        table.problems.add(
            f"{place}: there is catch at {counted('age', unfished)}, but no F; name it here, or "
            "leave it out of the fleet's ages"
        )
    return matrix


def uncaught_notes(config: Config, stock: Stock) -> list[str]:
    """A warning of any F that no catch informs, since it may sink without limit."""
    caught = _caught_ages(stock)
    ages = [age for own in f_ages(config, stock) if not np.isin(own, caught).any() for age in own]
    if not ages:
        return []
    return [
        f"No catch is fitted at {counted('age', ages)} in any year, so F there may not be "
        f"estimable. In {f_settings(config)[0]}.at_age.ages, leave out an age that is not fished, "
        "or let it share a neighbour's F."
    ]


def _by_state(
    grouping: Grouping, key: str, groups: list[Group], ages: list[list[int]]
) -> np.ndarray:
    """The parameter of each F state, from groups of ages."""
    every = np.array(sorted(age for own in ages for age in own))
    found = grouping.positions(key, groups, every)[0]
    for own in (own for own in ages if len(set(found[np.isin(every, own)])) > 1):
        text = f"{label_of(own)} have one F, so they must be in one group; join them"
        grouping.table.problems.add(f"{grouping.table.where(key)}: {text}")
    grouping.use(found)
    return found[np.searchsorted(every, [own[0] for own in ages])]


def _declare_f(table: TableBuilder, config: Config, stock: Stock) -> dict[str, np.ndarray]:
    key, settings = f_settings(config)
    key, ages = f"{key}.at_age", f_ages(config, stock)
    sd, drift = Grouping(table, "F sd", kinds.SD), Grouping(table, "F drift", kinds.DRIFT)
    if settings.form == "random_walk":
        is_correlated = settings.correlation != "none" and len(ages) > 1
        # Equal correlations below this cannot all hold at once.
        least = -1 / (len(ages) - 1) if settings.correlation == "equal" and is_correlated else -1
        table.add("F rho", f"{key}.rho", settings.rho, kinds.correlation(least), is_correlated)
        at = _by_state(sd, f"{key}.sd", settings.sd or [Group()], ages)
        sd.declare()
        return {"F sd": sd.matrix(at)}
    for name, present in [("pattern", len(ages) > 1), ("level", True)]:
        part = getattr(settings, name)
        table.add("F sd", f"{key}.{name}.sd", part.sd, kinds.SD, present)
        table.add("F rho", f"{key}.{name}.rho", part.rho, kinds.correlation(), present)
    at = np.zeros(0, int)
    if len(ages) > 1:
        groups = settings.pattern.drift or each_alone(ages[:-1])
        at = _by_state(drift, f"{key}.pattern.drift", groups, ages[:-1])
    at = np.append(
        at, drift.positions(f"{key}.level.drift", settings.level.drift or [Group()], None)
    )
    drift.use(at)
    drift.declare()
    return {"F sd": np.eye(2)[[0] * (len(ages) - 1) + [1]], "F drift": drift.matrix(at)}


def _declare_survival(table: TableBuilder, config: Config, stock: Stock) -> np.ndarray:
    """The matrix from ``recruitment.sigma``, followed by the group, to the older ages."""
    assert config.survival is not None
    grouping = Grouping(table, "survival sd", kinds.SD)
    at = grouping.positions("survival.sd", config.survival.sd, stock.ages[1:])[0]
    grouping.use(at)
    matrix, tied = grouping.matrix(at), np.zeros(len(at))
    if (position := grouping.labels.get(WITH_RECRUITS)) is not None:
        if grouping.entries.pop(position).parameter != Group().parameter:
            text = "a group that is shared with recruitment has no settings of its own; move them"
            table.problems.add(f"{table.where('survival.sd')}: {text} to recruitment.sigma")
        matrix, tied = np.delete(matrix, position, axis=1), matrix[:, position]
    grouping.declare()
    return np.column_stack([tied, matrix])


def _declare_periods(table: TableBuilder, config: Config, stock: Stock) -> np.ndarray:
    grouping, at = Grouping(table, "periods", kinds.SCALE), np.full(len(stock.years), -1)
    if periods := config.recruitment.periods:
        # The first year's recruits have no density, so it needs no level.
        later = grouping.positions("recruitment.periods", periods, None, stock.years[1:])[:, 0]
        grouping.use(at := np.append(later[0], later))
    grouping.declare()
    return stock.padded(grouping.matrix(at))


def declare_processes(table: TableBuilder, config: Config, stock: Stock) -> States:
    """Add the processes' parameters to ``table``."""
    to_states = {
        "survival sd": _declare_survival(table, config, stock),
        "periods": _declare_periods(table, config, stock),
        **_declare_f(table, config, stock),
    }
    return States(_to_ages(table, config, stock), to_states, np.float64(0))


def declare_states(table: TableBuilder, config: Config, stock: Stock) -> None:
    """Add each year's log numbers and then its log F, as the last group of ``table``."""
    key = f_settings(config)[0]
    kinds_of_state = [("numbers", f"age {age}") for age in stock.ages]
    kinds_of_state += [(key, label_of(ages)) for ages in f_ages(config, stock)]
    first, last = int(stock.years[0]), int(stock.years[-1])
    present = {
        f"{name}[{year}, {ages}]": year <= last
        for year in range(first, first + stock.horizon)
        for name, ages in kinds_of_state
    }
    for name in sorted(table.singled_out.keys() & present.keys()):
        text = "is a random effect, which takes no settings; remove it"
        table.problems.add(f"{table.where(f'parameters.{name}')}: {text}")
    table.add_many(STATES, STATES, present, None, kinds.STATE)
    table.random += present


def state_processes(config: Config, stock: Stock) -> Iterator[Process]:
    """Their innovations are standardised, so each has a sigma of 1."""
    years = np.arange(stock.horizon)
    has_density = ((years > 0) & (years < len(stock.years)))[:, None]
    for name, words, count in [
        (SURVIVAL, "the deviations of survival", len(stock.ages) - 1),
        (F_AT_AGE, "the changes in F at age", len(f_ages(config, stock))),
    ]:
        ones = np.ones((stock.horizon, count))
        yield Process(name, words, Spread(0 * ones, ones, has_density * ones), {})


def constants(config: Config, stock: Stock, spreads: dict[str, Spread]) -> dict[str, float]:
    """The terms of each process's density that no parameter changes."""
    found = {name: each.weight.sum() * math.log(2 * math.pi) / 2 for name, each in spreads.items()}
    if f_settings(config)[1].form == "separable":
        # The Jacobian of level and pattern, which SAM counts in the first year too.
        found[F_AT_AGE] += len(stock.years) * math.log(len(f_ages(config, stock)))
    return found
