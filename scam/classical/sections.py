"""The classical methods as sections of the YAML. Importing this loads no numerical library."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal

from scam.cautions import prefixed, ranked
from scam.errors import InputError, Problems

if TYPE_CHECKING:
    import numpy as np

    from scam.analysis import Analysis
    from scam.inputs.assessment import Assessment

# Each section's reader in inputs/. Its analysis is ``analyse`` in the methods/ module of its name.
_READERS = {
    "vpa": ("vpa", "read_vpa"),
    "separable_vpa": ("vpa", "read_separable"),
    "growth": ("curves", "read_growth"),
    "yield_per_recruit": ("schedules", "read_yield_per_recruit"),
    "stock_recruit": ("curves", "read_stock_recruit"),
    "surplus_production": ("curves", "read_surplus_production"),
    "equilibrium": ("schedules", "read_equilibrium"),
    "tagging": ("tags", "read_tagging"),
    "catchability": ("effort", "read_catchability"),
}


def _read(assessment: Assessment, key: str, *, checking: bool = False) -> tuple[Any, Any]:
    from scam.classical.inputs.reader import SectionReader

    module, function = _READERS[key]
    reader = SectionReader(assessment, key, checking=checking)
    return reader, getattr(import_module(f"scam.classical.inputs.{module}"), function)(reader)


def _warnings(assessment: Assessment, reader: Any) -> list[str]:
    """The reader's warnings, with what it left unused. Sections may share a table's columns."""
    elsewhere = set()
    for key in _READERS if reader.unused.spare_columns() else []:
        if key != reader.key and getattr(assessment.config, key) is not None:
            with suppress(InputError):
                elsewhere |= _read(assessment, key, checking=True)[0].unused.columns_read()
    reader.unused.add_records(elsewhere)
    return [*reader.warnings, *reader.unused.warnings()]


def _run(key: str, assessment: Assessment) -> Analysis:
    reader, data = _read(assessment, key)
    analysis = import_module(f"scam.classical.methods.{key}").analyse(reader, data)
    return replace(
        analysis,
        lines=tuple(dict.fromkeys([*analysis.lines, *reader.basis])),
        warnings=ranked([*analysis.warnings, *_warnings(assessment, reader)]),
    )


SECTIONS: dict[str, Callable[[Assessment], Analysis]] = {
    key: partial(_run, key) for key in _READERS
}


def check_sections(assessment: Assessment) -> tuple[str, ...]:
    """Read and validate the tables of every classical section present, without fitting.

    Returns:
        The warnings that reading gave, each once, after the sections that it bears on.
    """
    problems = Problems()
    sections: dict[str, dict[str, None]] = {}
    for key in _READERS:
        if getattr(assessment.config, key) is not None:
            with problems.collect():
                reader, _ = _read(assessment, key, checking=True)
                for warning in _warnings(assessment, reader):
                    sections.setdefault(warning, {})[key] = None
    problems.raise_if_any()
    return ranked(prefixed(f"{', '.join(keys)}: ", text) for text, keys in sections.items())


def biology_from_growth(
    assessment: Assessment,
    quantity: Literal["weight", "fecundity"],
    years: np.ndarray,
    ages: np.ndarray,
    at: float,
) -> np.ndarray:
    """Weight or fecundity at each age plus ``at``, (years, ages), from the ``growth`` section."""
    from scam.classical.methods.growth import size_at_age

    return size_at_age(*_read(assessment, "growth"), quantity, years, ages, at)
