"""The files of the compile cache. One that is damaged counts as absent, and so is made again."""

import contextlib
import functools
import hashlib
import os
from pathlib import Path
from typing import Any

import jax

from scam.folders import cache_root, write_whole

_SEAL_BYTES = 32


class Store:
    """Bytes by key, each in a file that ends with its checksum. A failure costs only time."""

    def __init__(self, folder: Path, ending: str = "") -> None:
        self._path, self._ending = folder, ending  # JAX reads ``_path``.

    @staticmethod
    def _seal(key: str, value: bytes) -> bytes:
        return hashlib.sha256(key.encode() + value).digest()

    def get(self, key: str) -> bytes | None:
        try:
            stored = (self._path / f"{key}{self._ending}").read_bytes()
        except OSError:
            return None
        value, seal = stored[:-_SEAL_BYTES], stored[-_SEAL_BYTES:]
        return value if seal == self._seal(key, value) else None

    def put(self, key: str, value: bytes) -> None:
        with contextlib.suppress(OSError):
            self._path.mkdir(parents=True, exist_ok=True, mode=0o700)
            write_whole(self._path / f"{key}{self._ending}", value + self._seal(key, value))


def _keep_machine_code_in(folder: Path) -> None:
    """Give JAX a ``Store``: its own writes in place, and never replaces a damaged entry."""
    from jax.experimental.compilation_cache import compilation_cache

    # JAX has no public way to do so. If this one goes, its own store serves.
    with contextlib.suppress(ImportError, AttributeError):
        from jax._src import compilation_cache as private

        usual = private.get_file_cache

        def file_cache(path: str) -> Any:
            return (Store(folder, "-cache"), path) if path == str(folder) else usual(path)

        private.get_file_cache = file_cache
    compilation_cache.set_cache_dir(str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
    compilation_cache.reset_cache()


@functools.cache
def cache_folder() -> Path | None:
    """Where compiled models are kept; None if nothing can be written there."""
    folder = cache_root().absolute()
    try:
        (folder / "traced").mkdir(parents=True, exist_ok=True, mode=0o700)
    except OSError:
        return None
    if not os.access(folder / "traced", os.W_OK):
        return None
    if jax.config.values["jax_compilation_cache_dir"] is None:
        _keep_machine_code_in(folder / "compiled")
    return folder
