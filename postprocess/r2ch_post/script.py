"""`run_case`: a run from a Python script."""
from __future__ import annotations

import itertools
import tempfile
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any, Mapping

import numpy as np

from .convert import write_initial
from .dataset import open_run
from .launch import STOPPED, Launcher
from .run import FIELDS, PathLike, PostError

if TYPE_CHECKING:
    import xarray


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{name}: {_text(item)}" for name, item in value.items()) + "}"
    if isinstance(value, (bool, np.bool_)):
        return "on" if value else "off"
    if np.ndim(value):
        return "[" + "".join(f"{_text(item)};" for item in value) + "]"
    return repr(float(value)) if isinstance(value, np.floating) else "none" if value is None else str(value)


def _new_folder(name: str) -> Path:
    for number in itertools.count(1):
        folder = Path("output", name if number == 1 else f"{name}_{number}")
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            continue
        break
    return folder


def _take_arrays(keys: dict[str, Any], scratch: Path) -> None:
    """Moves arrays for u0 and rho0 into a file, and makes the keys name that."""
    arrays = {field: np.asarray(keys[f"{field}0"], float) for field in FIELDS if np.ndim(keys.get(f"{field}0", 0))}
    if not arrays:
        return
    shapes = {values.shape for values in arrays.values()}
    if len(shapes) > 1 or len(min(shapes)) > 1 or "initial" in keys:
        raise PostError("arrays for u0 and rho0 need one dimension and one length, and cannot go with `initial`")
    keys.update({f"{field}0": None for field in arrays}, initial=write_initial(arrays, scratch / "arrays.h5"))
    if not keys.keys() & {"nx", "h", "accuracy"}:
        keys["nx"] = min(shapes)[0]


def run_case(
    case: PathLike | None = None, *, ranks: int = 1, launcher: str = Launcher.command, **keys: Any
) -> xarray.Dataset:
    """Runs a case with these keys and parameters, and returns what `open_run` does.

    `u0` and `rho0` may be arrays of the values at evenly spaced points, from xmin up to but without xmax. Without
    `output`, the run gets a new folder under output/. r2ch's warnings become Python's, and its errors a PostError.
    """
    output = Path(keys.get("output") or _new_folder(Path(case or "run").stem)).expanduser()
    output.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".r2ch-", dir=output.parent) as scratch:  # where all nodes see it
        _take_arrays(keys, Path(scratch))
        texts = {key: _text(value) for key, value in {**keys, "output": output}.items()}
        outcome = Launcher(ranks, launcher).attempt(Path(case) if case else None, texts)
    if outcome.status and "output" not in keys and not any(output.iterdir()):
        output.rmdir()
    outcome.require(STOPPED)
    for line in outcome.warnings:
        if "arrays.h5 has no variable" not in line:
            warnings.warn(line, stacklevel=2)
    return open_run(output)
