"""Whole figures of one run, or of several side by side: a column for each run, and a row for each plot."""
from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Callable, Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from ..analysis.waves import has_only_highest
from ..io.run import FIELDS, Run, fields_of, worth_showing
from ..messages import PostError, note
from . import canvas, series, sheets, thin
from .canvas import Axes, Limits
from .profiles import profiles
from .waves import heights, waves

WIDTH = 7.5  # inches, of a column with its legend
OF_FRAMES = (*sheets.KINDS, "profiles")
ALONG_X = (*OF_FRAMES, "waves", "heights")  # kinds for which xlim is a stretch of the domain
OF_VALUES = ("profiles", "probes")  # kinds whose vertical axis is a field


@dataclass
class View:
    times: Sequence[float] | None = None  # of profiles
    xlim: Limits = None
    field: str | None = None  # alone
    speed: float = 0.0  # of the frame of reference
    clim: Limits = None
    title: str | None = None
    ylim: Limits = None
    advises: bool = True  # on frames that are too far apart


def _entitle(figure: Figure, top_row: Sequence[Axes], runs: Sequence[Run], title: str | None) -> Figure:
    if title:
        figure.suptitle(canvas.literal(title))
    for axes, run in zip(top_row, runs):
        name = run.name if len(runs) > 1 else ""
        canvas.with_heading(axes, run, None if title is None else name)
    return figure


def _stack(runs: Sequence[Run], view: View, plots: Sequence[Callable[..., Axes]], height: float) -> Figure:
    """The rows show different quantities, so ylim is for the top one."""
    figure = canvas.new_figure(len(plots), len(runs), WIDTH, height)
    grid = figure.subplots(len(plots), len(runs), squeeze=False)
    for plot, row in zip(plots, grid):
        for run, axes in zip(runs, row):
            plot(run, axes, xlim=view.xlim)
            axes.set_title("")
    for axes in grid[0]:
        canvas.finish(axes, ylim=view.ylim)
    return _entitle(figure, grid[0], runs, view.title)


def _sheets(kind: str, runs: Sequence[Run], view: View) -> Figure:
    fields = fields_of(runs, view.field)
    figure = canvas.new_figure(len(fields), len(runs), 6 if kind == "surface" else WIDTH, 4.2)
    projection = "3d" if kind == "surface" else None
    grid = figure.subplots(len(fields), len(runs), squeeze=False, subplot_kw={"projection": projection})
    for row, field in zip(grid, fields):
        advises = view.advises and field == fields[0]
        sheets.draw(runs, row, sheets.Sheet(kind, field, view.speed, view.clim, view.xlim, view.ylim, advises))
    return _entitle(figure, grid[0], runs, view.title)


def _profiles(runs: Sequence[Run], view: View) -> Figure:
    fields = fields_of(runs, view.field)
    plots = [partial(profiles, field=field, times=view.times, speed=view.speed) for field in fields]
    return _stack(runs, view, plots, 3.2)


def _invariants(runs: Sequence[Run], view: View) -> Figure:
    return _stack(runs, view, [series.invariants, series.drift], 3.2)


def _error(runs: Sequence[Run], view: View) -> Figure:
    return _stack(runs, view, [series.error], 4)


def _waves(runs: Sequence[Run], view: View) -> Figure:
    return _stack(runs, view, [partial(waves, field=view.field or "u", speed=view.speed)], 5.5)


def _heights(runs: Sequence[Run], view: View) -> Figure:
    return _stack(runs, view, [partial(heights, field=view.field or "u", times=view.times)], 4.5)


def _probes(runs: Sequence[Run], view: View) -> Figure:
    fields = [view.field] if view.field else worth_showing(runs, FIELDS)
    return _stack(runs, view, [partial(series.probes, field=field) for field in fields], 3.2)


def _diagnostics(runs: Sequence[Run], view: View) -> Figure:
    has_rho = "rho" in worth_showing(runs, FIELDS)
    names = [name for name in series.DIAGNOSTICS if all(name in run.columns() for run in runs)]
    names = [name for name in names if has_rho or "rho" not in name]
    for optional in {"iterations", "error_estimate_u"} & set(names):
        if not any((run.series(optional) > 0).any() for run in runs):
            names.remove(optional)
    return _stack(runs, view, [partial(series.diagnostics, name=name) for name in names], 1.7)


def _shared_integrals(runs: Sequence[Run]) -> list[str]:
    return [name for name in series.integral_names(runs[0]) if all(name in series.integral_names(r) for r in runs)]


def _integrals(runs: Sequence[Run], view: View) -> Figure:
    if not _shared_integrals(runs):
        raise PostError("there are no integrals to draw; set the key `integrals` before running")
    return _stack(runs, view, [partial(series.integrals, name=name) for name in _shared_integrals(runs)], 2.6)


KINDS: dict[str, Callable[[Sequence[Run], View], Figure]] = {
    **{kind: partial(_sheets, kind) for kind in sheets.KINDS},
    "profiles": _profiles,
    "invariants": _invariants,
    "error": _error,
    "waves": _waves,
    "heights": _heights,
    "probes": _probes,
    "diagnostics": _diagnostics,
    "integrals": _integrals,
}


def _possible(runs: Sequence[Run], view: View) -> list[str]:
    field = view.field or "u"
    has_frames = all(run.fields and run.width > 1 for run in runs)
    has_waves = all(field in run.fields and run.width > 1 or has_only_highest(run, field) for run in runs)
    needs = {
        **dict.fromkeys(OF_FRAMES, has_frames),
        "waves": has_waves,
        "heights": has_waves or all("distributions" in run.file for run in runs),
        "probes": all(run.probes().size > 0 for run in runs),
        "integrals": bool(_shared_integrals(runs)),
    }
    if not has_frames:
        note("there are no figures of u and rho, since save_fields is none or the frames have one point")
    return [kind for kind in KINDS if needs.get(kind, True)]


def _usual(runs: Sequence[Run]) -> list[str]:
    kinds = ["spacetime", "profiles", "invariants", "probes", "integrals"]
    if all("crests" in run.file or "distributions" in run.file for run in runs):
        kinds.append("heights")
    if any(np.isfinite(run.estimate("u")).any() for run in runs):
        kinds.append("error")
    return kinds


def _view_for(kind: str, kinds: Sequence[str], view: View) -> View:
    """The kinds' axes differ. So where several are drawn, xlim is for those along x, and ylim for those of a field."""
    takes_xlim = kind in ALONG_X or not set(kinds) & set(ALONG_X)
    takes_ylim = kind in OF_VALUES or not set(kinds) & set(OF_VALUES)
    is_first_sheet = kind == next((name for name in kinds if name in sheets.KINDS), None)
    return replace(
        view, xlim=view.xlim if takes_xlim else None, ylim=view.ylim if takes_ylim else None, advises=is_first_sheet
    )


def figures(runs: Sequence[Run], kinds: Sequence[str] | None, view: View) -> Iterator[tuple[str, Figure]]:
    """Each kind with its figure. Without kinds, the usual ones; "all" stands for those that the runs allow."""
    if not kinds or "all" in kinds:
        kinds = [kind for kind in _possible(runs, view) if kinds or kind in _usual(runs)]
    for run in runs:  # refuse before anything is drawn
        run.frames_at(view.times or [])
        thin.check_speed(run, view.speed, shifts_frames=bool(set(OF_FRAMES) & set(kinds)))
        if set(OF_FRAMES) & set(kinds):
            run.points(view.xlim)
            fields_of(runs, view.field)
    for kind in kinds:
        yield kind, KINDS[kind](runs, _view_for(kind, kinds, view))
