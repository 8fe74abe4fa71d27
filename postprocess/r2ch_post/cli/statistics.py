"""`statistics`: moments in time, and densities."""
from __future__ import annotations

from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, Iterator

from ..analysis.moments import MOMENTS
from ..analysis.statistics import statistics
from ..io.export import write_table
from ..io.run import FIELDS
from ..io.sources import as_runs
from ..io.sweep_record import is_sweep
from ..plotting.statistics import members, overview
from .common import Commands, Options, add_drawing, add_times, announce, beside, command, notes_printed
from .common import save_figure, table_path

if TYPE_CHECKING:
    import xarray

OF_A_BIN = ("low", "high", "count", "density", "density_error", "tail")


def add(commands: Commands) -> None:
    text = "moments in time, and the densities of the fields and of their crests' heights"
    output = "the table (default: RUN/statistics.csv); other files go beside it"
    parser = command(commands, "statistics", main, text, runs="several", output=output)
    add_times(parser, "of frames (default: all, and three for densities)")
    parser.add_argument("--pool", action="store_true", help="join the runs as an ensemble, with error bars")
    add_drawing(parser, xlim="the ends of the densities' horizontal axes", ylim="the ends of their vertical axes")


def _write_moments(found: xarray.Dataset, path: Path) -> Path:
    names = [f"{moment}_{field}" for field in FIELDS for moment in MOMENTS if f"{moment}_{field}" in found]
    columns = ["time", *names, *(f"{name}_error" for name in names if f"{name}_error" in found)]
    rows = ((run, *row) for run, one in members(found) for row in zip(*(one[name].values for name in columns)))
    return write_table(path, ["run", *columns], rows)


def _bins(found: xarray.Dataset) -> Iterator[tuple[Any, ...]]:
    for run, one in members(found):
        for time, quantity in product(one["density_time"].values, one["quantity"].values):
            bins = one[list(OF_A_BIN)].sel(density_time=time, quantity=quantity).dropna("bin", subset=["count"])
            yield from ((run, time, quantity, *row) for row in zip(*(bins[name].values for name in OF_A_BIN)))


def main(options: Options) -> None:
    with notes_printed(), as_runs(options.runs) as runs:
        folder = options.runs[0] if is_sweep(options.runs[0]) else runs[0].folder
        output = table_path(options, folder / "statistics.csv")
        found = statistics(runs, options.times, options.pool)
        for run in runs:
            print(f"{run.name}: the run's error: {run.error_text()}")
    moments = _write_moments(found, output)
    densities = write_table(beside(output, "densities"), ["run", "time", "quantity", *OF_A_BIN], _bins(found))
    figure = overview(found)
    of_densities = [axes for axes in figure.axes if axes.get_xlabel() != "t"]
    announce([moments, densities, save_figure(figure, output, options, of_densities)])
