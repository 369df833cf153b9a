"""A peeled fit, carried one year on with that year's biology and landings but no other data.

The model's own equations make that year, so nothing here repeats them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from jax import Array

from scam.estimation.runtime import compiled
from scam.fitting import programs
from scam.fitting.observed import samples
from scam.fitting.problem import Problem, build_problem
from scam.fitting.records import Execution, Forecast, Prediction, Run
from scam.fitting.refits.runs import refit_variants
from scam.fitting.refits.states_ahead import measured_indices, states_ahead
from scam.fitting.solution import Solution
from scam.fitting.start import state_places
from scam.inputs.assessment import Assessment
from scam.model.build.model import Model
from scam.model.distributions.lognormal import at_error
from scam.model.predictions import state
from scam.model.processes import by_state
from scam.model.structure import TOTALS, Biology, Data, Deviations, Structure

_BY_YEAR = (
    "natural_mortality",
    "maturity",
    "female_fraction",
    "sizes",
    "fishing_before_spawning",
    "natural_before_spawning",
)
_SMALLEST_F = 1e-15


def _with_year(values: np.ndarray, source: np.ndarray, year: int) -> np.ndarray:
    """``values`` (..., years, n) with one year's row from ``source``."""
    values = values.copy()
    values[..., year, :] = source[..., year, :]
    return values


def _blocks(peel: Model, full: Model, year: int) -> np.ndarray:
    """Membership in which ``year`` has the latest of its blocks that the peel estimated."""
    fishing, indices = peel.data.fishing, len(peel.stock.of_kind("index"))
    surveyed = peel.data.observed[TOTALS].used[-indices:]
    observed = np.concatenate([fishing.fished, surveyed])[:, :year] > 0
    estimated, blocks = set(peel.blocks_in_use[observed]), fishing.blocks.copy()
    for row, in_use in enumerate(full.blocks_in_use[:, : year + 1]):
        if known := [block for block in in_use if block in estimated]:
            blocks[row, year] = np.arange(blocks.shape[-1]) == known[-1]
    return blocks


def _biology(peel: Model, full: Model) -> Biology:
    """The peel's, with the next year's added."""
    year, own, later = len(peel.stock.years), peel.data.biology, full.data.biology
    added = {name: _with_year(getattr(own, name), getattr(later, name), year) for name in _BY_YEAR}
    return own._replace(**added)


def _window_going_on(peel: Model, full: Model) -> Deviations:
    """A window of deviations that only the peel ended goes on, so the next year is not after it."""
    own, later = peel.data.deviations, full.data.deviations
    year = peel.structure.lead_in_years + len(peel.stock.years)
    if own.window is None or not (own.window.inside[year - 1] and later.window.inside[year]):
        return own
    return own._replace(window=own.window._replace(after=np.zeros_like(own.window.after)))


def _one_year_on(peel: Model, full: Model, landed: np.ndarray) -> Data:
    """The peel's data with the next year's inputs. The ``landed`` fleets get an F of their own."""
    year, data, later = len(peel.stock.years), peel.data, full.data
    spread, fished = data.fishing.spread.copy(), data.fishing.fished.copy()
    spread[landed, year] = np.arange(spread.shape[-1]) == year
    fished[:, year] = later.fishing.fished[:, year]
    fishing = data.fishing._replace(
        spread=spread,
        fished=fished,
        blocks=_blocks(peel, full, year),
        released=_with_year(data.fishing.released, later.fishing.released, year),
    )
    return data._replace(
        biology=_biology(peel, full), fishing=fishing, deviations=_window_going_on(peel, full)
    )


@compiled.seldom_run
def with_innovations(structure: Structure, vector: Array, data: Data) -> dict[str, Array]:
    """A state-space model's totals and recruitment deviations, and each state's innovation."""
    now = state(structure, vector, data)
    found = {TOTALS: now.predicted[TOTALS], "deviations": now.population.deviations}
    return found | {"innovations": by_state(structure, now, data)}


def _new_states(peel: Model, full: Model) -> tuple[np.ndarray, np.ndarray]:
    """The columns of the states that the year after ``peel`` adds, and their positions."""
    if (space := peel.structure.states) is None:
        return np.zeros(0, int), np.zeros(0, int)
    places = state_places(peel)[space.before + len(peel.stock.years)]
    columns = np.flatnonzero(full.parameters.present[places] & ~peel.parameters.present[places])
    return columns, places[columns]


def year_ahead(peel: Problem, vector: np.ndarray, full: Model) -> tuple[np.ndarray, bool]:
    """The predicted totals, which hold through the year after ``peel``, at its estimates.

    That year's innovations are 0, and each fleet's F takes its landings in ``full``; a
    fleet whose landings are missing keeps its last F. Also says if the landings could be taken.
    """
    from scipy import optimize  # slow to import

    model, config = peel.model, peel.assessment.config
    year, slices = len(model.stock.years), model.parameters.slices
    landings = np.array([series.values[year] for series in full.stock.of_kind("landings")])
    varies = [not fleet.fishing_mortality.constant for fleet in config.fleets.values()]
    landed = np.flatnonzero((landings > 0) & varies)
    data, recruits = _one_year_on(model, full, landed), model.structure.lead_in_years + year
    rates = slices["fishing"].start + landed * model.stock.horizon + year
    (columns, states), space = _new_states(model, full), model.structure.states
    own = [slices["recruits"].start + recruits] if "recruits" in slices else []
    unknown = np.concatenate([own, states, rates]).astype(int)
    function = with_innovations if space else programs.predictions

    def predicted(values: np.ndarray) -> dict[str, np.ndarray]:
        at = vector.copy()
        at[unknown] = values
        return compiled.call(function, model.structure, at, data)

    def gaps(values: np.ndarray) -> np.ndarray:
        now = predicted(values)
        catches = np.log(now[TOTALS][landed, year, 0] / landings[landed])
        innovations = now["innovations"][space.before + year, columns] if space else []
        return np.concatenate([now["deviations"][[recruits] * len(own)], innovations, catches])

    largest, others = np.log(config.reference_points.largest_f), len(unknown) - len(landed)
    lower = [*[-np.inf] * others, *[np.log(_SMALLEST_F)] * len(landed)]
    upper = [*[np.inf] * others, *[largest] * len(landed)]
    before = [*(at - 1 for at in own), *(states - (space.width if space else 0))]
    start = np.array([*vector[before], *[min(largest - 1, -1.0)] * len(landed)])
    # The innovations weigh so much that a catch beyond reach cannot be met by adding fish.
    weights = np.array([*[1e4] * others, *[1.0] * len(landed)])
    options: dict[str, Any] = {"bounds": (lower, upper), "x_scale": "jac", "gtol": 1e-13}
    solved = optimize.least_squares(lambda values: weights * gaps(values), start, **options)
    return predicted(solved.x)[TOTALS], bool(np.abs(gaps(solved.x)).max() < 1e-6)


def _indices(fit: Solution, totals: np.ndarray, year: int) -> Iterator[Prediction]:
    """The indices that were fitted before the position ``year``, from a peel's ``totals``."""
    model = fit.problem.model
    known = samples(model, fit.optimum.search.vector, fit.outputs["predicted"])
    for series, sample, predicted in zip(model.stock.series, known, totals, strict=False):
        if series.kind == "index" and sample.used[:year].any():
            shown = slice(sample.used.argmax(), year + 1)
            yield Prediction(
                series.owner,
                model.stock.years[shown],
                np.where(sample.used, sample.observed[:, 0], np.nan)[shown],
                predicted[shown, 0],
                at_error(sample, predicted, 0.0)[year, 0],
                sample.own["constant"],
            )


def _of_states(run: Run, peel: Model, full: Model) -> Forecast:
    predicted = states_ahead(peel, run.outcome["vector"], full, _biology(peel, full))
    if predicted is None:
        note = "its states have no mode once the next year's catch is added"
        return Forecast(Run(run.row | {"converged": False, "note": note}, run.outcome), [])
    return Forecast(run, list(measured_indices(full, predicted, len(peel.stock.years))))


def forecasts(fit: Solution, years: Sequence[int], execution: Execution) -> list[Forecast]:
    def with_room_for_a_year(peel: Assessment) -> Problem:
        assert peel.stock is not None
        stock = replace(peel.stock, horizon=fit.problem.model.stock.horizon)
        return build_problem(replace(peel, stock=stock))

    def forecast(run: Run) -> Forecast:
        peel = problems[run.row["run"]]
        if peel.model.structure.measured:
            return _of_states(run, peel.model, fit.problem.model)
        totals, landed = year_ahead(peel, run.outcome["vector"], fit.problem.model)
        return Forecast(run, list(_indices(fit, totals, len(peel.model.stock.years))), landed)

    variants = {f"peel {year}": {"years.last": year} for year in years}
    done, problems = refit_variants(fit, "hindcast", variants, execution, with_room_for_a_year)
    return [forecast(run) if run.converged else Forecast(run, []) for run in done]
