"""Which of a state-space model's states meet in a term, and so in its Hessian. No JAX.

Most terms hold an age or two of a year or two. States that never share a row of the Hessian can be
differentiated in one pass (Curtis, Powell and Reid 1974), so the passes do not grow with the years.
Without random survival a year class carries every state on through its life, and each state has a
pass of its own.

A reach is an array (terms, any) of the states that each term holds, with -1 for none.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scam.model.structure import (
    CATCHABILITY,
    COVARIATE,
    MORTALITY,
    SELECTIVITY,
    Correlations,
    Field,
    Structure,
)


class Passes(NamedTuple):
    """How the Hessian of the states is taken.

    Attributes:
        colourings: for some of ``likelihood.two_parts``, the pass that moves each state, or -1.
        columns: (passes, states), the state that each entry is a derivative by, or -1 for none.
        reach: the most rows of the grid between two states that meet, and at least 1.
    """

    colourings: dict[tuple[int, ...], np.ndarray]
    columns: np.ndarray
    reach: int


def _earlier(reach: np.ndarray, years: int = 1) -> np.ndarray:
    """The reach of so many years before each, or else of the first."""
    return reach[np.maximum(np.arange(len(reach)) - years, 0)]


def _with_neighbours(by_age: list[np.ndarray], correlations: Correlations) -> Iterator[np.ndarray]:
    for age in range(len(by_age)):
        own = np.hstack(by_age[max(age - (correlations.age is not None), 0) : age + 1])
        yield own if correlations.year is None else np.hstack([own, _earlier(own)])


class _Terms:
    """The reaches of a model with random survival. Each has a row for each year."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.space = structure, (space := structure.space)
        self.grid = np.arange(space.rows * space.width).reshape(space.rows, space.width)
        self.cells, ages = self.grid[space.in_years], range(space.numbers)
        self.deaths = [np.hstack([self.cells[:, :0], *self._deaths(age)]) for age in ages]
        # In equilibrium, the first year's numbers rest on its mortality.
        is_first = (np.arange(space.years) == 0)[:, None] & (structure.initial == "equilibrium")
        first = np.where(is_first, np.hstack(self.deaths), -1)
        self.fish = [np.hstack([self.cells[:, [age]], self.deaths[age], first]) for age in ages]

    def _acting(self, *kinds: str, index: int | None = None) -> Iterator[np.ndarray]:
        space = self.space
        for effect in (e for e in space.effects if e.kind in kinds and e.index_number == index):
            columns = space.of_kind(COVARIATE)[effect.covariate].columns
            yield self.grid[space.before - effect.back : space.in_years.stop - effect.back, columns]

    def _at_age(self, field: Field, age: int | None) -> np.ndarray:
        """A field's states that bear on one age, or on any."""
        found = self.cells[:, field.columns]
        if age is not None and field.by_age and field.width > 1:
            pooled = dict(self.structure.pooled_blocks) if field.kind == SELECTIVITY else {}
            found = found[:, np.equal(field.targets, min(age, pooled.get(field.owner, age)))]
        in_use = np.isin(np.arange(self.space.rows)[self.space.in_years], field.rows)
        return np.where(in_use[:, None], found, -1)

    def _deaths(self, age: int) -> Iterator[np.ndarray]:
        space, fleets = self.space, len(self.structure.fleet_weights)
        yield self.cells[:, space.f_columns][:, [own[age] for own in space.f_ages]]
        yield from self._acting(MORTALITY)
        for field in space.fields:
            if field.kind == MORTALITY or (field.kind == SELECTIVITY and field.users[0] < fleets):
                yield self._at_age(field, age)

    def _of_index(self, index: int) -> np.ndarray:
        user = len(self.structure.fleet_weights) + index
        own = [
            self._at_age(field, None)
            for field in self.space.fields
            if user in field.users or (field.kind, field.owner) == (CATCHABILITY, index)
        ]
        return np.hstack([self.cells[:, :0], *own, *self._acting(CATCHABILITY, index=index)])

    def observed(self) -> Iterator[np.ndarray]:
        structure = self.structure
        for field in self.space.of_kind(COVARIATE):
            yield self.grid[list(field.rows), field.columns]
        if not structure.measured:
            indices = dict(structure.groups)["catchability"]
            yield from (np.hstack([*self.fish, self._of_index(at)]) for at in range(-1, indices))
        for series, (cells, correlation, gap) in enumerate(structure.measured):
            of_all = ("spawning_output", "fishable_biomass")
            held = [
                self.fish if c.kind in of_all else self.fish[c.first : c.last + 1] for c in cells
            ]
            back = {"none": 0, "ar1": gap}.get(correlation, len(cells))
            for at in range(len(cells)):
                ages = [each for own in held[max(at - back, 0) : at + 1] for each in own]
                yield np.hstack([*ages, self._of_index(series - 1)])

    def _deviations(self) -> Iterator[np.ndarray]:
        """Those of log numbers at each age."""
        structure, space, cells = self.structure, self.space, self.cells
        causes = [_earlier(cells[:, :1])] if space.recruits_walk else []
        if structure.curve != "mean" or structure.scaled_by_output:
            causes.append(_earlier(np.hstack(self.fish), structure.lag))
        yield np.hstack(
            [cells[:, :1], *causes, *self._acting("controlling", "limiting", "masking")]
        )
        for age in range(1, space.numbers):
            gathers = structure.plus_group and age == space.numbers - 1
            yield np.hstack([cells[:, [age]], *map(_earlier, self.fish[age - 1 : age + gathers])])

    def of_processes(self) -> Iterator[np.ndarray]:
        space = self.space
        is_first = (np.arange(space.years) == 0)[:, None]
        deviations = [np.where(is_first, -1, each) for each in self._deviations()]
        yield from _with_neighbours(deviations[:1], space.of_recruits)
        yield from _with_neighbours(deviations[not space.coupled :], space.of_survival)
        log_f = self.cells[:, space.f_columns]
        back = {"none": 0, "ar1": 1}.get(space.f_form, len(space.f_ages))
        for at in range(len(space.f_ages)):
            yield np.hstack([steps := log_f[:, max(at - back, 0) : at + 1], _earlier(steps)])
        for field in space.fields:
            columns = np.hsplit(self.grid[list(field.rows), field.columns], field.width)
            walk = Correlations(year=0)
            yield from _with_neighbours(columns, walk if field.walks else field.correlations)


def possible(structure: Structure) -> np.ndarray:
    """Which cells of the grid are random effects, if every year is assessed."""
    space = structure.space
    found = np.zeros((space.rows, space.width), bool)
    first = space.before - structure.lead_in_years
    first += structure.first_recruits_apart and structure.initial != "flat"
    found[first : space.in_years.stop, : space.f_columns.stop] = True
    for field in space.fields:
        found[list(field.rows[field.walks :]), field.columns] = True
    return found


def _meetings(reaches: Iterator[np.ndarray], live: np.ndarray) -> sparse.csr_array:
    """Which of the ``live`` states share a term, as a matrix."""
    terms, states, count = [], [], 0
    for reach in reaches:
        rows, columns = np.nonzero((reach >= 0) & live[reach])
        terms.append(rows + count)
        states.append(reach[rows, columns])
        count += len(reach)
    cells = np.concatenate(terms), np.concatenate(states)
    held = sparse.csr_array((np.ones(len(cells[0]), np.float32), cells), (count, len(live)))
    return sparse.csr_array(held.T @ held)


def _coloured(meetings: sparse.csr_array) -> np.ndarray:
    """A pass for each state, such that no two of one pass meet the same state; -1 for none."""
    near, colours = sparse.csr_array(meetings @ meetings), np.full(meetings.shape[0], -1)
    for state, (first, last) in enumerate(zip(near.indptr[:-1], near.indptr[1:], strict=True)):
        if last > first:
            taken = np.bincount(colours[near.indices[first:last]] + 1, minlength=last - first + 1)
            colours[state] = taken[1:].argmin()
    return colours


@functools.lru_cache(maxsize=32)
def passes(structure: Structure) -> Passes:
    space, live = structure.space, possible(structure).ravel()
    if not space.survival:
        columns = np.where(live, np.flatnonzero(live)[:, None], -1)
        return Passes({(0, 1): np.where(live, np.cumsum(live) - 1, -1)}, columns, space.rows)
    terms, found, reach = _Terms(structure), [], 1
    colourings: dict[tuple[int, ...], np.ndarray] = {}
    for part, reaches in enumerate([terms.observed(), terms.of_processes()]):
        colours = colourings[part,] = _coloured(meetings := _meetings(reaches, live))
        rows, by = meetings.nonzero()
        found.append(np.full((colours.max() + 1, len(live)), -1))
        found[-1][colours[by], rows] = by
        reach = max(reach, int(np.abs(rows // space.width - by // space.width).max()))
    return Passes(colourings, np.concatenate(found), reach)
