"""`paper`: recomputes the numerical section of Zhang, Zhang and Zhang, and sets the results beside the printed ones."""
from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

from ...messages import PostError, progress
from . import figures, report, tables, trust
from .lab import Lab


def _shipped_cases() -> Path:
    """Beside the package's folder, in a checkout and in an installation alike."""
    return Path(__file__).resolve().parents[4] / "runs"


def reproduce(cases: Path | None, folder: Path, jobs: int) -> None:
    lab = Lab(cases or _shipped_cases(), folder)
    if not lab.case("dam_break", "A").is_file():
        raise PostError(f"the paper's case files are not in {lab.cases}; name their folder with --cases")
    folder.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(jobs) as pool:
        pictures = [pool.submit(draw, lab) for draw in figures.ALL]
        fixed = pool.submit(figures.fixed_step, lab)
        errors = [pool.submit(tables.errors, lab, refined, case) for refined in ("space", "time") for case in "ABCD"]
        invariants = [pool.submit(tables.invariants, lab, case) for case in "ABCD"]
        long_runs = [pool.submit(trust.long_run, lab, case) for case in "EF"]
        peakons = [
            pool.submit(trust.peakons, lab, case, h, h / parts)
            for h, parts in ((0.1, 5), (0.02, 10))
            for case in "ABCD"
        ]
        tasks: list = [*long_runs, *peakons, *pictures, fixed, *errors, *invariants]
        for task in progress(as_completed(tasks), "reproducing", len(tasks)):
            task.result()
    results = report.Results(
        [row for task in errors for row in task.result()],
        [task.result() for task in invariants],
        fixed.result(),
        sorted(path for task in pictures for path in task.result()),
        [task.result() for task in long_runs],
        [task.result() for task in peakons],
    )
    checks = report.checks(results)
    print("\n".join(f"{'ok    ' if passed else 'FAILED'} {text}" for passed, text in checks))
    print("\n".join(report.cautions(results)))
    print(f"Wrote {report.write(results, folder)}")
    if not all(passed for passed, _ in checks):
        raise PostError("the paper is not reproduced; the report marks what differs", 1)
