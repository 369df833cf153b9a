"""The one mechanism behind every batch: independent tasks, here or on a cluster, checkpointed."""

import contextlib
import hashlib
import io
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jax
import numpy as np

from scam import imported_code
from scam.errors import ClusterError, is_out_of_memory
from scam.estimation.runtime.cache import Store
from scam.fitting.problem import Problem
from scam.fitting.records import Execution
from scam.fitting.refits.cluster import connected, spread

Outcome = dict[str, np.ndarray]
_LIBRARIES = ("numpy", "scipy", "optax")  # with scam and JAX, these decide an outcome


@dataclass(frozen=True)
class Task:
    """``function(problem, *arguments)``, which returns plain arrays by name.

    ``arguments`` may hold numbers, text, arrays, and lists and dicts of them. ``fits`` is how
    much of the progress bar the task fills.
    """

    function: Callable[..., Outcome]
    problem: Problem
    arguments: tuple[Any, ...] = ()
    fits: int = 1

    def identity(self, code: str) -> str:
        """A digest of all that the outcome depends on: ``code``, and every number that goes in."""
        model, digest = self.problem.model, hashlib.sha256()
        table = model.parameters
        labels = (self.function.__name__, self.problem.static, table.names)
        config = self.problem.assessment.config
        settings = (model.components, config.estimation, config.reference_points, config.years)
        digest.update(repr((code, labels, settings)).encode())
        columns = [column for column in vars(table).values() if isinstance(column, np.ndarray)]
        numbers = (model.data, self.problem.settings, columns, self.arguments)
        leaves, tree = jax.tree.flatten(numbers)
        digest.update(repr(tree).encode())
        for leaf in map(np.asarray, leaves):
            digest.update(repr((leaf.dtype, leaf.shape)).encode() + leaf.tobytes())
        return digest.hexdigest()


def failure(reason: str) -> Outcome:
    """The outcome of a task that gave no result."""
    return {"error": np.array(reason)}


def _attempt(task: Task) -> Outcome:
    try:
        return task.function(task.problem, *task.arguments)
    except Exception as error:  # One fit must never stop the others.
        if is_out_of_memory(error):  # That says nothing of the fit, so it is no outcome.
            raise
        return failure(f"{type(error).__name__}: {error}")


class _Checkpoints:
    """Finished tasks on disk. One that cannot be stored, or is damaged, is only done again."""

    def __init__(self, folder: str | os.PathLike[str] | None, tasks: Sequence[Task]) -> None:
        self.store = Store(Path(folder or "."), ".npz")
        self.code = imported_code.code_version(*_LIBRARIES) if folder else None
        self.keys = [task.identity(self.code) for task in tasks] if self.code else []

    def finished(self) -> dict[int, Outcome]:
        return {
            at: dict(np.load(io.BytesIO(stored), allow_pickle=False))
            for at, key in enumerate(self.keys)
            if (stored := self.store.get(key)) is not None
        }

    def keep(self, at: int, outcome: Outcome) -> None:
        if not self.keys or "error" in outcome:
            return
        if imported_code.code_version(*_LIBRARIES) == self.code:
            arrays: dict[str, Any] = outcome
            np.savez(stored := io.BytesIO(), **arrays)
            self.store.put(self.keys[at], stored.getvalue())


def _attempt_with(code: str, task: Task) -> Outcome:
    # Asked again afterwards, as the task may have imported more.
    if code == imported_code.code_version():
        outcome = _attempt(task)
        if code == imported_code.code_version():
            return outcome
    raise ClusterError(
        "a worker has another version of scam or JAX, or scam's files changed while it ran; "
        "install the same on all, restart the workers, and run again"
    )


def _on_cluster(client: Any, tasks: dict[int, Task]) -> Iterator[tuple[int, Outcome]]:
    if (code := imported_code.code_version()) is None:
        raise ClusterError(
            "scam's files have changed since this Python started, so workers would run other "
            "code; restart Python, and run again"
        )
    for at, outcome in spread(client, _attempt_with, {at: (code, tasks[at]) for at in tasks}):
        yield at, failure("every worker that tried this fit died") if outcome is None else outcome


class _Progress:
    """Standard error, for news that is not worth a run: a closed pipe or a full log is ignored."""

    def __init__(self) -> None:
        self._stream = sys.stderr

    def write(self, text: str) -> None:
        with contextlib.suppress(OSError):
            self._stream.write(text)

    def flush(self) -> None:
        with contextlib.suppress(OSError):
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextlib.contextmanager
def progress_bar(label: str, total: int, done: int, shown: bool) -> Iterator[Callable[[int], None]]:
    if not shown or sys.stderr is None:
        yield lambda fits: None
        return
    from rich import progress
    from rich.console import Console

    stream: Any = _Progress()
    console = Console(file=stream)
    if done:
        print(f"{label}: resuming, with {done} of {total} fits already finished", file=stream)
    columns = (progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn())
    with progress.Progress(
        f"{label:14}", *columns, console=console, transient=console.is_jupyter
    ) as bar:
        line = bar.add_task(label, total=total, completed=done)
        yield lambda fits: bar.advance(line, fits)


def run_tasks(label: str, tasks: Sequence[Task], execution: Execution) -> list[Outcome]:
    """Each task's outcome, in order. A task that raised has an ``error`` and nothing else."""
    if unknown := execution.keys() - Execution.__annotations__.keys():
        raise TypeError(f"{label} got an unexpected keyword argument {sorted(unknown)[0]!r}")
    checkpoints = _Checkpoints(execution.get("checkpoints"), tasks)
    outcomes = checkpoints.finished()
    left = {at: task for at, task in enumerate(tasks) if at not in outcomes}
    total, done = sum(task.fits for task in tasks), sum(tasks[at].fits for at in outcomes)
    with (
        connected(execution.get("workers"), execution.get("scheduler"), bool(left)) as client,
        progress_bar(label, total, done, execution.get("progress", True)) as advance,
    ):
        here = ((at, _attempt(task)) for at, task in left.items())
        for at, outcome in here if client is None else _on_cluster(client, left):
            outcomes[at] = outcome
            checkpoints.keep(at, outcome)
            advance(tasks[at].fits)
    return [outcomes[at] for at in range(len(tasks))]
