"""`plot`: figures of one run, or of several side by side, a column each."""
from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from . import panels, thin, waves
from .run import FIELDS, PostError, Run

# How each kind of space-time figure is drawn, and the most cells it gets in x and t. A picture's cells are no smaller
# than its pixels, or drawing would drop peaks that thinning kept.
SHEETS = {
    "spacetime": (panels.spacetime, 700, 400),
    "contours": (panels.contours, 500, 300),
    "surface": (panels.surface, 240, 120),
}
DIAGNOSTICS = {
    "max_abs_u": "max |u|",
    "min_ux": "min ∂u/∂x",
    "min_rho": "min ρ",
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


def _grid(runs: Sequence[Run], rows: int, height: float, **kind: str) -> tuple[Figure, np.ndarray]:
    figure = panels.new_figure(rows, len(runs), 7.5, height)
    axes = figure.subplots(rows, len(runs), squeeze=False, subplot_kw=kind)
    for top, run in zip(axes[0], runs):
        top.set_title(f"{panels.literal(run.name)}\nerror: {run.error_text()}", fontsize="medium")
    return figure, axes


def _fields(runs: Sequence[Run]) -> list[str]:
    """Those that the frames of all the runs hold."""
    for run in runs:
        run.points()
    if fields := [field for field in FIELDS if all(field in run.fields for run in runs)]:
        return fields
    raise PostError("these runs have no field in common, since their save_fields differ")


def _sheets(kind: str) -> Callable[[Sequence[Run], View], Figure]:
    def draw(runs: Sequence[Run], view: View) -> Figure:
        panel, width, height = SHEETS[kind]
        figure, axes = _grid(runs, len(_fields(runs)), 4.2, projection="3d" if kind == "surface" else "rectilinear")
        for row, field in zip(axes, _fields(runs)):
            pictures = [thin.picture(run, field, run.points(view.xlim), width, height) for run in runs]
            for cell, picture in zip(row, pictures):
                panel(cell, field, picture, panels.colour_scale(field, pictures))
        return figure

    return draw


def _profiles(runs: Sequence[Run], view: View) -> Figure:
    figure, axes = _grid(runs, len(_fields(runs)), 3.2)
    for column, run in zip(axes.T, runs):
        frames = sorted(set(run.frames_at(view.times or np.linspace(0, run.time[-1], 3))))
        for cell, field in zip(column, _fields(runs)):
            panels.profiles(cell, run, field, frames, run.points(view.xlim))
    return figure


def _invariants(runs: Sequence[Run], view: View) -> Figure:
    figure, axes = _grid(runs, 2, 3.2)
    for column, run in zip(axes.T, runs):
        panels.invariants(column[0], run)
        panels.drift(column[1], run)
    return figure


def _error(runs: Sequence[Run], view: View) -> Figure:
    figure, axes = _grid(runs, 1, 4)
    for cell, run in zip(axes[0], runs):
        panels.error(cell, run)
    return figure


def tracks_figure(runs: Sequence[Run], found: Sequence[waves.Waves], view: View) -> Figure:
    figure, axes = _grid(runs, 1, 5.5)
    for cell, run, tracks in zip(axes[0], runs, found):
        panels.tracks(cell, run, tracks)
        cell.set_xlim(view.xlim)
    return figure


def heights_figure(runs: Sequence[Run], found: Sequence[waves.Waves]) -> Figure:
    figure, axes = _grid(runs, 1, 4.5)
    for cell, crests in zip(axes[0], found):
        panels.heights(cell, crests)
    return figure


def _waves(runs: Sequence[Run], view: View) -> Figure:
    return tracks_figure(runs, [waves.follow(run, waves.default_threshold(run), view.xlim) for run in runs], view)


def _heights(runs: Sequence[Run], view: View) -> Figure:
    found = []
    for run in runs:
        times = view.times or np.linspace(0, run.time[-1], 3).tolist()
        found.append(waves.follow(run, waves.default_threshold(run), view.xlim, times))
    return heights_figure(runs, found)


def _probes(runs: Sequence[Run], view: View) -> Figure:
    figure, axes = _grid(runs, 2, 3.2)
    for column, run in zip(axes.T, runs):
        if not run.probes().size:
            raise PostError(f"{run.name} has no probes; set the key `probes` before running it")
        for cell, field in zip(column, FIELDS):
            panels.probes(cell, run, field)
    return figure


def _diagnostics(runs: Sequence[Run], view: View) -> Figure:
    names = [name for name in DIAGNOSTICS if all(name in run.columns() for run in runs)]
    names += [
        name for name in runs[0].columns() if name.startswith("integral_") and all(name in r.columns() for r in runs)
    ]
    figure, axes = _grid(runs, len(names), 1.9)
    for column, run in zip(axes.T, runs):
        for cell, name in zip(column, names):
            panels.history(cell, run, {name: run.series(name)}, DIAGNOSTICS.get(name, panels.literal(name)))
    return figure


KINDS: dict[str, Callable[[Sequence[Run], View], Figure]] = {
    **{kind: _sheets(kind) for kind in SHEETS},
    "profiles": _profiles,
    "invariants": _invariants,
    "error": _error,
    "waves": _waves,
    "heights": _heights,
    "probes": _probes,
    "diagnostics": _diagnostics,
}


def plot(
    runs: Sequence[Run], kinds: Sequence[str] | None, view: View, folder: Path | None, suffix: str
) -> Iterator[Path]:
    """Writes each kind of figure, by default into the first run's folder, and yields its path."""
    if not kinds or "all" in kinds:
        framed, crested = all(run.fields and run.width > 1 for run in runs), all("crests" in run.file for run in runs)
        lacking = {"probes", *(() if framed else (*SHEETS, "profiles"))}
        lacking |= {"waves", "heights"} if not all("u" in run.fields or "crests" in run.file for run in runs) else set()
        usual = ["spacetime", "profiles", "invariants", *["heights"] * crested]
        kinds = [kind for kind in (KINDS if kinds else usual) if kind not in lacking]
        kinds += ["error"] * ("error" not in kinds and any(np.isfinite(run.estimate("u")).any() for run in runs))
        kinds += ["probes"] * all(run.probes().size > 0 for run in runs)
        if not framed:
            print("There are no figures of u and rho, since the frames hold no field or only one point.")
    for run in runs:  # refuse before anything is drawn
        run.frames_at(view.times or [])
        if {*SHEETS, "profiles"} & set(kinds):
            run.points(view.xlim)
    for kind in kinds:
        name = f"{'compare_' if len(runs) > 1 else ''}{kind}.{suffix}"
        yield panels.save(KINDS[kind](runs, view), (folder or runs[0].folder) / name)
