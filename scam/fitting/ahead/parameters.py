"""Draws of the parameters: from the Hessian, or from an ensemble. They come a chunk at a time."""

import copy
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scam.analysis import Draws
from scam.errors import InputError
from scam.fitting.ahead import bounds
from scam.fitting.problem import Problem
from scam.fitting.refits.replicates import CHUNK, changed_inputs
from scam.fitting.solution import Solution, precision

_REDRAWN = "redrawn "
OTHER_FIT = "projection: the ensemble was not made from this fit; run it on this fit and pass that"


class Chunk(NamedTuple):
    """Up to ``CHUNK`` draws of one problem, with the terminal spawning output if it is known."""

    problem: Problem
    vectors: np.ndarray
    spawning_terminal: np.ndarray | None = None


def from_hessian(
    fit: Solution, count: int, generator: np.random.Generator, warnings: list[str]
) -> Iterator[Chunk]:
    """Normal draws on the scale of the search, brought within the bounds. Adds to ``warnings``."""
    table, centre = fit.problem.model.parameters, fit.optimum.search.vector
    errors = precision(fit).errors

    def normal_draws(source: np.random.Generator) -> Iterator[np.ndarray]:
        for first in range(0, count, CHUNK):
            yield centre + precision(fit).draw(source, min(CHUNK, count - first))

    crossing = np.zeros(len(centre), bool)
    for drawn in normal_draws(copy.deepcopy(generator)):
        crossing |= (errors > 0) & ((drawn < table.lower) | (drawn > table.upper)).any(axis=0)
    by_recruits = None
    if crossing[table.slices["steepness"]].any() and bounds.steepness_moves_history(fit.problem):
        by_recruits = bounds.ByRecruits(fit)
    outer = int(np.sum(~table.is_state))  # States come last, and have no bounds to speak of.
    squares, moved = np.zeros((outer, outer)), np.flatnonzero(crossing[:outer])
    for drawn in normal_draws(generator):
        vectors = bounds.within_bounds(table, centre, errors, drawn, crossing)
        moves = (vectors - drawn)[:, moved]
        squares[np.ix_(moved, moved)] += moves.T @ moves / count
        if by_recruits is None:
            yield Chunk(fit.problem, vectors)
        else:
            yield Chunk(by_recruits.problem, by_recruits.vectors(drawn, vectors))
    warnings += bounds.bound_warnings(fit, squares, errors)
    warnings += bounds.spread_warnings(fit, errors)


def _joined(draws: Draws, group: str) -> dict[str, np.ndarray]:
    """A group's variables, with one chain after another."""
    arrays = {name: np.asarray(values) for name, (_, values) in draws.groups.get(group, {}).items()}
    return {name: values.reshape(-1, *values.shape[2:]) for name, values in arrays.items()}


def from_ensemble(fit: Solution, draws: Draws, count: int) -> Iterator[Chunk]:
    """Evenly spaced members, each with the inputs that were redrawn for it."""
    table, posterior = fit.problem.model.parameters, _joined(draws, "posterior")
    if list(draws.coordinates.get("parameter", [])) != list(np.array(table.names)[table.present]):
        raise InputError(OTHER_FIT)
    section = fit.assessment.config.bootstrap
    # A slash cannot stand in a netCDF name.
    keys = {key.replace("/", "_"): key for key in (section.redraw if section else ())}
    redrawn = {
        keys.get(key := name.removeprefix(_REDRAWN), key): values
        for name, values in _joined(draws, "sample_stats").items()
        if name.startswith(_REDRAWN)
    }
    members = np.arange(count) * len(posterior["parameters"]) // count
    # A redrawn parameter is among the draws already; any other input changes the problem.
    shared = set(redrawn) <= set(table.names)
    groups = [members] if shared else np.split(members, np.flatnonzero(np.diff(members)) + 1)
    centre = fit.optimum.search.vector
    for group in groups:
        inputs = {key: float(values[group[0]]) for key, values in redrawn.items()}
        problem = fit.problem if shared else changed_inputs(fit.problem, inputs)
        for first in range(0, len(group), CHUNK):
            rows = group[first : first + CHUNK]
            values = np.tile(table.natural(centre), (len(rows), 1))
            values[:, table.present] = posterior["parameters"][rows]
            vectors = np.where(table.present, table.searched(values), centre)
            yield Chunk(problem, vectors, posterior["spawning_terminal"][rows])
