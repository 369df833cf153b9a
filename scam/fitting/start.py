"""Start values worked out from the data.

Each pass runs the model and multiplies F, recruitment and catchability by the ratio of what was
observed to what they predict. Starts that the user gave are left alone.
"""

import numpy as np

from scam.config.selectivity import group_name
from scam.fitting.programs import ModelObjective
from scam.model.build.model import Model
from scam.model.structure import FIRST_NUMBERS, STATES, TOTALS

_PASSES = 5
_HIGHEST_F = 2.5


def state_places(model: Model) -> np.ndarray:
    """The position of each cell of a state-space model's grid."""
    return np.reshape(model.parameters.positions(STATES), (model.structure.space.rows, -1))


def _number_places(model: Model) -> dict[str, np.ndarray]:
    """The positions of log ``recruits`` (T,), and of the first year's ``older`` fish if free."""
    table, structure, space = model.parameters, model.structure, model.structure.states
    if space and space.numbers:
        recruits = state_places(model)[
            space.before - structure.lead_in_years : space.in_years.stop, 0
        ]
    else:
        recruits = np.array(table.positions("recruits"))
    older = np.array(table.positions("initial") if structure.initial == "free" else [], int)
    if "first recruits" in table.slices:
        recruits[0] = table.slices["first recruits"].start
    for field in structure.fields(FIRST_NUMBERS):
        first = state_places(model)[list(field.rows[::-1]), field.columns].ravel()
        recruits[0], older = first[0], first[1:]
    return {"recruits": recruits, "older": older}


class Guess:
    """A vector of start values, in which those that the user gave cannot be changed."""

    def __init__(self, model: Model, vector: np.ndarray | None = None) -> None:
        self.model, self.table = model, model.parameters
        self.vector = (self.table.start if vector is None else vector).copy()
        self.open = self.table.free & ~self.table.given
        self.places: dict[str, np.ndarray | slice] = {**self.table.slices, **_number_places(model)}

    def part(self, group: str) -> np.ndarray:
        return self.vector[self.places[group]]

    def put_at(self, at: np.ndarray | slice, values: np.ndarray | float) -> None:
        inside = np.minimum(np.maximum(values, self.table.lower[at]), self.table.upper[at])
        self.vector[at] = np.where(self.open[at] & np.isfinite(inside), inside, self.vector[at])

    def put(self, group: str, values: np.ndarray | float) -> None:
        self.put_at(self.places[group], values)

    def shift(self, group: str, change: np.ndarray | float) -> None:
        self.put(group, self.part(group) + change)

    def shape_curve(self, log_recruits: np.ndarray, parents: np.ndarray) -> None:
        """Bend a curve that is not given by steepness, so that it passes through these."""
        if "breakpoint" in self.places:
            self.put("breakpoint", np.log(np.quantile(parents, 0.3)))
        if "coefficients" in self.places:
            # With beta S at a half, either curve is near 0.63 alpha S.
            beta = 0.5 / np.median(parents)
            self.put("coefficients", np.log([np.exp(np.median(log_recruits)) * beta / 0.315, beta]))


class _Guess(Guess):
    def __init__(self, model: Model, vector: np.ndarray | None) -> None:
        super().__init__(model, vector)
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
        self.shift("older", change)
        if structure.by_coefficients:
            self.shift("coefficients", np.array([0, -change]))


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
    if len(guess.part("older")):
        guess.shift("older", strengths[:older][::-1])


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


def start_values(
    model: Model,
    objective: ModelObjective,
    vector: np.ndarray | None = None,
    f: float | None = None,
) -> np.ndarray:
    """A vector to start the search from, made from any rougher ``vector`` and a typical ``f``."""
    guess, structure = _Guess(model, vector), model.structure
    if (at := guess.table.slices.get(group_name("by_age", False))) is not None:
        # From exactly zero, a search could never raise the selectivity of an age that is caught.
        least = guess.table.searched(1e-3 * guess.table.unit)[at]
        least = np.minimum(least, guess.table.upper[at])
        guess.vector[at] = np.where(
            guess.table.free[at], np.fmax(guess.vector[at], least), guess.vector[at]
        )
    # F about equal to adult M sets the stock's size, unless the user's starts say otherwise.
    now = objective.predictions(guess.vector)
    mortality = now["natural_mortality"][0]
    usual_f = np.log(f or np.clip(np.median(mortality), 0.15, 1.0))
    guess.put("fishing", usual_f - np.log(guess.fleets))
    if len(guess.part("older")):
        deaths = np.cumsum(mortality[:-1] + np.exp(usual_f) / 2)
        level = 1.0 if structure.by_coefficients else now["unfished_recruits"]
        guess.put("older", np.log(level) - deaths)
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
    guess.shape_curve(np.log(now["numbers"][used > 0, 0]), now["parents"][used > 0])
    return guess.vector
