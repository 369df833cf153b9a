"""A digest of the code that this process runs, under which stored work is filed.

Modules are imported when first used, so the files may be upgraded or edited between one import and
the next. They are therefore read when scam is imported, and watched: after any change the process
may hold parts of two versions, and has no digest.
"""

import hashlib
import importlib.util
import os
import struct
import sys
from pathlib import Path

_PACKAGE = Path(__file__).parent


def _sources() -> dict[str, os.stat_result]:
    """Each module's file, at any depth. An editor's own files have names that no module can."""
    found = {}
    for folder, below, names in os.walk(_PACKAGE, followlinks=True):
        below[:] = [name for name in below if name.isidentifier() and name != "__pycache__"]
        for name in names:
            if name.endswith(".py") and name[:-3].isidentifier():
                path = f"{folder}{os.sep}{name}"
                found[path] = os.stat(path)  # noqa: PTH116  (pathlib would triple the time)
    return found


def _code(source: str, status: os.stat_result) -> bytes:
    """What Python imports for ``source``.

    That is old bytecode if an edit kept the file's size and came within the same second.
    """
    bytecode = Path(importlib.util.cache_from_source(source))
    if bytecode.exists() and bytecode.stat().st_mtime_ns < status.st_mtime_ns:
        stored = bytecode.read_bytes()
        if stored[8:16] == struct.pack("<II", int(status.st_mtime) % 2**32, status.st_size):
            return stored
    return Path(source).read_bytes()


def _digest(sources: dict[str, os.stat_result]) -> str:
    digest = hashlib.sha256()
    by_name = {path[len(str(_PACKAGE)) :].replace(os.sep, "/"): path for path in sources}
    for name, path in sorted(by_name.items()):
        digest.update(name.encode() + hashlib.sha256(_code(path, sources[path])).digest())
    return digest.hexdigest()


class _Watch:
    def __init__(self) -> None:
        self.digest: str | None
        try:
            self.seen = _sources()
            self.digest = _digest(self.seen) if self.seen else None
        except OSError:
            self.digest = None

    def _is_unchanged(self) -> bool:
        now = _sources()
        if now.keys() != self.seen.keys():
            return False
        pairs = [(now[path], status) for path, status in self.seen.items()]
        # A file that was changed and changed back may have been imported in between.
        if any((a.st_size, a.st_mtime_ns) != (b.st_size, b.st_mtime_ns) for a, b in pairs):
            return False
        # A new mode or link moves this time, and so does a copy that keeps the other.
        if any(a.st_ctime_ns != b.st_ctime_ns for a, b in pairs) and _digest(now) != self.digest:
            return False
        self.seen = now
        return True

    def current(self) -> str | None:
        try:
            if self.digest is not None and not self._is_unchanged():
                self.digest = None
        except OSError:
            self.digest = None
        return self.digest


_WATCH = _Watch()


def _release(library: str) -> str:
    """The version that is imported, or else the one that would be."""
    if version := getattr(sys.modules.get(library), "__version__", None):
        return str(version)
    from importlib import metadata

    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "absent"


def code_version(*libraries: str) -> str | None:
    """Names scam's code, with the versions of JAX and ``libraries``; None if the files changed.

    Ask before using stored work, and again before storing any, as the work may import more.
    """
    if (digest := _WATCH.current()) is None:
        return None
    return " ".join([digest, *map(_release, ("jax", "jaxlib", *libraries))])
