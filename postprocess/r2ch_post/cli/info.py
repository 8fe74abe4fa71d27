"""`info`: a run's case, status, frames, error, drift and launches."""
from __future__ import annotations

import math
import time
from typing import Iterator

from ..io.lock import is_locked
from ..io.run import FIELDS, SOURCES, Run, as_typed
from ..io.sources import as_runs
from .common import Commands, Options, command

PAPER_KEYS = ("kappa", "sigma", "mu", "omega")
GROUPS = {
    "grid": ("xmin", "xmax", "nx", "h"),
    "time": ("t_end", "dt"),
    "method": ("scheme", "order_x", "order_t", "solver", "tol"),
    "program": ("version", "commit", "ranks"),
}


def _pairs(run: Run, names: tuple[str, ...]) -> str:
    values = ((name, as_typed(run.attrs[name])) for name in names)
    return ", ".join(
        f"{name} = {value:.10g}" if isinstance(value, float) else f"{name} = {value}" for name, value in values
    )


def _coefficients(run: Run) -> tuple[str, ...]:
    """The paper's, and any others that were given. What opens the system has a line of its own."""
    given = run.attrs.keys() - run.attrs["defaulted"].split()
    others = (key for key in run.equations() if key in given and key not in PAPER_KEYS + SOURCES)
    return (*PAPER_KEYS, *others)


def _status(run: Run) -> str:
    if run.attrs["status"] != "running":
        return run.attrs["status"]
    written = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(run.path.stat().st_mtime))
    try:
        if is_locked(run.path):
            return f"running, and alive: a process holds its folder's lock. Last written {written}"
    except OSError as error:
        return f"running or killed; which is not known, as {error.strerror}. Last written {written}"
    with Run(run.path) as now:  # it may have ended since it was opened
        if now.attrs["status"] != "running":
            return now.attrs["status"]
    return f"killed: no process holds its folder's lock. Last written {written}; -resume continues it"


def _error(run: Run) -> Iterator[str]:
    attrs, with_rho = run.attrs, not run.is_dry()
    yield run.error_text(with_rho)
    if run.bound_text():
        yield run.bound_text(with_rho)
    if "accuracy" in attrs:
        by_estimate = attrs["accuracy_status"] == "met" and attrs.get("accuracy_shortfall")
        status = "met by the estimate alone" if by_estimate else attrs["accuracy_status"]
        yield f"accuracy = {attrs['accuracy']:g}: {status}"
    if attrs["status"] != "running":
        if math.isfinite(attrs.get("accurate_until", math.nan)):
            yield f"accurate until t = {attrs['accurate_until']:.6g}"
    elif math.isinf(run.trusted_until()):
        yield "accurate so far"
    elif len(run.series_time) > 1 and attrs.get("estimate"):
        yield f"accurate until t = {run.trusted_until():.6g}"


def info(run: Run) -> str:
    attrs = run.attrs
    start = tuple(
        name
        for name in ("initial", "u0", "m0", "rho0", "parameters")
        if name in attrs
        and not (("initial" in attrs or name == "u0" and "m0" in attrs) and name in attrs["defaulted"].split())
    )
    lines = {"status": _status(run), "system": _pairs(run, _coefficients(run))}
    lines.update({title: _pairs(run, names) for title, names in {**GROUPS, "start": start}.items()})
    if run.is_open():
        lines["open"] = _pairs(run, tuple(name for name in SOURCES if attrs.get(name)))
    lines["frames"] = f"{len(run.time)} of {len(run.file['time'])}, up to t = {run.time[-1]:.10g}"
    if run.width < run.nx or run.fields != FIELDS or attrs.get("save_precision") == "single":
        held = f"{' and '.join(run.fields)} at {run.width} points, in {attrs['save_precision']} precision"
        lines["frames"] += f"; thinned to {held if run.fields else 'no fields'}"
    if "crests" in run.file:
        lines["frames"] += f"; the highest of the crests in {attrs['crests']} stretches"
    if "distributions" in run.file:
        lines["frames"] += f"; distributions in {attrs['distributions']} bins"
    if math.isfinite(attrs.get("breaking_time", math.nan)):
        if attrs["scheme"] == "characteristics":
            lines["breaks"] = f"first at t = {attrs['breaking_time']:.6g}"
        else:
            lines["steep"] = f"a front is too steep for the grid from t = {attrs['breaking_time']:.6g}"
    lines["series"] = f"{len(run.series_time)} rows of {', '.join(run.columns())}"
    lines["error"] = "; ".join(_error(run))
    drifts = (f"{name} {abs(values).max(initial=0):.1e}" for name, values in run.drifts().items())
    lines["budget" if run.is_open() else "drift"] = ", ".join(drifts) + " (largest, as a share of the energy)"
    if len(run.series_time) < 2:
        lines["budget" if run.is_open() else "drift"] = "not yet measured: the series has only its first row"
    if attrs["timed_steps"]:
        seconds = attrs["seconds_compute"] + attrs["seconds_communication"]
        lines["speed"] = f"{1e9 * seconds / attrs['timed_steps'] / run.nx:.3g} ns per point and step"
    if attrs.get("launches"):
        lines["launch"] = attrs["launches"].rstrip().replace("\n", "\n  launch  ")
    return "\n".join([str(run.path), *(f"  {title:8}{text}" for title, text in lines.items())])


def add(commands: Commands) -> None:
    command(commands, "info", main, "the case, status, frames, error, drift and launches", runs="several")


def main(options: Options) -> None:
    with as_runs(options.runs) as runs:
        print("\n\n".join(map(info, runs)))
