"""`sweep`: one run for each value of a key, and one table and figure of their errors and leading waves."""
from __future__ import annotations

import csv
import math
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Sequence

from . import panels, waves
from .launch import Launcher
from .run import FIELDS, PostError, Run, progress

DIRECTIONS = {"right": 1, "left": -1}
FIGURES = (
    "time",
    "error_estimate_u",
    "error_estimate_rho",
    *(f"{side}_{name}" for side in DIRECTIONS for name in ("x", "height", "speed")),
)


@dataclass
class Row:
    folder: Path
    value: float | str
    status: str = "missing"
    message: str = ""
    figures: dict[str, float] = field(default_factory=dict)


def _stored_value(run: Run, key: str) -> float | str | None:
    name = key.lower().replace("-", "_")
    return run.attrs.get(f"parameter_{name}", run.attrs.get(name))


def _read(row: Row, key: str, threshold: float | None) -> Row:
    try:
        with Run(row.folder) as run:
            stored = _stored_value(run, key)
            row.value, row.status = row.value if stored is None else stored, run.attrs["status"]
            if run.attrs.get("accuracy_status") == "out of reach":
                row.status = "inaccurate"
            row.figures = {
                "time": float(run.time[-1]),
                **{f"error_estimate_{f}": float(run.estimate(f)[-1]) for f in FIELDS},
            }
            tracks = waves.follow(run, threshold or waves.default_threshold(run))
            for side, direction in DIRECTIONS.items():
                if track := waves.leader(run, tracks, direction):
                    last = waves.wrapped(run, track.x)[-1], track.height[-1], track.speed()[-1]
                    row.figures.update(zip((f"{side}_x", f"{side}_height", f"{side}_speed"), map(float, last)))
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
    again = {} if any(re.fullmatch(r"--?overwrite(=.*)?", word) for word in arguments) else {"resume": "on"}

    def one(number: int) -> Row:
        row = Row(folder / f"{key}_{number + 1}", values[number])
        outcome = launcher.attempt(case, {key: row.value, "output": row.folder, **again}, arguments)
        row.message = outcome.message if outcome.status else "; ".join(outcome.warnings)
        if outcome.status in (0, 3, 75):  # else whatever is in the folder is not this run
            return _read(row, key, threshold)
        row.status = "refused" if outcome.status == 2 else "failed"
        return row

    with ThreadPoolExecutor(jobs) as pool:
        return list(progress(pool.map(one, range(len(values))), "sweeping", len(values)))


def gather(folder: Path, threshold: float | None) -> tuple[str, list[Row]]:
    """The key and the rows of a sweep that has been run."""
    found = [
        match
        for path in folder.iterdir()
        if (match := re.fullmatch(r"(.+)_([1-9]\d{0,5})", path.name)) and path.is_dir()
    ]
    keys = sorted({match[1] for match in found})
    if len(keys) != 1:
        raise PostError(
            f"{folder} must hold one sweep, in folders KEY_1, KEY_2 and so on; it has {', '.join(keys) or 'none'}"
        )
    count = max(int(match[2]) for match in found)
    return keys[0], [_read(Row(folder / f"{keys[0]}_{n + 1}", ""), keys[0], threshold) for n in range(count)]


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


def _cell(value: float | str) -> float | str:
    """A spreadsheet would run a text that starts like a formula."""
    return f"'{value}" if isinstance(value, str) and re.match(r"\s*[-=+@](?![\d.]+$)", value) else value


def write(key: str, rows: Sequence[Row], folder: Path) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    with open(folder / "sweep.csv", "w", newline="", encoding="utf-8") as file:
        out = csv.writer(file, lineterminator="\n")
        out.writerow(map(_cell, [key, "status", *FIGURES, "run", "message"]))
        for row in rows:
            out.writerow(
                map(
                    _cell,
                    [
                        row.value,
                        row.status,
                        *(row.figures.get(name, math.nan) for name in FIGURES),
                        row.folder.name,
                        row.message,
                    ],
                )
            )

    done = [row for row in rows if row.figures]
    numeric = not any(isinstance(row.value, str) for row in done)
    done = sorted(done, key=lambda row: row.value) if numeric else done
    places = [row.value if numeric else panels.literal(str(row.value)) for row in done]
    figure = panels.new_figure(1, 3, 3.8, 3.4)
    for axes, quantity in zip(figure.subplots(1, 3), ("speed", "height", "error_estimate")):
        names = {f"{side}_{quantity}": f"{side}-going" for side in DIRECTIONS}
        label = f"|{quantity}| of the leading wave"
        if quantity == "error_estimate":
            names, label = {f"{quantity}_{f}": panels.SYMBOLS[f] for f in FIELDS}, "estimated error"
        for name, text in names.items():
            axes.plot(places, [abs(row.figures.get(name, math.nan)) for row in done], "o-", label=text)
        axes.set(xlabel=panels.literal(key), ylabel=label)
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small")
    return [folder / "sweep.csv", panels.save(figure, folder / "sweep.png")]
