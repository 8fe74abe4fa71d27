"""`converge`: refines a case twofold again and again, and measures errors as the paper does.

A level's error is the largest, over its time levels, of the max norm of u and of the L2 norm of rho. It is taken
against the exact solution where the case has one, and otherwise against the next finer level.
"""
from __future__ import annotations

import math
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Iterator, Sequence

import numpy as np

from ..io.files import PathLike, user_path
from ..io.run import BLOCK, FIELDS, WHOLE_FRAMES, Run
from ..messages import PostError, note
from .keys import as_texts
from .launch import Launcher, advice_on_interrupt

if TYPE_CHECKING:
    import xarray

REFINEMENTS = ("space", "time", "both")
EXACT_COLUMNS = {"u": "error_u", "rho": "error_rho_l2"}
CHECKED_FRAMES = 60  # at most, in the runs that check the part that is not refined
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


@dataclass
class _Ladder:
    """Runs one case on several grids and steps, and keeps the runs open."""

    case: Path | None
    arguments: Sequence[str]
    launcher: Launcher
    scratch: Path
    opened: ExitStack

    def resolve(self) -> None:
        """Lets r2ch work out the case's own keys."""
        keys = {"max_steps": 0, "save_every": 1e300}
        quietly = Launcher(command=self.launcher.command)
        with Run(quietly.run(self.case, self.scratch / "case", keys, self.arguments)) as run:
            self.base = run.attrs
        if "accuracy" in self.base:
            raise PostError("converge sets nx and dt itself, so the case must not give accuracy")

    def run(self, what: str, nx: int, steps: int, **keys: object) -> Run:
        given = self.base.keys() - self.base["defaulted"].split()
        whole = {key: value for key, value in WHOLE_FRAMES.items() if key in given}
        keys = {"nx": nx, "dt": self.base["t_end"] / steps, "estimate": "off", **whole, **keys}
        output = Path(tempfile.mkdtemp(dir=self.scratch))
        most_ranks = nx // (2 * self.base["order_x"])
        self.launcher.run(self.case, output, keys, self.arguments, most_ranks, f"{what}, nx = {nx}")
        return self.opened.enter_context(Run(output))


def _other_part(ladder: _Ladder, refine: str, nx: int, steps: int) -> dict[str, float]:
    """The error of a level that halving the other of h and dt reveals."""
    every = ladder.base["t_end"] / math.gcd(steps, CHECKED_FRAMES)
    halved = (nx, 2 * steps) if refine == "space" else (2 * nx, steps)
    order = ladder.base["order_t" if refine == "space" else "order_x"]
    coarse, fine = (ladder.run("checking", *size, save_every=every) for size in ((nx, steps), halved))
    return {field: difference(coarse, fine, field) / (1 - 0.5**order) for field in FIELDS}


def _climb(ladder: _Ladder, refine: str, count: int) -> Study:
    base = ladder.base
    exact = [field for field in FIELDS if f"{field}_exact" in base]
    differenced = len(exact) < len(FIELDS)
    in_space = refine != "time"
    in_time = refine != "space"
    first_steps = round(base["t_end"] / base["dt"])
    sizes = [(base["nx"] << k * in_space, first_steps << k * in_time) for k in range(count + differenced)]
    stride = math.ceil(16 * sizes[-1][0] * sizes[-1][1] / LARGEST_FILE) if differenced else 1

    runs = []
    for k, (nx, steps) in enumerate(sizes):
        every = base["t_end"] / steps if stride == 1 else stride * base["dt"]
        save_every = every if differenced else base["t_end"]
        runs.append(ladder.run(f"run {k + 1} of {len(sizes)}", nx, steps, save_every=save_every, series_every=every))

    levels = []
    for k in range(count):
        errors = {field: _error(runs[k:], field, field in exact) for field in FIELDS}
        levels.append(Level(*sizes[k], runs[k].attrs["h"], runs[k].attrs["dt"], errors))
    other = {} if refine == "both" else _other_part(ladder, refine, *sizes[count - 1])
    orders = [base[key] for key, is_refined in (("order_x", in_space), ("order_t", in_time)) if is_refined]
    return Study(refine, levels, exact, stride, min(orders), other)


def study(
    case: Path | None, refine: str, count: int, launcher: Launcher, folder: Path, arguments: Sequence[str] = ()
) -> Study:
    """Gives `count` errors, from the case's own grid and step on. The runs go in `folder`, and are removed."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="runs-", dir=folder) as scratch, ExitStack() as opened:
        with advice_on_interrupt("the study was stopped, and its runs are removed"):
            ladder = _Ladder(case, arguments, launcher, Path(scratch), opened)
            ladder.resolve()
            result = _climb(ladder, refine, count)
    return result


def cautions(result: Study) -> Iterator[str]:
    if any(result.other[field] > result.levels[-1].errors[field] / 2 for field in result.other):
        part, key = ("time", "dt") if result.refine == "space" else ("space", "h")
        yield (
            f"the error in {part} leads. At the last level it is about {result.other['u']:.1e} in u and "
            f"{result.other['rho']:.1e} in rho, as halving {key} shows; refine {part} or both"
        )
    if result.stride > 1:
        yield f"to bound the files' size, only one in {result.stride} of the coarsest time levels is compared"


def as_dataset(result: Study, name: str) -> xarray.Dataset:
    import xarray

    columns = {name: [getattr(level, name) for level in result.levels] for name in ("nx", "steps", "h", "dt")}
    for field in FIELDS:
        columns[f"error_{field}"] = [level.errors[field] for level in result.levels]
        columns[f"order_{field}"] = result.orders(field)
    attrs = {"name": name, "refine": result.refine, "order": result.order, "exact": " ".join(result.exact)}
    variables = {column: ("level", values) for column, values in columns.items()}
    return xarray.Dataset(variables, {"level": range(len(result.levels))}, attrs)


def converge(
    case: PathLike | None = None,
    refine: str = "space",
    levels: int = 4,
    *,
    ranks: int = 1,
    launcher: str = Launcher.command,
    progress: bool | None = None,
    output: PathLike = "output",
    **keys: Any,
) -> xarray.Dataset:
    """Halves h, dt or both again and again, and returns the errors and the observed orders along `level`.

    `refine` is "space", "time" or "both". The variables are nx, steps, h, dt, error_u, order_u, error_rho and
    order_rho. The other arguments are those of `run_case`. The runs are made under `output`, and then removed.

    >>> from r2ch_post import converge
    >>> table = converge(xmin=-10, xmax=10, nx=100, t_end=0.2, dt=0.05, u0="exp(-x^2)/5", refine="both", levels=2)
    >>> round(table.order_u.item(-1))
    2
    """
    if refine not in REFINEMENTS:
        raise PostError(f"refine is space, time or both, and not {refine!r}")
    if levels < 1:
        raise PostError(f"levels is the number of rows in the table, and cannot be {levels}")
    path = user_path(case) if case else None
    folder = user_path(output)
    with as_texts(path, keys, folder, any_grid=True) as texts:
        arguments = [f"-{key}={text}" for key, text in texts.items()]
        result = study(path, refine, levels, Launcher(ranks, launcher, progress), folder, arguments)
    for caution in cautions(result):
        note(caution)
    return as_dataset(result, path.stem if path else "run")
