"""The tracks of a run's waves, and the heights of its crests."""
from __future__ import annotations

from typing import Sequence

import numpy as np
from matplotlib.collections import LineCollection

from ..analysis.tracks import Waves
from ..analysis.waves import default_threshold, follow
from ..io.run import Run
from .canvas import MOST_TRACKS, SYMBOLS, Axes, Limits, place_label, readable
from .statistics import statistics


def _window(run: Run, found: Waves, xlim: Sequence[float] | None) -> tuple[float, float]:
    """Without limits: the domain, or as much of it as has few enough waves to tell apart."""
    if xlim:
        return xlim[0], xlim[1]
    at_once = np.unique(found.time, return_counts=True)[1].max(initial=1)
    return run.attrs["xmin"], run.attrs["xmin"] + run.length * min(MOST_TRACKS / at_once, 1)


def draw_tracks(axes: Axes, run: Run, found: Waves, xlim: Sequence[float] | None = None, speed: float = 0.0) -> None:
    """Crests in red and troughs in blue, the heavier the higher."""
    moving = found.x - speed * found.time
    x, (low, high) = run.wrapped(moving), _window(run, found, xlim)
    size = np.nan_to_num(abs(found.height - (0 if found.field == "u" else run.series("mass")[0] / run.length)))
    weight, colour = 0.4 + 1.8 * size / size.max(initial=1e-300), np.where(found.sign > 0, "#d62728", "#1f77b4")
    joined = np.r_[(np.diff(found.wave) == 0) & (abs(np.diff(x - moving)) < run.attrs["h"]), False]  # to the next
    shown = np.flatnonzero((x >= low) & (x <= high))
    lines, dots = shown[joined[shown]], shown[~joined[shown] & ~joined[shown - 1]]
    ends = np.array([[x[lines], found.time[lines]], [x[lines + 1], found.time[lines + 1]]]).transpose(2, 0, 1)
    axes.add_collection(LineCollection(ends, linewidths=weight[lines], colors=colour[lines], rasterized=True))
    axes.scatter(x[dots], found.time[dots], weight[dots] ** 2, colour[dots], linewidths=0, rasterized=True)
    axes.autoscale_view()
    what = "each stretch's highest crest" if found.highest_only else "crests (red) and troughs (blue)"
    label = place_label(speed, share=1 if xlim else (high - low) / run.length)
    axes.set(xlabel=label, ylabel=f"t, for {what} of {SYMBOLS[found.field]}", xlim=(low, high))
    axes.margins(y=0)


def draw_heights(axes: Axes, found: Waves) -> None:
    """How many crests there are of each height, in the first, middle and last frames that have any."""
    crest = (found.sign > 0) & np.isfinite(found.height)
    times = np.unique(found.time[crest])
    crests_a_frame = crest.sum() / max(len(times), 1)
    bins = int(np.clip(np.sqrt(crests_a_frame), 10, 60))
    ends = readable(found.height[crest].min(), found.height[crest].max()) if times.size else None
    edges = np.histogram_bin_edges(found.height[crest], bins, ends)
    for time in np.unique(times[[0, len(times) // 2, -1]]) if times.size else ():
        axes.stairs(np.histogram(found.height[crest & (found.time == time)], edges)[0], edges, label=f"t = {time:.6g}")
    what = "the highest crest of each stretch" if found.highest_only else "a crest above the threshold"
    axes.set(xlabel=f"{SYMBOLS[found.field]} at {what}", ylabel="stretches" if found.highest_only else "crests")
    axes.locator_params(axis="y", integer=True)
    if times.size:
        axes.legend(fontsize="small")


def waves(run: Run, ax: Axes, *, field: str = "u", speed: float = 0.0, xlim: Limits = None) -> Axes:
    found = follow(run, default_threshold(run, field), None if speed else xlim, None, field)
    draw_tracks(ax, run, found, xlim, speed)
    return ax


def heights(run: Run, ax: Axes, *, field: str = "u", times: Sequence[float] | None = None, xlim: Limits = None) -> Axes:
    """Of every crest, if the run has recorded that; and else of the waves that are found."""
    if xlim or "distributions" not in run.file:
        times = run.time[run.frames(times, 3)].tolist()
        draw_heights(ax, follow(run, default_threshold(run, field), xlim, times, field))
    else:
        statistics(run, ax, quantity=f"crests_{field}", times=times, title=ax.get_title())
    return ax
