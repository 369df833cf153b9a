"""Putting new results in the place of old ones, within the user's folder.

The new files are first written whole in a hidden work folder. Then all the old ones move out,
summary.json first, and only then do the new ones move in, summary.json last. So the folder never
shows files of two runs, and is whole whenever it has a summary.json. The work folder always tells
how far this has got, so whoever next comes to the folder finishes for a run that was killed.

Whoever calls these functions holds the folder's lock.
"""

import contextlib
import os
import shutil
import stat
import uuid
from datetime import datetime
from pathlib import Path

from scam.results.contents import SUMMARY, listed_files, own_files, read_summary
from scam.results.integrity import has_changed

_WORK = ".saving-"
KEPT = "unsaved-"


class Replacement:
    """One save.

    Attributes:
        new: where the new results are to be written, summary.json last.
        set_aside: the user's files that had a result's name, and results that were edited, each
            with its new path.
    """

    def __init__(self, folder: Path, work: Path | None = None) -> None:
        self.folder = folder
        self.work = work or folder / f"{_WORK}{uuid.uuid4().hex[:8]}"
        self.new, self._old = self.work / "new", self.work / "old"
        self._cleared = self.work / "cleared"  # exists once the old files are all out
        self._kept = self.work / "kept"  # exists if the user was told to look here
        self.set_aside: dict[Path, Path] = {}

    def _clear(self) -> None:
        has_begun = (self._old / SUMMARY).exists()
        names = own_files(self.folder, self._old if has_begun else None)
        summary = read_summary(self._old if has_begun else self.folder) if names else {}
        for name in names:
            if has_changed(name, (self.folder / name).read_bytes(), summary):
                self._make_way(name)  # An edit has made it the user's.
                continue
            with contextlib.suppress(OSError):
                shutil.copymode(self.folder / name, self.new / name)
            _move(self.folder / name, self._old / name)
        self._cleared.touch()

    def _make_way(self, name: str) -> None:
        """Rename whatever of the user's has this file's name, or that of one of its folders."""
        path = self.folder
        for part in name.split("/"):
            path = path / part
            is_passage = path != self.folder / name and path.is_dir() and not path.is_symlink()
            if os.path.lexists(path) and not is_passage:
                aside = path
                while os.path.lexists(aside):
                    aside = aside.with_name(f"earlier_{aside.name}")
                path.rename(aside)
                self.set_aside[path] = aside

    def finish(self) -> None:
        """Put the new results in place, from wherever the work has got to."""
        if not self._cleared.exists():
            self._clear()
        for name in reversed(own_files(self.new)):
            self._make_way(name)
            _move(self.new / name, self.folder / name)
        self.discard()

    def undo(self) -> None:
        """Put back what ``finish`` has moved."""
        if self._cleared.exists():
            for name in listed_files(self.new):
                if not (self.new / name).exists():
                    _move(self.folder / name, self.new / name)
            self._cleared.unlink()
        for path, aside in self.set_aside.items():
            _remove_empty_folders(path)
            aside.rename(path)
        for name in reversed(_files_below(self._old)):
            _move(self._old / name, self.folder / name)

    def keep(self) -> Path:
        """Give the new results a folder of their own, and return it."""
        name = f"{KEPT}{datetime.now():%Y%m%d-%H%M%S}-{self.work.name[-4:]}"
        try:
            kept = self.new.rename(self.folder / name)
        except OSError:
            with contextlib.suppress(OSError):
                self._kept.touch()
            return self.new
        self.discard()
        return kept

    def discard(self) -> None:
        with contextlib.suppress(OSError):
            (self.new / SUMMARY).unlink()  # First, so that what is left is never taken for whole.
        if os.name == "nt":  # Windows does not delete a file that is marked read-only.
            for name in _files_below(self.work):
                with contextlib.suppress(OSError):
                    (self.work / name).chmod(stat.S_IWRITE)
        shutil.rmtree(self.work, ignore_errors=True)

    def settle(self) -> None:
        """Finish this save if it was killed, or clear it away if it came to nothing."""
        has_links = any(path.is_symlink() for path in (self.work, *self.work.rglob("*")))
        if has_links or self._kept.exists():  # A folder with links in it is none of scam's.
            return
        if (self.new / SUMMARY).exists() and not (self.folder / SUMMARY).exists():
            self.finish()
        else:
            self.discard()


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.rename(target)


def _files_below(folder: Path) -> list[str]:
    """With summary.json first."""
    names = [path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()]
    return sorted(names, key=lambda name: name != SUMMARY)


def _remove_empty_folders(top: Path) -> None:
    for folder, _, _ in os.walk(top, topdown=False):
        with contextlib.suppress(OSError):
            Path(folder).rmdir()


def settle(folder: Path) -> dict[Path, Path]:
    """Settle the saves that were killed here, and return all that they ``set_aside``."""
    set_aside: dict[Path, Path] = {}
    for work in sorted(folder.glob(_WORK + "[0-9a-f]" * 8)):
        replacement = Replacement(folder, work)
        replacement.settle()
        set_aside |= replacement.set_aside
    return set_aside


def _previous_of(folder: Path) -> Path:
    """Where release 0.1.0 put a results folder while it swapped in the next."""
    return folder.with_name(f".{folder.name}.previous")


def restore_previous(folder: Path) -> None:
    """Bring back a folder that release 0.1.0 had set aside, whole, when it was killed."""
    if not os.path.lexists(folder):
        previous = _previous_of(folder)
        if (listed := listed_files(previous)) and set(listed) <= set(own_files(previous)):
            previous.rename(folder)


def remove_previous(folder: Path) -> None:
    """Delete the results in such a folder, lest they come back. The user's files in it stay."""
    if folder.name and (previous := _previous_of(folder)).is_dir() and not previous.is_symlink():
        for name in own_files(previous):
            with contextlib.suppress(OSError):
                (previous / name).unlink()
        _remove_empty_folders(previous)
