"""`export`: frames or the series as CSV, with numbers that read back exactly."""
from __future__ import annotations

from typing import Sequence, TextIO

import numpy as np

from .run import FIELDS, Run, progress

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
    names = run.columns()
    columns = [run.series_time, *map(run.series, names)]
    for field in FIELDS if run.probes().size else ():
        names += [f"{field}(x={x!r})" for x in run.probes().tolist()]
        columns.append(run.series(f"probe_{field}"))
    out.write(",".join(["time", *names]) + "\n")
    _write(out, np.column_stack(columns))
