"""`waves`: the crests and troughs of a field in a run's frames, their speeds, and which are the same wave."""
from __future__ import annotations

from typing import Sequence, TextIO

import numpy as np

from ..io.run import Run
from ..messages import PostError, progress
from . import collisions, tracks
from .system import System
from .tracks import HEIGHT, SIGN, SPEED, X, Waves

SHARE = 0.02  # of the waves' size: the default threshold
WANDER = 0.01  # the share of its way by which even a steady wave may miss its place
UNSURE = 3e-3  # the share by which a height, or a speed from places, may be off and still be given
ROWS = 1 << 16  # written at a time


def default_threshold(run: Run, field: str = "u") -> float:
    """Waves of rho are about as high as those of u, where the series does not say."""
    size = float(run.series("max_abs_u").max(initial=0))
    if field == "rho" and "max_rho" in run.columns():
        size = float((run.series("max_rho") - run.series("min_rho")).max(initial=0))
    return max(SHARE * size, 1e-12)


def _fastest(run: Run) -> float:
    """A bound on any wave's speed: what the flow adds to that of the linear waves."""
    system = System.of(run)
    top_u = float(run.series("max_abs_u").max(initial=0))
    depth = float(abs(run.series("mass")).max(initial=0)) / run.length
    nonlinear = sum(abs(factor) * top_u**power for power, factor in enumerate(system.nonlinearity))
    of_flow = max(abs(system.sigma), 2, 2 * nonlinear / 3) * top_u
    of_linear_waves = max(abs(system.kappa) + depth, abs(system.mu))
    return of_flow + of_linear_waves


def _why_no_speeds(run: Run, field: str) -> str | None:
    """Why one frame does not give them."""
    if f"forcing_{field}" in run.attrs or f"terms_{field}" in run.attrs:
        return "the run is forced" if f"forcing_{field}" in run.attrs else f"the run has terms_{field}"
    lacking = run.lacking_fields()
    return f"the frames lack {lacking[0]}" if lacking else None


def has_only_highest(run: Run, field: str) -> bool:
    """Whether the waves must come from the key `crests`, since the frames do not hold all of u."""
    return field == "u" and "crests" in run.file and ("u" not in run.fields or run.width < run.nx)


def _recorded(run: Run, frame: int) -> np.ndarray:
    x, height, speed = (run.file["crests"][name][frame] for name in ("x", "height", "speed"))
    return np.array([x, height, speed, np.ones_like(x), 0 * x, 0 * x])[:, np.isfinite(x)]


def _prefer_recorded(run: Run, found: np.ndarray, recorded: np.ndarray) -> None:
    """Where r2ch has recorded the same crest, its figures are the better."""
    if not recorded.size:
        return
    nearest = np.searchsorted((recorded[X, 1:] + recorded[X, :-1]) / 2, found[X])
    same = (abs(recorded[X, nearest] - found[X]) < run.spacing) & (found[SIGN] > 0)
    found[:, same] = recorded[:, nearest[same]]


def _in_frame(
    run: Run, field: str, frame: int, xlim: Sequence[float] | None, threshold: float, with_speeds: bool
) -> np.ndarray:
    """A table as in tracks.py, in the order of x."""
    if has_only_highest(run, field):
        found = _recorded(run, frame)
        low, high = xlim or (-np.inf, np.inf)
        return found[:, (found[HEIGHT] > threshold) & (found[X] >= low) & (found[X] <= high)]
    from .crests import extremes  # SciPy is slow to import, and only this needs it

    found = extremes(run, field, frame, run.points(xlim), threshold, with_speeds)
    found[X] = run.wrapped(found[X])
    if field == "u" and run.attrs.get("crests"):
        _prefer_recorded(run, found, _recorded(run, frame))
    return found[:, np.argsort(found[X])]


def _room(x: np.ndarray, length: float) -> np.ndarray:
    """Half the way to each one's nearest neighbour."""
    around = np.concatenate([[x[-1] - length], x, [x[0] + length]])
    return np.minimum(x - around[:-2], around[2:] - x) / 2


def _neighbours(run: Run, old: np.ndarray, new: np.ndarray, interval: float) -> tuple[np.ndarray, np.ndarray]:
    """Pairs each old extreme with the new ones on both sides of where its speed leads."""
    ahead = run.wrapped(old[X] + np.nan_to_num(old[SPEED]) * interval)
    after = np.searchsorted(new[X], ahead)
    return np.tile(np.arange(old.shape[1]), 2), np.concatenate([after - 1, after]) % new.shape[1]


def _links(run: Run, old: np.ndarray, new: np.ndarray, interval: float, fastest: float) -> tuple[np.ndarray, ...]:
    """Of extremes of one sign: the old ones that go on, the new ones that they become, and how far each has come.

    Two are linked if their speeds lead from one to the other, and the doubt in that leaves no room for a neighbour.
    """
    length = run.length
    i, j = _neighbours(run, old, new, interval)
    was = old[:, i]
    now = new[:, j]

    speed = (was[SPEED] + now[SPEED]) / 2
    growth = abs(now[HEIGHT] - was[HEIGHT]) / np.maximum(abs(now[HEIGHT]), abs(was[HEIGHT]))
    speed_doubt = abs(was[SPEED] - now[SPEED]) / 2 + abs(speed) * (growth / 2 + WANDER)
    doubt = np.where(np.isnan(speed), fastest, speed_doubt) * interval + run.spacing
    expected = np.nan_to_num(speed) * interval
    miss = (now[X] - was[X] - expected + length / 2) % length - length / 2
    room = np.minimum(_room(old[X], length)[i], _room(new[X], length)[j])

    good = np.flatnonzero((abs(miss) <= doubt) & (doubt < room))
    for side in (i, j):  # each extreme gets one link at most
        good = good[np.unique(side[good], return_index=True)[1]]
    return i[good], j[good], (expected + miss)[good]


def _track(run: Run, field: str, frames: list[int], xlim: Sequence[float] | None, threshold: float) -> np.ndarray:
    """Rows of the track's number and the time, and then the frames' tables, with x going on past the seam."""
    fastest = _fastest(run)
    with_speeds = not _why_no_speeds(run, field)
    old = np.empty((tracks.ROWS, 0))
    old_track = np.empty(0)
    old_x = np.empty(0)
    old_time = 0.0
    count = 0
    entries = []
    for frame in progress(frames, "following"):
        new = _in_frame(run, field, frame, xlim, threshold, with_speeds)
        time = run.time[frame]
        track = np.zeros(new.shape[1])
        x = new[X].copy()
        for sign in (1, -1):
            was = np.flatnonzero(old[SIGN] == sign)
            now = np.flatnonzero(new[SIGN] == sign)
            if was.size and now.size:
                i, j, way = _links(run, old[:, was], new[:, now], time - old_time, fastest)
                track[now[j]] = old_track[was[i]]
                x[now[j]] = old_x[was[i]] + way
        fresh = track == 0
        track[fresh] = count + 1 + np.arange(fresh.sum())
        count += fresh.sum()
        entries.append(np.vstack([track, np.full(len(x), time), x, new[X + 1 :]]))
        old, old_track, old_x, old_time = new, track, x, time
    table = np.hstack(entries)
    return table[:, np.argsort(table[0], kind="stable")]


def _speeds_from_places(waves: Waves, x_doubt: np.ndarray) -> None:
    """Fills in those that are unknown, where the places are sure enough for the time between them."""
    cuts = np.flatnonzero(np.diff(waves.wave)) + 1
    by_wave = [np.split(column, cuts) for column in (waves.time, waves.x, waves.speed, x_doubt)]
    for time, x, speed, doubt in zip(*by_wave):
        if len(time) > 1 and np.isnan(speed).any():
            moved = np.gradient(x, time, edge_order=2 if len(time) > 2 else 1)
            is_sure = 2 * doubt.max() / np.diff(time).min() <= UNSURE * abs(moved)
            speed[:] = np.where(np.isnan(speed) & is_sure, moved, speed)


def _why_unknown(run: Run, reason: str | None) -> str:
    if reason:
        return "have no link, or places too unsure for frames so close"
    single = " in single precision" if run.attrs.get("save_precision") == "single" else ""
    return f"are not resolved by the saved points{single}, or lie near an end of those"


def follow(
    run: Run,
    threshold: float,
    xlim: Sequence[float] | None = None,
    times: Sequence[float] | None = None,
    field: str = "u",
) -> Waves:
    """From the run's frames; or from its `crests`, if the frames do not hold all of u."""
    highest_only = has_only_highest(run, field)
    if field not in run.fields and not highest_only:
        lack = "neither u in its frames nor crests" if field == "u" else "no rho in its frames"
        raise PostError(f"{run.name} has {lack}; see the keys save_fields and crests")
    frames = sorted(set(run.frames_at(times))) if times else list(range(len(run.time)))
    track, time, x, height, speed, sign, x_doubt, height_doubt = _track(run, field, frames, xlim, threshold)
    waves = Waves(track.astype(int), time, x, height, speed, sign, float(run.time[frames[-1]]), field, highest_only)

    if highest_only:
        waves.notes.append(
            f"these are only the highest crests of each of {run.attrs['crests']} stretches, and no troughs"
        )
    reason = None if highest_only else _why_no_speeds(run, field)
    if reason:
        _speeds_from_places(waves, x_doubt)
        waves.notes.append(f"as {reason}, speeds are from the places in linked frames")
    level = 0 if field == "u" else float(run.series("mass")[0]) / run.length
    unresolved = (height_doubt > UNSURE * abs(height - level)) & (run.stride > 1)
    waves.height[unresolved] = np.nan
    if unresolved.any():
        waves.notes.append(
            f"{unresolved.sum()} of {len(x)} heights are NaN: save_stride leaves those crests too few points"
        )

    collisions.join(waves, run.length, run.alpha, level)
    if ended := waves.count() - len(np.unique(waves.wave[waves.time == waves.last_time])):
        waves.notes.append(
            f"{ended} tracks end early: those waves vanish, or the frames are too far apart to link them"
        )
    if unknown := int(np.isnan(waves.speed).sum()):
        waves.notes.append(f"{unknown} of {len(x)} speeds are NaN: those crests {_why_unknown(run, reason)}")
    return waves


def write_csv(run: Run, waves: Waves, out: TextIO) -> None:
    out.write("wave,time,x,height,speed\n")
    columns = (waves.wave, waves.time, run.wrapped(waves.x), waves.height, waves.speed)
    for start in range(0, len(waves.wave), ROWS):
        rows = zip(*(column[start : start + ROWS].tolist() for column in columns))
        out.writelines(",".join(map(repr, row)) + "\n" for row in rows)
