"""Which of a state-space model's states meet in a term, and so in its Hessian. NumPy only.

Most terms hold one age or two. States that never share a row of the Hessian can be differentiated
in one pass (Curtis, Powell and Reid 1974), so about six passes serve however many ages there are.
K is the number of states in a year.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scam.model.structure import Structure, Values


class Passes(NamedTuple):
    """How the Hessian of the states is taken.

    Attributes:
        seeds: (passes, K), 1 for the states that each moves.
        columns: (2, passes, K), the state that each entry is a derivative by, or -1 for none. The
            first half is within a year, and the second against an earlier one.
        lags: (K,) how many years earlier that is, for each row.
    """

    seeds: np.ndarray
    columns: np.ndarray
    lags: np.ndarray


def _terms(structure: Structure) -> Iterator[tuple[Values, Values]]:
    """For each term, masks (K,) of the states that it is expected from and that are its outcome."""
    space = structure.states
    assert space is not None
    f_ages = np.array(space.f_ages, bool)
    count, ages = f_ages.shape
    state = np.eye(ages + count, dtype=bool)
    at_age, nothing = np.hstack([state[:ages, :ages], f_ages.T]), np.zeros(ages + count, bool)
    recruits_follow = state[0] * space.recruits_walk | (structure.curve != "mean")
    yield recruits_follow, state[0]
    for age in range(1, ages):
        gathers = structure.plus_group and age == ages - 1
        yield at_age[age - 1 : age + gathers].any(axis=0), state[age]
    reach = {"none": 0, "ar1": 1}.get(space.f_form, len(f_ages))
    for at in range(count):
        yield (steps := state[ages + max(at - reach, 0) : ages + at + 1].any(axis=0)), steps
    for cells, correlation, gap in structure.measured:
        of_all = ("spawning_output", "fishable_biomass")
        held = [at_age[c.first : c.last + 1].any(axis=0) | (c.kind in of_all) for c in cells]
        back = {"none": 0, "ar1": gap}.get(correlation, len(cells))
        for at in range(len(cells)):
            yield np.any(held[max(at - back, 0) : at + 1], axis=0), nothing


def _coloured(rows: np.ndarray) -> np.ndarray:
    """Groups of columns, (groups, K), no two of which meet in any of ``rows``.

    The column with most groups closed to it chooses first (Brelaz 1979).
    """
    meet = rows.T.astype(int) @ rows > 0
    groups = np.zeros(meet.shape, bool)
    for _ in meet:
        closed = groups @ meet
        urgency = closed.sum(axis=0) * len(meet) + meet.sum(axis=0)
        column = np.where(groups.any(axis=0), -1, urgency).argmax()
        groups[closed[:, column].argmin(), column] = True
    return groups[groups.any(axis=1)]


@functools.lru_cache(maxsize=32)
def passes(structure: Structure) -> Passes:
    causes, outcomes = map(np.array, zip(*_terms(structure), strict=True))
    blocks = np.array([causes.T @ causes | outcomes.T @ outcomes, outcomes.T @ causes])
    seeds = _coloured(np.concatenate(blocks))
    found = blocks[:, None] & seeds[None, :, None]
    lags = np.ones(len(seeds.T), int)
    lags[0] = 1 if structure.curve == "mean" else structure.lag
    return Passes(seeds * 1.0, np.where(found.any(axis=-1), found.argmax(axis=-1), -1), lags)
