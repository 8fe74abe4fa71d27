"""Checks that runs are an ensemble: different samples of the same equations, at the same times."""
from __future__ import annotations

import re
from itertools import combinations
from typing import Any, Sequence

import numpy as np

from ..io.run import Run
from ..messages import PostError, note
from .moments import Moments

SAME_TIME = 1e-9  # the share by which rounding may part the times of two runs' frames
SAME_SAMPLE = 1e-6  # the share by which the moments of two runs may differ, and those still be one sample


def _equations(run: Run) -> dict[str, Any]:
    """A formula is given with the values of the parameters that it uses."""
    equations = run.equations()
    for key, value in equations.items():
        if isinstance(value, str):
            names = sorted(set(re.findall(r"[^\W\d]\w*", value)))
            used = [f"{name}={run.attrs[f'parameter_{name}']!r}" for name in names if f"parameter_{name}" in run.attrs]
            equations[key] = "".join(value.split()) + (f" with {', '.join(used)}" if used else "")
    return {**equations, "rho": "0" if run.is_dry() else "not 0"}


def require_same_equations(runs: Sequence[Run]) -> None:
    """The forcing may differ, since its seed may be what makes the ensemble."""
    first = _equations(runs[0])
    for run in runs[1:]:
        other = _equations(run)
        for key in (key for key in first if key in other and first[key] != other[key]):
            difference = f"{key} is {first[key]} in {runs[0].name} and {other[key]} in {run.name}"
            if not (key.startswith("forcing_") and first[key] and other[key]):
                raise PostError(f"an ensemble has one set of equations, but {difference}; compare these without pool")
            note(f"the runs differ in {key}; they are an ensemble only if that is by its seed")


def require_same_times(runs: Sequence[Run], times: Sequence[np.ndarray]) -> None:
    for run, own in zip(runs, times):
        if own.shape != times[0].shape or not np.allclose(own, times[0], rtol=SAME_TIME, atol=0):
            raise PostError(f"{run.name} and {runs[0].name} have frames at different times; give times that both have")


def _overlap(a: Run, b: Run) -> bool:
    """Whether both hold some stretch of one run."""
    if a.attrs.get("run_id", a.path) != b.attrs.get("run_id", b.path):
        return False
    if "distributions" in a.file or "distributions" in b.file:
        return True
    return bool(a.x(0) <= b.x(b.width - 1) and b.x(0) <= a.x(a.width - 1))


def _agree(a: Moments, b: Moments) -> bool:
    deviation = np.sqrt(a.values[:, 1])
    scale = np.column_stack([deviation, deviation**2, a.values[:, 3], a.values[:, 3]])
    return not (abs(a.values - b.values) > SAME_SAMPLE * scale + a.doubts() + b.doubts()).any()


def require_different_samples(runs: Sequence[Run], moments: Sequence[Moments]) -> None:
    """A sample that counted twice would make the standard errors too small. `moments` has rows for all fields."""
    for (a, of_a), (b, of_b) in combinations(zip(runs, moments), 2):
        if _overlap(a, b):
            raise PostError(f"{a.name} and {b.name} are the same run, which an ensemble takes only once")
        if np.isfinite(of_a.values[:, 3]).any() and _agree(of_a, of_b):
            raise PostError(
                f"{a.name} and {b.name} have the same moments at these times, so the ensemble would take one sample "
                "twice; give each run its own seed"
            )
