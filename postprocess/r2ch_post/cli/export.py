"""`export`: frames or the series as CSV."""
from __future__ import annotations

import sys
from contextlib import ExitStack

from ..io import export
from ..io.run import Run
from ..io.sources import as_run
from ..messages import PostError
from . import values
from .common import STRETCH, Commands, Options, add_times, announce, command


def add(commands: Commands) -> None:
    text = "frames or the series as CSV"
    parser = command(commands, "export", main, text, runs="one", output="the file (default: standard output)")
    parser.add_argument("--xlim", nargs=2, type=values.number, metavar="X", help=STRETCH)
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--series", action="store_true", help="the series instead of frames")
    add_times(what, "the frames nearest these times (default: all)")


def _report(options: Options, run: Run) -> None:
    points = range(0) if options.series else run.points(options.xlim)
    frames = run.frames_at(options.times) if options.times else range(len(run.time))
    if options.output and options.output.suffix == ".h5":
        raise PostError(f"--output {options.output} would put CSV in an HDF5 file's place; name a .csv")
    with ExitStack() as stack:
        out = stack.enter_context(open(options.output, "w")) if options.output else sys.stdout
        if options.series:
            export.export_series(run, out)
        else:
            export.export_frames(run, frames, points, out)
    announce([options.output] if options.output else [])


def main(options: Options) -> None:
    with as_run(options.run) as run:
        _report(options, run)
