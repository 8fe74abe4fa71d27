"""`sweep`: one run for each value of a key, and one table and figure of their errors and leading waves."""
from __future__ import annotations

import math
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Sequence

import numpy as np

from ..analysis import waves
from ..io import sweep_record
from ..io.export import write_table
from ..io.run import FIELDS, Run
from ..messages import PostError, progress
from ..plotting import canvas
from .launch import Launcher

DIRECTIONS = {"right": 1, "left": -1}
FIGURES = (
    "time",
    "error_estimate_u",
    "error_estimate_rho",
    *(f"{side}_{name}" for side in DIRECTIONS for name in ("x", "height", "speed")),
)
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
            row.attrs, stored = run.attrs, sweep_record.stored_value(run.attrs, key)
            row.value, row.status = row.value if stored is None else stored, run.attrs["status"]
            if run.attrs.get("accuracy_status") == "out of reach":
                row.status = "inaccurate"
            row.figures = {
                "time": float(run.time[-1]),
                **{f"error_estimate_{f}": error for f, error in zip(FIELDS, run.latest_estimate())},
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


def launch(
    case: Path,
    key: str,
    values: Sequence[str],
    arguments: Sequence[str],
    folder: Path,
    launcher: Launcher,
    jobs: int,
    threshold: float | None,
) -> list[Row]:
    """Runs into FOLDER/KEY_1 and so on, as sweep.sh does. Runs that are there are continued."""
    if not re.fullmatch(r"[A-Za-z][\w-]*", key):
        raise PostError(f"'{key}' is not the name of a key or a parameter")
    for value in values:
        is_name = re.fullmatch(r"-*[A-Za-z_]\w*(=.*)?", value) and value.lower().lstrip("-") not in WORDS
        if is_name and key.lower() not in WORD_KEYS:
            raise PostError(
                f"'{value}' is a name, and a sweep varies one key. Put other keys after --; "
                f"if it is meant as a value, write ({value})"
            )
    again = {} if any(re.fullmatch(r"--?overwrite(=.*)?", word) for word in arguments) else {"resume": "on"}
    folders = dict(zip(values, sweep_record.assign(folder, key, values)))

    def one(value: str) -> Row:
        row = Row(folders[value], value)
        outcome = launcher.attempt(case, {key: value, "output": row.folder, **again}, arguments)
        row.message = outcome.message if outcome.status else "; ".join(outcome.warnings)
        if any(OUTDATED in warning for warning in outcome.warnings):
            row.status = "refused"
        elif outcome.status in (0, 3, 75):  # else whatever is in the folder is not this run
            return _read(row, key, threshold)
        else:
            row.status = "refused" if outcome.status == 2 else "failed"
        return row

    pool = ThreadPoolExecutor(jobs)
    try:
        rows = dict(zip(folders, list(progress(pool.map(one, folders), "sweeping", len(folders)))))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    return [rows[value] for value in values]


def gather(folder: Path, threshold: float | None) -> tuple[str, list[Row]]:
    """The key and the rows of a sweep that has been run."""
    key, runs = sweep_record.read(folder)
    rows = [_read(Row(*run), key, threshold) for run in runs]
    if following := sweep_record.other_differences(key, {row.folder.name: row.attrs for row in rows if row.attrs}):
        print(f"These runs also differ in {', '.join(following)}, which is taken to follow from {key}.")
    return key, rows


def table(key: str, rows: Sequence[Row]) -> str:
    shown = {
        "time": "t",
        "error_estimate_u": "error in u",
        "right_height": "right height",
        "right_speed": "right speed",
        "left_height": "left height",
        "left_speed": "left speed",
    }
    lines = [f"{key:>12} {'status':>10} " + " ".join(f"{title:>12}" for title in shown.values())]
    for row in rows:
        cells = (f"{row.figures.get(name, math.nan):12.{2 if 'error' in name else 6}g}" for name in shown)
        lines.append(f"{row.value!s:>12} {row.status:>10} " + " ".join(cells))
    return "\n".join(lines + [f"{row.folder}: {row.message}" for row in rows if row.message])


def write(key: str, rows: Sequence[Row], folder: Path) -> list[Path]:
    cells = (
        [row.value, row.status, *(row.figures.get(name, math.nan) for name in FIGURES), row.folder.name, row.message]
        for row in rows
    )
    write_table(folder / "sweep.csv", [key, "status", *FIGURES, "run", "message"], cells)

    done = [row for row in rows if row.figures]
    numeric = not any(isinstance(row.value, str) for row in done)
    done = sorted(done, key=lambda row: row.value) if numeric else done
    places = [row.value if numeric else canvas.literal(str(row.value)) for row in done]
    figure = canvas.new_figure(1, 3, 3.8, 3.4)
    for axes, quantity in zip(figure.subplots(1, 3), ("speed", "height", "error_estimate")):
        names = {f"{side}_{quantity}": f"{side}-going" for side in DIRECTIONS}
        label = f"|{quantity}| of the leading wave"
        if quantity == "error_estimate":
            names, label = {f"{quantity}_{f}": canvas.SYMBOLS[f] for f in FIELDS}, "estimated error"
        for name, text in names.items():
            axes.plot(places, [abs(row.figures.get(name, math.nan)) for row in done], "o-", label=text)
        axes.set(xlabel=canvas.literal(key), ylabel=label)
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small")
    return [folder / "sweep.csv", canvas.save(figure, folder / "sweep.png")]
