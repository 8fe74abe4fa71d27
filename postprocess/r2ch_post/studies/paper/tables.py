"""The paper's tables. errors.csv and invariants.csv hold its printed figures; the former also independent ones."""
from __future__ import annotations

import csv
from dataclasses import dataclass
from pathlib import Path

from .. import converge
from ..launch import Launcher
from ...io.run import FIELDS, INVARIANTS
from .lab import Lab


def _printed(name: str) -> list[dict[str, str]]:
    with open(Path(__file__).with_name(name)) as file:
        return list(csv.DictReader(file))


@dataclass
class Error:
    refined: str
    case: str
    field: str
    nx: int
    steps: int
    ours: float
    order: float
    printed: float
    independent: float
    remark: str

    @property
    def gap(self) -> float:
        return abs(self.ours / self.independent - 1)

    @property
    def agrees(self) -> bool:
        """The smallest errors are differences in which the solver's tolerance shows."""
        return self.gap <= (1e-2 if self.independent < 1e-7 else 1e-4)


def errors(lab: Lab, refined: str, case: str) -> list[Error]:
    rows = [row for row in _printed("errors.csv") if (row["refined"], row["case"]) == (refined, case)]
    t_end = {"A": 20, "B": 2}.get(case, 1)
    arguments = ["-nx", rows[0]["nx"], "-dt", f"{t_end}/{rows[0]['steps']}"]
    study = converge.study(
        lab.case("dam_break", case), refined, len(rows) // len(FIELDS), Launcher(), lab.folder / "runs", arguments
    )
    levels = {(level.nx, level.steps): k for k, level in enumerate(study.levels)}
    found = []
    for row in rows:
        nx, steps, field = int(row["nx"]), int(row["steps"]), row["field"]
        k = levels[nx, steps]
        found.append(
            Error(
                refined,
                case,
                field,
                nx,
                steps,
                study.levels[k].errors[field],
                study.orders(field)[k],
                float(row["printed"]),
                float(row["independent"]),
                row["remark"],
            )
        )
    return found


@dataclass
class Invariants:
    case: str
    printed: list[dict[str, str]]
    ours: list[dict[str, float]]  # at the printed times
    drift: float  # the largest at any step, as a share of the energy


def invariants(lab: Lab, case: str) -> Invariants:
    printed = [row for row in _printed("invariants.csv") if row["case"] == case]
    with lab.run("dam_break", case, "invariants", t_end=10, series_every="1/256") as run:
        ours = [{name: float(run.series(name)[256 * int(row["time"])]) for name in INVARIANTS} for row in printed]
        return Invariants(case, printed, ours, max(abs(run.drift(name)).max() for name in INVARIANTS))
