"""`animate`: a film of a run."""
from __future__ import annotations

from ..io.run import Run
from ..io.sources import as_run
from ..plotting import animate
from . import values
from .common import STRETCH, Commands, Options, announce, command


def add(commands: Commands) -> None:
    output = "a .gif or .mp4 (default: MP4 if ffmpeg exists)"
    parser = command(commands, "animate", main, "a GIF or MP4 of u and rho", runs="one", output=output)
    parser.add_argument("--xlim", nargs=2, type=values.number, metavar="X", help=STRETCH)
    parser.add_argument("--fps", type=values.count, default=20, help="frames a second (default: 20)")
    parser.add_argument("--frames", type=values.count, default=200, help="show at most so many (default: 200)")


def _report(options: Options, run: Run) -> None:
    announce([animate.animate(run, options.output, options.fps, options.frames, options.xlim)])


def main(options: Options) -> None:
    with as_run(options.run) as run:
        _report(options, run)
