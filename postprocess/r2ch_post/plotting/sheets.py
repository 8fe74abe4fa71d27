"""A field over space and time: in colours, as contours, or as a surface."""
from __future__ import annotations

from dataclasses import dataclass
from typing import Sequence

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from ..io.run import Run, check_limits, fields_of
from ..io.sources import Source, as_run
from ..messages import PostError, note
from . import thin
from .canvas import SYMBOLS, Axes, Limits, axes_for, finish, mark_trust, place_label, with_heading

BOTH_SIGNS = 0.1  # u gets a scale that is centred on zero if its lesser sign reaches this share of the greater
COARSE = 4  # with more points than this to a pixel, a label says what the pixel shows
ROUNDING = 1e3  # a field that varies by no more than so many roundings is level
BANDS = 16  # of the contours, at most
SHIFTS = 8  # places that are tried for the contours, within one band
LIKENESS = 0.5  # a picture falls apart if the correlation between neighbouring frames is below this


@dataclass
class Sheet:
    """What is to be shown, and how."""

    kind: str
    field: str
    speed: float = 0.0  # of the frame of reference
    clim: Limits = None
    xlim: Limits = None
    ylim: Limits = None  # in time
    advises: bool = True  # whether to say so if the frames are too far apart


def _scale(sheet: Sheet, pictures: Sequence[thin.Picture], rounding: float) -> Normalize:
    """One for all the pictures."""
    if sheet.clim is not None:
        check_limits("clim", sheet.clim)
        return Normalize(*sheet.clim)
    low = min(picture.values.min() for picture in pictures)
    high = max(picture.values.max() for picture in pictures)
    size = max(-low, high)
    if high - low <= ROUNDING * rounding * size:
        return Normalize(low - 1, high + 1)
    if sheet.field == "u" and min(-low, high) >= BOTH_SIGNS * size:
        return Normalize(-size, size)
    return Normalize(low, high)


def _colours(scale: Normalize) -> str:
    is_centred = scale.vmin is not None and -scale.vmin == scale.vmax
    return "RdBu_r" if is_centred else "viridis"


def _label(field: str, picture: thin.Picture) -> str:
    if picture.points_a_cell > COARSE:
        return f"{SYMBOLS[field]}, the extreme of each {picture.points_a_cell:.0f} points"
    return SYMBOLS[field]


def _rows(picture: thin.Picture) -> tuple[np.ndarray, np.ndarray]:
    """Times and values with two rows or more, which a run that has only begun lacks."""
    if len(picture.time) > 1:
        return picture.time, picture.values
    return picture.time + [0, 1e-3], np.repeat(picture.values, 2, axis=0)


def _draw_colours(axes: Axes, field: str, picture: thin.Picture, scale: Normalize) -> None:
    time, values = _rows(picture)
    mesh = axes.pcolormesh(
        picture.x, time, values, shading="nearest", cmap=_colours(scale), norm=scale, rasterized=True
    )
    axes.figure.colorbar(mesh, ax=axes, label=_label(field, picture))
    axes.set_ylim(time[0], time[-1])


def _levels(values: np.ndarray, scale: Normalize) -> np.ndarray:
    """Evenly spaced, and shifted away from any flat water, where a contour would draw the rounding."""
    ticks = MaxNLocator(BANDS).tick_values(scale.vmin, scale.vmax)
    step = ticks[1] - ticks[0]
    nearest_shift = np.round((values - ticks[0]) / step * SHIFTS).astype(int) % SHIFTS
    crowding = np.bincount(nearest_shift.ravel(), minlength=SHIFTS)
    levels = ticks[0] + step * (np.arange(-1, len(ticks)) + np.argmin(crowding) / SHIFTS)
    return levels[(levels + step > scale.vmin) & (levels - step < scale.vmax)]


def _draw_contours(axes: Axes, field: str, picture: thin.Picture, scale: Normalize) -> None:
    time, values = _rows(picture)
    values = np.clip(values, scale.vmin, scale.vmax)
    filled = axes.contourf(picture.x, time, values, levels=_levels(values, scale), cmap=_colours(scale), norm=scale)
    axes.figure.colorbar(filled, ax=axes, label=_label(field, picture), ticks=MaxNLocator(7))


def _draw_surface(axes: Axes, field: str, picture: thin.Picture, scale: Normalize) -> None:
    time, values = _rows(picture)
    axes.plot_surface(
        *np.meshgrid(picture.x, time),
        np.clip(values, scale.vmin, scale.vmax),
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
    axes.set(zlabel=SYMBOLS[field], zlim=(scale.vmin, scale.vmax))


# How each kind is drawn, and the most cells that it gets in x and t. A picture's cells are no smaller than its pixels,
# or drawing would drop peaks that thinning kept.
KINDS = {
    "spacetime": (_draw_colours, 950, 580),
    "contours": (_draw_contours, 500, 300),
    "surface": (_draw_surface, 240, 120),
}


def _typical_speed(run: Run) -> float:
    """That of the flow, and of the fastest linear waves on the mean depth."""
    flow = max(abs(run.attrs["sigma"]), 1) * run.series("max_abs_u").max(initial=0)
    depth = abs(run.series("mass")).max(initial=0) / run.length
    return flow + max(abs(run.attrs["kappa"]) + depth, abs(run.attrs["mu"]) / run.alpha**2)


def _advise_on_frames(run: Run, sheet: Sheet, picture: thin.Picture, frames: range) -> None:
    """Says so if the waves move too far between frames. They should move by their width, rms(f)/rms(f_x), at most."""
    waves = picture.values - picture.values.mean(axis=1, keepdims=True)
    size = np.sum(waves**2)
    if len(waves) < 2 or not size > (ROUNDING * run.rounding()) ** 2 * np.sum(picture.values**2):
        return
    likeness = 1 - np.sum(np.diff(waves, axis=0) ** 2) / np.sum(waves[1:] ** 2 + waves[:-1] ** 2)
    if likeness >= LIKENESS:
        return

    width = np.sqrt(size / np.sum(np.diff(waves) ** 2)) * (picture.x[1] - picture.x[0])
    rows_apart = np.ptp(picture.time) / (len(waves) - 1)
    frames_apart = np.ptp(run.time[frames]) / (len(frames) - 1)
    speed = _typical_speed(run) + abs(sheet.speed)
    wanted = width / max(speed, 2 * width / rows_apart)  # the rows show that it is at least so fast
    if frames_apart > wanted:
        note(
            f"{run.name}: the waves move too far between frames for a smooth picture. "
            f"The frames are {frames_apart:.3g} apart; save_every {_rounded_down(wanted):g} would do"
        )
    else:
        span = _rounded_down(wanted * len(waves))
        note(f"{run.name}: the waves move too far in one row of the picture; show {span:g} units of time, with ylim")


def _rounded_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10 ** np.floor(np.log10(value))
    return power * max(digit for digit in (1, 2, 5) if digit == 1 or digit * power <= value)


def _frames_within(run: Run, times: Limits) -> range:
    if times is None:
        return range(len(run.time))
    check_limits("ylim", times)
    if times[1] < run.time[0] or times[0] > run.time[-1]:
        raise PostError(
            f"{run.name} has no frames between t = {times[0]:g} and {times[1]:g}; "
            f"they go from {run.time[0]:g} to {run.time[-1]:g}"
        )
    before = int(np.searchsorted(run.time, times[0], "right")) - 1
    after = int(np.searchsorted(run.time, times[1]))
    return range(len(run.time))[max(before, 0) : after + 1]


def draw(runs: Sequence[Run], row: Sequence[Axes], sheet: Sheet) -> None:
    """Each run into its axes, on one scale."""
    draw_picture, width, height = KINDS[sheet.kind]
    fields_of(runs, sheet.field)
    if sheet.kind == "surface" and any(axes.name != "3d" for axes in row):
        raise PostError("a surface needs axes that were made with projection='3d'")
    pictures = []
    for run in runs:
        thin.check_speed(run, sheet.speed)
        if run.width < 2:
            raise PostError(f"the frames of {run.name} have one point, and a picture in x needs two; see save_range")
        frames = _frames_within(run, sheet.ylim)
        pictures.append(thin.picture(run, sheet.field, run.points(sheet.xlim), width, height, sheet.speed, frames))
        if sheet.advises:
            _advise_on_frames(run, sheet, pictures[-1], frames)

    scale = _scale(sheet, pictures, max(run.rounding() for run in runs))
    for run, axes, picture in zip(runs, row, pictures):
        draw_picture(axes, sheet.field, picture, scale)
        axes.set(xlabel=place_label(sheet.speed), ylabel="t")
        if sheet.kind != "surface":
            mark_trust(axes, run, time_is_up=True)
            if axes.get_legend_handles_labels()[0]:  # below, since the colour bar is beside the axes
                axes.legend(loc="upper right", bbox_to_anchor=(1, -0.05), fontsize="small", frameon=False)
            finish(axes, ylim=sheet.ylim)


def _draw_one(run: Source, ax: Axes | None, sheet: Sheet, title: str | None) -> Axes:
    with as_run(run) as opened:
        axes = axes_for(ax, "3d" if sheet.kind == "surface" else None)
        draw([opened], [axes], sheet)
        return with_heading(axes, opened, title)


def spacetime(
    run: Source,
    ax: Axes | None = None,
    *,
    field: str = "u",
    speed: float = 0.0,
    clim: Limits = None,
    title: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
) -> Axes:
    """A field in colours, against x - speed t and t. `clim` has the ends of the colour scale, and `ylim` those of t.

    A pixel keeps the extreme of its points, so narrow peaks survive.

    >>> from r2ch_post import plot
    >>> axes = plot.spacetime("output/hump", field="rho", xlim=(-10, 10))
    """
    return _draw_one(run, ax, Sheet("spacetime", field, speed, clim, xlim, ylim), title)


def contours(
    run: Source,
    ax: Axes | None = None,
    *,
    field: str = "u",
    speed: float = 0.0,
    clim: Limits = None,
    title: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
) -> Axes:
    """As `spacetime`, in filled contours.

    >>> from r2ch_post import plot
    >>> axes = plot.contours("output/hump", title="A spreading hump")
    """
    return _draw_one(run, ax, Sheet("contours", field, speed, clim, xlim, ylim), title)


def surface(
    run: Source,
    ax: Axes | None = None,
    *,
    field: str = "u",
    speed: float = 0.0,
    clim: Limits = None,
    title: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
) -> Axes:
    """As `spacetime`, as a surface. The axes must be three-dimensional.

    >>> from matplotlib import pyplot
    >>> from r2ch_post import plot
    >>> axes = plot.surface("output/hump", pyplot.figure().add_subplot(projection="3d"))
    """
    return _draw_one(run, ax, Sheet("surface", field, speed, clim, xlim, ylim), title)
