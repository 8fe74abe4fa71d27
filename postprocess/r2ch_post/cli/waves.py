"""`waves`: the tracks of a run's crests and troughs."""
from __future__ import annotations

from pathlib import Path

from ..analysis import waves
from ..analysis.tracks import Shift, Waves
from ..io.export import write_table
from ..io.run import FIELDS, Run
from ..io.sources import as_run
from ..messages import counted
from ..plotting import canvas
from ..plotting.waves import draw_heights, draw_tracks
from . import values
from .common import STRETCH, Commands, Options, add_drawing, add_times, announce, beside, command
from .common import save_figure, table_path

SHIFTS_SHOWN = 10  # the table has them all
RIPPLES = f"ignore waves lower than this (default: {100 * waves.SHARE:g}%% of the largest |u|)"


def add(commands: Commands) -> None:
    text = "the tracks, speeds and heights of the crests and troughs, and their shifts in collisions"
    parser = command(commands, "waves", main, text, runs="one", output="the table (default: RUN/waves.csv)")
    add_times(parser, "the frames nearest these (default: all)")
    parser.add_argument("--threshold", type=values.positive, help=RIPPLES)
    parser.add_argument("--field", choices=FIELDS, help="only this one (default: u, and rho in waves_rho.csv)")
    add_drawing(parser, xlim=STRETCH)


def _report_waves(run: Run, found: Waves, threshold: float) -> None:
    of_rho = " of rho" if found.field == "rho" else ""
    how_many = counted(found.count(), "wave")
    print(f"{how_many}{of_rho} above the threshold {threshold:.3g}; the run's error: {run.error_text()}")
    for side, direction in (("right", 1), ("left", -1)):
        if (k := found.leader(direction)) is not None:
            print(
                f"At t = {found.last_time:g} the {side}-going leader{of_rho} is wave {found.wave[k]}: "
                f"x = {run.wrapped(found.x[k]):.6g}, height {found.height[k]:.6g}, speed {found.speed[k]:.6g}"
            )
    for shift in found.shifts[:SHIFTS_SHOWN]:
        print(
            f"Between t = {shift.before:g} and {shift.after:g} wave {shift.wave}{of_rho}, of speed {shift.speed:.6g}, "
            f"is shifted by {shift.shift:.7g} (to about {shift.doubt:.0e})"
        )
    for note in found.notes:
        print(f"Note: {note}")


def _waves_of(field: str, options: Options, run: Run, output: Path) -> None:
    threshold = options.threshold or waves.default_threshold(run, field)
    found = waves.follow(run, threshold, options.xlim, options.times, field)
    _report_waves(run, found, threshold)
    output.parent.mkdir(parents=True, exist_ok=True)
    with open(output, "w") as out:
        waves.write_csv(run, found, out)
    shifts = write_table(beside(output, "shifts"), Shift._fields, found.shifts)
    drawn = [canvas.new_figure(1, 1, 7, height).subplots() for height in (5.5, 4.5)]
    draw_tracks(drawn[0], run, found, options.xlim)
    draw_heights(drawn[1], found)
    for axes in drawn:
        axes.set_title(canvas.heading(run), fontsize="medium")
    tracks = save_figure(drawn[0].figure, output, options, drawn[:1])
    heights = save_figure(drawn[1].figure, beside(output, "heights"), options, [])
    announce([output, shifts, tracks, heights])


def _report(options: Options, run: Run) -> None:
    output = table_path(options, run.folder / "waves.csv")
    only_rho = run.fields == ("rho",) and "crests" not in run.file
    _waves_of(options.field or ("rho" if only_rho else "u"), options, run, output)
    if not options.field and not only_rho and "rho" in run.fields and not run.is_dry():
        _waves_of("rho", options, run, beside(output, "rho"))


def main(options: Options) -> None:
    with as_run(options.run) as run:
        _report(options, run)
