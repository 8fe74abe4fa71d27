"""The solitons that `solitons` finds."""
from __future__ import annotations

from typing import TYPE_CHECKING, Any, Sequence

import numpy as np
from matplotlib.figure import Figure

from ..analysis import solitons as analysis
from . import canvas
from .canvas import Axes, Limits
from .results import is_result_with

if TYPE_CHECKING:
    import xarray

MOST_DOTS = 100  # more solitons are drawn as a line
MOST_LABELS = 8


def _count_axis(axes: Axes, found: xarray.Dataset, label: str) -> None:
    axes.set(ylabel=label, ylim=(0, 1.1 * found.sizes["soliton"] + 1))
    axes.locator_params(axis="y", integer=True)


def solitons(
    run: Any,
    ax: Axes | None = None,
    *,
    times: Any = None,
    background: Sequence[float] | None = None,
    title: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
) -> Axes:
    """Draws each soliton's rank against its speed, with the doubt. `run` is a run, or the result of `solitons`.

    >>> from r2ch_post import plot
    >>> axes = plot.solitons("output/gas")
    """
    is_computed = is_result_with(run, "soliton", times=times, background=background)
    found = run if is_computed else analysis.solitons(run, times, background)
    found = found if "time" in found.dims else found.expand_dims("time")
    axes = canvas.axes_for(ax)
    first_style, later_style = ("o", ".") if found.sizes["soliton"] < MOST_DOTS else ("-", "--")
    rank = found["soliton"].values
    for k, (time, speed, doubt) in enumerate(zip(*(found[name].values for name in ("time", "speed", "doubt")))):
        (line,) = axes.plot(speed, rank, later_style if k else first_style, label=f"t = {time:.6g}")
        is_unsure = doubt > analysis.UNSURE * abs(speed)
        ends = (speed - doubt)[is_unsure], (speed + doubt)[is_unsure]
        axes.hlines(rank[is_unsure], *ends, color=line.get_color(), linewidth=0.6)
    axes.set(xlabel="speed", xlim=canvas.readable(*axes.get_xlim()))
    _count_axis(axes, found, "solitons that are at least as fast")
    if not rank.size:
        axes.text(0.5, 0.5, "no solitons", horizontalalignment="center", transform=axes.transAxes)
    elif found.sizes["time"] <= MOST_LABELS:
        canvas.legend(axes)
    return canvas.finish(canvas.with_heading(axes, found.attrs, title), xlim=xlim, ylim=ylim)


def overview(found: xarray.Dataset) -> Figure:
    """The solitons by speed, and their number in time."""
    figure = canvas.new_figure(1, 2, 4.8, 3.8)
    left, right = figure.subplots(1, 2)
    solitons(found, left, title="")
    right.plot(found["time"].values, np.isfinite(found["speed"].values).sum(axis=1), "o-")
    right.set(xlabel="t")
    _count_axis(right, found, "solitons")
    figure.suptitle(canvas.heading(found.attrs), fontsize="medium")
    return figure
