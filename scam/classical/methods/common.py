"""Small helpers for the sections' tables and sentences."""

from collections.abc import Callable
from functools import cache
from typing import Any

import jax
import numpy as np
import pandas as pd

from scam.estimation.runtime.compiled import cache_folder, compiler_options


@cache
def _compiled(kernel: Callable[..., Any], static: tuple[str, ...]) -> Callable[..., Any]:
    cache_folder()
    # These problems are so small that compiling takes nearly all their time.
    options = compiler_options(optimised=False)
    return jax.jit(kernel, static_argnames=static, compiler_options=options)


def call(kernel: Callable[..., Any], *arrays: Any, **static: Any) -> Any:
    """Run a kernel compiled, and return its results as NumPy arrays."""
    return jax.tree.map(np.array, _compiled(kernel, tuple(static))(*arrays, **static))


def long_table(axes: dict[str, Any], **columns: Any) -> pd.DataFrame:
    """A row for each combination of ``axes``, from arrays with one dimension for each."""
    table = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
    shape = tuple(len(labels) for labels in axes.values())
    return table.assign(**{k: np.broadcast_to(v, shape).ravel() for k, v in columns.items()})


def stacked(parts: list[dict[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    """Each table of several fits, with the fits one below another."""
    return {key: pd.concat([part[key] for part in parts], ignore_index=True) for key in parts[0]}


def amount(value: Any, unit: str = "", se: Any = np.nan) -> str:
    """A value for a sentence, such as "803.3 kt (SE 12)"."""

    def figures(x: float, digits: int) -> str:
        return f"{x:,.0f}" if 10**digits <= abs(x) < 1e15 else f"{x:.{digits}g}"

    text = f"{figures(value, 4)} {unit}".strip()
    return text if np.isnan(se) else f"{text} (SE {figures(se, 3)})"


def row(
    quantity: str, estimate: Any, se: Any = np.nan, unit: str = "", case: str = ""
) -> dict[str, Any]:
    """A row for ``estimates_table``."""
    return {"quantity": quantity, "estimate": estimate, "se": se, "unit": unit, "case": case}
