"""A state-space model's start values, from a crude cohort analysis of its catch at age."""

import numpy as np

from scam.estimation.runtime import compiled
from scam.fitting.programs import first_look
from scam.fitting.start import Guess
from scam.model.build.model import Model
from scam.model.structure import STATES

USUAL_F = 0.3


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


def start_values(model: Model, f: float = USUAL_F, spread: float = 1.0) -> np.ndarray:
    """A vector to start from, with ``f`` in the last year and the variances' starts scaled."""
    guess, data, years = Guess(model), model.data, len(model.stock.years)

    def look() -> dict[str, np.ndarray]:
        return compiled.call(first_look, model.structure, guess.vector, data)

    states = _cohort_analysis(model, look()["natural_mortality"], f)
    guess.put(STATES, states.ravel())
    now, measured = look(), data.measured
    seen, to_cells = measured.weight > 0, measured.to_cells["catchability"]
    gaps = np.sum((np.log(measured.values) - now["log_predicted"]) * seen, axis=0)
    guess.shift("catchability", gaps @ to_cells / np.maximum(seen.sum(axis=0) @ to_cells, 1))
    for group in ("scale", "periods"):
        guess.put(group, states[:years, 0].mean())
    if "breakpoint" in guess.table.slices:
        guess.put("breakpoint", np.log(np.quantile(now["parents"][:years], 0.3)))
    for group in ("survival sd", "F sd"):
        guess.shift(group, np.log(spread))
    guess.shift("observation sd", -np.log(spread))
    return guess.vector
