"""A scaling study's table, from the timings that its runs store and the plans that jobscripts/scaling.sh keeps."""
from __future__ import annotations

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Sequence

import numpy as np

from ..io.files import PathLike, user_path
from ..io.run import Run
from ..io.sources import as_runs
from ..messages import PostError, note

if TYPE_CHECKING:
    import xarray

PARTS = ("compute", "communication", "output")
EFFICIENT = 0.8  # as for -plan's ranks_advised
MUCH_OUTPUT = 0.1  # a share of the time that matters to a price
# Runs that differ in these cannot be compared. A difference in the others, or in the equations, draws a note.
SHARED_KEYS = ("dt", "order_x", "order_t", "scheme", "solver", "timed_steps")
ALIKE_KEYS = (
    *("u0", "m0", "rho0", "parameters", "tol", "latency", "save_every", "series_every"),
    *("vector_unit", "commit", "processor", "mpi_library", "petsc_version"),
)


def find_runs(folders: PathLike | Sequence[PathLike]) -> list[Path]:
    """Each is a run, or a folder of runs. Hidden folders are drafts."""
    found = []
    for path in map(user_path, [folders] if isinstance(folders, (str, os.PathLike)) else folders):
        inside = [] if (path / "solution.h5").exists() else sorted(path.glob("[!.]*/solution.h5"))
        found += inside or [path]
    return found


def _whole_runs(runs: list[Run]) -> list[Run]:
    """Leaves out a run that is still going, or was cut short."""
    most_steps = max(run.attrs["timed_steps"] for run in runs)
    if not most_steps:
        raise PostError(f"{runs[0].name} has no timings yet; let it finish")
    whole = []
    for run in runs:
        if run.attrs["status"] == "finished" or run.attrs["timed_steps"] == most_steps:
            whole.append(run)
        else:
            note(f"{run.name} has not finished, and is left out; the study's own command continues it")
    return whole


def _carries_estimate(run: Run) -> bool:
    """A run that asked for the estimate does without it if its pieces are too short."""
    return bool(run.attrs.get("estimate")) and run.error_text() != "no estimate"


def _check_alike(runs: list[Run]) -> None:
    first = runs[0]
    for key in SHARED_KEYS:
        for run in runs:
            if run.attrs[key] != first.attrs[key]:
                raise PostError(
                    f"{run.name} has {key} = {run.attrs[key]} and {first.name} has {first.attrs[key]}, "
                    "so their times cannot be compared"
                )
    for key in (*first.equations(), *ALIKE_KEYS):
        odd = [run for run in runs if not np.array_equal(run.attrs.get(key, ""), first.attrs.get(key, ""))]
        if odd:
            note(f"{odd[0].name} and {first.name} differ in {key}, so the speed-ups are not those of the ranks alone")
    for run in runs:
        if len(set(re.findall(r"ranks = (\d+)", run.attrs.get("launches", "")))) > 1:
            note(f"{run.name} was resumed on another count of ranks, and its time is that of all its launches")


def _estimate_text(runs: list[Run]) -> str:
    without = sorted({run.attrs["ranks"] for run in runs if not _carries_estimate(run)})
    if not without:
        return "on"
    if not any(map(_carries_estimate, runs)):
        return "off"
    counts = ", ".join(map(str, without))
    note(f"runs on {counts} ranks had no error estimate and others had one, so they did less work")
    return f"on, but off on {counts} ranks"


def _is_weak(runs: list[Run]) -> bool:
    if len({run.nx for run in runs}) == 1:
        return False
    if len({run.nx / run.attrs["ranks"] for run in runs}) > 1:
        raise PostError("the runs have neither one nx (strong scaling) nor one nx a rank (weak scaling)")
    return True


def _plan_of(run: Run) -> dict[str, float]:
    """The numbers of the plan beside this run; none if it is of another run."""
    with suppress(OSError, ValueError):
        text = (run.folder.parent / f"plan_{run.attrs['ranks']}.yaml").read_text(errors="replace")
        plan = {name: float(value) for name, value in re.findall(r"(?m)^(\w+): (\d\S*)", text)}
        if (plan.get("nx"), plan.get("steps")) == (run.nx, run.attrs["timed_steps"]):
            return plan
    return {}


def _time_count(repeats: list[Run]) -> dict[str, Any]:
    """The parts are those of the median run, or the mean of the two middle runs, so that they add up to its time."""
    parts = np.array(sorted(([run.attrs[f"seconds_{part}"] for part in PARTS] for run in repeats), key=sum))
    middle = (parts[(len(parts) - 1) // 2] + parts[len(parts) // 2]) / 2
    nodes = {run.attrs.get("nodes", np.nan) for run in repeats}
    if len(nodes) > 1:
        note(f"the repeats on {repeats[0].attrs['ranks']} ranks did not all have the same count of nodes")
    plan = _plan_of(repeats[0])
    return {
        "nx": repeats[0].nx,
        "seconds": middle.sum(),
        **dict(zip(PARTS, middle)),
        "nodes": nodes.pop() if len(nodes) == 1 else np.nan,
        "repeats": len(repeats),
        "seconds_low": parts[0].sum(),
        "seconds_high": parts[-1].sum(),
        "seconds_model": plan.get("seconds_stepping", np.nan),
        "latency_measured": plan.get("latency_measured", np.nan),
    }


def _speedup(seconds: Any, nx: Any) -> Any:
    """Relative to the first count. In weak scaling it counts the extra points."""
    return seconds[0] / seconds * nx / nx[0]


def _columns(runs: list[Run]) -> dict[str, np.ndarray]:
    """In the order of scaling.csv."""
    ranks = np.unique([run.attrs["ranks"] for run in runs])
    rows = [_time_count([run for run in runs if run.attrs["ranks"] == count]) for count in ranks]
    timed = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    ideal = ranks / ranks[0]
    speedup = _speedup(timed["seconds"], timed["nx"])
    return {
        "ranks": ranks,
        **{name: timed[name] for name in ("nx", "seconds", *PARTS)},
        "speedup": speedup,
        "efficiency": speedup / ideal,
        "efficiency_without_output": _speedup(timed["compute"] + timed["communication"], timed["nx"]) / ideal,
        **{name: timed[name] for name in ("nodes", "repeats", "seconds_low", "seconds_high")},
        "points_per_rank": timed["nx"] / ranks,
        "core_hours": ranks * timed["seconds"] / 3600,
        **{name: timed[name] for name in ("seconds_model", "latency_measured")},
    }


def _case_name(run: Run) -> str:
    """scaling.sh notes the case file's name. Otherwise the study's folder stands for it."""
    folder = run.folder.resolve().parent
    with suppress(OSError):
        return (folder / ".study/case").read_text(errors="replace").strip()
    return folder.name


def _machine(run: Run) -> str:
    attrs = run.attrs
    if "processor" not in attrs:
        return f"a machine that r2ch {attrs['version']} did not record"
    return f"{attrs['processor']}, {attrs['mpi_library']}, PETSc {attrs['petsc_version']}, r2ch {attrs['version']}"


def _largest_efficient(table: xarray.Dataset) -> int:
    """With a note if the repeats' spread would allow another answer."""

    def largest(seconds: xarray.DataArray) -> int:
        efficiency = table["efficiency"] * table["seconds"] / seconds
        return int(max([table["ranks"][0], *table["ranks"][efficiency >= EFFICIENT]]))

    at_worst = largest(table["seconds_high"])
    at_best = largest(table["seconds_low"])
    if at_worst != at_best:
        note(
            f"the largest count that is {EFFICIENT:.0%} efficient is {at_worst} by the slowest repeats and {at_best} "
            "by the fastest; more repeats or a later t_end would settle it"
        )
    return largest(table["seconds"])


def _price(table: xarray.Dataset, run: Run, t_end: float) -> None:
    """A longer run takes more steps of the same cost, and writes as often in each."""
    if not 0 < t_end < np.inf:
        raise PostError(f"t_end must be a positive time, and is {t_end}")
    if "accuracy" in run.attrs:
        raise PostError(
            "a search for accuracy chooses its grid for its own t_end, so its times price no other run; "
            "make the study with nx and dt given"
        )
    times_as_long = t_end / (run.attrs["timed_steps"] * run.attrs["dt"])
    table["production_seconds"] = times_as_long * table["seconds"]
    table["production_core_hours"] = times_as_long * table["core_hours"]
    table.attrs["production_t_end"] = t_end
    if table.attrs["estimate"] == "off":
        note("the price leaves out the error estimate, which runs carry by default; make the study with -estimate on")
    share = float((table["output"] / table["seconds"]).max())
    if share > MUCH_OUTPUT:
        note(f"output takes up to {share:.0%} of these runs, and of the price; a run that writes less often costs less")


def scaling(folder: PathLike | Sequence[PathLike], t_end: float | None = None) -> xarray.Dataset:
    """The table of a study that jobscripts/scaling.sh made, or of a list of runs, along `ranks`.

    It is of strong scaling if the runs have one grid, and of weak scaling if they have one size a rank. `seconds` is
    the median of the repeats, and `seconds_low` and `seconds_high` are their range. `seconds_model` is what -plan gave
    for the steps alone. The attribute `efficient_ranks` is the largest count that is 80% efficient. With `t_end`,
    `production_seconds` and `production_core_hours` price the same run to that time.

    >>> from r2ch_post import scaling
    >>> table = scaling("output/strong", t_end=1e4)  # doctest: +SKIP
    >>> hours = table.production_core_hours.sel(ranks=table.efficient_ranks)  # doctest: +SKIP
    """
    import xarray

    with as_runs(find_runs(folder)) as opened:
        runs = sorted(_whole_runs(opened), key=lambda run: run.attrs["ranks"])
        _check_alike(runs)
        first = runs[0]
        attrs = {
            "kind": "weak" if _is_weak(runs) else "strong",
            "name": _case_name(first),
            "folder": str(first.folder.parent),
            "machine": _machine(first),
            **{key: first.attrs[key] for key in ("scheme", "order_x", "order_t", "dt")},
            "steps": first.attrs["timed_steps"],
            "estimate": _estimate_text(runs),
            "error": first.error_text(with_rho=not first.is_dry()),
            "latency": first.attrs.get("latency", np.nan),
        }
        table = xarray.Dataset({name: ("ranks", column) for name, column in _columns(runs).items()}, attrs=attrs)
        table.attrs["efficient_ranks"] = _largest_efficient(table)
        if t_end is not None:
            _price(table, first, t_end)
    return table


def describe(table: xarray.Dataset) -> str:
    """Three lines on what was run, with what error, and on what."""
    about = table.attrs
    is_weak = about["kind"] == "weak"
    size = f"{float(table['points_per_rank'][0]):,.0f} points a rank" if is_weak else f"{int(table['nx'][0]):,} points"
    method = f"{about['scheme']} scheme of orders {about['order_x']} and {about['order_t']}"
    error = "" if about["error"] == "no estimate" else f"; the error is {about['error']}"
    return (
        f"{about['kind']} scaling of {about['name']}: {size}, {about['steps']:,} steps of {about['dt']:.4g}, {method}\n"
        f"error estimate {about['estimate']}{error}\n"
        f"on {about['machine']}"
    )
