"""Draws one quantity on one set of axes. No display is needed."""
from __future__ import annotations

from typing import Sequence

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from ..io.run import FIELDS, INVARIANTS, Run, worth_showing
from . import thin
from .canvas import SYMBOLS, Axes, legend, logarithmic, mark_trust

BOTH_SIGNS = 0.1  # u gets a scale that is centred on zero if its lesser sign reaches this share of the greater
ERROR_DECADES = 6  # below its largest, an error is of no interest
COARSE = 4  # with more points than this to a pixel, a label says what the pixel shows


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
    mark_trust(axes, run)
    legend(axes)


def probes(axes: Axes, run: Run, field: str) -> None:
    values = run.series(f"probe_{field}")
    history(axes, run, {f"x = {x:g}": values[:, k] for k, x in enumerate(run.probes())}, SYMBOLS[field])
