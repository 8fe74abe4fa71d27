"""`scaling`: a scaling study's table and figure."""
from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..io.export import write_table
from ..messages import counted
from ..plotting import canvas
from ..plotting import scaling as plotting
from ..studies.scaling import EFFICIENT, describe, scaling
from . import values
from .common import Commands, Options, add_drawing, announce, command, save_figure

if TYPE_CHECKING:
    import xarray

# Each printed column's variable, heading and format. The first table's columns are read by scripts.
TIMES = (
    ("ranks", "ranks", "5.0f"),
    ("nx", "nx", "11.0f"),
    ("seconds", "total", "9.3f"),
    ("compute", "compute", "9.3f"),
    ("communication", "communication", "14.3f"),
    ("output", "output", "9.3f"),
    ("speedup", "speed-up", "9.2f"),
    ("efficiency", "efficiency", "11.0%"),
    ("efficiency_without_output", "without output", "15.0%"),
)
COSTS = (
    ("ranks", "ranks", "5.0f"),
    ("nodes", "nodes", "6.0f"),
    ("points_per_rank", "points a rank", "14.0f"),
    ("repeats", "repeats", "8.0f"),
    ("seconds_low", "fastest", "9.3f"),
    ("seconds_high", "slowest", "9.3f"),
    ("core_hours", "core-hours", "11.3g"),
    ("seconds_model", "steps, modelled", "16.3f"),
)
PRICES = (
    ("ranks", "ranks", "5.0f"),
    ("production_hours", "wall hours", "11.4g"),
    ("production_core_hours", "core-hours", "11.4g"),
)
TITLE_WIDTH = 130  # letters that fit over the figure


def add(commands: Commands) -> None:
    text = "time, efficiency and core-hours of a scaling study, or of several runs"
    output = "the folder (default: the one that holds the runs)"
    parser = command(commands, "scaling", main, text, runs="several", output=output)
    parser.add_argument("--t_end", type=values.positive, metavar="T", help="price the same run to this time")
    add_drawing(parser, xlim="the ranks to show", ylim="the ends of the axis of time")


def _print(table: xarray.Dataset, columns: tuple[tuple[str, str, str], ...]) -> None:
    def cell(value: Any, layout: str) -> str:
        return format(value, layout) if np.isfinite(value) else "-".rjust(len(format(0, layout)))

    print(" ".join(heading.rjust(len(format(0, layout))) for _, heading, layout in columns))
    for row in range(table.sizes["ranks"]):
        print(" ".join(cell(table[name].values[row], layout) for name, _, layout in columns))
    print()


def _print_advice(table: xarray.Dataset) -> None:
    best = table.sel(ranks=table.attrs["efficient_ranks"])
    ranks = int(best["ranks"])
    untried = "; no larger one was timed" if ranks == table["ranks"][-1] else ""
    print(
        f"The largest count that is {EFFICIENT:.0%} efficient is {ranks}, "
        f"with {float(best['points_per_rank']):,.0f} points a rank{untried}."
    )
    if "production_seconds" in table:
        print(
            f"On {counted(ranks, 'rank')}, a run to t = {table.attrs['production_t_end']:g} would take "
            f"{float(best['production_seconds']) / 3600:.4g} hours and {float(best['production_core_hours']):.4g} "
            "core-hours."
        )
    latency = float(table["latency_measured"][-1])
    if np.isfinite(latency):
        print(
            f"On {int(table['ranks'][-1])} ranks a round of messages took {latency:.1e} s; the runs and the model "
            f"assumed {table.attrs['latency']:.1e}. For runs on these ranks, give -latency {latency:.1e}"
        )


def _report(table: xarray.Dataset) -> None:
    print(f"{table.attrs['kind']} scaling, relative to {int(table['ranks'][0])} rank(s), in seconds")
    _print(table, TIMES)
    _print(table, COSTS)
    if "production_seconds" in table:
        print(f"extrapolated to t = {table.attrs['production_t_end']:g}, with the same grid, step and rate of output")
        _print(table.assign(production_hours=table["production_seconds"] / 3600), PRICES)
    print(describe(table))
    _print_advice(table)


def _draw(table: xarray.Dataset, path: Path, options: Options) -> Path:
    figure = canvas.new_figure(2, 2, 5.5, 3.4)
    panels = dict(zip(plotting.KINDS, figure.subplots(2, 2).flat))
    for kind, axes in panels.items():
        plotting.scaling(table, axes, kind=kind, title="", xlim=None if kind == "cost" else options.xlim)
    figure.suptitle(plotting.heading(table, TITLE_WIDTH), fontsize="medium")
    return save_figure(figure, path, options, [panels["time"]])


def main(options: Options) -> None:
    table = scaling(options.runs, options.t_end)
    _report(table)
    folder = options.output or Path(table.attrs["folder"])
    names = ["ranks", *map(str, table.data_vars)]
    rows = zip(*(table[name].values for name in names))
    announce([write_table(folder / "scaling.csv", names, rows), _draw(table, folder / "scaling.png", options)])
