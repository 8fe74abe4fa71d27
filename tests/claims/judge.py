"""Runs a case, and compares what r2ch claims with the truth."""
import shlex
import subprocess
import tempfile
from dataclasses import dataclass, field

import numpy as np
from harness import execute, r2ch_command, read

from .families import generate


@dataclass
class Outcome:
    family: str
    command: str
    smooth: bool
    searched: bool
    reachable: bool
    met: bool = False
    share: float = np.nan  # of the target that the true error is, if it is met
    ratio: float = np.nan  # of the larger figure given as "about" to the true error
    said: str = ""
    faults: list = field(default_factory=list)


def amplitude(run):
    return max(np.ptp(run.u, axis=1).max(), np.ptp(run.rho, axis=1).max())


def check(outcome, case, keys, run, warnings):
    figures, until = run.attrs["estimate_error"], run.attrs["accurate_until"]
    known = np.isfinite(figures).all() and run.attrs["status"] == "finished"
    frames = len(run.time) if known or outcome.met or case.smooth else np.sum(run.time <= until * (1 + 1e-12))
    if frames < 2:
        return
    truth, doubt = case.truth(case.keys, run.time[:frames], run.x)
    errors = abs(np.array([run.u, run.rho])[:, :frames] - truth).max(axis=2)
    proven = np.maximum(errors - doubt, 0)
    allowed = keys.get("accuracy", 0.01 * amplitude(run))

    if outcome.met:
        outcome.share = proven.max() / allowed
    if outcome.met and proven.max() > allowed:
        outcome.faults.append(f"met, with an error of {errors.max():.2e}")
    # Without a target, accurate_until rests on the estimate itself, which may be a third of the error.
    early = proven[:, run.time[:frames] <= until][:, 1:].max(initial=0)
    if early > allowed * (1 if outcome.searched else 3):
        outcome.faults.append(f"accurate until {until:.6g}, with an error of {early:.2e}")
    if known and errors.max() > 10 * doubt:
        outcome.ratio = figures.max() / errors.max()
    if known and (3 * figures < proven.max(axis=1)).any():
        outcome.faults.append(f"about {figures}, of errors {errors.max(axis=1)}")
    if case.smooth and warnings and not outcome.searched and errors.max() < 1e-4 * amplitude(run):
        outcome.faults.append(f"warns of an error of {errors.max():.2e}")


def judge(seed, index):
    family, case, keys = generate(seed, index)
    words, searched = r2ch_command(**keys), "accuracy" in keys
    smooth = case.smooth and family != "fixed_keys"
    outcome = Outcome(family, shlex.join(words[1:]), case.smooth, searched, smooth and searched)
    with tempfile.TemporaryDirectory() as folder:
        try:
            done = execute([*words, "-output", folder], status=None)
        except subprocess.TimeoutExpired as expired:
            outcome.faults.append(f"still running after {expired.timeout:.0f} s")
            return outcome
        outcome.said, outcome.met = done.stderr, searched and done.returncode == 0
        excuses = ["out of reach"] * searched + ["The last good state"] * (not smooth or not searched)
        if done.returncode == 0 or (done.returncode == 3 and any(text in done.stderr for text in excuses)):
            check(outcome, case, keys, read(folder), done.stderr)
        else:
            outcome.faults.append(f"exit {done.returncode}")
    return outcome
