"""Writing a results folder, so that a failure loses neither the old results nor the new."""

import contextlib
import errno
import json
import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from scam.errors import InputError, WriteError, is_full_disk
from scam.folders import make_folders, take_back, write_whole
from scam.inputs.tables.writer import as_text
from scam.results import integrity
from scam.results.container import Record
from scam.results.contents import REPORT, SUMMARY
from scam.results.folder import check_destination, settled, warn_of_renamed
from scam.results.reading import parse_table
from scam.results.replacing import Replacement, remove_previous


def _as_csv(table: pd.DataFrame) -> tuple[bytes, list[str]]:
    """A table's file, whose text no spreadsheet will run, and its columns of text."""
    text = {
        name: {cell: as_text(str(cell)) for cell in column.dropna().unique()}
        for name, column in table.items()
        if not pd.api.types.is_numeric_dtype(column)
        and any(isinstance(cell, str) for cell in column.unique())
    }
    guarded = table.assign(**{name: table[name].map(cells) for name, cells in text.items()})
    header = [as_text(str(name)) for name in table]
    return guarded.to_csv(index=False, lineterminator="\n", header=header).encode(), list(text)


def _flush(path: Path) -> None:
    """Have a file on the disk itself before the old one goes; a network reports errors only now."""
    with path.open("r+b") as file:
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # Some file systems cannot.
                raise


def _write_all(results: Record, folder: Path, extras: Mapping[str, bytes]) -> None:
    from scam.results import netcdf  # A run that saves nothing need not load HDF5.

    checksums, text_columns, fingerprints = {}, {}, {}

    def write(name: str, data: bytes) -> None:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
        checksums[name] = integrity.checksum(name, data)

    folder.mkdir(parents=True, exist_ok=True)
    for name, data in extras.items():
        write(name, data)
    for name, data in results.inputs.items():
        write(f"inputs/{name}", data)
    for name, table in results.tables.items():
        data, text = _as_csv(table)
        write(f"{name}.csv", data)
        text_columns[name] = text
        with contextlib.suppress(ValueError, TypeError):  # A column of dates, say, has none.
            fingerprints[name] = integrity.fingerprint(parse_table(data, text), text)
    if results.arrays:
        write("model.nc", netcdf.write_arrays(results.arrays))
    for name, draws in results.draws.items():
        write(f"{name}.nc", netcdf.write_draws(draws))
    files = sorted(checksums)
    # `scam report` may write the page again.
    checksums = {name: checksums[name] for name in files if name != REPORT}
    record = {"files": checksums, "tables": fingerprints}
    listing = {"files": files, "text_columns": text_columns, integrity.RECORD: record}
    # JSON has no NaN or infinity, so they become null.
    summary = json.loads(json.dumps(results.summary | listing), parse_constant=lambda _: None)
    summary[integrity.RECORD]["summary"] = integrity.summary_checksum(summary)
    for name in files:
        _flush(folder / name)
    write_whole(folder / SUMMARY, (json.dumps(summary, indent=2) + "\n").encode())
    _flush(folder / SUMMARY)


def _rescue(results: Record, extras: Mapping[str, bytes]) -> str:
    """Write the results among the system's temporary files, and say how that went."""
    with contextlib.suppress(OSError):
        spare = Path(tempfile.mkdtemp(prefix="scam-results-"))
        try:
            _write_all(results, spare, extras)
            return f"The new results are kept in {spare}; move them somewhere lasting"
        except OSError:
            shutil.rmtree(spare, ignore_errors=True)
    return "The new results could not be kept elsewhere either"


def _put_in_place(replacement: Replacement, folder: Path) -> None:
    try:
        replacement.finish()
    except OSError as error:
        name = Path(error.filename or folder).name
        cause = (
            f"{folder}: the results cannot be put in place, as {name} cannot be moved "
            f"({error.strerror or error}); close it if it is open in another program"
        )
        try:
            replacement.undo()
        except OSError:
            raise WriteError(
                f"{cause}. The new results are kept in {replacement.new}, and `scam report` on "
                "the folder will finish the save"
            ) from None
        raise WriteError(
            f"{cause}. The folder's files are as they were, and the new results are kept in "
            f"{replacement.keep()}"
        ) from None
    except KeyboardInterrupt:  # The rest takes a moment, and leaves a folder that R can read.
        with contextlib.suppress(OSError):
            replacement.finish()
        raise
    warn_of_renamed(replacement.set_aside)


def _save(results: Record, folder: Path, extras: Mapping[str, bytes]) -> None:
    target = folder.resolve()
    replacement, made = Replacement(target), make_folders(target)
    try:
        with settled(folder) as is_ours:
            try:
                _write_all(results, replacement.new, extras)
            except BaseException:
                replacement.discard()
                raise
            if not is_ours:
                raise WriteError(
                    f"{folder}: another program holds this folder. The new results are kept in "
                    f"{replacement.keep()}"
                )
            _put_in_place(replacement, folder)
    finally:
        take_back(made)
    remove_previous(target)


def save(
    results: Record, folder: Path, extras: Mapping[str, bytes], *, only_copy: bool = False
) -> Path:
    """Write ``results`` and any ``extras`` in ``folder``. A failure leaves what was there.

    Args:
        only_copy: whether the results would be lost with a failure. If so, and the folder cannot
            take them at all, they are written among the system's temporary files.
    """
    try:
        check_destination(folder)
    except InputError as error:
        if only_copy:
            raise WriteError(f"{error}. {_rescue(results, extras)}") from None
        raise
    try:
        _save(results, folder, extras)
    except OSError as error:
        remedy = "free some space" if is_full_disk(error) else "check the disk and its permissions"
        message = f"{folder}: the results cannot be written ({error.strerror or error}); {remedy}"
        raise WriteError(
            f"{message}. {_rescue(results, extras)}" if only_copy else message
        ) from None
    return folder
