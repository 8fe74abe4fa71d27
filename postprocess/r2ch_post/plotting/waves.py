"""The tracks that `waves` finds, and the heights of their crests."""
from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.collections import LineCollection

from ..analysis import waves as analysis
from ..io.sources import as_run
from ..messages import Note, PostError
from . import canvas
from .canvas import MOST_TRACKS, SYMBOLS, Axes, Limits
from .results import is_result_with
from .statistics import statistics

if TYPE_CHECKING:
    import xarray

KINDS = {1: ("crests", "#d62728"), -1: ("troughs", "#1f77b4")}
THINNEST = 0.4  # line, in points
THICKEST = 2.2
FURTHEST = 1e9  # in domains: rounding would hide the places in a frame of reference that moved further
HEIGHT_TIMES = 3  # the first, the middle and the last
FEWEST_BINS = 10
MOST_BINS = 60


def _window(found: xarray.Dataset, speed: float, xlim: Limits) -> tuple[float, float, float]:
    """The ends of the axis, and the share of what was followed that it shows.

    Without limits, that is as much as has few enough waves to tell apart.
    """
    low, high = (found.attrs["xmin"], found.attrs["xmax"]) if speed else found.attrs["x_range"]
    if xlim is not None:
        return max(xlim[0], low), min(xlim[1], high), 1
    at_once = np.unique(found["time"].values, return_counts=True)[1].max(initial=1)
    share = min(MOST_TRACKS / at_once, 1)
    return low, low + share * (high - low), share


def _draw_tracks(axes: Axes, found: xarray.Dataset, speed: float, low: float, high: float) -> None:
    """The higher a wave, the heavier its line. A crest without a link is a dot."""
    wave, time, unwrapped, height, sign = (
        np.broadcast_to(found[name].values, found["x"].shape).ravel()
        for name in ("wave", "time", "x_unwrapped", "height", "sign")
    )
    length = found.attrs["xmax"] - found.attrs["xmin"]
    laps, offset = np.divmod(unwrapped - speed * time - found.attrs["xmin"], length)
    x = found.attrs["xmin"] + offset
    size = np.nan_to_num(abs(height - found.attrs["still_water"]))
    weight = THINNEST + (THICKEST - THINNEST) * size / size.max(initial=1e-300)
    has_next = np.append((np.diff(wave) == 0) & (np.diff(laps) == 0), False)[: len(x)]
    is_shown = (x >= low) & (x <= high)
    for side, (name, colour) in KINDS.items():
        lines = np.flatnonzero((sign == side) & has_next & (is_shown | np.roll(is_shown, -1)))
        dots = np.flatnonzero((sign == side) & is_shown & ~has_next & ~np.roll(has_next, 1))
        ends = np.array([[x[lines], time[lines]], [x[lines + 1], time[lines + 1]]]).transpose(2, 0, 1)
        axes.add_collection(LineCollection(ends, linewidths=weight[lines], colors=colour, rasterized=True))
        axes.scatter(x[dots], time[dots], (1 + weight[dots]) ** 2, colour, linewidths=0, rasterized=True)
        if lines.size or dots.size:
            label = "highest crest of\neach stretch" if found.attrs["highest_only"] else name
            axes.plot([], [], color=colour, label=f"{label} of {SYMBOLS[found.attrs['field']]}")


def waves(
    run: Any,
    ax: Axes | None = None,
    *,
    field: str | None = None,
    threshold: float | None = None,
    speed: float = 0.0,
    title: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
) -> Axes:
    """Draws the tracks of the crests and troughs against x - speed t. `run` is a run, or the result of `waves`.

    Of a gas it shows only the first waves, unless `xlim` chooses others.

    >>> from r2ch_post import plot
    >>> axes = plot.waves("output/gas", speed=2)
    """
    is_computed = is_result_with(run, "x_unwrapped", field=field, threshold=threshold)
    found = run if is_computed else analysis.waves(run, field or "u", threshold, xlim=None if speed else xlim)
    first, last = found.attrs["time_range"]
    if not abs(float(speed)) * max(float(last), 1) < FURTHEST * (found.attrs["xmax"] - found.attrs["xmin"]):
        raise PostError(f"the speed {speed:g} is too large: rounding would hide where the waves are")
    axes = canvas.axes_for(ax)
    low, high, share = _window(found, speed, xlim)
    _draw_tracks(axes, found, speed, low, high)
    axes.update_datalim([(low, first), (high, last)])
    canvas.mark_trust(axes, found.attrs, time_is_up=True)
    axes.set(xlabel=canvas.place_label(speed, share), ylabel="t")
    axes.set_xlim((low, high) if high > low else (low - 1, low + 1))
    axes.set_ylim((first, last) if last > first else (first - 1, first + 1))
    if axes.get_legend_handles_labels()[0]:
        canvas.legend(axes)
    else:
        axes.text(0.5, 0.5, "no waves", horizontalalignment="center", transform=axes.transAxes)
    return canvas.finish(canvas.with_heading(axes, found.attrs, title), xlim=xlim, ylim=ylim)


def _draw_heights(axes: Axes, found: xarray.Dataset, most_times: float) -> None:
    """Of more frames than `most_times`, the first, the middle and the last that have any crests."""
    time, height, sign = np.broadcast_arrays(*(found[name].values.ravel() for name in ("time", "height", "sign")))
    is_crest = (sign > 0) & np.isfinite(height)
    time, height = time[is_crest], height[is_crest]
    is_of_stretches = found.attrs["highest_only"]
    what = "the highest crest of each stretch" if is_of_stretches else "a crest above the threshold"
    axes.set(xlabel=f"{SYMBOLS[found.attrs['field']]} at {what}", ylabel="stretches" if is_of_stretches else "crests")
    if not height.size:
        axes.text(0.5, 0.5, "no crests", horizontalalignment="center", transform=axes.transAxes)
        return

    times = np.unique(time)
    bins = int(np.clip(np.sqrt(len(height) / len(times)), FEWEST_BINS, MOST_BINS)) | 1  # odd: a lone height is mid-bin
    edges = np.histogram_bin_edges(height, bins, canvas.readable(height.min(), height.max()))
    for shown in times if len(times) <= most_times else times[[0, len(times) // 2, -1]]:
        axes.stairs(np.histogram(height[time == shown], edges)[0], edges, label=f"t = {shown:.6g}")
    axes.locator_params(axis="y", integer=True)
    canvas.legend(axes)


def heights(
    run: Any,
    ax: Axes | None = None,
    *,
    field: str | None = None,
    times: Any = None,
    title: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
) -> Axes:
    """Draws how many crests there are of each height. `run` is a run, or the result of `waves`.

    It draws every crest if the run has `distributions`, and else those that `waves` finds. Without `times` it takes
    the first, the middle and the last frame. `xlim` is the stretch of the domain whose crests count.

    >>> from r2ch_post import plot
    >>> axes = plot.heights("output/gas")
    """
    if is_result_with(run, "x_unwrapped", field=field, times=times, xlim=xlim):
        found = run
    else:
        with as_run(run) as opened:
            if xlim is None and "distributions" in opened.file:
                return statistics(opened, ax, quantity=f"crests_{field or 'u'}", times=times, title=title, ylim=ylim)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*(end early|speeds are)", Note)  # the heights need no links
                shown = opened.time[opened.frames(times, HEIGHT_TIMES)]
                found = analysis.waves(opened, field or "u", times=shown, xlim=xlim)
    axes = canvas.axes_for(ax)
    _draw_heights(axes, found, HEIGHT_TIMES if times is None else np.inf)
    return canvas.finish(canvas.with_heading(axes, found.attrs, title), ylim=ylim)
