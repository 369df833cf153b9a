"""Natural mortality and spawning output."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from scam.importers.bam.matching import matches, misfit
from scam.importers.bam.run import Run
from scam.importers.bam.weights import Weights
from scam.importers.bam.work import Work


@dataclass(frozen=True)
class Spawning:
    """Spawning output = sum over ages of N exp(-``time`` Z) ``by_year``.

    Attributes:
        by_year: (years, ages) the output of one fish.
        per_recruit: (ages,) the same, as the curve and the benchmarks take it.
        mortality: (years, ages) the Z by which spawners and indices decline within each year.
        within_first_year: scam's name for the first row of that.
    """

    time: float
    by_year: np.ndarray
    per_recruit: np.ndarray
    mortality: np.ndarray
    within_first_year: str

    @property
    def varies(self) -> bool:
        return bool((self.by_year != self.per_recruit).any())


def find_spawning(run: Run) -> Spawning:
    time, per_recruit = run.parm("spawn.time"), run.age_values("reprod", "reprod.endyr")
    wanted = run.year_values("SSB")
    before = run.natural_mortality[0] + run.age_values("F.initial")
    first_years = {"initial_f": before, "own_f": run.total_mortality[0]}
    for name, first in first_years.items():
        mortality = np.vstack([first, run.total_mortality[1:]])
        alive = run.numbers * np.exp(-time * mortality)
        choices = [np.tile(per_recruit, (len(run.years), 1))]
        if run.has("SSB.age.pred"):
            choices.append(run.matrix("SSB.age.pred") / alive)
        for by_year in choices:
            if matches((alive * by_year).sum(axis=1), wanted):
                return Spawning(time, by_year, per_recruit, mortality, name)
    raise run.fault(
        f"SSB differs by up to {misfit(alive @ per_recruit, wanted):.2%} from what N.age, Z.age "
        "and a.series$reprod give. If maturity, sex ratio or fecundity vary by year, have BAM "
        "write spawning output by year and age as the matrix SSB.age.pred"
    )


def biology_section(work: Work, spawning: Spawning, weights: Weights) -> dict[str, Any]:
    return {
        "natural_mortality": work.at_age("natural_mortality", work.run.natural_mortality),
        "weight": work.at_age("weight", weights.in_units(weights.stock)),
        "maturity": 1,
        "fecundity": work.at_age("reproduction", spawning.by_year),
        "spawning_time": spawning.time,
    }
