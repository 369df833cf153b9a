"""Telling whether a form returns BAM's own output, which is printed to seven digits."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np

RELATIVE = 2e-5
"""Several rounded numbers go into each value that is compared."""


def misfit(found: Any, wanted: Any, floor: float = 1e-300) -> float:
    """The largest difference, as a share of ``wanted`` or of ``floor``; infinite with any NaN."""
    gaps = np.abs(np.subtract(found, wanted)) / np.maximum(np.abs(wanted), floor)
    return float(np.max(np.nan_to_num(gaps, nan=np.inf, posinf=np.inf), initial=0.0))


def matches(found: Any, wanted: Any, floor: float = 1e-300) -> bool:
    return misfit(found, wanted, floor) <= RELATIVE


def is_component(found: float, wanted: float) -> bool:
    """Whether a likelihood worked out from rounded predictions is the one that BAM printed."""
    return abs(found - wanted) <= 0.005 + 5e-7 * abs(wanted)


def likeness(name: str, own: str) -> tuple[bool, bool, int]:
    """Sorts names so that a series' own comes first. It only settles ties between matches."""
    shared = len(os.path.commonprefix([name, own]))
    return f".{own}." not in f".{name}.", not name.endswith(own), -shared


def own_first(names: Iterable[str], own: str) -> list[str]:
    return sorted(names, key=lambda name: likeness(name, own))


def rounded(values: Any) -> Any:
    """Without the noise that arithmetic leaves in the digits beyond BAM's."""
    short = np.vectorize(lambda value: float(f"{value:.8g}"), otypes=[float])(values)
    return short if short.ndim else float(short)


def geometric_mean(values: np.ndarray) -> float:
    return float(np.exp(np.mean(np.log(values))))


def counts_to_try(most: int) -> list[int]:
    """Numbers of years up to ``most``, with BAM's usual three first."""
    return sorted(range(1, most + 1), key=lambda count: count != 3)
