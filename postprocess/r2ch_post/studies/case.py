"""`run_case`: a run from a Python script."""
from __future__ import annotations

import itertools
import tempfile
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any, Mapping

import numpy as np

from ..io.convert import write_initial
from ..io.dataset import open_run
from ..io.files import PathLike, user_path
from ..io.run import FIELDS
from ..messages import PostError
from .launch import STOPPED, Launcher

if TYPE_CHECKING:
    import xarray


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{name}: {_text(item)}" for name, item in value.items()) + "}"
    if np.ma.is_masked(value):
        raise PostError("a value is masked, and r2ch cannot take missing data")
    if hasattr(value, "__array__"):  # such as a DataArray, even one of a single number
        value = np.asarray(value).tolist()
    if isinstance(value, bool):
        return "on" if value else "off"
    if np.ndim(value):
        return "[" + "".join(f"{_text(item)};" for item in value) + "]"
    return "none" if value is None else str(value)


def _new_folder(name: str) -> Path:
    for number in itertools.count(1):
        folder = Path("output", name if number == 1 else f"{name}_{number}")
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            continue
        break
    return folder


def _positions(values: Any) -> np.ndarray | None:
    """The coordinate of a DataArray, or the index of a pandas Series unless that only counts."""
    if hasattr(values, "coords"):
        name = "x" if "x" in values.coords and values.coords["x"].ndim else values.dims[0]
        return np.asarray(values.coords[name], float) if name in values.coords else None
    index = getattr(values, "index", None)
    is_position = getattr(index, "name", None) == "x" or getattr(index, "dtype", None) == float
    return np.asarray(index, float) if is_position else None


def _take_arrays(keys: dict[str, Any], scratch: Path) -> None:
    """Moves arrays for u0 and rho0 into a file, and makes the keys name that."""
    given = {field: keys[f"{field}0"] for field in FIELDS if np.ndim(keys.get(f"{field}0", 0))}
    if not given:
        return
    for field, values in given.items():
        if np.ma.is_masked(values) or np.iscomplexobj(values):
            raise PostError(f"{field}0 has masked or complex values; give a real number at every point")
    arrays = {field: np.asarray(values, float) for field, values in given.items()}
    shapes = {values.shape for values in arrays.values()}
    if len(shapes) > 1 or len(min(shapes)) > 1 or "initial" in keys:
        raise PostError("arrays for u0 and rho0 need one dimension and one length, and cannot go with `initial`")
    places = [x for x in map(_positions, given.values()) if x is not None]
    if places:
        if not np.array_equal(places[0], places[-1]):
            raise PostError("u0 and rho0 have different coordinates; put them on the same x")
        arrays["x"] = places[0]
    keys.update({f"{field}0": None for field in given}, initial=write_initial(arrays, scratch / "arrays.h5"))
    if not keys.keys() & {"nx", "h", "accuracy"}:
        keys["nx"] = min(shapes)[0]


def run_case(
    case: PathLike | None = None, *, ranks: int = 1, launcher: str = Launcher.command, **keys: Any
) -> xarray.Dataset:
    """Runs a case with these keys and parameters, and returns what `open_run` does.

    `u0` and `rho0` may be arrays of the values at evenly spaced points, from xmin up to but without xmax; a DataArray
    brings its own x. Without `output`, the run gets a new folder under output/.
    r2ch's warnings become Python's, and its errors a PostError.
    """
    output = user_path(keys.get("output") or _new_folder(Path(case or "run").stem))
    output.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".r2ch-", dir=output.parent) as scratch:  # where all nodes see it
        _take_arrays(keys, Path(scratch))
        texts = {key: _text(value) for key, value in {**keys, "output": output}.items()}
        outcome = Launcher(ranks, launcher).attempt(user_path(case) if case else None, texts)
    if outcome.status and "output" not in keys and not any(output.iterdir()):
        output.rmdir()
    outcome.require(STOPPED)
    for line in outcome.warnings:
        if "arrays.h5 has no variable" not in line:
            warnings.warn(line, stacklevel=2)
    return open_run(output)
