"""`import`: turns what NumPy, SciPy, pandas or xarray can open into initial data for r2ch."""
from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any, Callable, Mapping

import h5py
import numpy as np

from ..messages import PostError
from .run import FIELDS

# The names that r2ch takes in tables.
NAMES = {
    "x": ("x", "position"),
    "u": ("u", "u0", "u_0", "velocity"),
    "rho": ("rho", "rho0", "rho_0", "ρ", "ρ0", "\\rho", "density", "height"),
}
PACKERS: dict[bytes, Callable[[bytes], bytes]] = {
    b"\x1f\x8b": gzip.decompress,
    b"BZh": bz2.decompress,
    b"\xfd7zXZ": lzma.decompress,
}

DEFAULT_FILLS = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}  # NetCDF's

Arrays = Mapping[str, Any]


class Oriented(dict[str, Any]):
    """Arrays from a format that names their dimensions, so that x is known to be the last."""


def _kind(name: object) -> str | None:
    bare = re.sub(r"[(\[].*", "", str(name)).strip().lower()
    return next((kind for kind, names in NAMES.items() if bare in names), None)


def _table(values: np.ndarray) -> Arrays:
    """An array with named fields, or with x, u and rho as its columns or rows."""
    if values.dtype.names:
        return {name: values[name] for name in values.dtype.names}
    if values.ndim != 2 or 3 not in values.shape:
        raise PostError(f"its array has the shape {values.shape} and no names; it needs three columns: x, u and rho")
    return dict(zip(NAMES, values.T if values.shape[1] == 3 else values))


def _frame(frame: Any) -> Arrays:
    return {**({frame.index.name: frame.index} if frame.index.name else {}), **dict(frame.items())}


def _mask(values: Any) -> Any:
    """Marks what xarray would take for data: NetCDF's default fill, and values outside the valid range."""
    raw, attrs = values.values, values.attrs
    if raw.dtype.kind not in "iuf":
        return False
    fill = 9.9692099683868690e36 if raw.dtype.kind == "f" else DEFAULT_FILLS.get(raw.dtype.str[1:])
    missing = raw == np.array(fill).astype(raw.dtype) if fill and "_FillValue" not in attrs else False
    limits = np.array(
        attrs.get("valid_range", [attrs.get("valid_min", -np.inf), attrs.get("valid_max", np.inf)]), float
    )
    if str(attrs.get("_Unsigned")).lower() == "true" and raw.dtype.kind == "i":
        wrap = 2.0 ** (8 * raw.itemsize)
        raw, limits = raw + wrap * (raw < 0), limits + wrap * (limits < 0) * (limits[1] < 0)
    return missing | (raw < limits[0]) | (raw > limits[1])


def _netcdf(data: bytes, x_name: str | None) -> Arrays:
    import xarray

    with xarray.open_dataset(io.BytesIO(data), decode_cf=False) as raw:
        dataset = xarray.decode_cf(raw.load().copy(deep=True), decode_times=False)
        is_x = [name for name in (*raw.variables, *raw.dims) if (name == x_name if x_name else _kind(name) == "x")]
        along = raw[is_x[0]].dims[-1:] if is_x else [name for name in raw.dims if name not in ("time", "t")][-1:]
        found = {}
        for name, values in dataset.variables.items():
            masked = _mask(raw.variables[name])
            values = values.to_base_variable().copy(data=np.where(masked, np.nan, values)) if np.any(masked) else values
            found[str(name)] = values.transpose(..., *(d for d in along if d in values.dims)).values
    if np.ndim(found.get("time", 0)) == 1 and found["time"].dtype.kind == "f":  # frames after the last written one
        written = int(np.isfinite(found["time"]).cumprod().sum())
        found = {name: v[:written] if "time" in raw.variables[name].dims else v for name, v in found.items()}
    return Oriented(found) if is_x and not str(along[0]).startswith("phony_dim") else found


def _matlab(data: bytes) -> Arrays:
    from scipy.io import loadmat

    if data.startswith(b"MATLAB 7.3"):  # HDF5, with the dimensions reversed; a structure is a group
        with h5py.File(io.BytesIO(data)) as file:
            names = [name for name in file if name[0] != "#"]
            group = file[names[0]] if len(names) == 1 and isinstance(file[names[0]], h5py.Group) else file
            return {name: item[()].T for name, item in group.items() if isinstance(item, h5py.Dataset)}
    found = {name: value for name, value in loadmat(io.BytesIO(data), simplify_cells=True).items() if name[0] != "_"}
    structures = [value for value in found.values() if isinstance(value, dict)]
    return structures[0] if len(found) == len(structures) == 1 else found


def _is_row(line: str) -> bool:
    """A title may begin with a number too, but is mostly words."""
    fields = re.findall(r"[^\s;,\"]+", line.split("#")[0])
    numbers = [bool(re.fullmatch(r"[-+]?((\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|nan|inf)", f, re.I)) for f in fields]
    return len(fields) > 1 and numbers[0] and 2 * sum(numbers) > len(fields)


def _text(data: bytes, given: Mapping[str, str | None]) -> Arrays:
    """Names stand on the last line before the numbers, which may be a comment."""
    import pandas

    lines = [line for line in data.decode("utf-8-sig").splitlines() if line.strip()]
    first = next((k for k, line in enumerate(lines) if _is_row(line)), 0)
    separator = next((mark for mark in ";," if mark in lines[first]), r"\s+")
    decimal = "," if separator == ";" and "," in "".join(lines[first:]) else "."
    frame = pandas.read_csv(
        io.StringIO("\n".join(lines[first:])),
        sep=separator,
        decimal=decimal,
        header=None,
        comment="#",
        float_precision="round_trip",
    )
    names = re.split(separator, re.sub(r"\s*[(\[].*?[)\]]|\"", "", lines[first - 1]).strip("#%! ")) if first else []
    if len(names) == frame.shape[1] and any(_kind(name) or name in given.values() for name in names):
        return dict(zip(names, frame.to_numpy().T))
    if any(_kind(word) for line in lines[:first] for word in re.findall(r"\w+", line)):
        raise PostError("cannot tell which column is which; unpack it, and give it to r2ch as it is")
    return _table(frame.to_numpy())


def _load(data: bytes, names: Mapping[str, str | None]) -> Arrays:
    for start, unpack in PACKERS.items():
        if data.startswith(start):
            return _load(unpack(data), names)
    if data.startswith(b"\x93NUMPY"):
        return _table(np.load(io.BytesIO(data)))
    if data.startswith((b"CDF", b"\x89HDF")):
        return _netcdf(data, names["x"])
    is_matlab_4 = b"\0" in data[:4] and not data.startswith(
        (b"\xff\xfe", b"\xfe\xff")
    )  # it begins with a small integer
    if data.startswith(b"MATLAB") or is_matlab_4:
        return _matlab(data)
    if data.startswith((b"PK", b"PAR1")):
        import pandas

        if data.startswith(b"PAR1"):
            return _frame(pandas.read_parquet(io.BytesIO(data)))
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = archive.namelist()
        if all(name.endswith(".npy") for name in members):
            return dict(np.load(io.BytesIO(data)))
        if len(members) == 1:
            return _load(archive.read(members[0]), names)
        sheets = [sheet for sheet in pandas.read_excel(io.BytesIO(data), None, header=None).values() if sheet.size]
        if len(sheets) != 1:
            raise PostError(f"it has {len(sheets)} sheets with data; keep one")
        data = sheets[0].dropna(how="all").dropna(how="all", axis=1).to_csv(header=False, index=False).encode()
    return _text(data, names)


def _recognise(found: Arrays, names: Mapping[str, str | None]) -> dict[str, np.ndarray]:
    for kind, wanted in names.items():
        if wanted and wanted not in found:
            raise PostError(f"it has no {wanted}, but only: {', '.join(map(str, found))}")
    chosen = {kind: found[wanted] for kind, wanted in names.items() if wanted}
    found = {**{k: v for k, v in found.items() if k not in names.values() and _kind(k) not in chosen}, **chosen}
    if len(found) == 1 and not any(map(_kind, found)):
        found = _table(np.asarray(*found.values()))
    arrays: dict[str, np.ndarray] = {}
    for name, values in found.items():
        kind = _kind(name) or ("time" if name == "time" and np.ndim(values) == 1 else "")
        if kind in arrays:
            raise PostError(f"two of its variables could be {kind}; keep one")
        if kind:
            arrays[kind] = np.squeeze(np.asarray(values)).astype(float, casting="same_kind")
    if not arrays.keys() & FIELDS:
        raise PostError(f"it has neither u nor rho, but only: {', '.join(map(str, found))}; name one with --u or --rho")
    for name, values in arrays.items():
        if not np.isfinite(values).all():
            raise PostError(f"{name} has missing or infinite values")
    return arrays


def write_initial(arrays: Mapping[str, np.ndarray], output: Path) -> Path:
    """Writes x, u and rho as r2ch reads them. The file appears whole or not at all."""
    output.parent.mkdir(parents=True, exist_ok=True)
    draft = output.with_name(f".{output.name}.{os.getpid()}")
    with h5py.File(draft, "w") as file:
        file.update(arrays)
    return draft.replace(output)


def _orient(arrays: dict[str, np.ndarray], frames: str | None, has_dimensions: bool) -> None:
    """Makes each row a frame. The length of x tells which way a field lies, unless it is square."""
    for name in arrays.keys() & FIELDS:
        shape = arrays[name].shape
        if len(shape) == 2 and frames == "columns" and not has_dimensions:
            arrays[name] = arrays[name].T
        elif len(shape) == 2 and shape[0] == shape[1] and not frames and not has_dimensions:
            warnings.warn(f"{name} is square; each row is taken for a frame. If each column is, give --frames columns")


def convert(source: Path, output: Path | None, names: Mapping[str, str | None], frames: str | None = None) -> Path:
    """`names` gives the file's own name for x, u or rho, where that is not a usual one. `frames` is rows or columns."""
    output = output or Path(source.name.split(".")[0] + ".h5")
    data = source.read_bytes()
    if output.exists():
        raise PostError(f"{output} exists already; remove it, or name another --output")
    try:
        found = _load(data, names)
        arrays = _recognise(found, names)
    except Exception as error:  # each library has errors of its own
        raise PostError(f"cannot import {source}: {error}") from error
    _orient(arrays, frames, isinstance(found, Oriented))
    return write_initial(arrays, output)
