"""Frames, the series and other tables as CSV, with numbers that read back exactly."""
from __future__ import annotations

import csv
import re
from pathlib import Path
from typing import Any, Iterable, Sequence, TextIO

import numpy as np

from ..messages import progress
from .run import FIELDS, LAST_COLUMNS, Run

ROWS = 1 << 16  # written at a time


def _write(out: TextIO, table: np.ndarray) -> None:
    for start in range(0, len(table), ROWS):
        out.writelines(",".join(map(repr, row)) + "\n" for row in table[start : start + ROWS].tolist())


def export_frames(run: Run, frames: Sequence[int], points: range, out: TextIO) -> None:
    out.write(",".join(["time", "x", *run.fields]) + "\n")
    pieces = ((frame, points[start : start + ROWS]) for frame in frames for start in range(0, len(points), ROWS))
    for frame, piece in progress(pieces, "exporting", len(frames) * -(-len(points) // ROWS)):
        fields = [run.file[field][frame, piece.start : piece.stop] for field in run.fields]
        _write(out, np.column_stack([np.full(len(piece), run.time[frame]), run.x(np.array(piece)), *fields]))


def export_series(run: Run, out: TextIO) -> None:
    names = [name for name in run.columns() if name not in LAST_COLUMNS]
    columns = [run.series_time, *map(run.series, names)]
    for field in FIELDS if run.probes().size else ():
        names += [f"{field}(x={x!r})" for x in run.probes().tolist()]
        columns.append(run.series(f"probe_{field}"))
    last = [name for name in LAST_COLUMNS if name in run.columns()]
    out.write(",".join(["time", *names, *last]) + "\n")
    _write(out, np.column_stack([*columns, *map(run.series, last)]))


def as_text(value: Any) -> Any:
    """A spreadsheet would run a text that starts like a formula."""
    return f"'{value}" if isinstance(value, str) and re.match(r"\s*[-=+@](?![\d.]+$)", value) else value


def write_table(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(path, "w", newline="", encoding="utf-8") as file:
        out = csv.writer(file, lineterminator="\n")
        out.writerow(map(as_text, header))
        out.writerows([as_text(cell.item() if isinstance(cell, np.generic) else cell) for cell in row] for row in rows)
    return path
