"""The results of a run, the same whether just computed or opened from a folder."""

from __future__ import annotations

import platform
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib import metadata
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from scam.analysis import Analysis, Draws, estimates_table
from scam.cautions import as_stored, prefixed
from scam.fitting import overview
from scam.fitting.yardsticks import with_basis
from scam.inputs.assessment import Assessment
from scam.results.inputs import portable_inputs
from scam.version import __version__

if TYPE_CHECKING:
    from scam.fitting.fit import Fit

FORMAT = 1
Arrays = Mapping[str, tuple[tuple[str, ...], Any, str]]


@dataclass(frozen=True, repr=False, eq=False)
class Record:
    """What a results folder holds, as ``scam.Results`` describes it. The report draws on this."""

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    arrays: Arrays = field(default_factory=dict)
    draws: dict[str, Draws] = field(default_factory=dict)
    inputs: dict[str, bytes] = field(default_factory=dict)

    def __getitem__(self, table: str) -> pd.DataFrame:
        """The ``table`` of this name."""
        if table not in self.tables:
            raise KeyError(
                f"these results have no table {table!r}; they have {', '.join(self.tables)}"
            )
        return self.tables[table]

    @property
    def converged(self) -> bool | None:
        """Whether the base fit converged; None if there was none."""
        return self.summary["converged"]

    @property
    def timeseries(self) -> pd.DataFrame:
        return self["timeseries"]

    @property
    def reference_points(self) -> pd.DataFrame:
        return self["reference_points"]

    def dataset(self) -> Any:
        """Numbers and mortality by year and age, and the covariance, as an xarray Dataset."""
        import xarray

        return xarray.Dataset(
            {
                name: (dims, values, {"unit": unit})
                for name, (dims, values, unit) in self.arrays.items()
            }
        )

    def _overview(self) -> overview.Overview:
        summary = with_basis(self.summary, self.tables)
        return overview.overview(summary, self.tables.get("reference_points"))

    def __repr__(self) -> str:
        return self._overview().as_text() + f"\n\nTables: {', '.join(self.tables)}"

    def _repr_html_(self) -> str:
        return self._overview().as_html()

    @classmethod
    def of(
        cls, source: Fit | Assessment, *analyses: Analysis, warnings: Iterable[str] = ()
    ) -> Self:
        """Join ``source``, a fit or else an assessment, to ``analyses`` and other ``warnings``."""
        assessment = source if isinstance(source, Assessment) else source.assessment
        config = assessment.config
        inputs, checksums = portable_inputs(assessment)
        summary: dict[str, Any] = {
            "format": FORMAT,
            "name": config.name,
            "description": config.description,
            **{"converged": None, "objective": None, "max_gradient": None, "components": {}},
        }
        parts: dict[str, list[pd.DataFrame]] = {}
        cautions: list[str] = []
        arrays: Arrays = {}
        if not isinstance(source, Assessment):
            summary |= source.summary
            parts = {name: [table] for name, table in source.tables.items()}
            cautions, arrays = list(source.warnings), source.arrays
        for analysis in analyses:
            cautions += [prefixed(f"{analysis.name}: ", text) for text in analysis.warnings]
            for name, table in analysis.tables.items():
                parts.setdefault(name, []).append(table)
        parts.setdefault("estimates", [estimates_table("", [])])
        summary |= {
            **as_stored([*cautions, *warnings]),
            "analyses": {analysis.name: list(analysis.lines) for analysis in analyses},
            "briefs": {each.name: list(map(list, each.brief)) for each in analyses if each.brief},
            "seed": config.seed,
            "versions": _versions(),
            "checksums": checksums,
            "created": datetime.now(UTC).isoformat(timespec="seconds"),
        }
        tables = {name: _joined(same) for name, same in parts.items()}
        draws = {analysis.name: analysis.draws for analysis in analyses if analysis.draws}
        return cls(summary, tables, arrays, draws, inputs)


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    filled = [table for table in tables if len(table)] or tables[:1]
    return filled[0] if len(filled) == 1 else pd.concat(filled, ignore_index=True)


def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("jax", "jaxlib", "numpy", "scipy")}
    return {"scam": __version__, "python": platform.python_version(), **libraries}
