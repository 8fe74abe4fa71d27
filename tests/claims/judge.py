"""Runs a case, and compares what r2ch claims with the truth. Silence does not pass: an estimate that is withheld from a
good run, a target that is given up, and a large error without a warning are faults too."""
import shlex
import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from harness import execute, r2ch_command, read

from .families import generate

SAFETY = 3  # an estimate should be right to this factor
ROUGH_MARGIN = 2  # the error of a case that is not smooth may be this many times its bound
NOTABLE = 0.01  # an error above this share of the amplitude must draw a warning
GOOD = 1e-4  # one below this share must not, and must have an estimate
BY_ESTIMATE = "but not by its bound"  # in the warning of a target that only the estimate meets
MOST_FRAMES = 40  # that are compared with the truth: the first and the last


@dataclass
class Outcome:
    family: str
    command: str
    smooth: bool
    searched: bool
    reachable: bool = False
    met: bool = False
    share: float = np.nan  # of the target that the true error is, if it is met
    ratio: float = np.nan  # of the larger estimate to the true error
    of_bound: float = np.nan  # the share of its bound that the error is, in the field where that is larger
    said: str = ""
    faults: list = field(default_factory=list)

    @property
    def by_estimate(self):
        return BY_ESTIMATE in self.said


@dataclass
class Errors:
    """Of u and rho, at some of a run's frames."""

    time: np.ndarray
    measured: np.ndarray
    doubt: float  # the truth's own error
    amplitude: float

    @property
    def proven(self):
        return np.maximum(self.measured - self.doubt, 0)


def errors_of(case, run, frames):
    chosen = np.arange(frames)
    if frames > MOST_FRAMES:
        chosen = np.r_[: MOST_FRAMES // 2, np.linspace(MOST_FRAMES // 2, frames - 1, MOST_FRAMES // 2).astype(int)]
    truth, doubt = case.truth(case.keys, run.time[chosen], run.x)
    measured = abs(np.array([run.u, run.rho])[:, chosen] - truth).max(axis=2)
    return Errors(run.time[chosen], np.nan_to_num(measured, nan=np.inf), doubt, np.ptp(truth, axis=2).max())


def false_claims(outcome, target, run, errors):
    until = run.attrs["accurate_until"]
    if outcome.of_bound > (1 if outcome.smooth else ROUGH_MARGIN):
        yield f"at most {run.attrs['error_bound']}, of errors {errors.measured.max(axis=1)}"
    if outcome.by_estimate:
        return
    if outcome.met and errors.proven.max() > target:
        yield f"met, with an error of {errors.measured.max():.2e}"
    # Without a target, accurate_until rests on the estimate itself.
    early = errors.proven[:, errors.time <= until][:, 1:].max(initial=0)
    if early > (target or SAFETY * NOTABLE * errors.amplitude):
        yield f"accurate until {until:.6g}, with an error of {early:.2e}"


def silences(outcome, run, errors):
    largest, known = errors.measured.max(), np.isfinite(run.attrs["estimate_error"]).all()
    if outcome.smooth and not outcome.searched and largest < GOOD * errors.amplitude:
        if not known:
            yield f"no estimate for an error of {largest:.2e}"
        elif outcome.said:
            yield f"warns of an error of {largest:.2e}"
    if not outcome.searched and not outcome.said and errors.proven.max() > SAFETY * NOTABLE * errors.amplitude:
        yield f"no warning of an error of {largest:.2e}"
    # A wave in the wrong place is off by its own height. No discretisation of a smooth case does worse.
    if errors.proven[:, 0].max() > errors.amplitude or (outcome.smooth and largest > 2 * errors.amplitude):
        yield f"a wrong solution, off by {largest:.2e}"


def check(outcome, case, keys, run):
    target, estimates = keys.get("accuracy", 0), run.attrs["estimate_error"]
    known = np.isfinite(estimates).all() and run.attrs["status"] == "finished"
    claimed = np.sum(run.time <= run.attrs["accurate_until"] * (1 + 1e-12))
    frames = len(run.time) if known or outcome.met or case.smooth or not outcome.said else claimed
    if frames < 2:
        return
    errors = errors_of(case, run, frames)
    if outcome.met:
        outcome.share = errors.proven.max() / target
    if known:
        outcome.of_bound = (errors.proven.max(axis=1) / np.maximum(run.attrs["error_bound"], 1e-300)).max()
    if known and errors.measured.max() > 10 * errors.doubt:
        outcome.ratio = estimates.max() / errors.measured.max()
    outcome.faults += [*false_claims(outcome, target, run, errors), *silences(outcome, run, errors)]


def launch(case, keys, folder):
    """Runs the case to its end: at once, or with a stop. Returns the last launch, with all that was warned of."""
    if case.prepare:
        keys = {name: value for name, value in keys.items() if name not in ("u0", "rho0")} | case.prepare(folder)
    words = r2ch_command(**keys, output=folder / "out")
    if not case.resumed:
        return execute(words, status=None)
    share, ranks, divisor = case.resumed.values()
    steps = share * keys["t_end"] / keys.get("dt", 0.2)
    first = execute([*words, "-max_steps", int(steps) + 1], status=None)
    if first.returncode != 75:
        return first
    dt = {} if "accuracy" in keys else {"dt": read(folder / "out").attrs["dt"] / divisor}
    last = execute(r2ch_command(resume=True, output=folder / "out", ranks=ranks, **dt), status=None)
    last.stderr = first.stderr + last.stderr
    return last


def is_reached_by_hand(case, keys, folder):
    """Whether a modest run with the same fixed keys is well within the target: 30 times below it."""
    length = keys["xmax"] - keys["xmin"]
    modest = {"nx": round(20 * length), "dt": 0.02, "estimate": "off"}
    if keys["scheme"] in ("conservative", "explicit"):
        modest.update(order_x=12, order_t=8)
    if launch(case, {**modest, **keys, "accuracy": "none", "overwrite": True}, folder).returncode:
        return False
    run = read(folder / "out")
    return errors_of(case, run, len(run.time)).measured.max() < keys["accuracy"] / SAFETY / 10


def judge(seed, index):
    family, case, keys = generate(seed, index)
    searched = "accuracy" in keys
    command = shlex.join(r2ch_command(**keys)[2:]) + (f"  # resumed: {case.resumed}" if case.resumed else "")
    outcome = Outcome(family, command, case.smooth, searched, reachable=searched and case.smooth)
    with tempfile.TemporaryDirectory() as name:
        try:
            done = launch(case, keys, Path(name))
        except subprocess.TimeoutExpired as expired:
            outcome.faults.append(f"still running after {expired.timeout:.0f} s")
            return outcome
        outcome.said, outcome.met = done.stderr, searched and done.returncode == 0
        excuses = ["out of reach"] * searched + ["The last good state"] * (not case.smooth)
        if done.returncode == 0 or (done.returncode == 3 and any(text in done.stderr for text in excuses)):
            check(outcome, case, keys, read(Path(name) / "out"))
        else:
            outcome.faults.append(f"exit {done.returncode}")
        if outcome.reachable and case.fixed and not outcome.met:
            outcome.reachable = is_reached_by_hand(case, keys, Path(name))
    return outcome
