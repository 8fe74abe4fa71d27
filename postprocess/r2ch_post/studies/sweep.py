"""`sweep`: one run for each value of a key, and one table of their errors and leading waves."""
from __future__ import annotations

import math
import re
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Iterable, Mapping, Sequence

import numpy as np

from ..analysis import waves
from ..io import sweep_record
from ..io.files import PathLike, user_path
from ..io.run import FIELDS, Run
from ..messages import PostError, note, progress
from .keys import as_text, as_texts, is_on, output_folder
from .launch import STOPPED, Launcher, Outcome, Request, advice_on_interrupt, cores

if TYPE_CHECKING:
    import xarray

DIRECTIONS = {"right": 1, "left": -1}
FIGURES = (
    "time",
    "error_estimate_u",
    "error_estimate_rho",
    *(f"{side}_{name}" for side in DIRECTIONS for name in ("x", "height", "speed")),
)
BOUNDS = ("error_bound_u", "error_bound_rho")
COLUMNS = ("status", *FIGURES, "run", "message", *BOUNDS)  # after the key's
WORD_KEYS = ("scheme", "solver", "vector_unit", "initial", "save_precision", "save_fields")
WORDS = "pi e x t none never on off yes no true false".split()  # that other keys take as values
OUTDATED = "To start again, use -overwrite"  # ends r2ch's warnings that the run in a folder is not the one asked for


@dataclass
class Row:
    folder: Path
    value: float | str
    status: str = "missing"
    message: str = ""
    figures: dict[str, float] = field(default_factory=dict)
    attrs: dict[str, Any] = field(default_factory=dict)


def _read(row: Row, key: str, threshold: float | None) -> Row:
    try:
        with Run(row.folder) as run:
            equations = {name: value for name, value in run.equations().items() if value is not None}
            row.attrs = {**run.attrs, **equations, "equation_keys": " ".join(run.equations())}
            stored = sweep_record.stored_value(run.attrs, key)
            row.value = row.value if stored is None else stored
            row.status = run.attrs["status"]
            if run.attrs.get("accuracy_status") == "out of reach":
                row.status = "inaccurate"
            row.figures = {
                "time": float(run.time[-1]),
                **{f"error_estimate_{f}": error for f, error in zip(FIELDS, run.latest_estimate())},
                **dict(zip(BOUNDS, np.ravel(run.attrs.get("error_bound", ())).tolist())),
            }
            found = waves.follow(run, threshold or waves.default_threshold(run))
            for side, direction in DIRECTIONS.items():
                if (k := found.leader(direction)) is not None:
                    last = run.wrapped(found.x[k]), found.height[k], found.speed[k]
                    row.figures.update(zip((f"{side}_x", f"{side}_height", f"{side}_speed"), map(float, last)))
            if found.highest_only:
                row.message = row.message or "no leaders are named, since the run has only each stretch's highest crest"
            elif np.isnan(found.speed[found.time == found.last_time]).any():
                row.message = row.message or f"the leaders are among the waves of known speed; {found.notes[-1]}"
    except PostError as error:
        row.message = row.message or str(error)
    return row


def _check(key: str, values: Sequence[str]) -> None:
    if not re.fullmatch(r"[A-Za-z][\w-]*", key):
        raise PostError(f"'{key}' is not the name of a key or a parameter")
    for value in values:
        is_name = re.fullmatch(r"-*[A-Za-z_]\w*(=.*)?", value) and value.lower().lstrip("-") not in WORDS
        if is_name and key.lower() not in WORD_KEYS:
            raise PostError(
                f"'{value}' is a name, and a sweep varies one key. Put other keys after --; "
                f"if it is meant as a value, write ({value})"
            )


def _row_of(row: Row, outcome: Outcome, key: str, threshold: float | None) -> Row:
    row.message = outcome.message if outcome.status else "; ".join(outcome.warnings)
    if any(OUTDATED in warning for warning in outcome.warnings):
        row.status = "refused"
    elif outcome.status in (0, 3, STOPPED):  # else whatever is in the folder is not this run
        _read(row, key, threshold)
    else:
        row.status = "refused" if outcome.status == 2 else "failed"
    return row


def launch(
    case: Path | None,
    key: str,
    values: Sequence[str],
    arguments: Sequence[str],
    folder: Path,
    launcher: Launcher,
    jobs: int | None,
    threshold: float | None,
    settings: Mapping[str, Mapping[str, str]] | None = None,
) -> list[Row]:
    """Runs into FOLDER/KEY_1 and so on, as sweep.sh does. Runs that are there are continued.

    `settings` has the keys of each value's run, if those are more than the one.
    """
    _check(key, values)
    overwrites = any(re.fullmatch(r"--?overwrite(=.*)?", word) for word in arguments)
    again = {} if overwrites else {"resume": "on"}
    folders = dict(zip(values, sweep_record.assign(folder, key, values)))
    settings = settings or {value: {key: value} for value in values}
    requests = [Request(case, {**settings[value], "output": folders[value], **again}, arguments) for value in folders]
    advice = f"the runs in {folder} have stopped. To continue them, repeat the sweep with that folder as its output"
    with advice_on_interrupt(advice + (", and without overwrite" if overwrites else "")):
        outcomes = launcher.attempt_all(requests, jobs or max(cores() // launcher.ranks, 1), f"sweeping {key}")
    rows = {
        value: _row_of(Row(folders[value], value), outcome, key, threshold)
        for value, outcome in progress(zip(folders, outcomes), "reading", len(folders))
    }
    if all(row.status == "refused" for row in rows.values()):
        raise PostError(rows[values[0]].message)
    return [rows[value] for value in values]


def gather(folder: Path, threshold: float | None) -> tuple[str, list[Row]]:
    """The key and the rows of a sweep that has been run."""
    key, runs = sweep_record.read(folder)
    rows = [_read(Row(*run), key, threshold) for run in progress(runs, "reading")]
    if following := sweep_record.other_differences(key, {row.folder.name: row.attrs for row in rows if row.attrs}):
        note(f"these runs also differ in {', '.join(following)}, which is taken to follow from {key}")
    return key, rows


def cells(row: Row) -> dict[str, Any]:
    """By the names in COLUMNS."""
    known: dict[str, Any] = {**row.figures, "status": row.status, "run": row.folder.name, "message": row.message}
    return {name: known.get(name, math.nan) for name in COLUMNS}


def as_dataset(key: str, rows: Sequence[Row]) -> xarray.Dataset:
    """A parameter that has the name of a column gives the dimension parameter_NAME."""
    import xarray

    dimension = f"parameter_{key}" if key in COLUMNS else key
    variables = {name: (dimension, [cells(row)[name] for row in rows]) for name in COLUMNS}
    values = [row.value for row in rows]
    try:
        values = [float(value) if isinstance(value, str) else value for value in values]
    except ValueError:
        values = [str(value) for value in values]
    attrs = {"sweep_folder": str(rows[0].folder.parent.absolute()), "sweep_key": dimension}
    return xarray.Dataset(variables, {dimension: values}, attrs)


def _value_texts(key: str, values: Iterable[Any] | None) -> list[str]:
    values = [] if values is None or isinstance(values, str) or not np.iterable(values) else list(values)
    if not values:
        raise PostError(f"give a list of the values of {key}")
    if key in ("u0", "rho0") and any(callable(value) or np.ndim(value) for value in values):
        raise PostError(f"a sweep of {key} takes formulas; for arrays or functions, call run_case on each")
    return [as_text(value).removesuffix(".0") if isinstance(value, float) else as_text(value) for value in values]


def _with_value(keys: Mapping[str, Any], key: str, value: str) -> dict[str, Any]:
    """r2ch takes a parameter only once. So if `parameters` has the key, the value goes there."""
    parameters = keys.get("parameters")
    if isinstance(parameters, Mapping) and key in parameters:
        return {**keys, "parameters": {**parameters, key: value}}
    return {**keys, key: value}


def sweep(
    case: PathLike | None,
    key: str | None = None,
    values: Iterable[Any] | None = None,
    jobs: int | None = None,
    *,
    ranks: int = 1,
    launcher: str = Launcher.command,
    progress: bool | None = None,
    threshold: float | None = None,
    **keys: Any,
) -> xarray.Dataset:
    """Runs a case for each value of a key or a parameter, `jobs` at a time, and returns a table along that key.

    The table has each run's `status`, its error, and the place, height and speed of its leading waves, which stand out
    by `threshold`. Wherever several runs are taken, the table stands for its runs, and a slice of it for some.
    The other arguments are those of `run_case`. With `output`, runs that are already there are continued.
    Given only a folder, it reads the sweep that is there.

    >>> from r2ch_post import sweep
    >>> keys = {"xmin": -20, "xmax": 20, "nx": 400, "t_end": 1, "dt": 0.05, "u0": "exp(-x^2/4)/5"}
    >>> table = sweep(None, "omega", [0, 0.1], **keys)
    >>> table.status.sel(omega=0.1).item()
    'finished'
    """
    path = user_path(case) if case else None
    if key is None:
        if path is None or not path.is_dir() or keys:
            raise PostError("give a case, a key and its values; or only the folder of a sweep")
        key, rows = gather(path, threshold)
    else:
        value_texts = _value_texts(key, values)
        if key in keys:
            raise PostError(f"{key} is given both as the key of the sweep and as a keyword; keep one")
        if jobs is not None and jobs < 1:
            raise PostError(f"jobs is the number of runs at a time, and cannot be {jobs}")
        arguments = ["-overwrite"] if is_on(keys.pop("overwrite", False)) else []
        name = f"{path.stem if path else 'run'}_sweep"
        with output_folder(keys.pop("output", None), name) as folder, ExitStack() as files:
            settings = {  # a function is sampled for each run, since the domain may follow the key
                value: files.enter_context(as_texts(path, _with_value(keys, key, value), folder.parent))
                for value in value_texts
            }
            starter = Launcher(ranks, launcher, progress)
            rows = launch(path, key, value_texts, arguments, folder, starter, jobs, threshold, settings)
    for row in rows:
        if row.message or row.status != "finished":
            note(f"{row.folder} ({row.status}): {row.message or 'it has not reached t_end'}")
    return as_dataset(key, rows)
