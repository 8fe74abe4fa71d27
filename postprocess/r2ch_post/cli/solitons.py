"""`solitons`: those that a frame holds."""
from __future__ import annotations

from typing import TYPE_CHECKING, Iterator

import numpy as np

from ..analysis.solitons import solitons
from ..io.export import write_table
from ..io.sources import as_run
from ..messages import counted
from ..plotting.solitons import overview
from . import values
from .common import Commands, Options, add_drawing, add_times, announce, command, notes_printed
from .common import save_figure, table_path

if TYPE_CHECKING:
    import xarray


def add(commands: Commands) -> None:
    text = "the solitons that a frame holds, by its Lax spectrum"
    output = "the table (default: RUN/solitons.csv); other files go beside it"
    parser = command(commands, "solitons", main, text, runs="one", output=output)
    add_times(parser, "of frames (default: the first and the last)")
    text = "the level that the solitons ride on (default: the first frame's flat water)"
    parser.add_argument("--background", nargs=2, type=values.finite, metavar=("U", "RHO"), help=text)
    add_drawing(parser, xlim="the ends of the axis of speeds", ylim="the ends of the axis beside it")


def _summary(found: xarray.Dataset) -> Iterator[str]:
    state = f"u = {found.background_u:.6g}, rho = {found.background_rho:.6g}"
    yield f"On the background {state}, speeds below {found.speed_below:.6g} or above {found.speed_above:.6g} count."
    speeds = [row[np.isfinite(row)] for row in found["speed"].values]
    for k, (time, speed) in enumerate(zip(found["time"].values, speeds)):
        line = f"t = {time:g}: {counted(len(speed), 'soliton')}"
        if k and len(speed) == len(speeds[0]) > 0:
            line += f", whose speeds have changed by at most {abs(speed - speeds[0]).max():.1e}"
        yield line


def _rows(found: xarray.Dataset) -> Iterator[tuple[float, ...]]:
    """At each time, in rising order of speed."""
    for time, speeds, heights in zip(*(found[name].values.tolist() for name in ("time", "speed", "height"))):
        yield from ((time, speed, height) for speed, height in zip(speeds[::-1], heights[::-1]) if np.isfinite(speed))


def main(options: Options) -> None:
    with notes_printed(), as_run(options.run) as run:
        output = table_path(options, run.folder / "solitons.csv")
        found = solitons(run, options.times, options.background)
        print(*_summary(found), f"The run's error: {run.error_text()}", sep="\n")
    table = write_table(output, ["time", "speed", "height"], _rows(found))
    figure = overview(found)
    announce([table, save_figure(figure, output, options, figure.axes[:1])])
