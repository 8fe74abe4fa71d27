"""`converge`: refines a case twofold again and again, and measures errors as the paper does.

A level's error is the largest, over its time levels, of the max norm of u and of the L2 norm of rho. It is taken
against the exact solution where the case has one, and otherwise against the next finer level.
"""
from __future__ import annotations

import math
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Sequence

import numpy as np

from ..io.run import BLOCK, FIELDS, WHOLE_FRAMES, Run
from ..messages import PostError, progress
from ..plotting import canvas
from .launch import Launcher

EXACT_COLUMNS = {"u": "error_u", "rho": "error_rho_l2"}
LARGEST_FILE = 2e9  # bytes; beyond it, only some time levels are compared


@dataclass
class Level:
    nx: int
    steps: int
    h: float
    dt: float
    errors: dict[str, float]


@dataclass
class Study:
    refine: str  # space, time or both
    levels: list[Level]
    exact: list[str]  # fields that are compared with an exact solution
    stride: int  # every so many of the coarsest time levels are compared; 1 for all of every level
    order: int  # nominal
    other: dict[str, float]  # what halving the part that was not refined changes at the last level

    def orders(self, field: str) -> list[float]:
        errors = [level.errors[field] for level in self.levels]
        return [math.nan] + [math.log2(a / b) if a > 0 and b > 0 else math.nan for a, b in zip(errors, errors[1:])]


def difference(coarse: Run, fine: Run, field: str) -> float:
    """The paper's norm of the difference, on the coarse run's points and frames, which the fine one's must include."""
    across, along = fine.nx // coarse.nx, (len(fine.time) - 1) // (len(coarse.time) - 1)
    norms, height, width = np.zeros(len(coarse.time)), max(1, BLOCK // (fine.nx * along)), BLOCK // across
    for frame in range(0, len(norms), height):
        for start in range(0, coarse.nx, width):
            own = coarse.file[field][frame : frame + height, start : start + width]
            other = fine.file[field][
                along * frame : along * (frame + height) : along, across * start : across * (start + width)
            ]
            gap, part = own - other[:, ::across], norms[frame : frame + height]
            part[:] = np.maximum(part, abs(gap).max(axis=1)) if field == "u" else part + (gap**2).sum(axis=1)
    return float(norms.max() if field == "u" else math.sqrt(coarse.attrs["h"] * norms.max()))


def _error(runs: Sequence[Run], field: str, exact: bool) -> float:
    return float(runs[0].series(EXACT_COLUMNS[field]).max()) if exact else difference(runs[0], runs[1], field)


def _other_part(runs: Sequence[Run], order: int) -> dict[str, float]:
    """The error that the second run's refinement of the first reveals, at this order."""
    return {field: difference(runs[0], runs[1], field) / (1 - 0.5**order) for field in FIELDS}


def study(
    case: Path, refine: str, count: int, launcher: Launcher, folder: Path, arguments: Sequence[str] = ()
) -> Study:
    """Gives `count` errors, from the case's own grid and step on. The runs go in `folder`, and are removed."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="runs-", dir=folder) as scratch:
        keys: dict[str, object] = {"max_steps": 0, "save_every": 1e300}
        first = launcher.run(case, Path(scratch, "case"), keys, arguments, most_ranks=1)
        with Run(first) as run:
            base = run.attrs
        if "accuracy" in base:
            raise PostError("converge sets nx and dt itself, so the case must not give accuracy")
        whole = {
            key: value for key, value in WHOLE_FRAMES.items() if key in base and key not in base["defaulted"].split()
        }
        exact = [field for field in FIELDS if f"{field}_exact" in base]
        differenced = len(exact) < len(FIELDS)
        in_space, in_time = refine != "time", refine != "space"
        sizes = [
            (base["nx"] << k * in_space, round(base["t_end"] / base["dt"]) << k * in_time)
            for k in range(count + differenced)
        ]
        stride = math.ceil(16 * sizes[-1][0] * sizes[-1][1] / LARGEST_FILE) if differenced else 1
        runs: list[Run] = []
        try:
            for k, (nx, steps) in enumerate(progress(sizes, "refining")):
                dt = base["t_end"] / steps
                every = dt if stride == 1 else stride * base["dt"]
                keys = {
                    "nx": nx,
                    "dt": dt,
                    "save_every": every if differenced else base["t_end"],
                    "series_every": every,
                    "estimate": "off",
                    **whole,
                }
                runs.append(
                    Run(launcher.run(case, Path(scratch, str(k)), keys, arguments, nx // (2 * base["order_x"])))
                )
            levels = [
                Level(
                    *sizes[k],
                    runs[k].attrs["h"],
                    runs[k].attrs["dt"],
                    {field: _error(runs[k:], field, field in exact) for field in FIELDS},
                )
                for k in range(count)
            ]
            other = {}
            if refine != "both":
                nx, steps = sizes[count - 1]
                frames = math.gcd(steps, 60)
                for size in ((nx, steps), (nx << in_time, steps << in_space)):
                    keys = {"nx": size[0], "dt": base["t_end"] / size[1], "save_every": base["t_end"] / frames}
                    output, most = Path(scratch, f"other_{len(runs)}"), nx // (2 * base["order_x"])
                    keys.update(whole, estimate="off")
                    runs.append(Run(launcher.run(case, output, keys, arguments, most)))
                other = _other_part(runs[-2:], base["order_t" if in_space else "order_x"])
        finally:
            for run in runs:
                run.close()
    orders = [base[key] for key, is_refined in (("order_x", in_space), ("order_t", in_time)) if is_refined]
    return Study(refine, levels, exact, stride, min(orders), other)


def table(result: Study) -> str:
    lines = ["       nx    steps           h          dt   u, max norm  order  rho, L2 norm  order"]
    for k, level in enumerate(result.levels):
        cells = [f"{level.nx:9d} {level.steps:8d} {level.h:11.4e} {level.dt:11.4e}"]
        for field in FIELDS:
            order = result.orders(field)[k]
            cells.append(f"{level.errors[field]:13.4e} " + (f"{'-':>6}" if math.isnan(order) else f"{order:6.2f}"))
        lines.append(" ".join(cells))
    lines += [
        f"{field} is compared with {'the exact solution' if field in result.exact else 'the next finer level'}"
        for field in FIELDS
    ]
    if any(result.other[field] > result.levels[-1].errors[field] / 2 for field in result.other):
        part, key = ("time", "dt") if result.refine == "space" else ("space", "h")
        lines.append(
            f"warning: the error in {part} leads. At the last level it is about {result.other['u']:.1e} in u and "
            f"{result.other['rho']:.1e} in rho, as halving {key} shows; use --refine {part} or both"
        )
    if result.stride > 1:
        lines.append(f"to bound the files' size, only one in {result.stride} of the coarsest time levels is compared")
    return "\n".join(lines)


def write(result: Study, name: str, folder: Path) -> list[Path]:
    """The table as CSV, and a log-log plot."""
    csv = folder / f"converge_{result.refine}.csv"
    rows = [
        [
            level.nx,
            level.steps,
            level.h,
            level.dt,
            level.errors["u"],
            result.orders("u")[k],
            level.errors["rho"],
            result.orders("rho")[k],
        ]
        for k, level in enumerate(result.levels)
    ]
    csv.write_text(
        "nx,steps,h,dt,error_u,order_u,error_rho,order_rho\n" + "".join(",".join(map(repr, row)) + "\n" for row in rows)
    )

    figure = canvas.new_figure(1, 1, 6, 4.5)
    axes = figure.subplots()
    sizes = np.array([level.dt if result.refine == "time" else level.h for level in result.levels])
    errors = {field: np.maximum([level.errors[field] for level in result.levels], 1e-17) for field in FIELDS}
    axes.loglog(sizes, errors["u"], "o-", label="u, max norm")
    axes.loglog(sizes, errors["rho"], "s-", label="ρ, L² norm")
    axes.loglog(
        sizes,
        errors["u"][-1] / 2 * (sizes / sizes[-1]) ** result.order,
        "k--",
        linewidth=1,
        label=f"order {result.order}",
    )
    axes.set(xlabel="dt" if result.refine == "time" else "h", ylabel="error", title=canvas.literal(name))
    axes.set_xticks(sizes, [f"{size:.3g}" for size in sizes])
    axes.set_xticks([], minor=True)
    axes.grid(alpha=0.3)
    axes.legend()
    return [csv, canvas.save(figure, csv.with_suffix(".png"))]
