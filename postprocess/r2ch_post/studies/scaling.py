"""`scaling`: time, speed-up and efficiency against the rank count, from the timings that runs store."""
from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Sequence

import numpy as np

from ..io.run import Run
from ..messages import PostError
from ..plotting import canvas

PARTS = ("compute", "communication", "output")
SHARED_KEYS = ("dt", "order_x", "order_t", "scheme", "solver", "timed_steps")
HEADINGS = ("ranks", "nx", "seconds", *PARTS, "speedup", "efficiency", "efficiency_without_output")


@dataclass
class Scaling:
    weak: bool
    rows: np.ndarray  # a row a rank count, by HEADINGS

    def column(self, name: str) -> np.ndarray:
        return self.rows[:, HEADINGS.index(name)]


def find_runs(paths: Sequence[Path]) -> list[Path]:
    """Each path is a run, or a folder of runs."""
    found = []
    for path in paths:
        inside = [] if (path / "solution.h5").exists() else sorted(path.glob("*/solution.h5"))
        found += inside or [path]
    return found


def measure(runs: Sequence[Run]) -> Scaling:
    """Strong scaling if all runs have one grid, weak if they have one size a rank. Of repeats, the fastest counts."""
    for run in runs:
        if not run.attrs["timed_steps"]:
            raise PostError(f"{run.name} has no timings yet; let it finish")
        for key in SHARED_KEYS:
            if run.attrs[key] != runs[0].attrs[key]:
                raise PostError(
                    f"{run.name} has {key} = {run.attrs[key]} and {runs[0].name} has {runs[0].attrs[key]}, "
                    "so their times cannot be compared"
                )
    weak = len({run.nx for run in runs}) > 1
    if weak and len({run.nx / run.attrs["ranks"] for run in runs}) > 1:
        raise PostError("the runs have neither one nx (strong scaling) nor one nx a rank (weak scaling)")

    def seconds(run: Run) -> list[float]:
        return [run.attrs[f"seconds_{part}"] for part in PARTS]

    fastest = {run.attrs["ranks"]: run for run in sorted(runs, key=lambda run: -sum(seconds(run)))}
    ranks = np.array(sorted(fastest))
    nx, parts = np.array([fastest[p].nx for p in ranks]), np.array([seconds(fastest[p]) for p in ranks])
    total, stepping = parts.sum(axis=1), parts[:, :2].sum(axis=1)
    speedup, ideal = total[0] / total * nx / nx[0], ranks / ranks[0]
    bare = stepping[0] / stepping * nx / nx[0] / ideal
    return Scaling(weak, np.column_stack([ranks, nx, total, parts, speedup, speedup / ideal, bare]))


def table(scaling: Scaling) -> str:
    lines = [
        f"{'weak' if scaling.weak else 'strong'} scaling, relative to {scaling.rows[0, 0]:.0f} rank(s), in seconds",
        "ranks          nx     total   compute  communication    output  speed-up  efficiency  without output",
    ]
    layout = "{:5.0f} {:11.0f} {:9.3f} {:9.3f} {:14.3f} {:9.3f} {:9.2f} {:11.0%} {:15.0%}"
    return "\n".join(lines + [layout.format(*row) for row in scaling.rows])


def write(scaling: Scaling, folder: Path) -> list[Path]:
    """The table as CSV, and its plot."""
    figure = canvas.new_figure(1, 3, 4.3, 4)
    time, speedup, efficiency = figure.subplots(1, 3)
    ranks, bottom = scaling.column("ranks"), np.zeros(len(scaling.rows))
    labels = [f"{p:.0f}" for p in ranks]
    for part in PARTS:
        time.bar(labels, scaling.column(part), bottom=bottom, label=part)
        bottom = bottom + scaling.column(part)
    time.set(xlabel="ranks", ylabel="seconds", ylim=(0, 1.3 * bottom.max()))
    speedup.loglog(ranks, scaling.column("speedup"), "o-", label="measured", base=2)
    speedup.loglog(ranks, ranks / ranks[0], "k--", linewidth=1, label="ideal", base=2)
    speedup.set(xlabel="ranks", ylabel="scaled speed-up" if scaling.weak else "speed-up")
    speedup.yaxis.set_major_formatter("{x:g}")
    efficiency.semilogx(ranks, 100 * scaling.column("efficiency"), "o-", label="whole run", base=2)
    efficiency.semilogx(ranks, 100 * scaling.column("efficiency_without_output"), "s-", label="without output", base=2)
    efficiency.set(xlabel="ranks", ylabel="efficiency, %", ylim=(0, max(110, 105 * scaling.rows[:, -2:].max())))
    for axes in (speedup, efficiency):
        axes.set_xticks(ranks, labels)
        axes.grid(alpha=0.3)
    for axes in (time, speedup, efficiency):
        axes.legend(fontsize="small")
    figure.suptitle(f"{'Weak' if scaling.weak else 'Strong'} scaling")
    picture = canvas.save(figure, folder / "scaling.png")
    np.savetxt(folder / "scaling.csv", scaling.rows, "%.10g", ",", header=",".join(HEADINGS), comments="")
    return [folder / "scaling.csv", picture]
