"""Start values worked out from the data.

Each pass runs the model and multiplies F, recruitment and catchability by the ratio of what was
observed to what they predict. Starts that the user gave are left alone.
"""

import numpy as np

from scam.config.selectivity import group_name
from scam.fitting.programs import ModelObjective
from scam.model.build.model import Model
from scam.model.structure import TOTALS

_PASSES = 5
_HIGHEST_F = 2.5


class Guess:
    """A vector of start values, in which those that the user gave cannot be changed."""

    def __init__(self, model: Model) -> None:
        self.model, self.table = model, model.parameters
        self.vector = self.table.start.copy()
        self.open = self.table.free & ~self.table.given

    def part(self, group: str) -> np.ndarray:
        return self.vector[self.table.slices[group]]

    def put(self, group: str, values: np.ndarray | float) -> None:
        at = self.table.slices[group]
        inside = np.minimum(np.maximum(values, self.table.lower[at]), self.table.upper[at])
        self.vector[at] = np.where(self.open[at] & np.isfinite(inside), inside, self.vector[at])

    def shift(self, group: str, change: np.ndarray | float) -> None:
        self.put(group, self.part(group) + change)


class _Guess(Guess):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.totals = model.data.observed[TOTALS].values[..., 0]
        self.used = model.data.observed[TOTALS].used & (self.totals > 0)
        self.fleets = len(model.data.fishing.fished)

    def log_ratios(self, predicted: np.ndarray) -> np.ndarray:
        """log(observed / predicted) of each total, (S, Y); zero where there is none."""
        usable = self.used & (predicted > 0)
        return np.log(np.where(usable, self.totals / np.where(usable, predicted, 1), 1))

    def scale_stock(self, change: float) -> None:
        structure = self.model.structure
        self.shift("scale", change)
        if not structure.by_deviations:
            self.shift("recruits", change)
        if structure.initial == "free":
            self.shift("initial", change)


def _cohort_strengths(guess: _Guess, predicted: dict[str, np.ndarray]) -> np.ndarray:
    """log(observed / predicted share) of each cohort in the compositions, oldest first."""
    stacks = [guess.model.data.observed[name] for name in predicted]
    sampled = np.concatenate([stack.used for stack in stacks])[..., None]
    years, ages = stacks[0].values.shape[1:]
    cohort = (np.arange(years)[:, None] - np.arange(ages) + ages - 1).ravel()
    seen, expected = (
        np.bincount(cohort, (np.concatenate(shares) * sampled).sum(axis=0).ravel())
        for shares in ([stack.values for stack in stacks], list(predicted.values()))
    )
    return np.log((seen + 0.05) / (expected + 0.05))


def _follow_cohorts(guess: _Guess, predicted: dict[str, np.ndarray]) -> None:
    structure, strengths = guess.model.structure, _cohort_strengths(guess, predicted)
    older = len(guess.model.stock.ages) - 1
    lead = structure.lead_in_years
    recruits = np.concatenate([np.zeros(lead), strengths])[older:]
    guess.shift("recruits", recruits)
    if structure.initial == "free":
        guess.shift("initial", strengths[:older][::-1])


def _f_excess(log_f: np.ndarray, caught: np.ndarray, usual: float) -> float:
    """How much too high the fleets' log F (K, Y) is: in the median year, or else in the highest."""
    if not caught.any():
        return 0.0
    total = np.logaddexp.reduce(np.where(caught, log_f, -np.inf), axis=0)[caught.any(axis=0)]
    return max(np.median(total) - usual, total.max() - np.log(_HIGHEST_F))


def _follow_catches(guess: _Guess, predicted: np.ndarray, usual_f: float) -> None:
    """Set F to take the catches, with the stock at the size that keeps F near ``usual_f``."""
    caught = guess.used[: guess.fleets]
    ratios = guess.log_ratios(predicted)[: guess.fleets]
    wanted = guess.part("fishing").reshape(caught.shape) + ratios
    growth = _f_excess(wanted, caught, usual_f)
    scale_is_set = not guess.open[guess.table.slices["scale"]].all()
    if guess.model.structure.by_deviations and scale_is_set:
        growth = 0.0
    guess.scale_stock(growth)
    guess.put("fishing", np.minimum(wanted - growth, np.log(_HIGHEST_F)).ravel())


def start_values(model: Model, objective: ModelObjective) -> np.ndarray:
    """A vector to start the search from."""
    guess, structure = _Guess(model), model.structure
    if (at := guess.table.slices.get(group_name("by_age", False))) is not None:
        # From exactly zero, a search could never raise the selectivity of an age that is caught.
        least = np.minimum(1e-3, guess.table.upper[at]) * guess.table.free[at]
        guess.vector[at] = np.maximum(guess.vector[at], least)
    # F about equal to adult M sets the stock's size, unless the user's starts say otherwise.
    now = objective.predictions(guess.vector)
    mortality = now["natural_mortality"][0]
    usual_f = np.log(np.clip(np.median(mortality), 0.15, 1.0))
    guess.put("fishing", usual_f - np.log(guess.fleets))
    if structure.initial == "free":
        deaths = np.cumsum(mortality[:-1] + np.exp(usual_f) / 2)
        guess.put("initial", np.log(now["unfished_recruits"]) - deaths)
    aged = [stack.name for stack in structure.stacks if stack.kind == "age_composition"]
    for count in range(_PASSES):
        now = objective.predictions(guess.vector)
        _follow_catches(guess, now[TOTALS][..., 0], usual_f)
        if aged and 0 < count < _PASSES - 1:
            _follow_cohorts(guess, {name: now[name] for name in aged})
    now = objective.predictions(guess.vector)
    if indices := len(guess.part("catchability")):
        ratios, years = guess.log_ratios(now[TOTALS][..., 0])[-indices:], guess.used[-indices:]
        guess.shift("catchability", ratios.sum(axis=1) / np.maximum(years.sum(axis=1), 1))
    used = model.data.deviations.used
    if not structure.by_deviations:
        guess.shift("scale", now["deviations"] @ used / used.sum())
    if "breakpoint" in guess.table.slices:
        guess.put("breakpoint", np.log(np.quantile(now["parents"][used > 0], 0.3)))
    return guess.vector
