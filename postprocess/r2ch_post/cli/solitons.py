"""`solitons`: those that a frame holds."""
from __future__ import annotations

from ..analysis import solitons
from ..io.run import Run
from ..io.sources import as_run
from . import values
from .common import Commands, Options, add_drawing, add_times, announce, command, save_figure, table_path


def add(commands: Commands) -> None:
    text = "the solitons that a frame holds, by its Lax spectrum"
    output = "the table (default: RUN/solitons.csv); other files go beside it"
    parser = command(commands, "solitons", main, text, runs="one", output=output)
    add_times(parser, "of frames (default: the first and the last)")
    text = "the level that the solitons ride on (default: the first frame's flat water)"
    parser.add_argument("--background", nargs=2, type=values.finite, metavar=("U", "RHO"), help=text)
    add_drawing(parser)


def _report(options: Options, run: Run) -> None:
    output = table_path(options, run.folder / "solitons.csv")
    solitons.require_integrable(run)
    level = solitons.Background(*options.background) if options.background else solitons.background(run)
    found = solitons.count(run, options.times, level)
    print(*solitons.report(run, found, level), f"The run's error: {run.error_text()}", sep="\n")
    figure = solitons.draw(run, found)
    announce([solitons.write(found, output), save_figure(figure, output, options, figure.axes[:1])])


def main(options: Options) -> None:
    with as_run(options.run) as run:
        _report(options, run)
