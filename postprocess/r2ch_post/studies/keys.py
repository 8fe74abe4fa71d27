"""Turns a script's keywords into the keys of r2ch: numbers and lists into text, arrays and functions into a file."""
from __future__ import annotations

import itertools
import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Callable, Iterator, Mapping

import numpy as np

from ..io.convert import write_initial
from ..io.files import PathLike, user_path
from ..io.run import FIELDS, Run
from ..messages import PostError
from . import arrays
from .launch import ARRAYS_FILE, SCRATCH_PREFIX, Launcher


def as_text(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{name}: {as_text(item)}" for name, item in value.items()) + "}"
    if callable(value):
        raise PostError("only u0 and rho0 may be Python functions; give the other keys as formulas, in text")
    if np.ma.is_masked(value):
        raise PostError("a value is masked, and r2ch cannot take missing data")
    if hasattr(value, "__array__"):  # such as a DataArray, even one of a single number
        value = np.asarray(value).tolist()
    if isinstance(value, bool):
        return "on" if value else "off"
    if np.ndim(value):
        return "[" + "".join(f"{as_text(item)};" for item in value) + "]"
    return "none" if value is None else str(value)


def is_on(value: Any) -> bool:
    """As r2ch reads a switch."""
    return as_text(value).lower() in ("on", "yes", "true", "1")


def _new_folder(name: str) -> Path:
    for number in itertools.count(1):
        folder = Path("output", name if number == 1 else f"{name}_{number}")
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            continue
        break
    return folder


@contextmanager
def output_folder(given: PathLike | None, name: str) -> Iterator[Path]:
    """The given folder; or a new one under output/, which is removed again if no run is made in it."""
    if given:
        yield user_path(given)
        return
    folder = _new_folder(name)
    try:
        yield folder
    finally:
        if not any(folder.rglob("*.h5")):
            shutil.rmtree(folder)


def _resolved(case: Path | None, keys: Mapping[str, Any], scratch: Path) -> dict[str, Any]:
    """The attributes of a run of this case that takes no step. They have its domain and its grid."""
    own = ("plan", "plan_ranks", "resume", "save_at")
    texts = {key: as_text(value) for key, value in keys.items() if key not in own}
    with Run(Launcher().run(case, scratch / "grid", {**texts, "max_steps": 0, "save_every": 1e300})) as run:
        return run.attrs


def _sampled(
    functions: Mapping[str, Callable[[np.ndarray], Any]], attrs: Mapping[str, Any], count: int, refine: bool
) -> dict[str, np.ndarray]:
    """At so many points of the domain. With `refine`, at as many more as it takes to resolve the functions."""
    while True:
        x = np.linspace(attrs["xmin"], attrs["xmax"], count, endpoint=False)
        found = {field: arrays.sample(f"{field}0", function, x) for field, function in functions.items()}
        is_enough = count >= arrays.FIRST_SAMPLES and all(map(arrays.is_resolved, found.values()))
        if not refine or is_enough or count >= arrays.MOST_SAMPLES:
            return found
        count *= 2


def _from_arrays(given: Mapping[str, Any], nx: Any) -> dict[str, np.ndarray]:
    """The fields, and x if they bring it."""
    found = {field: arrays.as_numbers(f"{field}0", values) for field, values in given.items()}
    shapes = {values.shape for values in found.values()}
    if len(shapes) > 1 or len(min(shapes)) > 1:
        raise PostError("arrays for u0 and rho0 need one dimension and one length")
    places = [x for x in map(arrays.positions, given.values()) if x is not None]
    if places and not np.array_equal(places[0], places[-1]):
        raise PostError("u0 and rho0 have different coordinates; put them on the same x")
    if places:
        return {**found, "x": places[0]}
    if arrays.ends_at_xmax(found.values(), nx):
        return {field: values[:-1] for field, values in found.items()}
    return found


def _with_initial_file(case: Path | None, keys: dict[str, Any], scratch: Path, any_grid: bool) -> dict[str, Any]:
    """The keys, with `initial` in place of any arrays and functions."""
    functions = {field: keys[f"{field}0"] for field in FIELDS if callable(keys.get(f"{field}0"))}
    given = {field: keys[f"{field}0"] for field in FIELDS if np.ndim(keys.get(f"{field}0", 0))}
    if np.ndim(keys.get("m0", 0)):
        raise PostError("m0 must be a formula; only u0 and rho0 may be arrays")
    if not functions and not given:
        return keys
    if "initial" in keys:
        raise PostError("arrays and functions for u0 and rho0 cannot go with `initial`")
    keys = {**keys, **{f"{field}0": None for field in (*functions, *given)}}

    if given:
        data = _from_arrays(given, keys.get("nx"))
        count = len(data[min(given)])
        if not keys.keys() & {"nx", "h", "accuracy"}:
            keys["nx"] = count
        if "x" in data:
            data.update({field: arrays.sample(f"{field}0", f, data["x"]) for field, f in functions.items()})
        elif functions:
            data.update(_sampled(functions, _resolved(case, keys, scratch), count, refine=False))
    else:
        attrs = _resolved(case, keys, scratch)
        leaves_the_grid = any_grid or "accuracy" in attrs or attrs["scheme"] == "characteristics"
        data = _sampled(functions, attrs, attrs["nx"], leaves_the_grid)
    return {**keys, "initial": write_initial(data, scratch / ARRAYS_FILE)}


@contextmanager
def as_texts(
    case: Path | None, keys: dict[str, Any], folder: Path, any_grid: bool = False
) -> Iterator[dict[str, str]]:
    """The keys as r2ch takes them. For the block, a file of initial data lies in `folder`, where all nodes see it.

    With `any_grid`, functions are sampled finely enough for other grids than the case's own.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=SCRATCH_PREFIX, dir=folder) as scratch:
        keys = _with_initial_file(case, keys, Path(scratch), any_grid)
        yield {key: as_text(value) for key, value in keys.items()}
