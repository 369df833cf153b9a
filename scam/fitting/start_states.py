"""A state-space model's start values, with numbers at age that follow their year classes."""

import numpy as np

from scam.estimation.runtime import compiled
from scam.fitting import start
from scam.fitting.programs import ModelObjective, as_cohorts, first_look
from scam.fitting.start import Guess, state_places
from scam.model.build.model import Model
from scam.model.structure import COVARIATE, FIRST_NUMBERS

_LAST_F = 0.3
_LEAST_SIGMA = 0.3


def _filled_catch(model: Model) -> np.ndarray:
    """The catch (Y, A), with each gap filled from its age's other years, or else other ages."""
    stock, catch = model.stock, model.stock.measured[0]
    years, logs = np.arange(stock.horizon), dict[int, np.ndarray]()
    for age, column in enumerate(np.log(catch.values.T), int(catch.to_bins.argmax())):
        if len(seen := np.flatnonzero(~np.isnan(column))):
            logs[age] = np.interp(years, seen, column[seen])
    nearest = (min(logs, key=lambda known: abs(known - age)) for age in range(len(stock.ages)))
    return np.exp([logs[age] for age in nearest]).T


def _cohort_analysis(model: Model, natural: np.ndarray, f: float) -> np.ndarray:
    """Log numbers and log F (Y, states), by Pope's (1972) approximation back from an F of ``f``."""
    f_ages, catch = model.data.states.f_ages, _filled_catch(model)
    numbers = catch * (f + natural) / (f * -np.expm1(-f - natural))
    last = len(model.stock.years) - 1
    catch, half = catch * f_ages.any(axis=0), np.exp(natural / 2)
    # The two oldest ages stay as they are, since a plus group holds the survivors of both.
    young = np.s_[: max(catch.shape[1] - 2, 1)]
    for year in range(last - 1, -1, -1):
        alive = numbers[year + 1, 1:][young] * half[year, young] + catch[year, young]
        numbers[year, young] = alive * half[year, young]
    taken = np.clip(catch * half / numbers, 1e-6, 0.9)
    log_f = np.log(-np.log1p(-taken)) @ (f_ages / f_ages.sum(axis=1, keepdims=True)).T
    return np.column_stack([np.log(numbers), log_f])


def _from_catch_at_age(guess: Guess, f: float) -> None:
    model = guess.model
    space, data, years = model.structure.space, model.data, len(model.stock.years)

    def look() -> dict[str, np.ndarray]:
        return compiled.call(first_look, model.structure, guess.vector, data)

    states = _cohort_analysis(model, look()["natural_mortality"], f)
    guess.put_at(state_places(model)[space.in_years, : space.f_columns.stop], states)
    now, measured = look(), data.measured
    seen, to_cells = measured.weight > 0, measured.to_cells["catchability"]
    gaps = np.sum((np.log(measured.values) - now["log_predicted"]) * seen, axis=0)
    guess.shift("catchability", gaps @ to_cells / np.maximum(seen.sum(axis=0) @ to_cells, 1))
    for group in ("scale", "periods"):
        guess.put(group, states[:years, 0].mean())
    guess.shape_curve(states[:years, 0], now["parents"][:years])


def _from_compositions(guess: Guess, f: float | None) -> None:
    """Start as a penalised model does, and give the states the numbers that follow."""
    model, vector = guess.model, guess.vector
    space, places = model.structure.space, state_places(model)
    objective = ModelObjective(as_cohorts(model.structure), model.data, len(vector))
    guess.vector = start.start_values(model, objective, vector, f)
    now = objective.predictions(guess.vector)
    if space.survival:
        guess.put_at(places[space.in_years, : space.numbers], np.log(now["numbers"]))
    if space.numbers:
        deviations = now["deviations"][model.data.deviations.used > 0]
        guess.put("sigma", np.log(max(deviations.std(), _LEAST_SIGMA)))
    for field in space.of_kind(FIRST_NUMBERS):
        level = model.parameters.positions("levels")[field.level or 0]
        guess.put_at(np.array(level), np.log(now["numbers"][0]).mean())


def start_values(model: Model, f: float | None = None, spread: float = 1.0) -> np.ndarray:
    """A vector to start from, with a typical ``f`` and the variances' starts scaled."""
    guess, places = Guess(model), state_places(model)
    for field, each in zip(model.structure.fields(COVARIATE), model.stock.covariates, strict=True):
        values = np.interp(each.years, each.years[each.seen], each.values[each.seen] / each.unit)
        guess.put_at(places[list(field.rows), field.column], values)
    if model.structure.measured:
        _from_catch_at_age(guess, f or _LAST_F)
    else:
        _from_compositions(guess, f)
    for group, power in [
        ("survival sd", 1),
        ("F sd", 1),
        ("deviation sd", 1),
        ("observation sd", -1),
    ]:
        if group in guess.places:
            guess.shift(group, power * np.log(spread))
    return guess.vector
