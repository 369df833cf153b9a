"""The classical sections as functions of arrays and DataFrames.

Keyword options are the section's YAML keys. A DataFrame stands wherever the YAML names a table,
and goes through the same reader, so that both ways in have the same checks and the same results.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scam.analysis import Analysis
from scam.classical.sections import SECTIONS
from scam.config.messages import Origin
from scam.config.overrides import plain
from scam.errors import InputError
from scam.inputs.assessment import from_document
from scam.inputs.files import Files
from scam.inputs.tables.headers import read_age

_BY_YEAR = ("oldest_f", "year_lengths")


def _frame(name: str, value: Any, first_year: int, first_age: int) -> Any:
    """``value`` as a DataFrame if it is a table of any kind, and otherwise None."""
    if isinstance(value, pd.Series):
        label = value.index.name or ("year" if name in _BY_YEAR else "age")
        column = "length" if name == "year_lengths" else "value"
        return value.rename_axis(label).rename(column).reset_index()
    if isinstance(value, pd.DataFrame):
        labelled = any(level is not None for level in value.index.names)
        if not labelled and all(read_age(str(heading)) for heading in value.columns):
            counted = value.index.equals(pd.RangeIndex(len(value)))
            years = value.index + first_year if counted else value.index
            return value.set_axis(years.rename("year")).reset_index()
        return value.reset_index(drop=not labelled or value.index.name in value.columns)
    if isinstance(value, Mapping | str | Path):
        return None
    try:
        array = np.asarray(value, float)
    except (TypeError, ValueError):
        return None
    if array.ndim == 1 and name == "oldest_f":
        return pd.DataFrame({"year": first_year + np.arange(len(array)), "f": array})
    if array.ndim != 2 and name == "catch":
        raise InputError(f"catch has shape {array.shape}; give it a row a year and a column an age")
    if array.ndim != 2:
        return None
    years = pd.Index(first_year + np.arange(len(array)), name="year")
    return pd.DataFrame(array, years, first_age + np.arange(array.shape[1])).reset_index()


def _run(key: str, options: dict[str, Any], first_year: int = 1, first_age: int = 0) -> Analysis:
    contents: dict[str, bytes] = {}

    def written(name: str, value: Any) -> Any:
        if (frame := _frame(name, value, first_year, first_age)) is not None:
            contents[name] = frame.to_csv(index=False, na_rep="NA").encode()
            return {"file": name, "decimal": "."}
        if not isinstance(value, Mapping):
            return plain(value)
        parts = {
            k: written(f"{name}.{k}".lstrip("."), v) for k, v in value.items() if v is not None
        }
        # {"file": frame, "columns": ...} gives a DataFrame its options.
        return parts | parts["file"] if isinstance(parts.get("file"), dict) else parts

    document = {"format": 1, "seed": options.pop("seed", 1), key: written("", options)}
    assessment = from_document(document, Files(Path.cwd(), contents), Origin("scam.classical"))
    return SECTIONS[key](assessment)


def _table(data: Any) -> Any:
    """A mapping of columns as a DataFrame; anything else as it is."""
    if not isinstance(data, Mapping) or "file" in data:
        return data
    try:
        return pd.DataFrame({name: list(column) for name, column in data.items()})
    except (TypeError, ValueError):
        raise InputError(f"{', '.join(data)} must be arrays of one length") from None


def vpa(
    catch: Any, natural_mortality: Any, *, first_year: int = 1, first_age: int = 0, **options: Any
) -> Analysis:
    """Virtual population analysis, started by ``terminal_f``, ``initial_f`` or ``convergence``.

    ``catch`` is a DataFrame of numbers, or a (years, ages) array labelled from ``first_year`` and
    ``first_age``. ``natural_mortality`` per year is a number, a value for each age, or such a
    table. ``options`` are the other keys of the YAML section, such as the start. With no natural
    deaths, and half of the fish caught at the end, the first cohort had 60 + 2 x 20 fish:

    >>> found = vpa([[60, 25], [50, 20]], 0.0, terminal_f=np.log(2))
    >>> found["vpa_by_year"]["recruits"].round().tolist()
    [100.0, 100.0]
    """
    given = {"catch": _table(catch), "natural_mortality": natural_mortality}
    return _run("vpa", given | options, first_year, first_age)


def separable_vpa(
    catch: Any, natural_mortality: Any, *, first_year: int = 1, first_age: int = 0, **options: Any
) -> Analysis:
    """Pope and Shepherd's separable VPA; ``options`` are its YAML keys, with ``reference_age``.

    ``catch``, ``natural_mortality``, ``first_year`` and ``first_age`` are as for ``vpa``.
    """
    given = {"catch": _table(catch), "natural_mortality": natural_mortality}
    return _run("separable_vpa", given | options, first_year, first_age)


def growth(data: Any, **options: Any) -> Analysis:
    """Growth curves; ``options`` are the YAML section's keys.

    ``data`` is a DataFrame, or a mapping of arrays, of age in years, length, weight and fecundity.
    """
    return _run("growth", {"data": _table(data)} | options)


def yield_per_recruit(schedule: Any = None, **options: Any) -> Analysis:
    """Ricker's yield per recruit; ``options`` are the YAML section's keys.

    ``schedule`` is a DataFrame, or a mapping of arrays, of age in years, weight, and each step's f.
    """
    return _run("yield_per_recruit", {"schedule": _table(schedule)} | options)


def stock_recruit(spawners: Any, recruits: Any, *, years: Any = None, **options: Any) -> Analysis:
    """A stock-recruit curve; ``options`` are the YAML section's keys.

    ``spawners`` and ``recruits``, in any units, have a value for each year class, which ``years``
    may label. These lie on R = 12 S / (1 + S):

    >>> found = stock_recruit([1, 2, 3, 5], [6, 8, 9, 10], curve="beverton_holt")
    >>> found.estimates["estimate"][:2].round(3).tolist()
    [12.0, 1.0]
    """
    columns = {"spawners": spawners, "recruits": recruits}
    columns |= {} if years is None else {"year": years}
    return _run("stock_recruit", {"data": _table(columns)} | options)


def surplus_production(data: Any, **options: Any) -> Analysis:
    """Production models; ``options`` are the YAML section's keys.

    ``data`` is a DataFrame, or a mapping of arrays, of year, catch in weight, and effort or index.
    """
    return _run("surplus_production", {"data": _table(data)} | options)


def equilibrium(schedule: Any = None, *, seed: int = 1, **options: Any) -> Analysis:
    """Sustainable yield, MSY and projections; ``options`` are the YAML section's keys.

    ``schedule`` is as for ``yield_per_recruit``, and ``seed`` is that of any random recruits.
    """
    return _run("equilibrium", {"schedule": _table(schedule), "seed": seed} | options)


def tagging(releases: Any = None, **options: Any) -> Analysis:
    """Mortality from tag returns; ``options`` are the YAML section's keys.

    ``releases`` is a DataFrame, or a mapping of arrays, of the numbers tagged and recovered.
    """
    return _run("tagging", {"releases": _table(releases)} | options)


def catchability(data: Any, **options: Any) -> Analysis:
    """Catchability; ``options`` are the YAML section's keys.

    ``data`` is a DataFrame, or a mapping of arrays, of year, catch, effort and numbers.
    """
    return _run("catchability", {"data": _table(data)} | options)
