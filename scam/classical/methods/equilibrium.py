"""The ``equilibrium`` section."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from scam.analysis import Analysis, estimates_table
from scam.classical.inputs.equilibrium import Population
from scam.classical.inputs.reader import SectionReader
from scam.classical.inputs.stock_recruit import read as read_stock_recruit
from scam.classical.inputs.vpa import read as read_vpa
from scam.classical.kernels import seasonal
from scam.classical.methods import stock_recruit
from scam.classical.methods.common import amount, call, long_table, row
from scam.classical.methods.population import plus_group_shares
from scam.classical.methods.yield_per_recruit import f_multiples
from scam.config.classical.yields import Equilibrium

_COLUMNS = ["recruits", "numbers", "biomass", "spawners", "yield"]


def _curve(reader: SectionReader, data: Population) -> tuple[str, float, float]:
    if (given := reader.options.recruitment) is not None:
        return given.curve, float(given.a), float(given.b)
    other = reader.beside("stock_recruit")
    fitted = stock_recruit.analyse(other, read_stock_recruit(other))
    a, b = fitted.estimates.set_index("quantity")["estimate"][["a", "b"]]
    if b <= 0:
        raise reader.fault(
            "recruitment", "the fitted curve has no density dependence; give a and b"
        )
    if other.options.data is None:
        _compare_with_vpa(reader, data)
    return other.options.curve, a, b


def _sustained(stock: seasonal.Stock, multiples: Array) -> tuple:
    """The states at ``multiples`` and then at MSY, the two targets, and the unfished numbers."""
    best, collapse = seasonal.equilibrium_targets(stock)
    states = jax.vmap(lambda x: seasonal.equilibrium(stock, x))(jnp.append(multiples, best.value))
    unfished = stock.at_birthdays(stock.schedule.fished(0.0).alive())
    return states, best, collapse, unfished * seasonal.equilibrium(stock, 0.0).recruits


def _projected(
    stock: seasonal.Stock, multiples: Array, first: Array, waiting: Array, given: Array
) -> seasonal.State:
    """States of shape (kinds of recruitment, multiples, years)."""

    def at_each_multiple(recruits: Array) -> seasonal.State:
        return jax.vmap(lambda x: seasonal.project(stock, x, first, waiting, recruits))(multiples)

    return jax.vmap(at_each_multiple)(given)


def _recruit_series(reader: SectionReader, curve: str) -> dict[str, np.ndarray]:
    projection = reader.options.projection
    series = {curve: np.full(projection.years, -1.0)}
    if (span := projection.random_recruits) is not None:
        generator = np.random.default_rng(reader.config.seed)
        series["random"] = generator.uniform(span.low, span.high, projection.years)
    return series


def _first_numbers(data: Population, multiple: float) -> np.ndarray:
    """The numbers given, with a plus group shared among its ages as in equilibrium."""
    assert data.first_numbers is not None
    given, steps = data.first_numbers, data.steps
    if len(given) == len(data.ages):
        return given
    z = np.bincount(steps.age.astype(int) - data.ages[0], steps.f * multiple + steps.m)
    shares = plus_group_shares(np.ones((1, 1)), z[None, len(given) - 1 :])[0]
    return np.append(given[:-1], given[-1] * shares)


def _compare_with_vpa(reader: SectionReader, data: Population) -> None:
    """Warn where a curve fitted to the VPA is applied to other recruits or other spawners."""
    catches = read_vpa(reader.beside("vpa")).catches
    spawning, age = catches.spawning, catches.ages[catches.recruit_index]
    assert spawning is not None
    differences = []
    if age != data.ages[0]:
        differences.append(f"its recruits are aged {age}, but here {data.ages[0]}")
    ages = catches.ages[0] + np.arange(spawning.m.shape[1])
    _, here, there = np.intersect1d(data.ages, ages, return_indices=True)
    own, theirs = data.output[here].sum(), spawning.output[:, there].sum(axis=1)
    if not 0.8 * theirs.min() <= own <= 1.25 * theirs.max():
        differences.append(
            f"one fish of each age makes {amount(theirs[-1])} of its spawners, but here "
            f"{amount(own)} (check female_fraction and the units)"
        )
    if spawning.f_before.any() or spawning.m_before.any():
        differences.append("its spawners are counted after the start of the year")
    if differences:
        reader.warnings.append(
            "The equilibrium's yields are off, as its curve was fitted to the VPA on another "
            f"basis: {'; '.join(differences)}."
        )


def analyse(reader: SectionReader, data: Population) -> Analysis:
    options: Equilibrium = reader.options
    curve, a, b = _curve(reader, data)
    years, output = jax.device_put((np.floor(data.steps.age) == data.ages[:, None], data.output))
    schedule = seasonal.Schedule(*jax.device_put(data.steps))
    stock = seasonal.Stock(schedule, years, output, a, b, curve == "ricker")
    grid = f_multiples(options)
    multiples = np.append(grid, options.f_multiple)
    states, best, collapse, unfished = call(_sustained, stock, multiples)
    if not unfished.any():
        raise reader.fault(
            "recruitment",
            f"with a = {a:.4g} the stock cannot replace itself even unfished; check the curve's "
            "units against maturity, fecundity and M",
        )
    first = unfished if data.first_numbers is None else _first_numbers(data, options.f_multiple)
    waiting = np.full(data.ages[0], first @ data.output)
    series = _recruit_series(reader, curve)
    paths = call(_projected, stock, multiples, first, waiting, np.stack(list(series.values())))

    units = {"unit": options.unit, "numbers_unit": options.numbers_unit}
    by_multiple = {name: values[:-2] for name, values in zip(_COLUMNS, states, strict=True)}
    table = pd.DataFrame({"f_multiple": grid} | by_multiple)
    kinds = ["mean_projected_yield", "mean_random_yield"]
    for kind, yields in zip(kinds, paths.total_yield, strict=False):
        table[kind] = yields[:-1].mean(axis=1)
    table["years_projected"] = options.projection.years
    projection = long_table(
        {"recruitment": list(series), "year": 1 + np.arange(options.projection.years)},
        f_multiple=options.f_multiple,
        **{name: values[:, -1] for name, values in zip(_COLUMNS, paths, strict=True)},
    )
    case, sustained = f"F x {options.f_multiple:g}", amount(states.total_yield[-2], options.unit)
    rows = [row("sustainable_yield", states.total_yield[-2], unit=options.unit, case=case)]
    brief = [("", "F multiple", "Yield"), ("Sustainable", f"{options.f_multiple:g}", sustained)]
    lines = [f"Sustainable yield at {case} is {sustained}."]
    if best.found:
        rows += [
            row("msy", states.total_yield[-1], unit=options.unit),
            row("f_multiple_at_msy", best.value),
            row("biomass_at_msy", states.biomass[-1], unit=options.unit),
            row("numbers_at_msy", states.numbers[-1], unit=options.numbers_unit),
        ]
        msy = amount(states.total_yield[-1], options.unit)
        lines = [f"MSY is {msy}, at an F multiple of {best.value:.2f}."]
    else:
        reader.warnings.append("Sustainable yield never falls as F rises, so there is no MSY.")
    if collapse.found:
        rows.append(row("f_multiple_at_collapse", collapse.value))
        brief.append(("Collapse", f"{collapse.value:.2f}", "0"))
    else:
        lines.append(
            f"No F up to {seasonal.LARGEST_MULTIPLE:g} times that given collapses the stock."
        )
    tables = {
        "equilibrium": table.assign(**units),
        "equilibrium_projection": projection.assign(**units),
        "estimates": estimates_table("equilibrium", rows),
    }
    return Analysis("equilibrium", tables, tuple(lines), brief=brief)
