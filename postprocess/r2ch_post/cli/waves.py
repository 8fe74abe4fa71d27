"""`waves`: the tracks of a run's crests and troughs."""
from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any, Iterable, Iterator

from ..analysis.tracks import Shift
from ..analysis.waves import SHARE, SHIFT_NAMES, waves
from ..io.export import write_table
from ..io.run import FIELDS, Run
from ..io.sources import as_run
from ..messages import counted
from ..plotting import canvas
from ..plotting import waves as plots
from . import values
from .common import STRETCH, Commands, Options, add_drawing, add_times, announce, beside, command, notes_printed
from .common import save_figure, table_path

if TYPE_CHECKING:
    import xarray

HEADER = ("wave", "time", "x", "height", "speed")
ROWS = 1 << 16  # written at a time
SHIFTS_SHOWN = 10  # the table has them all
RIPPLES = f"ignore waves lower than this (default: {100 * SHARE:g}%% of the largest |u|)"


def add(commands: Commands) -> None:
    text = "the tracks, speeds and heights of the crests and troughs, and their shifts in collisions"
    parser = command(commands, "waves", main, text, runs="one", output="the table (default: RUN/waves.csv)")
    add_times(parser, "the frames nearest these (default: all)")
    parser.add_argument("--threshold", type=values.positive, help=RIPPLES)
    parser.add_argument("--field", choices=FIELDS, help="only this one (default: u, and rho in waves_rho.csv)")
    add_drawing(parser, xlim=STRETCH, ylim="the ends of the tracks' axis of time")


def _rows(found: xarray.Dataset, names: Iterable[str]) -> Iterator[tuple[Any, ...]]:
    columns = [found[name].values for name in names]
    for start in range(0, len(columns[0]), ROWS):
        yield from zip(*(column[start : start + ROWS].tolist() for column in columns))


def _summary(run: Run, found: xarray.Dataset) -> Iterator[str]:
    of_rho = " of rho" if found.attrs["field"] == "rho" else ""
    how_many = counted(found["wave"].values.max(initial=0), "wave")
    yield f"{how_many}{of_rho} above the threshold {found.attrs['threshold']:.3g}; the run's error: {run.error_text()}"
    for side in ("right", "left"):
        if number := found.attrs[f"{side}_leader"]:
            *_, (_, time, x, height, speed) = _rows(found.isel(entry=found["wave"].values == number), HEADER)
            yield (
                f"At t = {time:g} the {side}-going leader{of_rho} is wave {number}: "
                f"x = {x:.6g}, height {height:.6g}, speed {speed:.6g}"
            )
    for shift in map(Shift._make, _rows(found.isel(collision=slice(SHIFTS_SHOWN)), SHIFT_NAMES.values())):
        yield (
            f"Between t = {shift.before:g} and {shift.after:g} wave {shift.wave}{of_rho}, of speed {shift.speed:.6g}, "
            f"is shifted by {shift.shift:.7g} (to about {shift.doubt:.0e})"
        )


def _report(options: Options, run: Run, field: str, output: Path) -> None:
    with notes_printed():
        found = waves(run, field, options.threshold, options.times, options.xlim)
        print(*_summary(run, found), sep="\n")
    table = write_table(output, HEADER, _rows(found, HEADER))
    shifts = write_table(beside(output, "shifts"), Shift._fields, _rows(found, SHIFT_NAMES.values()))
    tracks = plots.waves(found, canvas.new_figure(1, 1, 7.5, 5.5).subplots(), xlim=options.xlim)
    heights = plots.heights(found, canvas.new_figure(1, 1, 7.5, 4.5).subplots())
    of_tracks = save_figure(tracks.figure, output, options, [tracks])
    announce([table, shifts, of_tracks, save_figure(heights.figure, beside(output, "heights"), options, [])])


def main(options: Options) -> None:
    with as_run(options.run) as run:
        output = table_path(options, run.folder / "waves.csv")
        only_rho = run.fields == ("rho",) and "crests" not in run.file
        _report(options, run, options.field or ("rho" if only_rho else "u"), output)
        if not options.field and not only_rho and "rho" in run.fields and not run.is_dry():
            _report(options, run, "rho", beside(output, "rho"))
