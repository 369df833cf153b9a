"""The exception for bad input, and its kinds for a disk or a cluster that fails."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

_MOST_SHOWN = 40


class InputError(ValueError):
    """Bad input. Each of ``problems`` names its place (file, key or cell) and the remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = list(dict.fromkeys(problems))

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        lines = [f"{len(self.problems)} problems:"]
        lines += [f"- {problem}" for problem in self.problems[:_MOST_SHOWN]]
        if len(self.problems) > _MOST_SHOWN:
            lines.append(f"- and {len(self.problems) - _MOST_SHOWN} more")
        return "\n".join(lines)


class WriteError(InputError):
    """Files could not be written: the disk is full, or another program holds them."""


class ClusterError(InputError):
    """The cluster cannot be reached, was lost, or cannot do the work."""


class ReportError(RuntimeError):
    """The report could not be drawn. The results were saved without it."""


def is_full_disk(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def is_out_of_memory(error: BaseException) -> bool:
    """Whether Python, the system or JAX, which has no class for it, ran out of memory."""
    if isinstance(error, RuntimeError):
        return any(words in str(error) for words in ("RESOURCE_EXHAUSTED", "Out of memory"))
    return isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM


class Problems:
    """Collects input errors, so that the user sees them all at once."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, problem: str) -> None:
        self.found.append(problem)

    @contextmanager
    def collect(self) -> Iterator[None]:
        """Record an ``InputError`` raised in the block, and go on after the block."""
        try:
            yield
        except InputError as error:
            self.found.extend(error.problems)

    def raise_if_any(self) -> None:
        if self.found:
            raise InputError(*self.found)
