"""Draws the tables of a sweep and of a convergence study."""
from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..io.run import FIELDS
from ..messages import PostError
from .canvas import SYMBOLS, Axes, Limits, axes_for, finish, legend, literal, logarithmic, readable

if TYPE_CHECKING:
    import xarray

QUANTITIES = ("speed", "height", "error")
NORMS = {"u": "u, max norm", "rho": "ρ, L² norm"}


def sweep(
    table: xarray.Dataset,
    ax: Axes | None = None,
    *,
    quantity: str = "speed",
    title: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
) -> Axes:
    """Against the key of a sweep: the "speed" or "height" of its leading waves, or the estimate of its "error".

    >>> from r2ch_post import plot, sweep
    >>> axes = plot.sweep(sweep("output/ensemble"), quantity="error")
    """
    if "sweep_key" not in getattr(table, "attrs", ()):
        raise PostError("plot.sweep draws the table that sweep returns")
    if quantity not in QUANTITIES:
        raise PostError(f"quantity is speed, height or error, and not {quantity!r}")
    axes = axes_for(ax)
    key = table.attrs["sweep_key"]
    is_number = table[key].dtype.kind in "iuf"
    table = table.sortby(key) if is_number else table
    places = table[key].values if is_number else [literal(value) for value in table[key].values]

    if quantity == "error":
        curves = {SYMBOLS[field]: table[f"error_estimate_{field}"].values for field in FIELDS}
    else:
        curves = {f"{side}-going": abs(table[f"{side}_{quantity}"].values) for side in ("right", "left")}
    curves = {label: values for label, values in curves.items() if (values > 0).any()}
    for (label, values), style in zip(curves.items(), ("o-", "s--")):
        axes.plot(places, values, style, label=label)
    if curves and quantity == "error":
        logarithmic(axes, np.concatenate(list(curves.values())))
    else:
        axes.set_ylim(readable(*axes.get_ylim()))
    if curves:
        legend(axes)
    axes.set(xlabel=literal(key), ylabel="estimated error" if quantity == "error" else f"|{quantity}| of the leader")
    axes.grid(alpha=0.3)
    return finish(axes, title, xlim, ylim)


def converge(
    table: xarray.Dataset, ax: Axes | None = None, *, title: str | None = None, xlim: Limits = None, ylim: Limits = None
) -> Axes:
    """The errors of a convergence study against h or dt, beside the slope of the scheme's order.

    >>> from r2ch_post import converge, plot
    >>> table = converge(xmin=-10, xmax=10, nx=100, t_end=0.2, dt=0.05, u0="exp(-x^2)/5", refine="both", levels=2)
    >>> axes = plot.converge(table)
    """
    if "refine" not in getattr(table, "attrs", ()):
        raise PostError("plot.converge draws the table that converge returns")
    axes = axes_for(ax)
    refined = "dt" if table.attrs["refine"] == "time" else "h"
    sizes = table[refined].values
    errors = {field: table[f"error_{field}"].values for field in FIELDS if table[f"error_{field}"].any()}
    for (field, values), style in zip(errors.items(), ("o-", "s-")):
        axes.plot(sizes, values, style, label=NORMS[field])
    if errors:
        order = table.attrs["order"]
        least = min(values[-1] for values in errors.values())
        axes.plot(sizes, least / 2 * (sizes / sizes[-1]) ** order, "k--", linewidth=1, label=f"order {order}")
        axes.set(xscale="log", yscale="log")
        legend(axes)
    axes.set(xlabel=refined, ylabel="error")
    axes.set_xticks(sizes, [f"{size:.3g}" for size in sizes])
    axes.set_xticks([], minor=True)
    axes.grid(alpha=0.3)
    return finish(axes, table.attrs["name"] if title is None else title, xlim, ylim)
