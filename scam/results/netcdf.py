"""netCDF files, through h5netcdf alone: xarray would add most of a second to each run."""

import contextlib
import io
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np

from scam.analysis import Draws

_MOST_VALUES = 500_000_000


def _write_group(group: Any, variables: Mapping[str, tuple[tuple[str, ...], Any, str]]) -> None:
    sizes = {
        dimension: size
        for dimensions, values, _ in variables.values()
        for dimension, size in zip(dimensions, np.shape(values), strict=True)
    }
    group.dimensions = sizes
    for name, (dimensions, values, unit) in variables.items():
        array = np.asarray(values)
        if array.dtype.kind in "UO":
            variable = group.create_variable(
                name, dimensions, h5py.string_dtype(), data=array.astype(object)
            )
        elif array.dtype.kind == "b":
            variable = group.create_variable(name, dimensions, data=array.astype(np.int8))
            variable.attrs["dtype"] = "bool"  # xarray's mark, as netCDF has no such type
        else:
            variable = group.create_variable(name, dimensions, data=array)
        if unit:
            variable.attrs["unit"] = unit


@contextlib.contextmanager
def _new_file(path: Path) -> Iterator[Any]:
    # Made in memory: HDF5 does not recover from a full disk, and cannot lock on some networks.
    with h5netcdf.File(made := io.BytesIO(), "w") as file:
        yield file
    path.write_bytes(made.getbuffer())


def write_arrays(path: Path, arrays: Mapping[str, tuple[tuple[str, ...], Any, str]]) -> None:
    with _new_file(path) as file:
        _write_group(file, arrays)


def write_draws(path: Path, draws: Draws) -> None:
    with _new_file(path) as file:
        for name, variables in draws.groups.items():
            group = {
                key: (dimensions, values, "") for key, (dimensions, values) in variables.items()
            }
            for dimensions, values in variables.values():
                for dimension, size in zip(dimensions, np.shape(values), strict=True):
                    group[dimension] = (
                        (dimension,),
                        draws.coordinates.get(dimension, range(size)),
                        "",
                    )
            _write_group(file.create_group(name), group)


def _read_group(group: Any) -> dict[str, tuple[tuple[str, ...], Any, str]]:
    found = {}
    for name, variable in group.variables.items():
        if np.prod(variable.shape, dtype=float) > _MOST_VALUES:
            raise ValueError(f"{name} is too large")
        values = variable[...]
        if values.dtype.kind == "O":
            values = np.array(
                [word.decode() if isinstance(word, bytes) else word for word in values]
            )
        elif variable.attrs.get("dtype") == "bool":
            values = values.astype(bool)
        found[name] = (tuple(variable.dimensions), values, str(variable.attrs.get("unit", "")))
    return found


def read_arrays(data: bytes) -> dict[str, tuple[tuple[str, ...], Any, str]]:
    with h5netcdf.File(io.BytesIO(data), "r") as file:
        return _read_group(file)


def read_draws(data: bytes) -> Draws:
    groups = {}
    coordinates: dict[str, Any] = {}
    with h5netcdf.File(io.BytesIO(data), "r") as file:
        for name, group in file.groups.items():
            read = _read_group(group)
            coordinates |= {key: v for key, (dims, v, _) in read.items() if dims == (key,)}
            groups[name] = {key: (dims, v) for key, (dims, v, _) in read.items() if dims != (key,)}
    return Draws(groups, coordinates)
