"""Draws one quantity on one set of axes. No display is needed."""
from __future__ import annotations

from pathlib import Path
from typing import Any, Sequence

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from . import thin, waves
from .run import FIELDS, INVARIANTS, Run

Axes = Any
SYMBOLS = {"u": "u", "rho": "ρ"}
COLOURS = {"u": "RdBu_r", "rho": "viridis"}
DPI = 130
MOST_DRAWN = 100_000  # points of tracks


def literal(text: str) -> str:
    """A user's text as a label that matplotlib shows as it is."""
    return "".join(c if c.isprintable() else "?" for c in text).replace("$", r"\$")


def new_figure(rows: int, columns: int, width: float = 6.0, height: float = 4.0) -> Figure:
    """An empty figure with room for so many panels of this size, in inches."""
    return Figure(figsize=(width * columns, height * rows), dpi=DPI, layout="constrained")


def save(figure: Figure, path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)
    return path


def colour_scale(field: str, pictures: Sequence[thin.Picture]) -> Normalize:
    """One scale for all the pictures. That of u is centred on zero."""
    low, high = min(p.values.min() for p in pictures), max(p.values.max() for p in pictures)
    if field == "u":
        low, high = -max(-low, high), max(-low, high)
    return Normalize(low, high) if high > low else Normalize(low - 1, high + 1)


def _sheet(picture: thin.Picture) -> tuple[np.ndarray, np.ndarray]:
    """Times and values with two rows or more, which a run that has only begun lacks."""
    if len(picture.time) > 1:
        return picture.time, picture.values
    return picture.time + [0, 1e-3], np.repeat(picture.values, 2, axis=0)


def spacetime(axes: Axes, field: str, picture: thin.Picture, scale: Normalize) -> None:
    time, values = _sheet(picture)
    mesh = axes.pcolormesh(picture.x, time, values, shading="nearest", cmap=COLOURS[field], norm=scale, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label=SYMBOLS[field])
    axes.set(xlabel="x", ylabel="t", ylim=(time[0], time[-1]))


def contours(axes: Axes, field: str, picture: thin.Picture, scale: Normalize) -> None:
    levels = MaxNLocator(16, symmetric=field == "u").tick_values(scale.vmin, scale.vmax)
    levels = levels + (levels[1] - levels[0]) / 2  # off the level of still water, where rounding would draw noise
    levels = np.concatenate([[2 * levels[0] - levels[1]], levels])
    filled = axes.contourf(picture.x, *_sheet(picture), levels=levels, cmap=COLOURS[field])
    axes.figure.colorbar(filled, ax=axes, label=SYMBOLS[field], ticks=MaxNLocator(7))
    axes.set(xlabel="x", ylabel="t")


def surface(axes: Axes, field: str, picture: thin.Picture, scale: Normalize) -> None:
    """The axes must be three-dimensional."""
    time, values = _sheet(picture)
    axes.plot_surface(
        *np.meshgrid(picture.x, time),
        values,
        rstride=1,
        cstride=1,
        cmap=COLOURS[field],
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


def profiles(axes: Axes, run: Run, field: str, frames: Sequence[int], points: range) -> None:
    for frame in frames:
        axes.plot(*thin.profile(run, field, frame, points), linewidth=1, label=f"t = {run.time[frame]:.6g}")
    axes.set(xlabel="x", ylabel=SYMBOLS[field])
    axes.margins(x=0)
    if len(frames) > 1:
        axes.legend(loc="upper right", fontsize="small")


def history(axes: Axes, run: Run, curves: dict[str, np.ndarray], label: str) -> None:
    """Quantities of the series against time."""
    for name, values in curves.items():
        axes.plot(*thin.curve(run.series_time, values), linewidth=1, label=name)
    axes.set(xlabel="t", ylabel=label)
    axes.margins(x=0)
    axes.grid(alpha=0.3)
    if 1 < len(curves) <= 12:
        axes.legend(fontsize="small")


def invariants(axes: Axes, run: Run) -> None:
    history(axes, run, {name: run.series(name) for name in INVARIANTS}, "invariant")


def drift(axes: Axes, run: Run) -> None:
    history(axes, run, run.drifts(), "change / energy")


def error(axes: Axes, run: Run) -> None:
    """The estimate, and the true error where the case has an exact solution."""
    curves = {f"{SYMBOLS[field]}, estimated": run.estimate(field) for field in FIELDS}
    curves.update({SYMBOLS[f]: run.series(f"error_{f}") for f in FIELDS if f"error_{f}" in run.columns()})
    history(axes, run, {name: np.maximum(values, 1e-17) for name, values in curves.items()}, "max error")
    top = max(np.nanmax(values, initial=1e-16) for values in curves.values())
    axes.set(ylim=(top / 1e6, 2 * top), yscale="log")


def tracks(axes: Axes, run: Run, found: waves.Waves) -> None:
    """Crests in red and troughs in blue, the heavier the higher. Of very many it draws the highest."""
    x, size = waves.wrapped(run, found.x), abs(found.height)
    shown = np.sort(np.argsort(-size)[:MOST_DRAWN])
    weight, colour = 0.4 + 1.8 * size / size.max(initial=1e-300), np.where(found.sign > 0, "#d62728", "#1f77b4")
    joined = np.r_[(np.diff(found.wave) == 0) & (abs(np.diff(x - found.x)) < run.attrs["h"]), False]  # to the next
    lines, dots = shown[joined[shown]], shown[~joined[shown] & ~joined[shown - 1]]
    ends = np.array([[x[lines], found.time[lines]], [x[lines + 1], found.time[lines + 1]]]).transpose(2, 0, 1)
    axes.add_collection(LineCollection(ends, linewidths=weight[lines], colors=colour[lines], rasterized=True))
    axes.scatter(x[dots], found.time[dots], weight[dots] ** 2, colour[dots], linewidths=0, rasterized=True)
    axes.autoscale_view()
    axes.set(xlabel="x", ylabel="t", xlim=(run.attrs["xmin"], run.attrs["xmax"]))
    axes.margins(y=0)


def heights(axes: Axes, found: waves.Waves) -> None:
    """How many crests there are of each height, in the first, middle and last frames that have any."""
    times, crest = np.unique(found.time[found.sign > 0]), found.sign > 0
    edges = np.histogram_bin_edges(found.height[crest], int(np.clip(np.sqrt(crest.sum() / max(len(times), 1)), 10, 60)))
    for time in np.unique(times[[0, len(times) // 2, -1]]) if times.size else ():
        axes.stairs(np.histogram(found.height[crest & (found.time == time)], edges)[0], edges, label=f"t = {time:.6g}")
    axes.set(xlabel="height of a crest", ylabel="crests")
    if times.size:
        axes.legend(fontsize="small")


def probes(axes: Axes, run: Run, field: str) -> None:
    values = run.series(f"probe_{field}")
    history(axes, run, {f"x = {x:g}": values[:, k] for k, x in enumerate(run.probes())}, SYMBOLS[field])
