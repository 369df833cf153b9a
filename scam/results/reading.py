"""Opening a results folder. Nothing in one can make the program run code."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from scam.errors import InputError, Problems, is_out_of_memory
from scam.inputs.tables.writer import from_text
from scam.results import integrity
from scam.results.container import FORMAT, Arrays, Record
from scam.results.contents import REMEDY, SUMMARY, read_summary
from scam.results.folder import settled

Kind = TypeVar("Kind", bound=Record)


def parse_table(data: bytes, text: list[str]) -> pd.DataFrame:
    """A CSV file of the results, with ``text`` its columns of text."""
    # Before 3.1, pandas reads the last digit of a float exactly only when asked to.
    is_old = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    exact = {"float_precision": "round_trip"} if is_old else {}
    header = pd.read_csv(io.BytesIO(data), nrows=0)
    blanks = {name: [""] if name in text else ["", "NA"] for name in header}  # R writes NA.
    table = pd.read_csv(
        io.BytesIO(data),
        dtype=dict.fromkeys(text, str),
        keep_default_na=False,
        na_values=blanks,
        low_memory=False,
        **exact,
    )
    if missing := [name for name in text if name not in table]:
        raise ValueError(f"it has no column {missing[0]}")
    restored = {name: table[name].fillna("").map(from_text) for name in text}
    return table.assign(**restored).rename(columns=from_text)


class _Reader:
    """Reads a folder's files, and collects those that are damaged and those that are in doubt."""

    def __init__(self, folder: Path, summary: dict[str, Any]) -> None:
        self.folder, self.summary = folder, summary
        self.problems = Problems()
        self.doubts: dict[str, list[str]] = {}
        self.record: dict[str, Any] = {}
        if isinstance(record := summary.get(integrity.RECORD), dict):
            self.record = record
            if record.get("summary") != integrity.summary_checksum(summary):
                self._doubt(SUMMARY, "has been changed or damaged since it was written")

    def _doubt(self, name: str, doubt: str) -> None:
        if doubt:
            self.doubts.setdefault(doubt, []).append(str(self.folder / name))

    @contextlib.contextmanager
    def checking(self, name: str) -> Iterator[None]:
        """Record any failure in the block as damage to this file, and go on."""
        try:
            yield
        except FileNotFoundError:
            self.problems.add(
                f"{self.folder / name}: this file of the results is missing; {REMEDY}"
            )
        except PermissionError:
            self.problems.add(
                f"{self.folder / name} cannot be read; check its permissions, and close any "
                "program that has it open"
            )
        except Exception as error:  # HDF5 has no one exception for a damaged file.
            if is_out_of_memory(error):
                raise
            cause = " ".join(str(error).split())
            self.problems.add(f"{self.folder / name}: this file is damaged ({cause}); {REMEDY}")

    def _bytes(self, name: str) -> tuple[bytes, bool | None]:
        """A file, and whether it is as written; None if there is no record of that."""
        path = self.folder / name
        if not path.resolve().is_relative_to(self.folder.resolve()) or not path.is_file():
            raise FileNotFoundError
        data, recorded = path.read_bytes(), self.record.get("files", {}).get(name)
        return data, None if recorded is None else recorded == integrity.checksum(name, data)

    def table(self, name: str, text: list[str]) -> pd.DataFrame:
        data, is_same = self._bytes(f"{name}.csv")
        if not is_same:
            integrity.check_rows(data)
        table = parse_table(data, text)
        if is_same is None:
            integrity.check_unrecorded_table(name, table, self.summary)
        elif not is_same:
            recorded = self.record["tables"][name]
            self._doubt(f"{name}.csv", integrity.check_changed_table(table, text, recorded))
        return table

    def exact(self, name: str) -> bytes:
        """A file that must be as it was written."""
        data, is_same = self._bytes(name)
        # The YAML is there to be run again, so its owner may well have edited it.
        if is_same is False and name != "inputs/config.yaml":
            raise ValueError("it is not as it was written")
        if not is_same and name.startswith("inputs/"):
            self._doubt(name, integrity.check_input(name, data, self.summary))
        return data

    def read(self, kind: type[Kind]) -> Kind:
        from scam.results import netcdf  # A run that saves nothing need not load HDF5.

        summary = dict(self.summary)
        summary.pop(integrity.RECORD, None)
        tables, inputs, draws = {}, {}, {}
        arrays: Arrays = {}
        for name, text in summary.pop("text_columns").items():
            with self.checking(f"{name}.csv"):
                tables[name] = self.table(name, text)
        for name in map(str, summary.pop("files")):
            with self.checking(name):
                if name == "model.nc":
                    arrays = netcdf.read_arrays(self.exact(name))
                elif name.endswith(".nc") and "/" not in name:
                    draws[name.removesuffix(".nc")] = netcdf.read_draws(self.exact(name))
                elif name.startswith("inputs/") and ".." not in name.split("/"):
                    inputs[name.removeprefix("inputs/")] = self.exact(name)
        self.problems.raise_if_any()
        return kind(summary, tables, arrays, draws, inputs)


def read_folder(folder: Path, kind: type[Kind]) -> Kind:
    """The results in ``folder``. Damage is an error, and a harmless change gives a warning."""
    with settled(folder):
        summary = read_summary(folder)
        if summary["format"] != FORMAT:
            raise InputError(
                f"{folder}: results format {summary['format']} is newer than this release "
                "reads; upgrade scam"
            )
        reader = _Reader(folder, summary)
        results = reader.read(kind)
    for doubt, paths in reader.doubts.items():
        warnings.warn(f"{', '.join(paths)}: {'each ' * (len(paths) > 1)}{doubt}.", stacklevel=3)
    return results
