"""`sweep`: a run for each value of a key."""
from __future__ import annotations

from pathlib import Path

from ..io.files import user_path
from ..messages import PostError
from ..studies import sweep
from ..studies.launch import Launcher, cores
from . import values
from .common import Commands, Options, add_launching, announce, command
from .waves import RIPPLES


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


def main(options: Options) -> None:
    if options.case.is_dir() and not options.key:
        folder = options.output or options.case
        key, rows = sweep.gather(options.case, options.threshold)
    elif options.values:
        key, folder = options.key, options.output or Path("output", f"{options.case.stem}_sweep")
        launcher, jobs = Launcher(options.ranks, options.launcher), options.jobs or max(cores() // options.ranks, 1)
        values = [value.strip() for value in options.values]
        rows = sweep.launch(options.case, key, values, options.keys, folder, launcher, jobs, options.threshold)
    else:
        raise PostError("give a case file, a key and its values; or the folder of a sweep")
    if all(row.status == "refused" for row in rows):
        raise PostError(rows[0].message)
    print(sweep.table(key, rows))
    announce(sweep.write(key, rows, folder))
    if unfinished := sum(row.status != "finished" for row in rows):
        raise PostError(f"{unfinished} of the {len(rows)} runs did not finish as asked; the table has the rest", 1)
