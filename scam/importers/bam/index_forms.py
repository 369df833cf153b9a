"""What an index is proportional to: its selectivity, weight, timing and catchability."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scam.importers.bam.biology import Spawning
from scam.importers.bam.blocks import selectivity_matrices
from scam.importers.bam.matching import RELATIVE, own_first
from scam.importers.bam.run import Constraint, Run
from scam.importers.bam.weights import Weights

_OTHER_TIMES = sorted({step / 200 for step in range(201)} | {step / 24 for step in range(24)})
_MOST_ROWS = 200


@dataclass(frozen=True, eq=False)
class Form:
    """Abundance = the sum over ages of N exp(-``timing`` Z) ``selectivity`` ``weight``.

    ``selectivity`` and ``weight`` are (years, ages); either is None for ones. An index of spawning
    output has no ``timing``. scam's q is ``factor`` times BAM's, as its weights are rescaled.
    """

    timing: float | None
    selectivity: np.ndarray | None = None
    weight: np.ndarray | None = None
    factor: float = 1.0


def catchabilities(run: Run, own: str) -> list[Constraint]:
    names = [name for name in run.constraints if re.match(r"log\.q\d*\.", name)]
    return [run.constraints[name] for name in own_first(names, own)]


def _distinct(arrays: list[np.ndarray]) -> list[np.ndarray]:
    return list({each.tobytes(): each for each in arrays}.values())


def _selectivities(run: Run, own: str) -> list[np.ndarray | None]:
    named = selectivity_matrices(run)
    matrices = [named[name] for name in own_first(named, own)]
    rows = _distinct([row for each in matrices for row in each if row.sum() > 0])[:_MOST_ROWS]
    fixed = [np.tile(row, (len(run.years), 1)) for row in (*rows, *np.eye(len(run.ages)))]
    return [*_distinct(matrices), None, *fixed]


def _weights(own: str, weights: Weights, spawning: Spawning) -> list[tuple[np.ndarray, float]]:
    """Each weight on scam's scale, with what BAM's may be as a multiple of it."""
    named = _distinct([weights.named[name] for name in own_first(weights.named, own)])
    multiples = sorted({1.0, 1e3, 1e-3, *(1 / scale for scale in weights.scales.values())})
    return [(each, x) for each in named for x in multiples] + [(spawning.by_year, 1.0)]


def candidates(
    run: Run, own: str, weights: Weights, spawning: Spawning
) -> Iterator[tuple[list[Form], np.ndarray]]:
    """Forms in batches, the likeliest first, with the log abundance (forms, years) of each."""
    yield [Form(None)], np.log(run.year_values("SSB"))[None]
    selectivities, ones = _selectivities(run, own), np.ones(run.numbers.shape)
    selected = np.array([ones if each is None else each for each in selectivities])
    weighings = _weights(own, weights, spawning)
    stages: list[tuple[list[float], list[tuple[np.ndarray | None, float]]]] = [
        ([0.5], [(None, 1.0), *weighings]),
        (_OTHER_TIMES, [(None, 1.0)]),
        (_OTHER_TIMES, [*weighings]),
    ]
    for times, choices in stages:
        for timing in times:
            alive = run.numbers * np.exp(-timing * spawning.mortality)
            for weight, factor in choices:
                fish = alive if weight is None else alive * weight * factor
                forms = [Form(timing, each, weight, factor) for each in selectivities]
                yield forms, np.log(np.einsum("sya,ya->sy", selected, fish))


def is_q(implied: np.ndarray, log_q: list[Constraint]) -> np.ndarray:
    """Which of the estimates each implied log q is, (..., estimates)."""
    return np.abs(implied[..., None] - [own.estimate for own in log_q]) < RELATIVE
