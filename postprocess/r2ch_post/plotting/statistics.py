"""The densities and the moments that `statistics` finds."""
from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from ..analysis import statistics as analysis
from ..analysis.moments import MOMENTS
from ..io.run import FIELDS
from ..messages import PostError
from . import canvas
from .canvas import SYMBOLS, Axes, Limits
from .results import is_result_with

if TYPE_CHECKING:
    import xarray

FEWEST_BINS = 20  # so that a few crests still show where they are
FEWEST_FOR_A_LINE = 20  # times; fewer are marked with dots
GAUSSIAN_KURTOSIS = 3
SYMMETRIC = 1e-6  # an axis that magnified a smaller skewness would show only rounding


def members(found: xarray.Dataset) -> list[tuple[str, xarray.Dataset]]:
    """The name and the result of each run, without what only the others have."""
    if "run" not in found.dims:
        return [(found.attrs["name"], found)]
    each = [found.isel(run=k) for k in range(found.sizes["run"])]
    return [(one["run"].item(), one.dropna("time", how="all", subset=_moment_names(one))) for one in each]


def _moment_names(found: xarray.Dataset) -> list[str]:
    return [f"{moment}_{field}" for field in FIELDS for moment in MOMENTS if f"{moment}_{field}" in found]


def _histograms(found: xarray.Dataset, quantity: str) -> list[tuple[str, xarray.Dataset]]:
    """Each with its label. Empty ones are there too, so that a time has the same colour for every quantity."""
    labelled = []
    for name, one in members(found):
        table = one[["low", "high", "count", "density", "density_error", "tail"]].sel(quantity=quantity)
        table = table if "density_time" in table.dims else table.expand_dims("density_time")
        of_run = f", {canvas.literal(name)}" if "run" in found.dims else ""
        for k, time in enumerate(table["density_time"].values):
            bins = table.isel(density_time=k).dropna("bin", subset=["count"])
            if bins.sizes["bin"]:
                labelled.append((f"t = {time:.6g}{of_run}", bins))
    return labelled


def _joined(bins: xarray.Dataset) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Edges, densities and errors of about 2 n^(1/3) bins for n values (Rice's rule): more would show only chance.

    A joined bin's error is the mean of its parts', which is what it would be if those rose and fell together.
    """
    count = bins.sizes["bin"]
    wanted = max(2 * np.cbrt(bins["count"].values.sum()), FEWEST_BINS)
    starts = np.arange(0, count, max(round(count / wanted), 1))
    parts = np.diff(starts, append=count)
    density, error = (np.add.reduceat(bins[name].values, starts) / parts for name in ("density", "density_error"))
    return np.append(bins["low"].values[starts], bins["high"].values[-1]), density, error


def _draw_density(axes: Axes, found: xarray.Dataset, quantity: str, tail: bool) -> None:
    """On a logarithmic scale, which shows the rare large values."""
    drawn = []
    for label, bins in _histograms(found, quantity):
        if not bins["count"].any():
            axes.plot([], [], linewidth=1, label=f"{label}, no {quantity.partition('_')[0]}")
            continue
        (key,) = axes.plot([], [], linewidth=1, label=label)
        if tail:
            edges, values = np.append(bins["low"].values, bins["high"].values[-1]), bins["tail"].values
        else:
            edges, values, error = _joined(bins)
        axes.stairs(values, edges, baseline=None if tail else 0, color=key.get_color())
        drawn.append(values)
        if found.attrs["pooled"] and not tail:
            centres = (edges[1:] + edges[:-1]) / 2
            axes.errorbar(centres, values, error, fmt="none", ecolor=key.get_color(), linewidth=0.6)

    kind, _, field = quantity.rpartition("_")
    what = f"height of a {kind[:-1]} of {SYMBOLS[field]}" if kind else SYMBOLS[field]
    axes.set(xlabel=what, ylabel="share that is higher" if tail else "probability density")
    if drawn:
        axes.set_xlim(canvas.readable(*axes.get_xlim()))
        canvas.logarithmic(axes, np.concatenate(drawn))
        canvas.legend(axes)
    else:
        axes.text(0.5, 0.5, f"no {kind} were counted", horizontalalignment="center", transform=axes.transAxes)


def _draw_moment(axes: Axes, found: xarray.Dataset, quantity: str) -> None:
    for name, one in members(found):
        time, values = np.atleast_1d(one["time"].values, one[quantity].values)
        style = ".-" if len(values) < FEWEST_FOR_A_LINE else "-"
        (line,) = axes.plot(time, values, style, label=canvas.literal(name) if "run" in found.dims else None)
        if found.attrs["pooled"]:
            error = one[f"{quantity}_error"].values
            band = {"color": line.get_color(), "alpha": 0.3, "linewidth": 0, "label": "standard error"}
            axes.fill_between(time, values - error, values + error, **band)
    moment, field = quantity.split("_")
    if moment == "kurtosis":
        axes.axhline(GAUSSIAN_KURTOSIS, color="grey", linestyle=":", label="Gaussian")
    if moment == "skewness" and not (abs(found[quantity]) > SYMMETRIC).any():
        axes.set_ylim(-10 * SYMMETRIC, 10 * SYMMETRIC)
    canvas.mark_trust(axes, found.attrs)
    axes.set(xlabel="t", ylabel=f"{moment} of {SYMBOLS[field]}", ylim=canvas.readable(*axes.get_ylim()))
    axes.grid(alpha=0.3)
    if axes.get_legend_handles_labels()[0]:
        canvas.legend(axes)


def _heading(found: xarray.Dataset) -> str:
    return canvas.heading(found.attrs) + ("\nof the saved points alone" if found.attrs["partial"] else "")


def statistics(
    runs: Any,
    ax: Axes | None = None,
    *,
    quantity: str = "u",
    tail: bool = False,
    times: Any = None,
    pool: bool = False,
    title: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
) -> Axes:
    """Draws one density, or one moment in time. `runs` is the result of `statistics`, or what that takes.

    The `quantity` is a density, such as "u" or "crests_rho", or a moment, such as "kurtosis_u". With `tail`, a
    density is drawn as the share of the values that are higher.

    >>> from r2ch_post import plot, statistics
    >>> ensemble = statistics("output/ensemble", pool=True)
    >>> axes = plot.statistics(ensemble, quantity="crests_u")
    >>> axes = plot.statistics("output/gas", quantity="kurtosis_u")
    """
    is_computed = is_result_with(runs, "density", times=times, pool=pool or None)
    found = runs if is_computed else analysis.statistics(runs, times, pool)
    found = found if "quantity" in found.dims else found.expand_dims("quantity")
    known = [*found["quantity"].values.tolist(), *_moment_names(found)]
    if quantity not in known:
        raise PostError(f"there is no quantity {quantity!r} to draw; choose one of {', '.join(known)}")
    axes = canvas.axes_for(ax)
    if quantity.startswith(MOMENTS):
        _draw_moment(axes, found, quantity)
    else:
        _draw_density(axes, found, quantity, tail)
    axes.set_title(_heading(found), fontsize="medium")
    return canvas.finish(axes, title, xlim, ylim)


def overview(found: xarray.Dataset) -> Figure:
    """For each field a row of densities, and a row of moments. The legends are at the ends of the rows."""
    fields = [field for field in FIELDS if f"mean_{field}" in found]
    figure = canvas.new_figure(2 * len(fields), 3, 4.2, 3)
    rows = figure.subplots(2 * len(fields), 3)
    for field, upper, lower in zip(fields, rows[::2], rows[1::2]):
        _draw_density(upper[0], found, field, tail=False)
        _draw_density(upper[1], found, f"crests_{field}", tail=False)
        _draw_density(upper[2], found, f"crests_{field}", tail=True)
        for axes, moment in zip(lower, MOMENTS[1:]):
            _draw_moment(axes, found, f"{moment}_{field}")
    for row in rows:
        for legend in [axes.get_legend() for axes in row if axes.get_legend()][:-1]:
            legend.remove()
    figure.suptitle(_heading(found), fontsize="medium")
    return figure
