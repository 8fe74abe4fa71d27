"""One case from a Python script: its run, or what that would cost."""
from __future__ import annotations

import re
import tempfile
from pathlib import Path
from typing import Any

from ..io.dataset import open_run
from ..io.files import PathLike, user_path
from ..messages import note
from .keys import as_texts, is_on, output_folder
from .launch import STOPPED, Launcher, Outcome, Request, advice_on_interrupt


def _pass_on(outcome: Outcome) -> None:
    outcome.require(STOPPED)
    for warning in outcome.warnings:
        note(warning)


def run_case(
    case: PathLike | None = None,
    *,
    ranks: int = 1,
    launcher: str = Launcher.command,
    progress: bool | None = None,
    **keys: Any,
) -> Any:
    """Runs a case file, or none, with these keys and parameters. Returns the Dataset that `open_run` gives.

    `u0` and `rho0` may be formulas, functions of x, or arrays. An array holds the values at evenly spaced points from
    xmin on, with or without xmax; a Note says which was taken if the values do not show it. A DataArray brings its x.
    Without `output`, the run gets a new folder under output/. With `plan=True` this is `plan_case`.

    A bar shows in a terminal or a notebook, unless `progress` is True or False. An interrupt stops the run with a
    checkpoint. r2ch's warnings become Python's, and its errors a PostError.

    >>> import numpy as np
    >>> from r2ch_post import run_case
    >>> run = run_case(xmin=-10, xmax=10, nx=200, t_end=1, dt=0.05, u0=lambda x: 0.2 * np.exp(-x**2))
    >>> run.attrs["status"]
    'finished'
    """
    if progress is not None and not isinstance(progress, bool):  # a case's parameter of that name
        keys["progress"] = progress
        progress = None
    if is_on(keys.pop("plan", False)):
        return plan_case(case, ranks=ranks, **keys)
    path = user_path(case) if case else None
    with output_folder(keys.pop("output", None), path.stem if path else "run") as output:
        advice = f"the run has stopped. To continue it: run_case(output={str(output)!r}, resume=True)"
        with as_texts(path, keys, output.parent) as texts, advice_on_interrupt(advice):
            request = Request(path, {**texts, "output": output})
            outcomes = Launcher(ranks, launcher, progress).attempt_all([request], what=output.name)
        _pass_on(outcomes[0])
    return open_run(output)


def plan_case(case: PathLike | None = None, *, ranks: int = 1, **keys: Any) -> dict[str, float]:
    """What a run on so many ranks would cost, by the names that `r2ch -plan` prints. It takes `run_case`'s keys.

    The time is measured on a few steps, and modelled from there. No run is written.

    >>> from r2ch_post import plan_case
    >>> plan = plan_case(xmin=-10, xmax=10, h=0.1, t_end=1, dt=0.05, u0="exp(-x^2)/5")
    >>> plan["nx"], plan["steps"]
    (200, 20)
    """
    path = user_path(case) if case else None
    with as_texts(path, {"plan_ranks": ranks, **keys}, Path(tempfile.gettempdir())) as texts:
        outcome = Launcher().attempt_all([Request(path, {**texts, "plan": "on"})])[0]
    _pass_on(outcome)
    for comment in re.findall(r"(?m)^# (.*attempt.*)", outcome.printed):  # a search's cost is that of its start
        note(comment)
    entries = re.findall(r"(?m)^(\w+): (\S+)", outcome.printed)
    return {name: int(text) if text.isdecimal() else float(text) for name, text in entries}
