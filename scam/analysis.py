"""What every analysis returns, and the results folder stores."""

from __future__ import annotations

import html
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from scam.cautions import as_stored, labelled
from scam.wording import aligned

ESTIMATE_COLUMNS = ["analysis", "quantity", "estimate", "se", "case", "unit"]


@dataclass(frozen=True)
class Draws:
    """Random draws in ArviZ's layout.

    ``groups`` maps a group (``posterior``, ``sample_stats``) to its variables, each a pair of
    dimension names, starting with ``chain`` and ``draw``, and an array. ``coordinates`` labels
    the dimensions.
    """

    groups: Mapping[str, Mapping[str, tuple[tuple[str, ...], Any]]]
    coordinates: Mapping[str, Any]

    def to_arviz(self) -> Any:
        """The draws as the installed ArviZ's own container."""
        import arviz
        import xarray

        datasets = {}
        for group, variables in self.groups.items():
            dataset = xarray.Dataset(dict(variables))
            labels = {name: at for name, at in self.coordinates.items() if name in dataset.dims}
            datasets[group] = dataset.assign_coords(labels)
        if arviz.__version__.startswith("0."):
            return arviz.InferenceData(**datasets)
        return xarray.DataTree.from_dict(datasets)


@dataclass(frozen=True)
class Analysis:
    """The outcome of one YAML section.

    Attributes:
        name: the section's key.
        tables: tidy tables, each saved as ``<key>.csv``. The keys are fixed words, never users'
            text. Rows under ``estimates``, ``runs`` and ``run_timeseries`` join those of the
            other analyses in one file.
        lines: a few sentences that state the result, for the terminal and the report.
        warnings: what the user must know before relying on the result.
        draws: saved as ``<name>.nc``.
        brief: a small table of text, header first, for results that would otherwise be a list
            of like sentences. The terminal prints it; the report shows it or ``tables``.
    """

    name: str
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    lines: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    draws: Draws | None = None
    brief: Sequence[Sequence[str]] = ()

    def __getitem__(self, table: str) -> pd.DataFrame:
        if table not in self.tables:
            raise KeyError(f"{self.name} has no table {table!r}; it has {', '.join(self.tables)}")
        return self.tables[table]

    @property
    def estimates(self) -> pd.DataFrame:
        """The analysis's single numbers."""
        return self.tables.get("estimates", estimates_table(self.name, []))

    def __repr__(self) -> str:
        warnings = labelled(as_stored(self.warnings))
        tables = f"Tables: {', '.join(self.tables)}"
        return "\n".join([self.name, *self.lines, *aligned(self.brief), *warnings, tables])

    def _repr_html_(self) -> str:
        return f"<pre style='white-space: pre-wrap'>{html.escape(repr(self))}</pre>"


def estimates_table(analysis: str, rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """Rows of estimates.csv, from ``quantity``, ``estimate`` and any of ``se, case, unit``."""
    blank = {"analysis": analysis, "se": float("nan"), "case": "", "unit": ""}
    table = pd.DataFrame([{**blank, **row} for row in rows], columns=ESTIMATE_COLUMNS)
    return table.astype({"estimate": float, "se": float})
