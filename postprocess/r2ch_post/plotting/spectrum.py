"""The amplitudes and the strip that `spectrum` finds."""
from __future__ import annotations

from typing import TYPE_CHECKING, Any, Sequence

import numpy as np
from matplotlib.figure import Figure

from ..analysis import spectrum as analysis
from ..io.sources import as_run
from . import canvas, thin
from .canvas import SYMBOLS, Axes, Limits
from .results import is_result_with

if TYPE_CHECKING:
    import xarray

DECADES = 19  # below the largest amplitude: enough to show the level of rounding
MOST_LINES = 10  # that have colours of their own


def spectrum(
    run: Any,
    ax: Axes | None = None,
    *,
    field: str | None = None,
    times: Any = None,
    title: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
) -> Axes:
    """Draws the Fourier amplitudes of u, or of `field`. `run` is a run, or the result of `spectrum`.

    A run is drawn at five times, unless `times` names others. So is a result with over ten.

    >>> from r2ch_post import plot
    >>> axes = plot.spectrum("output/hump", field="rho", times=[0, 2])
    """
    if is_result_with(run, "amplitude", field=field, times=times):
        found = run if "time" in run.dims else run.expand_dims("time")
        if found.sizes["time"] > MOST_LINES:
            found = found.isel(time=np.linspace(0, found.sizes["time"] - 1, analysis.SHOWN_TIMES).round().astype(int))
    else:
        with as_run(run) as opened:
            found = analysis.spectrum(opened, field or "u", opened.time[opened.frames(times, analysis.SHOWN_TIMES)])
    axes = canvas.axes_for(ax)
    for time, amplitude in zip(found["time"].values, found["amplitude"].values):
        label = f"t = {time:.6g}" if amplitude.any() else f"t = {time:.6g}: all 0"
        axes.plot(*thin.curve(found["k"].values, amplitude), linewidth=0.7, label=label)
    canvas.logarithmic(axes, found["amplitude"].values, DECADES)
    how = ", in bands" if found.attrs["band"] else ", of a tapered range" if found.attrs["tapered"] else ""
    axes.set(xlabel="k", ylabel=f"amplitude of {SYMBOLS[found.attrs['field']]}{how}")
    axes.margins(x=0)
    canvas.legend(axes)
    return canvas.finish(canvas.with_heading(axes, found.attrs, title), xlim=xlim, ylim=ylim)


def strip(
    run: Any,
    ax: Axes | None = None,
    *,
    field: str | None = None,
    times: Any = None,
    title: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
) -> Axes:
    """Draws the width of the strip of analyticity in time, with its doubt. `run` is a run, or a result of `spectrum`.

    >>> from r2ch_post import plot
    >>> axes = plot.strip("output/hump", field="rho")
    """
    is_computed = is_result_with(run, "verdict", field=field, times=times)
    found = run if is_computed else analysis.spectrum(run, field or "u", times, amplitudes=False)
    time, width, doubt, verdict = np.atleast_1d(*(found[name].values for name in ("time", "width", "doubt", "verdict")))
    axes = canvas.axes_for(ax)
    if np.isfinite(width).any():
        axes.errorbar(time, width, doubt, fmt=".-", linewidth=0.8, label="fitted width")
    else:
        axes.text(0.5, 0.6, f"no fit holds:\n{verdict[-1]}", horizontalalignment="center", transform=axes.transAxes)
    axes.plot(time, np.full(len(time), found.attrs["spacing"]), ":", color="grey", label="spacing of\nthe points")
    canvas.mark_trust(axes, found.attrs)
    axes.set(xlabel="t", ylabel=f"strip of analyticity of {SYMBOLS[found.attrs['field']]}")
    canvas.logarithmic(axes, np.append(width, found.attrs["spacing"]))
    canvas.legend(axes)
    return canvas.finish(canvas.with_heading(axes, found.attrs, title), xlim=xlim, ylim=ylim)


def overview(spectra: Sequence[xarray.Dataset], strips: Sequence[xarray.Dataset]) -> Figure:
    """A row for each result, with its amplitudes and its strip."""
    figure = canvas.new_figure(len(spectra), 2, 6, 3.6)
    for (left, right), amplitudes, widths in zip(figure.subplots(len(spectra), 2, squeeze=False), spectra, strips):
        spectrum(amplitudes, left)
        strip(widths, right, title="")
    return figure
