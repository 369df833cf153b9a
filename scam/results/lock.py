"""Taking turns at a results folder. The system frees the lock of a process that is killed."""

import contextlib
import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

_SECONDS_TO_WAIT = 60

if sys.platform == "win32":
    import msvcrt

    def _open(folder: Path) -> int:
        # Windows cannot lock a folder, so a file elsewhere stands for it.
        name = hashlib.sha256(os.fsencode(os.path.normcase(folder.resolve()))).hexdigest()
        return os.open(Path(tempfile.gettempdir()) / f"scam-{name}.lock", os.O_RDWR | os.O_CREAT)

    def _take(handle: int) -> None:
        try:
            msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
        except PermissionError:
            raise BlockingIOError from None

else:
    import fcntl

    def _open(folder: Path) -> int:
        return os.open(folder, os.O_RDONLY | os.O_DIRECTORY)

    def _take(handle: int) -> None:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _wait_for(handle: int) -> bool:
    deadline = time.monotonic() + _SECONDS_TO_WAIT
    while time.monotonic() < deadline:
        with contextlib.suppress(BlockingIOError):
            _take(handle)
            return True
        time.sleep(0.05)
    return False


@contextlib.contextmanager
def turn_at(folder: Path) -> Iterator[bool]:
    """Hold ``folder`` against other runs. Gives False if another has held it for too long."""
    with contextlib.ExitStack() as stack:
        try:
            stack.callback(os.close, handle := _open(folder))
            is_ours = _wait_for(handle)
        except OSError:  # There is no folder, or its file system has no locks.
            is_ours = True
        yield is_ours
