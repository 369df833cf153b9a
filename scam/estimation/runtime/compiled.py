"""Compiled functions that are kept on disk, so that a later process neither traces nor compiles.

JAX's persistent cache holds machine code, but finds it only by tracing the function again, which
takes longer than a fit. So the traced program is stored too, in JAX's portable export format.
"""

import contextlib
import functools
import hashlib
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import jax
import numpy as np

from scam import imported_code
from scam.estimation.runtime.cache import Store, cache_folder

_programs: dict[Hashable, Any] = {}
_tracing = threading.Lock()
_MOST_PROGRAMS = 200
_seldom_run: set[Callable[..., Any]] = set()
_one_kernel: set[Callable[..., Any]] = set()
_IS_TUNED_VERSION = jax.__version_info__[:2] == (0, 10)
_Function = TypeVar("_Function", bound=Callable[..., Any])
# On arrays this small XLA's older code generator compiles in two thirds of the time, and its
# calls into the YNNPACK library cost more than they save.
_OPTIONS = {"xla_cpu_use_fusion_emitters": False, "xla_cpu_experimental_ynn_fusion_type": ""}
# The settings of JAX that can shape a traced program.
_SETTINGS = (
    "jax_enable_x64",
    "jax_default_matmul_precision",
    "jax_default_prng_impl",
    "jax_threefry_partitionable",
)

# A search waits for every result, and handing a gradient to another thread doubles its cost. JAX
# reads this before its first computation; set later, it only has no effect.
if "jax_cpu_enable_async_dispatch" in jax.config.values:
    jax.config.update("jax_cpu_enable_async_dispatch", False)


def seldom_run(function: _Function) -> _Function:
    """Mark a function to be compiled without optimising: a third of the wait, a third the speed."""
    _seldom_run.add(function)
    return function


def one_kernel(function: _Function) -> _Function:
    """Mark a function of many tiny steps to be compiled as one, where XLA is known to allow it.

    Otherwise XLA hands the steps to its thread pool, and waking that costs more than they do.
    """
    _one_kernel.add(function)
    return function


def code_version() -> str | None:
    """Names the code that can shape a traced program; None if its files have changed."""
    return imported_code.code_version("numpy", "blackjax")


@functools.cache
def _known_options() -> dict[str, Any]:
    """Those of the options that this version of XLA has."""
    if _IS_TUNED_VERSION:
        return _OPTIONS
    known = {}
    for name, value in _OPTIONS.items():
        with contextlib.suppress(jax.errors.JaxRuntimeError):
            jax.jit(lambda x: x, compiler_options={name: value}).lower(0.0).compile()
            known[name] = value
    return known


def compiler_options(*, optimised: bool = True) -> dict[str, Any]:
    """Options for ``jax.jit`` that suit scam's programs."""
    return {
        **_known_options(),
        "xla_backend_optimization_level": 1 if optimised else 0,
        "xla_disable_hlo_passes": "cse_barrier_expander",  # keeps the barriers of vmap_last.py
    }


def _in_one_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    from jax.experimental.xla_metadata import set_xla_metadata

    def marked(*arguments: Any) -> Any:
        inner = jax.jit(function)
        inner.trace(*arguments)  # Traced first, so that only the call itself gets the mark.
        with set_xla_metadata(xla_cpu_small_call="true", inlineable="false"):
            return inner(*arguments)

    return marked


def _traced(
    function: Callable[..., Any], static: Hashable, tree: Any, shapes: list[Any], fused: bool
) -> Any:
    """The exported program: from the cache, if the very code that runs here put it there."""

    def flat(*arguments: Any) -> Any:
        return function(static, *tree.unflatten(arguments))

    def trace() -> Any:
        if fused:
            exported = jax.export.export(jax.jit(_in_one_kernel(flat)))(*shapes)
            if "@lapack" not in exported.mlir_module():  # which one kernel cannot call
                return exported
        return jax.export.export(jax.jit(flat))(*shapes)

    flat.__name__ = function.__name__
    folder, code = cache_folder(), code_version()
    if folder is None or code is None or not function.__module__.startswith("scam."):
        return trace()
    settings = [jax.default_backend(), *map(jax.config.values.get, _SETTINGS)]
    label = (code, settings, function.__module__, function.__name__, static, tree, shapes, fused)
    store, key = Store(folder / "traced"), hashlib.sha256(repr(label).encode()).hexdigest()
    if (stored := store.get(key)) is not None:
        return jax.export.deserialize(bytearray(stored))
    exported = trace()
    if code_version() == code:
        store.put(key, bytes(exported.serialize()))
    return exported


def _build(
    function: Callable[..., Any], static: Hashable, tree: Any, leaves: list[Any], fused: bool
) -> Any:
    shapes = [jax.ShapeDtypeStruct(leaf.shape, leaf.dtype) for leaf in leaves]
    with _tracing:  # Tracing holds the interpreter, so taking turns lets compiling start sooner.
        exported = _traced(function, static, tree, shapes, fused)
        options = compiler_options(optimised=function not in _seldom_run)
        if fused:
            options["xla_disable_hlo_passes"] = "cpu-parallel-task-assigner"
        lowered = jax.jit(exported.call, compiler_options=options).lower(*shapes)
    try:
        return lowered.compile()
    except jax.errors.JaxRuntimeError:
        if not fused:
            raise
        return _build(function, static, tree, leaves, False)  # Not every operation can be fused.


def _key(function: Callable[..., Any], static: Hashable, *arguments: Any) -> Hashable:
    leaves, tree = jax.tree.flatten(arguments)
    return function, static, tree, tuple((leaf.shape, leaf.dtype) for leaf in leaves)


def program(function: Callable[..., Any], static: Hashable, *arguments: Any) -> Callable[..., Any]:
    """``function(static, *arguments)`` compiled for arguments of these shapes.

    ``function`` must be a module's own function, and return arrays in plain dicts and tuples;
    ``static`` must have a ``repr`` that tells it apart. The program takes the arguments' leaves.
    """
    key = _key(function, static, *arguments)
    if (found := _programs.get(key)) is None:
        if len(_programs) >= _MOST_PROGRAMS:
            _programs.clear()
        leaves, tree = jax.tree.flatten(arguments)
        fused = function in _one_kernel and _IS_TUNED_VERSION
        found = _programs[key] = _build(function, static, tree, leaves, fused)
    return found


def prepare(*calls: tuple[Any, ...]) -> None:
    """Compile several programs in threads, if the last is not yet there."""
    if _key(*calls[-1]) not in _programs:
        with ThreadPoolExecutor(len(calls)) as threads:
            list(threads.map(lambda arguments: program(*arguments), calls))


def call(function: Callable[..., Any], static: Hashable, *arguments: Any) -> Any:
    """Run ``function(static, *arguments)`` compiled, and return its results as NumPy arrays."""
    results = program(function, static, *arguments)(*jax.tree.leaves(arguments))
    return jax.tree.map(np.asarray, results)


def rows_of(tree: Any, first: int, size: int) -> Any:
    """``size`` rows of each array from ``first``, the last repeated, so that one program serves."""
    return jax.tree.map(lambda x: x[np.minimum(first + np.arange(size), len(x) - 1)], tree)


def joined(parts: list[Any]) -> Any:
    """Like trees of arrays, one after another."""
    return jax.tree.map(lambda *pieces: np.concatenate(pieces), *parts)


def call_in_chunks(
    function: Callable[..., Any], static: Hashable, size: int, by_row: list[Any], *shared: Any
) -> Any:
    """``function(static, *by_row, *shared)`` for any number of rows, ``size`` at a time."""
    count = len(jax.tree.leaves(by_row)[0])
    chunks = (rows_of(by_row, first, size) for first in range(0, count, size))
    return rows_of(joined([call(function, static, *rows, *shared) for rows in chunks]), 0, count)
