"""`waves`: the crests and troughs of u in a run's frames, their speeds, and which are the same wave."""
from __future__ import annotations

from dataclasses import dataclass
from typing import Sequence, TextIO

import numpy as np

from .run import PostError, Run, progress

SHARE = 0.02  # of the largest |u|: the default threshold
WANDER = 0.01  # the share of its way by which even a steady wave may miss its place
ROWS = 1 << 16  # written at a time


@dataclass
class Waves:
    """An entry for each crest or trough of each frame, by wave and then by time."""

    wave: np.ndarray  # its number, from 1
    time: np.ndarray
    x: np.ndarray  # goes on past the periodic boundary
    height: np.ndarray
    speed: np.ndarray
    sign: np.ndarray
    last_time: float
    notes: list[str]  # on what is not known

    def count(self) -> int:
        return int(self.wave.max(initial=0))

    def leader(self, direction: int) -> int | None:
        """Of the last frame's entries that go this way, the one that is furthest ahead."""
        going = np.flatnonzero((self.time == self.last_time) & (direction * self.speed > 0))
        return int(going[np.argmax(direction * self.x[going])]) if going.size else None


def default_threshold(run: Run) -> float:
    return max(SHARE * float(run.series("max_abs_u").max(initial=0)), 1e-12)


def wrapped(run: Run, x: np.ndarray) -> np.ndarray:
    return run.attrs["xmin"] + (x - run.attrs["xmin"]) % (run.attrs["xmax"] - run.attrs["xmin"])


def _is_dry(run: Run) -> bool:
    return not run.series("mass").any() and not run.series("min_rho").any()


def _fastest(run: Run) -> float:
    """A bound on any wave's speed."""
    a, top_u = run.attrs, float(run.series("max_abs_u").max(initial=0))
    depth = float(abs(run.series("mass")).max(initial=0)) / (a["xmax"] - a["xmin"])
    return max(abs(a["sigma"]), 2) * top_u + max(abs(a["kappa"]) + depth, abs(a["mu"]))


def _why_no_speeds(run: Run) -> str | None:
    """Why one frame does not give them."""
    if "crests" in run.file:
        return None
    if "forcing_u" in run.attrs:
        return "the run is forced"
    return None if "rho" in run.fields or _is_dry(run) else "the frames lack rho"


def _in_frame(run: Run, frame: int, xlim: Sequence[float] | None, threshold: float) -> np.ndarray:
    """Rows of x, height, speed and sign, in the order of x."""
    if "crests" in run.file:
        found = np.array([run.file["crests"][name][frame] for name in ("x", "height", "speed")])
        low, high = xlim or (-np.inf, np.inf)
        found = found[:, (found[1] > threshold) & (found[0] >= low) & (found[0] <= high)]
        return np.vstack([found, np.ones(found.shape[1])])
    from .crests import extremes  # SciPy is slow to import, and only this needs it

    found = extremes(run, frame, run.points(xlim), threshold, not _why_no_speeds(run))
    found[0] = wrapped(run, found[0])
    return found[:, np.argsort(found[0])]


def _room(x: np.ndarray, length: float) -> np.ndarray:
    """Half the way to each one's nearest neighbour."""
    gaps = np.diff(np.r_[x[-1] - length, x, x[0] + length])
    return np.minimum(gaps[:-1], gaps[1:]) / 2


def _links(run: Run, old: np.ndarray, new: np.ndarray, interval: float, fastest: float) -> tuple[np.ndarray, ...]:
    """Of extremes of one sign: the old ones that go on, the new ones that they become, and how far each has come.

    Two are linked if their speeds lead from one to the other, and the doubt in that leaves no room for a neighbour.
    """
    length = run.attrs["xmax"] - run.attrs["xmin"]
    after = np.searchsorted(new[0], wrapped(run, old[0] + np.nan_to_num(old[2]) * interval))
    i, j = np.tile(np.arange(old.shape[1]), 2), np.r_[after - 1, after] % new.shape[1]
    speed = (old[2, i] + new[2, j]) / 2
    growth = abs(new[1, j] - old[1, i]) / np.maximum(abs(new[1, j]), abs(old[1, i]))
    unsure = np.where(np.isnan(speed), fastest, abs(old[2, i] - new[2, j]) / 2 + abs(speed) * (growth / 2 + WANDER))
    doubt, expected = unsure * interval + run.attrs["h"], np.nan_to_num(speed) * interval
    miss = (new[0, j] - old[0, i] - expected + length / 2) % length - length / 2
    good = np.flatnonzero(
        (abs(miss) <= doubt) & (doubt < np.minimum(_room(old[0], length)[i], _room(new[0], length)[j]))
    )
    good = good[np.unique(i[good], return_index=True)[1]]
    good = good[np.unique(j[good], return_index=True)[1]]
    return i[good], j[good], (expected + miss)[good]


def _speeds_from_places(waves: Waves) -> None:
    cuts = np.flatnonzero(np.diff(waves.wave)) + 1
    for time, x, speed in zip(*(np.split(column, cuts) for column in (waves.time, waves.x, waves.speed))):
        if len(time) > 1:
            speed[:] = np.gradient(x, time, edge_order=2 if len(time) > 2 else 1)


def follow(
    run: Run, threshold: float, xlim: Sequence[float] | None = None, times: Sequence[float] | None = None
) -> Waves:
    """From the run's `crests` if it has them, and else from its frames."""
    if "crests" not in run.file and "u" not in run.fields:
        raise PostError(f"{run.name} has neither u in its frames nor crests; see the keys save_fields and crests")
    frames = sorted(set(run.frames_at(times))) if times else list(range(len(run.time)))
    old, old_entries, entries, count, unlinked, fastest = np.empty((4, 0)), np.empty((6, 0)), [], 0, 0, _fastest(run)
    for before, frame in progress(zip(frames[:1] + frames, frames), "following", len(frames)):
        new = _in_frame(run, frame, xlim, threshold)
        wave, x = np.zeros(new.shape[1]), new[0].copy()
        for sign in (1, -1):
            was, now = np.flatnonzero(old[3] == sign), np.flatnonzero(new[3] == sign)
            if was.size and now.size:
                i, j, way = _links(run, old[:, was], new[:, now], run.time[frame] - run.time[before], fastest)
                wave[now[j]], x[now[j]] = old_entries[0, was[i]], old_entries[2, was[i]] + way
        fresh = wave == 0
        wave[fresh] = count + 1 + np.arange(fresh.sum())
        count, unlinked = count + fresh.sum(), unlinked + old.shape[1] - (~fresh).sum()
        old, old_entries = new, np.vstack([wave, np.full(len(x), run.time[frame]), x, new[1:]])
        entries.append(old_entries)
    table = np.hstack(entries)
    wave, time, x, height, speed, signs = table[:, np.argsort(table[0], kind="stable")]
    waves = Waves(wave.astype(int), time, x, height, speed, signs, float(run.time[frames[-1]]), [])

    if unlinked:
        waves.notes.append(
            f"{unlinked} tracks end early: those waves vanish, or the frames are too far apart to link them"
        )
    if reason := _why_no_speeds(run):
        _speeds_from_places(waves)
        waves.notes.append(
            f"as {reason}, speeds are from the places in linked frames; the key `crests` gives exact ones"
        )
    if unknown := int(np.isnan(waves.speed).sum()):
        why = "have no link" if reason else "are not resolved by the saved points, or lie near an end of those"
        waves.notes.append(f"{unknown} of {len(wave)} speeds are NaN: those crests {why}")
    return waves


def write_csv(run: Run, waves: Waves, out: TextIO) -> None:
    out.write("wave,time,x,height,speed\n")
    columns = (waves.wave, waves.time, wrapped(run, waves.x), waves.height, waves.speed)
    for start in range(0, len(waves.wave), ROWS):
        rows = zip(*(column[start : start + ROWS].tolist() for column in columns))
        out.writelines(",".join(map(repr, row)) + "\n" for row in rows)
