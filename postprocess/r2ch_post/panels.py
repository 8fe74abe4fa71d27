"""Draws one quantity on one set of axes. No display is needed."""
from __future__ import annotations

import textwrap
from pathlib import Path
from typing import Any, Sequence

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from . import thin
from .run import FIELDS, INVARIANTS, Run
from .tracks import Waves

Axes = Any
SYMBOLS = {"u": "u", "rho": "ρ"}
DPI = 200
BOTH_SIGNS = 0.1  # u gets a scale that is centred on zero if its lesser sign reaches this share of the greater
MOST_TRACKS = 60  # that can be told apart across a figure
LEAST_SPAN = 0.01  # of an axis, as a share of its values
ERROR_DECADES = 6  # below its largest, an error is of no interest
COARSE = 4  # with more points than this to a pixel, a label says what the pixel shows


def literal(text: str) -> str:
    """A user's text as a label that matplotlib shows as it is."""
    return "".join(c if c.isprintable() else "?" for c in text).replace("$", r"\$")


def heading(run: Run) -> str:
    error_line = literal(f"error: {run.error_text(with_rho=not run.is_dry())}")
    return literal(run.name) + "\n" + textwrap.fill(error_line, 70)


def readable(low: float, high: float) -> tuple[float, float]:
    """The ends of an axis, widened if its ticks would differ only in their last digits."""
    middle = (low + high) / 2
    half = LEAST_SPAN * abs(middle) / 2
    return min(low, middle - half), max(high, middle + half)


def logarithmic(axes: Axes, values: np.ndarray, decades: float = np.inf) -> None:
    """Gives y a logarithmic scale that holds the positive values. It spans at least one decade, and at most so many."""
    positive = values[values > 0]
    top = positive.max() if positive.size else 1.0
    bottom = np.clip(positive.min(initial=top) / 2, top / 10**decades, top / 10)
    axes.set_ylim(bottom, 2 * top)
    axes.set_yscale("log", nonpositive="clip")


def worth_showing(runs: Sequence[Run], fields: Sequence[str]) -> list[str]:
    """Leaves out a rho that is zero throughout, unless there is nothing else."""
    is_dry = all(run.is_dry() for run in runs)
    return [field for field in fields if field == "u" or not is_dry] or list(fields)


def mark_trust(axes: Axes, run: Run, time_is_up: bool = False) -> None:
    """Draws a line at the time after which r2ch does not vouch for the run."""
    until = run.trusted_until()
    if 0 < until < run.time[-1]:
        line = axes.axhline if time_is_up else axes.axvline
        line(until, color="black", linestyle="--", linewidth=0.8, label=f"accurate until t = {until:.4g}")
        axes.legend(fontsize="small", loc="upper right")


def new_figure(rows: int, columns: int, width: float = 6.0, height: float = 4.0) -> Figure:
    """An empty figure with room for so many panels of this size, in inches."""
    return Figure(figsize=(width * columns, height * rows), dpi=DPI, layout="constrained")


def save(figure: Figure, path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)
    return path


def colour_scale(field: str, pictures: Sequence[thin.Picture]) -> Normalize:
    """One scale for all the pictures."""
    low, high = min(p.values.min() for p in pictures), max(p.values.max() for p in pictures)
    if field == "u" and min(-low, high) >= BOTH_SIGNS * max(-low, high):
        low, high = -max(-low, high), max(-low, high)
    return Normalize(low, high) if high > low else Normalize(low - 1, high + 1)


def _is_centred(scale: Normalize) -> bool:
    return scale.vmin is not None and -scale.vmin == scale.vmax


def _colours(scale: Normalize) -> str:
    return "RdBu_r" if _is_centred(scale) else "viridis"


def _label(field: str, picture: thin.Picture) -> str:
    if picture.points_a_cell > COARSE:
        return f"{SYMBOLS[field]}, the extreme of each {picture.points_a_cell:.0f} points"
    return SYMBOLS[field]


def _sheet(picture: thin.Picture) -> tuple[np.ndarray, np.ndarray]:
    """Times and values with two rows or more, which a run that has only begun lacks."""
    if len(picture.time) > 1:
        return picture.time, picture.values
    return picture.time + [0, 1e-3], np.repeat(picture.values, 2, axis=0)


def spacetime(axes: Axes, field: str, picture: thin.Picture, scale: Normalize) -> None:
    time, values = _sheet(picture)
    mesh = axes.pcolormesh(
        picture.x, time, values, shading="nearest", cmap=_colours(scale), norm=scale, rasterized=True
    )
    axes.figure.colorbar(mesh, ax=axes, label=_label(field, picture))
    axes.set(xlabel="x", ylabel="t", ylim=(time[0], time[-1]))


def contours(axes: Axes, field: str, picture: thin.Picture, scale: Normalize) -> None:
    levels = MaxNLocator(16, symmetric=_is_centred(scale)).tick_values(scale.vmin, scale.vmax)
    levels = levels + (levels[1] - levels[0]) / 2  # off the level of still water, where rounding would draw noise
    levels = np.concatenate([[2 * levels[0] - levels[1]], levels])
    filled = axes.contourf(picture.x, *_sheet(picture), levels=levels, cmap=_colours(scale))
    axes.figure.colorbar(filled, ax=axes, label=_label(field, picture), ticks=MaxNLocator(7))
    axes.set(xlabel="x", ylabel="t")


def surface(axes: Axes, field: str, picture: thin.Picture, scale: Normalize) -> None:
    """The axes must be three-dimensional."""
    time, values = _sheet(picture)
    axes.plot_surface(
        *np.meshgrid(picture.x, time),
        values,
        rstride=1,
        cstride=1,
        cmap=_colours(scale),
        norm=scale,
        linewidth=0,
        antialiased=False,
        rasterized=True,
    )
    axes.view_init(58, -70)
    axes.set_box_aspect((4, 4, 1.5), zoom=0.95)
    axes.locator_params(nbins=4)
    axes.zaxis.set_major_locator(MaxNLocator(2))
    axes.set(xlabel="x", ylabel="t", zlabel=SYMBOLS[field], zlim=(scale.vmin, scale.vmax))


def profiles(axes: Axes, run: Run, field: str, frames: Sequence[int], points: range, speed: float = 0.0) -> None:
    for frame in frames:
        line = thin.profile(run, field, frame, points, speed=speed)
        axes.plot(*line, linewidth=1, label=f"t = {run.time[frame]:.6g}")
    axes.set(xlabel="x", ylabel=SYMBOLS[field])
    axes.margins(x=0)
    if len(frames) > 1:
        axes.legend(loc="upper right", fontsize="small")


def history(axes: Axes, run: Run, curves: dict[str, np.ndarray], label: str) -> None:
    """Quantities of the series against time."""
    for name, values in curves.items():
        axes.plot(*thin.curve(run.series_time, values), linewidth=1, label=name)
    axes.set(xlabel="t", ylabel=label)
    if len(run.series_time) > 1:
        axes.set_xlim(run.series_time[0], run.series_time[-1])
    axes.grid(alpha=0.3)
    if 1 < len(curves) <= 12:
        axes.legend(fontsize="small")


def _unless_absent(run: Run, curves: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Leaves out the mass of a rho that is zero."""
    return {name: values for name, values in curves.items() if name != "mass" or not run.is_dry()}


def invariants(axes: Axes, run: Run) -> None:
    history(axes, run, _unless_absent(run, {name: run.series(name) for name in INVARIANTS}), "invariant")


def drift(axes: Axes, run: Run) -> None:
    drifts = _unless_absent(run, run.drifts())
    history(axes, run, drifts, "change / energy" if len(drifts) > 1 else "change in the budget / energy")


def error(axes: Axes, run: Run) -> None:
    """The estimate, and the true error where the case has an exact solution."""
    curves = {f"{SYMBOLS[field]}, estimated": run.estimate(field) for field in worth_showing([run], FIELDS)}
    curves.update({SYMBOLS[f]: run.series(f"error_{f}") for f in FIELDS if f"error_{f}" in run.columns()})
    label = "max error" if len(curves) > 1 else f"max error in {next(iter(curves))}"
    history(axes, run, {name: np.where(values > 0, values, np.nan) for name, values in curves.items()}, label)
    logarithmic(axes, np.concatenate(list(curves.values())), ERROR_DECADES)
    mark_trust(axes, run, time_is_up=False)


def _window(run: Run, found: Waves, xlim: Sequence[float] | None) -> tuple[float, float]:
    """Without limits: the domain, or as much of it as has few enough waves to tell apart."""
    if xlim:
        return xlim[0], xlim[1]
    at_once = np.unique(found.time, return_counts=True)[1].max(initial=1)
    return run.attrs["xmin"], run.attrs["xmin"] + run.length * min(MOST_TRACKS / at_once, 1)


def tracks(axes: Axes, run: Run, found: Waves, xlim: Sequence[float] | None = None, speed: float = 0.0) -> None:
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


def place_label(speed: float, share: float = 1.0) -> str:
    """For a frame of reference with this speed, and an axis that shows the first share of the domain."""
    place = f"x {'−' if speed > 0 else '+'} {abs(speed):.6g} t" if speed else "x"
    return place if np.isclose(share, 1) else f"{place}, the first {100 * share:.2g}% of the domain"


def heights(axes: Axes, found: Waves) -> None:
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


def probes(axes: Axes, run: Run, field: str) -> None:
    values = run.series(f"probe_{field}")
    history(axes, run, {f"x = {x:g}": values[:, k] for k, x in enumerate(run.probes())}, SYMBOLS[field])
