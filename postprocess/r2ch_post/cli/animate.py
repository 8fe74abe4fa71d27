"""`animate`: a film of a run."""
from __future__ import annotations

from ..plotting.animate import animate
from . import values
from .common import STRETCH, Commands, Options, add_limits, announce, command


def add(commands: Commands) -> None:
    output = "a .gif or .mp4 (default: MP4 if ffmpeg exists)"
    parser = command(commands, "animate", main, "a GIF or MP4 of u and rho", runs="one", output=output)
    parser.add_argument("--fps", type=values.count, default=20, help="frames a second (default: 20)")
    parser.add_argument("--frames", type=values.count, default=200, help="show at most so many (default: 200)")
    parser.add_argument("--format", choices=["gif", "mp4"], help="default: by the output's name")
    parser.add_argument("--title", help="in place of the run's name; '' for none")
    add_limits(parser, "--xlim", STRETCH)
    add_limits(parser, "--ylim", "the ends of the first field's axis")


def main(options: Options) -> None:
    output = options.output
    if options.format:
        folder = options.run if options.run.is_dir() else options.run.parent
        output = (output or folder / "animation").with_suffix(f".{options.format}")
    view = {name: vars(options)[name] for name in ("fps", "frames", "title", "xlim", "ylim")}
    announce([animate(options.run, output, **view)])
