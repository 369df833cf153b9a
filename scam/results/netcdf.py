"""netCDF files, through h5netcdf alone.

With the imports, writing a small stock's arrays and two sets of draws takes 0.6 s of CPU time, and
reading them then 0.25 s. Through xarray these take 2.1 s and 0.5 s.
"""

import io
from typing import Any

import h5netcdf
import h5py
import numpy as np

from scam.analysis import Draws
from scam.results.container import Arrays

_MOST_VALUES = 500_000_000


def _write_group(group: Any, variables: Arrays) -> None:
    group.dimensions = {
        dimension: size
        for dimensions, values, _ in variables.values()
        for dimension, size in zip(dimensions, np.shape(values), strict=True)
    }
    for name, (dimensions, values, unit) in variables.items():
        array = np.asarray(values)
        if array.dtype.kind in "UO":
            text = array.astype(object)
            variable = group.create_variable(name, dimensions, h5py.string_dtype(), data=text)
        elif array.dtype.kind == "b":
            variable = group.create_variable(name, dimensions, data=array.astype(np.int8))
            variable.attrs["dtype"] = "bool"  # xarray's mark, as netCDF has no such type
        else:
            variable = group.create_variable(name, dimensions, data=array)
        if unit:
            variable.attrs["unit"] = unit


def write_arrays(arrays: Arrays) -> bytes:
    # Made in memory: HDF5 does not recover from a full disk, and cannot lock on some networks.
    with h5netcdf.File(made := io.BytesIO(), "w") as file:
        _write_group(file, arrays)
    return made.getvalue()


def write_draws(draws: Draws) -> bytes:
    with h5netcdf.File(made := io.BytesIO(), "w") as file:
        for name, variables in draws.groups.items():
            group = {key: (*variable, "") for key, variable in variables.items()}
            for dimensions, values in variables.values():
                for key, size in zip(dimensions, np.shape(values), strict=True):
                    group[key] = (key,), draws.coordinates.get(key, range(size)), ""
            _write_group(file.create_group(name), group)
    return made.getvalue()


def _read_group(group: Any) -> Arrays:
    found = {}
    for name, variable in group.variables.items():
        if np.prod(variable.shape, dtype=float) > _MOST_VALUES:
            raise ValueError(f"{name} is too large")
        values = variable[...]
        if values.dtype.kind == "O":
            values = np.array(
                [text.decode() if isinstance(text, bytes) else text for text in values]
            )
        elif variable.attrs.get("dtype") == "bool":
            values = values.astype(bool)
        found[name] = (tuple(variable.dimensions), values, str(variable.attrs.get("unit", "")))
    return found


def read_arrays(data: bytes) -> Arrays:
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
