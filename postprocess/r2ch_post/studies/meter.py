"""A bar for runs in progress. It reads how far each has come from its solution file."""
from __future__ import annotations

import math
import time
from typing import Sequence

from tqdm import tqdm

from ..io.run import Run
from ..messages import PostError, is_watched

SECONDS = 0.5  # between readings; r2ch publishes about once a second
LAYOUT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"


def _state(folder: str) -> tuple[float, str]:
    """The share of its way that a run has come, and where that is."""
    try:
        with Run(folder) as run:
            if run.attrs["status"] == "finished":  # it may be the one that is about to be replaced
                return math.nan, ""
            reached = max(run.series_time.max(initial=0), run.time.max(initial=0))
            attempt = f"attempt {run.attrs['search_attempt'] + 1}, " if "accuracy" in run.attrs else ""
            return reached / run.attrs["t_end"], f"{attempt}t = {reached:.6g}"
    except PostError:  # it has not made its file yet
        return math.nan, ""


class Meter:
    """Use it in a `with` block. If `shown` is None, it shows in a terminal or a notebook."""

    def __init__(self, what: str, runs: int, shown: bool | None) -> None:
        shown = is_watched() if shown is None else shown
        self.runs = runs
        self.bar = tqdm(desc=what, total=runs, bar_format=LAYOUT, disable=not shown)
        self.shares: dict[str, float] = {}
        self.next_reading = time.monotonic() + SECONDS

    def __enter__(self) -> Meter:
        return self

    def __exit__(self, *exception: object) -> None:
        self.bar.close()

    def show(self, ended: int, folders: Sequence[str], is_last: bool) -> None:
        """So many runs have come to their end, and those in these folders are on their way or were stopped on it."""
        if self.bar.disable or not is_last and time.monotonic() < self.next_reading:
            return
        self.next_reading = time.monotonic() + SECONDS
        where = ""
        for folder in folders:
            share, where = _state(folder)
            if not math.isnan(share):
                self.shares[folder] = share
        self.bar.n = ended + sum(self.shares.get(folder, 0) for folder in folders)
        self.bar.set_postfix_str(where if self.runs == 1 else f"{ended} of {self.runs} runs")
