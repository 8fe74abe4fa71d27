"""The paper's six figures."""
from __future__ import annotations

import shutil
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...io.run import FIELDS, Run
from ...plotting import canvas, series, sheets
from ...plotting.profiles import profiles
from ..converge import difference
from .lab import Lab

SCHEMES = ("conservative", "three-level")
PEAKONS = "ABCDE"


@dataclass
class FixedStep:
    path: Path
    change: float  # of any curve's error over its last refinement, as a share


def _fixed_step_errors(lab: Lab, case: str, grids: list[int], steps: list[float]) -> dict[str, np.ndarray]:
    """By step and grid, against a run of orders 8 and 6 on the points they share, at the longest step's times."""
    errors = {field: np.zeros((len(steps), len(grids))) for field in FIELDS}
    with lab.run(
        "dam_break", case, "reference", nx=grids[5], dt=steps[-1] / 2, order_x=8, order_t=6, save_every=steps[0]
    ) as exact:
        for i, j in np.ndindex(len(steps), len(grids)):
            with lab.run("dam_break", case, "fixed_step", nx=grids[j], dt=steps[i], save_every=steps[0]) as run:
                for field in FIELDS:
                    errors[field][i, j] = difference(run, exact, field) if j <= 5 else difference(exact, run, field)
    shutil.rmtree(run.folder)
    return errors


def fixed_step(lab: Lab) -> FixedStep:
    figure, change = canvas.new_figure(2, 2, 5, 3.8), 0.0
    for row, (case, length, coarsest, top) in zip(figure.subplots(2, 2), [("A", 12, 50, 5), ("D", 16, 160, 1)]):
        grids, parts = [coarsest << k for k in range(9)], [16 << k for k in range(5)]
        errors = _fixed_step_errors(lab, case, grids, [top / part for part in parts])
        for axes, field in zip(row, FIELDS):
            for part, curve in zip(parts, errors[field]):
                axes.loglog(length / np.array(grids), curve, "o-", markersize=4, label=f"dt = {top}/{part}")
                change = max(change, abs(curve[-1] / curve[-2] - 1))
            axes.set(
                xlabel="h",
                ylabel="error in u, max norm" if field == "u" else "error in ρ, L² norm",
                title=f"Dam break {case}",
            )
            axes.grid(alpha=0.3)
            axes.legend(fontsize="small", loc="lower right")
    return FixedStep(canvas.save(figure, lab.folder / "figure_1_fixed_step.png"), change)


def _long_run(lab: Lab, case: str, number: int, save_every: float, with_invariants: bool) -> list[Path]:
    rows = 2 + with_invariants
    figure = canvas.new_figure(rows, 4, 4.4, 3.7)
    with ExitStack() as stack:
        runs = [
            stack.enter_context(lab.run("dam_break", case, scheme, scheme=scheme, save_every=save_every))
            for scheme in SCHEMES
        ]
        for f, field in enumerate(FIELDS):
            columns = [1 + 2 * s + f for s in range(len(runs))]
            tops = [figure.add_subplot(rows, 4, column, projection="3d") for column in columns]
            sheets.draw(runs, tops, sheets.Sheet("surface", field, advises=False))
            below = [figure.add_subplot(rows, 4, 4 + column) for column in columns]
            sheets.draw(runs, below, sheets.Sheet("contours", field, advises=False))
            for axes, scheme in zip(tops, SCHEMES):
                axes.set_title(f"{scheme}: {canvas.SYMBOLS[field]}")
        for s, run in enumerate(runs if with_invariants else []):
            series.invariants(run, figure.add_subplot(rows, 4, 9 + 2 * s), title="")
            series.drift(run, figure.add_subplot(rows, 4, 10 + 2 * s), title="")
    figure.suptitle(f"Dam break {case}")
    return [canvas.save(figure, lab.folder / f"figure_{number}_dam_break_{case.lower()}.png")]


def dam_break_e(lab: Lab) -> list[Path]:
    return _long_run(lab, "E", 2, 0.2, False)


def dam_break_f(lab: Lab) -> list[Path]:
    return _long_run(lab, "F", 3, 0.5, True)


def _profile_row(cells: np.ndarray, run: Run, field: str, case: str) -> None:
    for axes, frame in zip(cells, run.frames_at([1, 3, 6, 8])):
        profiles(run, axes, field=field, times=run.time[frame], title=f"Case {case}, t = {run.time[frame]:g}")
        axes.get_legend().remove()


def peakon_profiles(lab: Lab) -> list[Path]:
    figures = [canvas.new_figure(len(PEAKONS), 4, 3.4, 2.3) for _ in FIELDS]
    grids = [
        figure.subplots(len(PEAKONS), 4, sharey="row" if field == "u" else False)
        for figure, field in zip(figures, FIELDS)
    ]
    for k, case in enumerate(PEAKONS):
        with lab.run("peakons", case, "profiles", h=0.02, dt="1/500", save_at="1,3,6,8") as run:
            for grid, field in zip(grids, FIELDS):
                _profile_row(grid[k], run, field, case)
    return [
        canvas.save(figure, lab.folder / f"figure_{4 + f}_peakons_{FIELDS[f]}.png") for f, figure in enumerate(figures)
    ]


def peakon_surfaces(lab: Lab) -> list[Path]:
    rows = len(PEAKONS)
    figure = canvas.new_figure(rows, 4, 4.2, 3.2)
    for k, case in enumerate(PEAKONS):
        with lab.run("peakons", case, "surfaces") as run:
            for f, field in enumerate(FIELDS):
                axes = figure.add_subplot(rows, 4, 4 * k + 1 + f, projection="3d")
                sheets.surface(run, axes, field=field, title=f"Case {case}: {canvas.SYMBOLS[field]}")
            series.invariants(run, figure.add_subplot(rows, 4, 4 * k + 3), title="")
            series.drift(run, figure.add_subplot(rows, 4, 4 * k + 4), title="")
    return [canvas.save(figure, lab.folder / "figure_6_peakon_surfaces.png")]


ALL = (dam_break_f, dam_break_e, peakon_surfaces, peakon_profiles)
