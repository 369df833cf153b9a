"""The lognormal likelihood of landings, discards and indices."""

from dataclasses import dataclass

import numpy as np

from scam.importers.bam.matching import is_component
from scam.importers.bam.run import Run
from scam.importers.bam.work import Term, Work

_CONSTANTS = (1e-5, 1e-4, 0.0)


@dataclass(frozen=True, eq=False)
class Total:
    """A series such as ``L.cHL``. The arrays are (years,), and NaN where it has no value."""

    name: str
    observed: np.ndarray
    predicted: np.ndarray
    cv: np.ndarray

    @property
    def seen(self) -> np.ndarray:
        return ~np.isnan(self.observed)

    def component(self, constant: float, divisor: float) -> float:
        """The sum of log((pred + c) / (obs + c))^2 / (2 log(1 + (CV / divisor)^2))."""
        gaps = np.log((self.predicted + constant) / (self.observed + constant))
        return float(np.sum((gaps**2 / np.log1p((self.cv / divisor) ** 2))[self.seen]) / 2)


def total_of(run: Run, name: str, columns: dict[str, np.ndarray]) -> Total:
    for column in (f"{name}.pr", f"cv.{name}"):
        if (
            column not in columns
            or np.isnan(columns[column][~np.isnan(columns[f"{name}.ob"])]).any()
        ):
            raise run.lacks(f"t.series${column}")
    return Total(name, columns[f"{name}.ob"], columns[f"{name}.pr"], columns[f"cv.{name}"])


def _divisor(work: Work, total: Total, constant: float) -> tuple[float, float]:
    """How far off the best divisor of the CVs is, and that divisor: 1 or the series' weight."""
    wanted = work.component(f"lk.{total.name}")[1]
    weight = work.weight(f"w.{total.name}", f"w.{total.name[0]}")
    gaps = [(abs(total.component(constant, each) - wanted), each) for each in (1.0, weight)]
    return min((gap if np.isfinite(gap) else np.inf, each) for gap, each in gaps)


def shared_constant(work: Work, totals: list[Total]) -> float:
    """The number added before logarithms are taken. One function of BAM's serves every series."""
    return min(_CONSTANTS, key=lambda c: sum(_divisor(work, total, c)[0] for total in totals))


def fitted_as(
    work: Work, total: Total, constant: float, keys: list[str]
) -> tuple[np.ndarray, float | None]:
    """The CVs that BAM used, and any weight of the term. ``keys`` are scam's for the series."""
    name, wanted = work.component(f"lk.{total.name}")
    divisor = _divisor(work, total, constant)[1]
    if not is_component(found := total.component(constant, divisor), wanted):
        raise work.run.fault(
            f"{name} is {wanted:g}, but lognormal errors with the CVs in cv.{total.name} give "
            f"{found:g}. Only that likelihood can be imported; check that those are the CVs fitted"
        )
    weight = work.weight(f"w.{total.name}.mult")
    work.terms.append(Term(name, tuple(keys), weight * wanted))
    return total.cv / divisor, None if weight == 1 else weight
