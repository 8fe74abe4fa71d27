"""`plot`: figures of one run, or of several side by side."""
from __future__ import annotations

from ..io.run import FIELDS, Run
from ..io.sources import as_runs
from ..plotting import figures as plot
from . import values
from .common import STRETCH, Commands, Options, add_drawing, add_times, announce, command


def add(commands: Commands) -> None:
    text = "figures of a run, or of several side by side"
    parser = command(commands, "plot", main, text, runs="several", output="the folder (default: the first run's)")
    text = "default: spacetime profiles invariants, and any error, probes, integrals or heights"
    parser.add_argument("--kind", nargs="+", choices=[*plot.KINDS, "all"], help=text)
    add_times(parser, "of profiles and heights (default: start, middle and end)")
    parser.add_argument("--field", choices=FIELDS, help="only this one (default: both, unless rho is zero)")
    parser.add_argument("--speed", type=values.finite, default=0.0, help="draw against x - SPEED t")
    text = "the ends of the colour scale"
    parser.add_argument("--clim", nargs=2, type=values.finite, metavar=("LOW", "HIGH"), help=text)
    add_drawing(parser, xlim=STRETCH)


def _report(options: Options, runs: list[Run]) -> None:
    view = plot.View(options.times, options.xlim, options.field, options.speed, options.clim, options.title)
    announce(plot.plot(runs, options.kind, view, options.output, options.format))


def main(options: Options) -> None:
    with as_runs(options.runs) as runs:
        _report(options, runs)
