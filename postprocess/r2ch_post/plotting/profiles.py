"""A field against x, at a few times."""
from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import colormaps

from ..io.run import BLOCK, Run, fields_of
from ..io.sources import Source, as_run
from . import thin
from .canvas import MOST_TRACKS, SYMBOLS, Axes, Limits, axes_for, finish, legend, place_label, readable, with_heading

CALM_IN_A_GAS = 1 / 8  # the longest stretch without a high wave, as a share of the domain
WAVES_IN_A_PROFILE = 5  # high ones, of a gas
MOST_COLOURS = 10  # in matplotlib's cycle. More lines go from dark to light, and the legend names some


def _first_waves(run: Run) -> range:
    """All points; but of a gas, which fills the domain with more waves than can be told apart, only the first few."""
    values = run.read(run.fields[0], len(run.time) - 1, 0, min(run.width, BLOCK))
    is_high = values > values.mean() + values.std()
    fronts = np.flatnonzero(is_high[1:] & ~is_high[:-1])
    longest_calm = np.diff(fronts, prepend=0, append=len(values)).max()
    is_gas = run.is_ring and len(fronts) > MOST_TRACKS and longest_calm < CALM_IN_A_GAS * len(values)
    return range(fronts[WAVES_IN_A_PROFILE]) if is_gas else run.points()


def profiles(
    run: Source,
    ax: Axes | None = None,
    *,
    field: str = "u",
    times: Any = None,
    speed: float = 0.0,
    title: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
) -> Axes:
    """A field against x - speed t, at these times, or else at the start, the middle and the end.

    Of a gas it shows the first few waves, unless `xlim` chooses others.

    >>> from r2ch_post import plot
    >>> axes = plot.profiles("output/hump", times=[0, 2], ylim=(-0.01, 0.01))
    """
    with as_run(run) as opened:
        fields_of([opened], field)
        thin.check_speed(opened, speed)
        frames = opened.frames(times, 3)
        points = _first_waves(opened) if xlim is None else opened.points(xlim)
        axes = axes_for(ax)
        unnamed = (len(frames) - 1) // MOST_COLOURS  # between two lines that the legend names
        for k, frame in enumerate(frames):
            colour = colormaps["viridis"](k / len(frames)) if unnamed else None
            label = None if k % (unnamed + 1) else f"t = {opened.time[frame]:.6g}"
            axes.plot(*thin.profile(opened, field, frame, points, speed=speed), linewidth=1, color=colour, label=label)

        share = len(points) / opened.width if xlim is None else 1
        axes.set(xlabel=place_label(speed, share), ylabel=SYMBOLS[field])
        axes.margins(x=0)
        if np.ptp(axes.dataLim.intervaly) <= 1e3 * opened.rounding() * abs(axes.dataLim.intervaly).max():
            axes.set_ylim(readable(*axes.get_ylim()))
        legend(axes)
        return with_heading(finish(axes, ylim=ylim), opened, title)
