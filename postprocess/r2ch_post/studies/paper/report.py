"""The checks on the recomputed results, and the report that shows them."""
from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Iterable

from ...io.run import INVARIANTS
from .figures import FixedStep
from .tables import Error, Invariants
from .trust import LongRun, Peakons

REMARKS = """\
- `final-time`: the paper printed the norm at the last time level, with the periodic end point counted twice, rather
  than the maximum over time that it defines.
- `last-digits`: the difference is so small that the tolerance of the paper's solver shows in its figure.
"""
INVARIANT_REMARKS = """\
Case B's printed sums are weighted by 0.2, not by its true h = 24π/377, and its printed energy drifts by 1e-4, which the
scheme's does not. Case D is headed h = 1/5 in print, but its figures are those of h = 1/10.
"""


@dataclass
class Results:
    errors: list[Error]
    invariants: list[Invariants]
    fixed_step: FixedStep
    figures: list[Path]
    long_runs: list[LongRun]
    peakons: list[Peakons]


def checks(results: Results) -> list[tuple[bool, str]]:
    agreeing = sum(error.agrees for error in results.errors)
    gaps = [max((e.gap for e in results.errors if (e.independent < 1e-7) == tiny), default=0) for tiny in (False, True)]
    drift = max(case.drift for case in results.invariants)
    return [
        (
            agreeing == len(results.errors),
            f"{agreeing} of {len(results.errors)} errors match an independent solve: to {gaps[0]:.1e} (limit 1e-4), "
            f"and those below 1e-7 to {gaps[1]:.1e} (limit 1e-2)",
        ),
        (
            drift <= 1e-12,
            f"invariants of A to D drift by {drift:.1e} of the energy up to t = 10 (limit 1e-12)",
        ),
        (
            results.fixed_step.change <= 0.1,
            "at a fixed dt the error levels off: "
            f"the last halving of h changes it by {results.fixed_step.change:.1%} (limit 10%)",
        ),
    ]


def cautions(results: Results) -> list[str]:
    return [
        *(
            f"The figure of dam break {run.case} can be trusted until t = {run.until:.3g} of {run.t_end:g}; "
            f"at the end its error is {run.error}"
            for run in results.long_runs
        ),
        *(
            f"Peakons {run.case} at h = {run.h:g} have a true error of {run.error['u']:.2g} in u and "
            f"{run.error['rho']:.2g} in rho (against characteristics, good to {run.reference_error:.0e})"
            for run in results.peakons
        ),
    ]


def _table(headings: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    head = list(headings)
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in [head, ["---"] * len(head), *rows])


def _errors(errors: Iterable[Error]) -> str:
    return _table(
        ["case", "field", "nx", "steps", "ours", "order", "printed", "independent", "remark"],
        (
            [
                e.case,
                e.field,
                e.nx,
                e.steps,
                f"{e.ours:.6e}",
                "" if math.isnan(e.order) else f"{e.order:.2f}",
                f"{e.printed:.4e}",
                f"{e.independent:.6e}",
                e.remark if e.agrees else "**DIFFERS**",
            ]
            for e in errors
        ),
    )


def _invariants(cases: Iterable[Invariants]) -> str:
    return _table(
        ["case", "t", *(f"{name}, {whose}" for name in INVARIANTS for whose in ("ours", "printed"))],
        (
            [
                case.case,
                printed["time"],
                *(cell for name in INVARIANTS for cell in (f"{ours[name]:.15f}", printed[name])),
            ]
            for case in cases
            for printed, ours in zip(case.printed, case.ours)
        ),
    )


def write(results: Results, folder: Path) -> Path:
    parts = [
        "# The paper, recomputed\n",
        "Qifeng Zhang, Jiyuan Zhang and Zhimin Zhang, *Error estimates of invariant-preserving difference\n"
        "schemes for the rotation-two-component Camassa–Holm system with small energy*.\n",
        "".join(f"- **{'ok' if passed else 'FAILED'}**: {text}\n" for passed, text in checks(results)),
        "## How far the figures can be trusted\n",
        "A long run is trusted while its estimated error is under 1% of the waves' amplitude.\n",
        "".join(f"- {line}.\n" for line in cautions(results)),
    ]
    for refined in ("space", "time"):
        parts += [f"## Convergence in {refined}\n", _errors(e for e in results.errors if e.refined == refined)]
    parts += [REMARKS, "## Invariants\n", _invariants(results.invariants), INVARIANT_REMARKS, "## Figures\n"]
    parts += [f"![{path.stem}]({path.name})\n" for path in [results.fixed_step.path, *results.figures]]
    path = folder / "report.md"
    path.write_text("\n".join(parts), encoding="utf-8")
    return path
