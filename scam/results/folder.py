"""Coming to a results folder: is it whole, and may results be written there?"""

import contextlib
import uuid
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path

from scam.errors import InputError, WriteError, is_full_disk
from scam.folders import make_folders, take_back
from scam.results import replacing
from scam.results.contents import SUMMARY, SUMMARY_REMEDY, listed_files
from scam.results.lock import turn_at


def warn_of_renamed(set_aside: Mapping[Path, Path]) -> None:
    if set_aside:
        moves = "; ".join(f"{path} is now {aside.name}" for path, aside in set_aside.items())
        warnings.warn(
            f"Files that you made or changed had the names of results, so {moves}.", stacklevel=3
        )


@contextlib.contextmanager
def settled(folder: Path) -> Iterator[bool]:
    """Hold the folder, as ``turn_at`` does, after finishing any save that was killed there."""
    target = folder.resolve()
    with contextlib.suppress(OSError):
        replacing.restore_previous(target)
    with turn_at(target) as is_ours:
        try:
            warn_of_renamed(replacing.settle(target) if is_ours else {})
        except OSError as error:
            raise WriteError(
                f"{folder}: a run was stopped while it saved here, and the save cannot be finished "
                f"({error.strerror}); close the folder's files in other programs and try again, "
                "or open a copy of the whole folder"
            ) from None
        yield is_ours


def _try_writing(folder: Path) -> None:
    """Make a file as if in ``folder``. Permissions alone miss much, above all on Windows."""
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    if not nearest.is_dir():
        raise NotADirectoryError(None, f"{nearest} is a file")
    trial = nearest / f".{uuid.uuid4().hex[:8]}.trial" / folder.relative_to(nearest)
    made = [path for path in (*trial.parents[::-1], trial) if nearest in path.parents]
    try:
        make_folders(trial)
        (trial / "file").write_bytes(b"trial")
    finally:
        take_back([*made, trial / "file"])


def _is_incidental(path: Path) -> bool:
    """Whether a new results folder might hold this already, as it does a log of the run."""
    name = path.name.lower()
    if name.startswith((".", replacing.KEPT)) or name in ("desktop.ini", "thumbs.db"):
        return True
    return path.is_file() and (name.endswith((".log", ".out", ".err")) or not path.stat().st_size)


def _check_contents(folder: Path, target: Path) -> None:
    if listed_files(target) or all(map(_is_incidental, target.iterdir())):
        return
    if (target / "inputs" / "config.yaml").is_file():
        raise InputError(
            f"{folder / SUMMARY} is missing or damaged, so scam cannot tell its own files there "
            f"from yours; {SUMMARY_REMEDY}"
        )
    raise InputError(
        f"{folder}: this folder holds files that are not scam's results; choose a new or "
        f"empty one with -o, such as {folder / 'results'}"
    )


def check_destination(folder: Path) -> None:
    """Refuse a place where results cannot be written, or would be mixed with something else."""
    place = folder
    try:
        target = folder.resolve()
        _try_writing(target)
        with settled(folder) as is_ours:
            if is_ours and target.exists():
                _check_contents(folder, target)
        for place in (folder / "inputs", folder / "inputs" / "data"):
            if place.is_symlink() or not place.is_dir():
                break
            _try_writing(place.resolve())
    except (OSError, RuntimeError) as error:  # Before Python 3.13 a loop of links is the latter.
        cause = f"{place} cannot be written to ({getattr(error, 'strerror', error)})"
        if is_full_disk(error):
            raise WriteError(f"{cause}; free some space, or choose another disk with -o") from None
        raise InputError(f"{cause}; choose another folder for the results with -o") from None


def checkpoint_folder(folder: Path) -> Path:
    """Where a run keeps its finished fits: beside the results, or else among them."""
    target = folder.resolve()
    beside = target.parent / f".{target.name}.checkpoints"
    try:
        _try_writing(beside)
    except OSError:
        return target / ".checkpoints"
    return beside
