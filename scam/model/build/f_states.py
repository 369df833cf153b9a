"""F at age as states: which ages each is of, and the parameters of their process."""

import numpy as np

from scam.config import parameter as kinds
from scam.config.groups import Group, label_of
from scam.config.schema import Config
from scam.config.state_space import FAtAge
from scam.inputs.stock import Stock
from scam.model.build.grouping import Grouping, each_alone, oldest_together
from scam.model.build.parameter_table import TableBuilder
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


def to_ages(table: TableBuilder, config: Config, stock: Stock) -> np.ndarray:
    """The matrix (states, A) that has a 1 at the ages of each."""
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


def _declare_periods(table: TableBuilder, config: Config, stock: Stock) -> np.ndarray:
    grouping, at = Grouping(table, "periods", kinds.SCALE), np.full(len(stock.years), -1)
    if periods := config.recruitment.periods:
        # The first year's recruits have no density, so it needs no level.
        later = grouping.positions("recruitment.periods", periods, None, stock.years[1:])[:, 0]
        grouping.use(at := np.append(later[0], later))
    grouping.declare()
    return stock.padded(grouping.matrix(at))


def declare_f_processes(table: TableBuilder, config: Config, stock: Stock) -> dict[str, np.ndarray]:
    """Add the parameters that only this kind of model has, and return their ``to_states``."""
    return {"periods": _declare_periods(table, config, stock), **_declare_f(table, config, stock)}
