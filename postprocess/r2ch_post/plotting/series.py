"""A run's series against time: its invariants, its error, its probes, and the rest."""
from __future__ import annotations

from typing import Mapping

import numpy as np

from ..io.run import FIELDS, INVARIANTS, Run, worth_showing
from ..io.sources import Source, as_run
from ..messages import PostError
from . import thin
from .canvas import SYMBOLS, Axes, Limits, axes_for, finish, legend, literal, logarithmic, mark_trust, with_heading

ERROR_DECADES = 6  # below its largest, an error is of no interest
MOST_NAMED = 12  # curves in a legend
DIAGNOSTICS = {
    "max_abs_u": "max |u|",
    "min_ux": "min ∂u/∂x",
    "max_ux": "max ∂u/∂x",
    "min_rho": "min ρ",
    "max_rho": "max ρ",
    "grid_scale": "share at grid scale",
    "iterations": "iterations a step",
    "error_estimate_u": "estimated error in u",
    "error_u": "max error in u",
    "error_rho": "max error in ρ",
}


def _history(run: Run, ax: Axes | None, curves: Mapping[str, np.ndarray], label: str) -> Axes:
    """A curve that has a name gets it in the legend."""
    axes = axes_for(ax)
    for name, values in curves.items():
        axes.plot(*thin.curve(run.series_time, values), linewidth=1, label=name or None)
    axes.set(xlabel="t", ylabel=label)
    if len(run.series_time) > 1:
        axes.set_xlim(run.series_time[0], run.series_time[-1])
    axes.grid(alpha=0.3)
    if any(curves) and len(curves) <= MOST_NAMED:
        legend(axes)
    return axes


def _unless_absent(run: Run, curves: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Leaves out the mass of a rho that is zero."""
    return {name: values for name, values in curves.items() if name != "mass" or not run.is_dry()}


def integral_names(run: Run) -> list[str]:
    return [name.removeprefix("integral_") for name in run.columns() if name.startswith("integral_")]


def invariants(
    run: Source, ax: Axes | None = None, *, title: str | None = None, xlim: Limits = None, ylim: Limits = None
) -> Axes:
    """The energy, the momentum and the mass.

    >>> from r2ch_post import plot
    >>> axes = plot.invariants("output/hump")
    """
    with as_run(run) as opened:
        curves = _unless_absent(opened, {name: opened.series(name) for name in INVARIANTS})
        axes = _history(opened, ax, curves, "integral over the domain" if opened.is_open() else "invariant")
        return with_heading(finish(axes, xlim=xlim, ylim=ylim), opened, title)


def drift(
    run: Source, ax: Axes | None = None, *, title: str | None = None, xlim: Limits = None, ylim: Limits = None
) -> Axes:
    """The change of each invariant, as a share of the energy. For an open system, that of the energy's budget.

    >>> from r2ch_post import plot
    >>> axes = plot.drift("output/hump")
    """
    with as_run(run) as opened:
        curves = {name.replace(" - ", " −\n"): values for name, values in opened.drifts().items()}
        axes = _history(opened, ax, _unless_absent(opened, curves), "change / energy")
        return with_heading(finish(axes, xlim=xlim, ylim=ylim), opened, title)


def error(
    run: Source, ax: Axes | None = None, *, title: str | None = None, xlim: Limits = None, ylim: Limits = None
) -> Axes:
    """The estimate of the error and its bound; and the true error, where the case has an exact solution.

    >>> from r2ch_post import plot
    >>> axes = plot.error("output/hump")
    """
    with as_run(run) as opened:
        curves = {}
        for field in worth_showing([opened], FIELDS):
            curves[f"{SYMBOLS[field]}, estimated"] = opened.estimate(field)
            for word, column in (("bound", f"error_bound_{field}"), ("true", f"error_{field}")):
                if column in opened.columns():
                    curves[f"{SYMBOLS[field]}, {word}"] = opened.series(column)
        curves = {name: np.where(values > 0, values, np.nan) for name, values in curves.items() if (values > 0).any()}
        axes = _history(opened, ax, curves, "max error")
        if curves:
            after_the_start = np.concatenate([values[1:] for values in curves.values()])
            logarithmic(axes, after_the_start, ERROR_DECADES)
            mark_trust(axes, opened)
            legend(axes)
        else:
            axes.text(0.5, 0.5, "this run has no estimate above 0", ha="center", transform=axes.transAxes)
        return with_heading(finish(axes, xlim=xlim, ylim=ylim), opened, title)


def probes(
    run: Source,
    ax: Axes | None = None,
    *,
    field: str = "u",
    title: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
) -> Axes:
    """A field at the places that the key `probes` names.

    >>> from r2ch_post import plot
    >>> axes = plot.probes("output/hump", field="rho")
    """
    with as_run(run) as opened:
        if not opened.probes().size:
            raise PostError(f"{opened.name} has no probes; set the key `probes` before running it")
        if field not in FIELDS:
            raise PostError(f"the field is u or rho, and not {field!r}")
        values = opened.series(f"probe_{field}")
        curves = {f"x = {x:g}": values[:, k] for k, x in enumerate(opened.probes())}
        axes = _history(opened, ax, curves, SYMBOLS[field])
        return with_heading(finish(axes, xlim=xlim, ylim=ylim), opened, title)


def diagnostics(
    run: Source,
    ax: Axes | None = None,
    *,
    name: str = "max_abs_u",
    title: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
) -> Axes:
    """Any column of the series, such as "min_ux" or "grid_scale".

    >>> from r2ch_post import plot
    >>> axes = plot.diagnostics("output/hump", name="min_rho")
    """
    with as_run(run) as opened:
        if name not in opened.columns():
            raise PostError(f"the series of {opened.name} has no {name}, but only: {', '.join(opened.columns())}")
        values = opened.estimate("u") if name == "error_estimate_u" else opened.series(name)
        axes = _history(opened, ax, {"": values}, DIAGNOSTICS.get(name, literal(name)))
        return with_heading(finish(axes, xlim=xlim, ylim=ylim), opened, title)


def integrals(
    run: Source,
    ax: Axes | None = None,
    *,
    name: str | None = None,
    title: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
) -> Axes:
    """Those that the key `integrals` defines, or the one of this name.

    >>> from r2ch_post import plot
    >>> axes = plot.integrals("output/hump")
    """
    with as_run(run) as opened:
        names = [known for known in integral_names(opened) if name in (None, known)]
        if not names:
            raise PostError(f"{opened.name} has no such integral; set the key `integrals` before running it")
        curves = {f"∫ {literal(known)}": opened.series(f"integral_{known}") for known in names}
        if len(curves) == 1:
            label, values = curves.popitem()
            axes = _history(opened, ax, {"": values}, label)
        else:
            axes = _history(opened, ax, curves, "integral")
        return with_heading(finish(axes, xlim=xlim, ylim=ylim), opened, title)
