"""The classical methods as sections of the YAML. Checking them loads neither JAX nor pandas.

A section's key names its two modules: ``read`` in inputs/ checks its tables, and ``analyse`` in
methods/ takes what that returns.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from scam.cautions import prefixed, ranked
from scam.classical.inputs.reader import SectionReader
from scam.config.classical.sections import ClassicalSections
from scam.errors import InputError, Problems
from scam.inputs.assessment import Assessment

if TYPE_CHECKING:
    from scam.analysis import Analysis


def _read(assessment: Assessment, key: str, *, checking: bool = False) -> tuple[SectionReader, Any]:
    reader = SectionReader(assessment, key, None if checking else biology_from_growth)
    return reader, import_module(f"scam.classical.inputs.{key}").read(reader)


def _warnings(reader: SectionReader) -> list[str]:
    """The reader's warnings, with what it left unused. Sections may share a table's columns."""
    elsewhere = set()
    for key in reader.config.sections(ClassicalSections) if reader.unused.spare_columns() else []:
        if key != reader.key:
            with suppress(InputError):
                elsewhere |= _read(reader.assessment, key, checking=True)[0].unused.columns_read()
    reader.unused.add_records(elsewhere)
    return [*reader.warnings, *reader.unused.warnings()]


def _run(key: str, assessment: Assessment) -> Analysis:
    reader, data = _read(assessment, key)
    analysis = import_module(f"scam.classical.methods.{key}").analyse(reader, data)
    return replace(
        analysis,
        lines=tuple(dict.fromkeys([*analysis.lines, *reader.basis])),
        warnings=ranked([*analysis.warnings, *_warnings(reader)]),
    )


SECTIONS = {key: partial(_run, key) for key in ClassicalSections.model_fields}


def check_sections(assessment: Assessment) -> tuple[str, ...]:
    """Read and validate the tables of every classical section present, without fitting.

    Returns:
        The warnings that reading gave, each once, after the sections that it bears on.
    """
    problems = Problems()
    sections: dict[str, dict[str, None]] = {}
    for key in assessment.config.sections(ClassicalSections):
        with problems.collect():
            for warning in _warnings(_read(assessment, key, checking=True)[0]):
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
