"""How far the paper's own settings can be trusted."""
from __future__ import annotations

from dataclasses import dataclass

from ...io.run import FIELDS
from .lab import Lab


@dataclass
class LongRun:
    case: str
    until: float  # the estimate of the error stays under 1% of the waves' amplitude
    t_end: float
    error: str  # at the end


@dataclass
class Peakons:
    case: str
    h: float
    error: dict[str, float]  # the largest at the times of the figures
    reference_error: float  # its own bound


def long_run(lab: Lab, case: str) -> LongRun:
    with lab.run("dam_break", case, "trust", save_every=1e9) as run:
        return LongRun(case, min(run.trusted_until(), run.attrs["t_end"]), run.attrs["t_end"], run.error_text())


def peakons(lab: Lab, case: str, h: float, dt: float) -> Peakons:
    """The grid's true error, against the solution along the characteristics."""
    keys = {"h": h, "save_at": "1,3,6,8"}
    with lab.run("peakons", case, f"trust_{h}", **keys, dt=dt, estimate="off") as grid:
        with lab.run("peakons", case, f"exact_{h}", **keys, dt=0.1, scheme="characteristics") as exact:
            error = {field: float(abs(grid.file[field][1:] - exact.file[field][1:]).max()) for field in FIELDS}
            return Peakons(case, h, error, max(exact.latest_bound()))
