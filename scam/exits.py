"""How the command ends: each kind of failure gets one line, and a status of its own."""

import atexit
import contextlib
import enum
import gc
import logging
import os
import re
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Iterator
from typing import Any

import typer
from typer.core import TyperGroup

from scam import errors


class Status(enum.IntEnum):
    """The exit statuses, which docs/results.md lists. The last two are those of any command."""

    DONE = 0
    NOT_CONVERGED = 1
    BAD_INPUT = 2
    NOT_WRITTEN = 3
    CLUSTER = 4
    OUT_OF_MEMORY = 5
    INTERNAL = 6
    INTERRUPTED = 130
    CLOSED_PIPE = 141


class _Failed(BaseException):
    """Carries a failure past typer, which would give several kinds of them the status 1."""

    def __init__(self, error: BaseException) -> None:
        self.error = error


@contextlib.contextmanager
def _past_typer() -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, EOFError, OSError, typer.Abort) as error:
        raise _Failed(error) from None


class Commands(TyperGroup):
    def make_context(self, *arguments: Any, **options: Any) -> Any:
        with _past_typer():
            return super().make_context(*arguments, **options)

    def invoke(self, ctx: Any) -> Any:
        with _past_typer():
            return super().invoke(ctx)


def say(text: str, *, error: bool = False) -> None:
    # Control characters in a user's names must not reach the terminal.
    print(
        re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text),
        file=sys.stderr if error else sys.stdout,
        flush=True,
    )


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    with contextlib.suppress(OSError):
        say(f"Warning: {message}", error=True)


def _interrupted(error: BaseException | None) -> bool:
    """Whether Ctrl-C lies behind this. A library that is being imported reports it as its own."""
    while error is not None and not isinstance(error, KeyboardInterrupt | typer.Abort):
        error = error.__cause__ or error.__context__
    return error is not None


def _explained(error: BaseException) -> tuple[Status, str]:
    if isinstance(error, errors.WriteError):
        return Status.NOT_WRITTEN, f"Error: {error}"
    if _interrupted(error):
        return Status.INTERRUPTED, "Interrupted. A batch that is run again resumes."
    if isinstance(error, errors.ClusterError):
        return Status.CLUSTER, f"Error: {error}"
    if isinstance(error, errors.InputError):
        return Status.BAD_INPUT, f"Error: {error}"
    if isinstance(error, BrokenPipeError):
        return Status.CLOSED_PIPE, "Error: the program that was reading the output has stopped."
    if errors.is_full_disk(error):
        return Status.NOT_WRITTEN, f"Error: the disk is full ({error}); free some space."
    if errors.is_out_of_memory(error):
        return Status.OUT_OF_MEMORY, (
            "Error: out of memory; close other programs, or ask for fewer workers, replicates or "
            "draws."
        )
    cause = str(error)
    if not isinstance(error, errors.ReportError):
        cause = f"scam failed unexpectedly ({type(error).__name__}: {cause[:300]})"
    return Status.INTERNAL, (
        f"Error: {' '.join(cause.split())}. For a bug report, run again with SCAM_TRACEBACK=1 in "
        "the environment."
    )


def _fail(error: BaseException) -> Status:
    status, message = _explained(error)
    with contextlib.suppress(OSError):
        if os.environ.get("SCAM_TRACEBACK"):
            traceback.print_exception(error)
        say(" ".join([message, *getattr(error, "__notes__", ())[-1:]]), error=True)
    return status


def _drop_unwritable_output() -> None:
    """Python would try to write it again as it exits, complain, and change the status."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _interrupt_again(lost: Any) -> None:
    """Python prints and then ignores a Ctrl-C that falls within a clean-up, such as JAX's."""
    if isinstance(lost.exc_value, KeyboardInterrupt):
        threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
    else:
        sys.__unraisablehook__(lost)


def _take_over_process() -> None:
    """Settings that suit the command, but not a program that calls ``main``."""
    # Collecting among the many objects that imports make is a quarter of a short run.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    sys.unraisablehook = _interrupt_again
    on_cluster = any(word.startswith(("--workers", "--scheduler")) for word in sys.argv)
    if on_cluster and not os.environ.get("SCAM_TRACEBACK"):
        logging.disable()  # Dask logs tracebacks for the failures that scam puts in a line.


@contextlib.contextmanager
def explaining_failures(*, own_process: bool) -> Iterator[None]:
    """Run the command in this block. ``own_process`` is whether the process does nothing else."""
    if own_process:
        _take_over_process()
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("always", category=UserWarning, module=r"scam\b")
            warnings.showwarning = _show_warning
            yield
    except (Exception, KeyboardInterrupt, _Failed) as error:
        sys.exit(_fail(error.error if isinstance(error, _Failed) else error).value)
    finally:
        if own_process:  # From here on Ctrl-C just ends the process.
            signal.signal(signal.SIGINT, signal.SIG_DFL)
        _drop_unwritable_output()
