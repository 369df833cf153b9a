"""An import under way: the run, the draft, and what will be needed to check the result."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from scam.importers.bam import priors
from scam.importers.bam.matching import rounded
from scam.importers.bam.run import Constraint, Run
from scam.importers.draft import Draft, without_none

# A bound of 0 on a parameter that scam searches for on the log scale becomes this.
_SMALLEST = 1e-6


@dataclass(frozen=True)
class Term:
    """A term of BAM's objective.

    Attributes:
        name: BAM's name for it.
        parts: scam's components that add up to it; an observation is given by its dotted key.
        value: BAM's, with its weight.
        constant: what BAM has in it and scam does not, which no parameter changes.
    """

    name: str
    parts: tuple[str, ...]
    value: float
    constant: float = 0.0


@dataclass
class Work:
    """``estimates`` has BAM's estimates by scam's names, and ``placed`` scam's name for each of
    BAM's parameters. ``prior_settings`` has each prior as it will be written, by scam's name, and
    ``accounted`` the ``lk.*`` that were understood.
    """

    run: Run
    draft: Draft
    priors: priors.Applied
    estimates: dict[str, float] = field(default_factory=dict)
    placed: dict[str, str] = field(default_factory=dict)
    prior_settings: dict[str, dict[str, Any]] = field(default_factory=dict)
    terms: list[Term] = field(default_factory=list)
    accounted: set[str] = field(default_factory=set)
    _stems: Counter[str] = field(default_factory=Counter)
    _tables: dict[bytes, Any] = field(default_factory=dict)

    def stem(self, kind: str) -> str:
        """The name of the next table of a kind."""
        self._stems[kind] += 1
        return f"{kind}_{self._stems[kind]}"

    def at_age(self, kind: str, values: np.ndarray) -> Any:
        """Values (years, ages) as the YAML takes them. Equal ones share a table."""
        values = rounded(values)
        if (key := values.tobytes()) not in self._tables:
            varies = (values != values[0]).any()
            self._tables[key] = self.draft.at_age(self.stem(kind) if varies else kind, values)
        return self._tables[key]

    def shared_table(self, kind: str, columns: dict[str, np.ndarray]) -> str:
        """The name of a table, which is written only the first time."""
        if (key := kind.encode() + np.array(list(columns.values())).tobytes()) not in self._tables:
            self._tables[key] = self.draft.table(self.stem(kind), columns)
        return str(self._tables[key])

    def component(self, *names: str) -> tuple[str, float]:
        """The first of these that the run has, with its value; 0 if it has none."""
        name = next((name for name in names if name in self.run.like), names[0])
        self.accounted.add(name)
        if np.isnan(value := self.run.like.get(name, 0.0)):
            raise self.run.fault(f"{name} is not a number, so the run failed; mend it in BAM")
        return name, value

    def was_fitted(self, series: str, *components: str) -> bool:
        """A series whose component is exactly 0 was not, and is noted as left out."""
        if not (value := self.component(*components)[1]):
            self.draft.note("Left out, since BAM did not fit them: {}.", series)
        return bool(value)

    def weight(self, *names: str) -> float:
        return next((self.run.like[name] for name in names if name in self.run.like), 1.0)

    def by_year(self, key: str, chosen: np.ndarray, values: np.ndarray) -> None:
        """Record the estimates (years,) of the ``chosen`` years."""
        for year, value in zip(self.run.years[chosen], values[chosen], strict=True):
            self.estimates[f"{key}[{year}]"] = float(value)

    def parameter(self, key: str, own: Constraint, *, positive: bool = False) -> Any:
        """One of BAM's parameters as the settings of ``key``."""
        return self.mapped(key, own, lambda x: max(x, _SMALLEST) if positive else x, None)

    def from_log(self, key: str, own: Constraint, factor: float = 1.0) -> Any:
        """The same for one that BAM has as a logarithm. scam's value is ``factor`` times BAM's."""
        return self.mapped(key, own, lambda x: factor * np.exp(np.clip(x, -69, 69)), factor)

    def mapped(
        self, key: str, own: Constraint, to_scam: Callable[[float], Any], factor: float | None
    ) -> Any:
        if not own.is_free:
            return rounded(to_scam(own.estimate))
        if self.placed.setdefault(own.name, key) != key:
            raise self.run.fault(
                f"{own.name} serves both {self.placed[own.name]} and {key}, which cannot share a "
                "parameter. Give each its own in BAM, and import that run"
            )
        self.estimates[key] = float(to_scam(own.estimate))
        prior = None
        if own.name in self.priors.names and not (prior := priors.settings(own, factor)):
            raise self.run.fault(
                f"{own.name} is a logarithm, on which only a normal prior can be imported"
            )
        if prior:
            self.prior_settings[key] = prior
        start = min(max(own.start, own.lower), own.upper)
        bounds = [rounded(to_scam(own.lower)), rounded(to_scam(own.upper))]
        return without_none(start=rounded(to_scam(start)), bounds=bounds, prior=prior)
