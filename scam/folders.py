"""The cache folder, and writing files whole and without replacing the user's."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Mapping
from pathlib import Path

from scam.errors import InputError, WriteError, is_full_disk


def cache_root() -> Path:
    """SCAM_CACHE_DIR, or the user's cache folder. Anything in it is safe to delete."""
    import platformdirs

    return Path(os.environ.get("SCAM_CACHE_DIR") or platformdirs.user_cache_dir("scam"))


def folder_contents(folder: Path) -> dict[str, bytes]:
    """The bytes of each file below ``folder``, by its relative path."""
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def write_whole(path: Path, data: bytes) -> None:
    """Write a file whole, or leave what was there. One that is replaced keeps its mode."""
    scratch = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        scratch.write_bytes(data)
        with contextlib.suppress(OSError):
            if os.access(path, os.R_OK):
                shutil.copymode(path, scratch)
        scratch.replace(path)
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def make_folders(folder: Path) -> list[Path]:
    """Make ``folder`` and its parents, and return those that are new, the outermost first."""
    new = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    folder.mkdir(parents=True, exist_ok=True)
    return new[::-1]


def take_back(made: list[Path]) -> None:
    """Remove these files, and these folders if they are then empty, the last first."""
    for path in reversed(made):
        with contextlib.suppress(OSError):
            path.rmdir() if path.is_dir() else path.unlink()


def write_new_files(folder: Path, files: Mapping[str, bytes]) -> Path:
    """Write ``files`` into ``folder``: all, or none if one fails or is there with other contents.

    A file that is there already, with the same contents, is not touched.
    """
    made: list[Path] = []
    try:
        new = {folder / name: data for name, data in files.items()}
        for path in [path for path in new if os.path.lexists(path)]:
            if not path.is_file() or path.read_bytes() != new.pop(path):
                raise InputError(
                    f"{path} exists with other contents; choose another folder, or move it away"
                )
        for path, data in new.items():
            made += [*make_folders(path.parent), path]
            write_whole(path, data)
        made = []
    except OSError as error:
        if is_full_disk(error):
            raise WriteError(
                f"{folder}: nothing was written ({error.strerror}); free some space, or choose "
                "a folder on another disk"
            ) from None
        raise InputError(
            f"{folder}: cannot write there ({error.strerror}); choose another folder"
        ) from None
    finally:
        take_back(made)
    return folder
