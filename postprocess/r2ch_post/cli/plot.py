"""`plot`: figures of one run, or of several side by side."""
from __future__ import annotations

from ..io.run import FIELDS
from ..io.sources import as_runs
from ..messages import PostError
from ..plotting import canvas, figures
from . import values
from .common import Commands, Options, add_drawing, add_times, announce, command


def add(commands: Commands) -> None:
    text = "figures of a run, or of several side by side"
    parser = command(commands, "plot", main, text, runs="several", output="the folder (default: the first run's)")
    text = "default: spacetime profiles invariants, and any error, probes, integrals or heights"
    parser.add_argument("--kind", nargs="+", choices=[*figures.KINDS, "all"], help=text)
    add_times(parser, "of profiles and heights (default: start, middle and end)")
    parser.add_argument("--field", choices=FIELDS, help="only this one (default: both, unless rho is zero)")
    parser.add_argument("--speed", type=values.finite, default=0.0, help="draw against x - SPEED t")
    text = "the ends of the colour scale"
    parser.add_argument("--clim", nargs=2, type=values.finite, metavar=("LOW", "HIGH"), help=text)
    add_drawing(
        parser,
        xlim="only this stretch of the domain; or of time, if no kind has x on an axis",
        ylim="the ends of the vertical axis: of profiles and probes, or else of the kinds that are drawn",
    )


def main(options: Options) -> None:
    if options.clim and options.clim[0] >= options.clim[1]:
        raise PostError("--clim takes the lower end of the colour scale first, and then a higher one")
    view = figures.View(
        options.times, options.xlim, options.field, options.speed, options.clim, options.title, options.ylim
    )
    with as_runs(options.runs) as runs:
        folder = options.output or runs[0].folder
        prefix = "compare_" if len(runs) > 1 else ""
        for kind, figure in figures.figures(runs, options.kind, view):
            announce([canvas.save(figure, folder / f"{prefix}{kind}.{options.format}")])
