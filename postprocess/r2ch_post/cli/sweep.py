"""`sweep`: a run for each value of a key."""
from __future__ import annotations

import math
from pathlib import Path
from typing import Sequence

from ..io.export import write_table
from ..io.files import user_path
from ..messages import PostError
from ..plotting import canvas, studies
from ..studies import sweep
from ..studies.launch import Launcher
from . import values
from .common import Commands, Options, add_drawing, add_launching, announce, command, save_figure
from .waves import RIPPLES

HEADINGS = {
    "time": "t",
    "error_estimate_u": "error in u",
    "right_height": "right height",
    "right_speed": "right speed",
    "left_height": "left height",
    "left_speed": "left speed",
}


def add(commands: Commands) -> None:
    text = "a run for each value of a key, with their errors and leading waves; keys for r2ch follow a --"
    parser = command(commands, "sweep", main, text, output="the folder (default: output/CASE_sweep)")
    text = "a case file, or the folder of a sweep that has been run"
    parser.add_argument("case", type=user_path, metavar="CASE", help=text)
    parser.add_argument("key", nargs="?", metavar="KEY", help="a key or a parameter")
    parser.add_argument("values", nargs="*", metavar="VALUE")
    parser.add_argument("--threshold", type=values.positive, help=RIPPLES)
    parser.add_argument("--jobs", type=values.count, help="runs at a time (default: as the cores allow)")
    add_launching(parser, ranks="for each run (default: 1)")
    add_drawing(parser, xlim="the ends of the key's axis", ylim="the ends of the speed's axis")


def _table(key: str, rows: Sequence[sweep.Row]) -> str:
    lines = [f"{key:>12} {'status':>10} " + " ".join(f"{title:>12}" for title in HEADINGS.values())]
    for row in rows:
        cells = (f"{row.figures.get(name, math.nan):12.{2 if 'error' in name else 6}g}" for name in HEADINGS)
        lines.append(f"{row.value!s:>12} {row.status:>10} " + " ".join(cells))
    return "\n".join(lines + [f"{row.folder}: {row.message}" for row in rows if row.message])


def _write(key: str, rows: Sequence[sweep.Row], folder: Path, options: Options) -> list[Path]:
    lines = ([row.value, *sweep.cells(row).values()] for row in rows)
    path = write_table(folder / "sweep.csv", [key, *sweep.COLUMNS], lines)
    table = sweep.as_dataset(key, [row for row in rows if row.figures] or rows)
    figure = canvas.new_figure(3, 1, 6.5, 2.4)
    for axes, quantity in zip(figure.subplots(3, 1, sharex=True), studies.QUANTITIES):
        studies.sweep(table, axes, quantity=quantity).label_outer()
    return [path, save_figure(figure, path, options, figure.axes[:1])]


def main(options: Options) -> None:
    if options.case.is_dir() and not options.key:
        folder = options.output or options.case
        key, rows = sweep.gather(options.case, options.threshold)
    elif options.values:
        key = options.key
        folder = options.output or Path("output", f"{options.case.stem}_sweep")
        launcher = Launcher(options.ranks, options.launcher, progress=None)
        texts = [value.strip() for value in options.values]
        rows = sweep.launch(options.case, key, texts, options.keys, folder, launcher, options.jobs, options.threshold)
    else:
        raise PostError("give a case file, a key and its values; or the folder of a sweep")
    print(_table(key, rows))
    announce(_write(key, rows, folder, options))
    if unfinished := sum(row.status != "finished" for row in rows):
        raise PostError(f"{unfinished} of the {len(rows)} runs did not finish as asked; the table has the rest", 1)
