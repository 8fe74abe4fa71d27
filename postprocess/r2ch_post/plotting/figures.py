"""`plot`: figures of one run, or of several side by side, a column each."""
from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Iterator, Sequence

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ..analysis.waves import has_only_highest
from ..io.run import BLOCK, FIELDS, Run, fields_of, worth_showing
from ..messages import PostError
from . import canvas, panels, thin
from .waves import heights, waves

# How each kind of space-time figure is drawn, and the most cells it gets in x and t. A picture's cells are no smaller
# than its pixels, or drawing would drop peaks that thinning kept.
SHEETS = {
    "spacetime": (panels.spacetime, 950, 580),
    "contours": (panels.contours, 500, 300),
    "surface": (panels.surface, 240, 120),
}
CALM_IN_A_GAS = 1 / 8  # the longest stretch without a high wave, as a share of the domain
WAVES_IN_A_PROFILE = 5  # high ones, of a gas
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


@dataclass
class View:
    times: Sequence[float] | None = None  # of profiles
    xlim: Sequence[float] | None = None
    field: str | None = None  # alone
    speed: float = 0.0  # of the frame of reference
    clim: Sequence[float] | None = None
    title: str | None = None


def _grid(runs: Sequence[Run], view: View, rows: int, height: float, **kind: str) -> tuple[Figure, np.ndarray]:
    figure = canvas.new_figure(rows, len(runs), 7, height)
    axes = figure.subplots(rows, len(runs), squeeze=False, subplot_kw=kind)
    if view.title:
        figure.suptitle(canvas.literal(view.title))
    for top, run in zip(axes[0], runs):
        if view.title is None:
            top.set_title(canvas.heading(run), fontsize="medium")
        elif len(runs) > 1:
            top.set_title(canvas.literal(run.name), fontsize="medium")
    return figure, axes


def _fields(runs: Sequence[Run], view: View) -> list[str]:
    fields = fields_of(runs, view.field)
    for run in runs:
        if view.speed and not run.is_ring:
            raise PostError(f"--speed needs frames that go round the domain, and those of {run.name} hold only a part")
    return fields


def _sheets(kind: str) -> Callable[[Sequence[Run], View], Figure]:
    def draw(runs: Sequence[Run], view: View) -> Figure:
        (panel, width, height), fields = SHEETS[kind], _fields(runs, view)
        figure, axes = _grid(runs, view, len(fields), 4.2, projection="3d" if kind == "surface" else "rectilinear")
        for row, field in zip(axes, fields):
            pictures = [thin.picture(run, field, run.points(view.xlim), width, height, view.speed) for run in runs]
            scale = Normalize(*view.clim) if view.clim else panels.colour_scale(field, pictures)
            for cell, picture, run in zip(row, pictures, runs):
                panel(cell, field, picture, scale)
                cell.set_xlabel(canvas.place_label(view.speed))
                if kind != "surface":
                    canvas.mark_trust(cell, run, time_is_up=True)
        return figure

    return draw


def _first_waves(run: Run, field: str) -> range:
    """All points; but of a gas, which fills the domain with more waves than can be told apart, only the first few."""
    values = run.read(field, len(run.time) - 1, 0, min(run.width, BLOCK))
    is_high = values > values.mean() + values.std()
    fronts = np.flatnonzero(is_high[1:] & ~is_high[:-1])
    longest_calm = np.diff(fronts, prepend=0, append=len(values)).max()
    is_gas = run.is_ring and len(fronts) > canvas.MOST_TRACKS and longest_calm < CALM_IN_A_GAS * len(values)
    return range(fronts[WAVES_IN_A_PROFILE]) if is_gas else run.points()


def _profiles(runs: Sequence[Run], view: View) -> Figure:
    fields = _fields(runs, view)
    figure, axes = _grid(runs, view, len(fields), 3.2)
    for column, run in zip(axes.T, runs):
        frames = sorted(set(run.frames_at(view.times or np.linspace(0, run.time[-1], 3))))
        points = run.points(view.xlim) if view.xlim else _first_waves(run, fields[0])
        for cell, field in zip(column, fields):
            panels.profiles(cell, run, field, frames, points, view.speed)
            cell.set_xlabel(canvas.place_label(view.speed, share=1 if view.xlim else len(points) / run.width))
    return figure


def _invariants(runs: Sequence[Run], view: View) -> Figure:
    figure, axes = _grid(runs, view, 2, 3.2)
    for column, run in zip(axes.T, runs):
        panels.invariants(column[0], run)
        panels.drift(column[1], run)
    return figure


def _error(runs: Sequence[Run], view: View) -> Figure:
    figure, axes = _grid(runs, view, 1, 4)
    for cell, run in zip(axes[0], runs):
        panels.error(cell, run)
    return figure


def _waves(runs: Sequence[Run], view: View) -> Figure:
    figure, axes = _grid(runs, view, 1, 5.5)
    for cell, run in zip(axes[0], runs):
        waves(run, cell, field=view.field or "u", speed=view.speed, xlim=view.xlim)
    return figure


def _heights(runs: Sequence[Run], view: View) -> Figure:
    figure, axes = _grid(runs, view, 1, 4.5)
    for cell, run in zip(axes[0], runs):
        heights(run, cell, field=view.field or "u", times=view.times, xlim=view.xlim)
    return figure


def _probes(runs: Sequence[Run], view: View) -> Figure:
    fields = [view.field] if view.field else worth_showing(runs, FIELDS)
    figure, axes = _grid(runs, view, len(fields), 3.2)
    for column, run in zip(axes.T, runs):
        if not run.probes().size:
            raise PostError(f"{run.name} has no probes; set the key `probes` before running it")
        for cell, field in zip(column, fields):
            panels.probes(cell, run, field)
    return figure


def _histories(runs: Sequence[Run], view: View, labels: dict[str, str], height: float) -> Figure:
    figure, axes = _grid(runs, view, len(labels), height)
    for column, run in zip(axes.T, runs):
        for cell, (name, label) in zip(column, labels.items()):
            values = run.estimate("u") if name == "error_estimate_u" else run.series(name)
            panels.history(cell, run, {name: values}, label)
    return figure


def _diagnostics(runs: Sequence[Run], view: View) -> Figure:
    has_rho = "rho" in worth_showing(runs, FIELDS)
    names = [name for name in DIAGNOSTICS if all(name in run.columns() for run in runs)]
    names = [name for name in names if has_rho or "rho" not in name]
    names = [name for name in names if name != "iterations" or any(run.series(name).any() for run in runs)]
    return _histories(runs, view, {name: DIAGNOSTICS[name] for name in names}, 1.7)


def _integral_names(runs: Sequence[Run]) -> list[str]:
    return [
        name for name in runs[0].columns() if name.startswith("integral_") and all(name in r.columns() for r in runs)
    ]


def _integrals(runs: Sequence[Run], view: View) -> Figure:
    if not _integral_names(runs):
        raise PostError("there are no integrals to draw; set the key `integrals` before running")
    labels = {name: canvas.literal(name.replace("integral_", "∫ ", 1)) for name in _integral_names(runs)}
    return _histories(runs, view, labels, 2.6)


KINDS: dict[str, Callable[[Sequence[Run], View], Figure]] = {
    **{kind: _sheets(kind) for kind in SHEETS},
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
        **{kind: has_frames for kind in (*SHEETS, "profiles")},
        "waves": has_waves,
        "heights": has_waves or all("distributions" in run.file for run in runs),
        "probes": all(run.probes().size > 0 for run in runs),
        "integrals": bool(_integral_names(runs)),
    }
    if not has_frames:
        print("There are no figures of u and rho, since save_fields is none or the frames have one point.")
    return [kind for kind in KINDS if needs.get(kind, True)]


def _usual(runs: Sequence[Run]) -> list[str]:
    kinds = ["spacetime", "profiles", "invariants", "probes", "integrals"]
    if all("crests" in run.file or "distributions" in run.file for run in runs):
        kinds.append("heights")
    if any(np.isfinite(run.estimate("u")).any() for run in runs):
        kinds.append("error")
    return kinds


def plot(
    runs: Sequence[Run], kinds: Sequence[str] | None, view: View, folder: Path | None, suffix: str
) -> Iterator[Path]:
    """Writes each kind of figure, by default into the first run's folder, and yields its path."""
    if view.clim and view.clim[0] >= view.clim[1]:
        raise PostError("--clim takes the lower end of the colour scale first, and then a higher one")
    if not kinds or "all" in kinds:
        kinds = [kind for kind in _possible(runs, view) if kinds or kind in _usual(runs)]
    for run in runs:  # refuse before anything is drawn
        run.frames_at(view.times or [])
        if {*SHEETS, "profiles"} & set(kinds):
            run.points(view.xlim)
            _fields(runs, view)
    for kind in kinds:
        name = f"{'compare_' if len(runs) > 1 else ''}{kind}.{suffix}"
        yield canvas.save(KINDS[kind](runs, view), (folder or runs[0].folder) / name)
