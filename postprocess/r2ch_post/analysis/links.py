"""Links the crests of neighbouring frames into tracks, and takes speeds from those where the equations give none."""
from __future__ import annotations

from typing import Iterable, NamedTuple

import numpy as np

from ..io.run import Run
from . import tracks
from .system import System
from .tracks import HEIGHT, SIGN, SPEED, SPEED_DOUBT, X, X_DOUBT, Waves

WANDER = 0.01  # the share of its way by which even a steady wave may miss its place
NOISY = 0.01  # the share by which the places' doubts may change a speed that is taken from them
UNSTEADY = 0.1  # and the share by which that speed may change from one frame to the next


class Links(NamedTuple):
    old: np.ndarray  # the extremes that go on
    new: np.ndarray  # those that they become
    way: np.ndarray  # how far each has come
    needed: np.ndarray  # for the others, where the frames are too far apart: the interval that would have done


def _fastest(run: Run) -> float:
    """A bound on any wave's speed: what the flow adds to that of the linear waves."""
    system = System.of(run)
    top_u = float(run.series("max_abs_u").max(initial=0))
    depth = float(abs(run.series("mass")).max(initial=0)) / run.length
    nonlinear = sum(abs(factor) * top_u**power for power, factor in enumerate(system.nonlinearity))
    of_flow = max(abs(system.sigma), 2, 2 * nonlinear / 3) * top_u
    of_linear_waves = max(abs(system.kappa) + depth, abs(system.mu))
    return of_flow + of_linear_waves


def _room(x: np.ndarray, length: float) -> np.ndarray:
    """Half the way to each one's nearest neighbour."""
    around = np.concatenate([[x[-1] - length], x, [x[0] + length]])
    return np.minimum(x - around[:-2], around[2:] - x) / 2


def _neighbours(run: Run, old: np.ndarray, new: np.ndarray, interval: float) -> tuple[np.ndarray, np.ndarray]:
    """Pairs each old extreme with the new ones on both sides of where its speed leads."""
    ahead = run.wrapped(old[X] + np.nan_to_num(old[SPEED]) * interval)
    after = np.searchsorted(new[X], ahead)
    return np.tile(np.arange(old.shape[1]), 2), np.concatenate([after - 1, after]) % new.shape[1]


def _links(run: Run, old: np.ndarray, new: np.ndarray, interval: float, fastest: float) -> Links:
    """Of extremes of one sign.

    Two are linked if their speeds lead from one to the other, and the doubt in that leaves no room for a neighbour.
    """
    length = run.length
    i, j = _neighbours(run, old, new, interval)
    was = old[:, i]
    now = new[:, j]

    speed = (was[SPEED] + now[SPEED]) / 2
    growth = abs(now[HEIGHT] - was[HEIGHT]) / np.maximum(abs(now[HEIGHT]), abs(was[HEIGHT]))
    of_change = abs(was[SPEED] - now[SPEED]) / 2 + abs(speed) * (growth / 2 + WANDER)
    speed_doubt = np.where(np.isnan(speed), fastest, of_change + np.nan_to_num(was[SPEED_DOUBT] + now[SPEED_DOUBT]) / 2)
    place_doubt = np.fmax(run.spacing, (was[X_DOUBT] + now[X_DOUBT]) / 2)
    doubt = speed_doubt * interval + place_doubt
    expected = np.nan_to_num(speed) * interval
    miss = (now[X] - was[X] - expected + length / 2) % length - length / 2
    room = np.minimum(_room(old[X], length)[i], _room(new[X], length)[j])

    good = np.flatnonzero((abs(miss) <= doubt) & (doubt < room))
    for side in (i, j):  # each extreme gets one link at most
        good = good[np.unique(side[good], return_index=True)[1]]
    is_too_far = (doubt >= room) & (room > place_doubt) & ~np.isin(i, i[good])
    needed = (room - place_doubt)[is_too_far] / speed_doubt[is_too_far]
    return Links(i[good], j[good], (expected + miss)[good], needed)


def linked(run: Run, tables: Iterable[tuple[float, np.ndarray]]) -> tuple[Waves, np.ndarray]:
    """Of the frames' times and tables. Also gives the intervals that the missing links would have needed."""
    fastest = _fastest(run)
    old = np.empty((tracks.ROWS, 0))
    old_track = np.empty(0)
    old_x = np.empty(0)
    old_time = 0.0
    count = 0
    entries = []
    needed = [np.empty(0)]
    for time, new in tables:
        track = np.zeros(new.shape[1])
        x = new[X].copy()
        for sign in (1, -1):
            was = np.flatnonzero(old[SIGN] == sign)
            now = np.flatnonzero(new[SIGN] == sign)
            if was.size and now.size:
                links = _links(run, old[:, was], new[:, now], time - old_time, fastest)
                track[now[links.new]] = old_track[was[links.old]]
                x[now[links.new]] = old_x[was[links.old]] + links.way
                needed.append(links.needed)
        fresh = track == 0
        track[fresh] = count + 1 + np.arange(fresh.sum())
        count += fresh.sum()
        entries.append(np.vstack([track, np.full(len(x), time), x, new[X + 1 :]]))
        old, old_track, old_x, old_time = new, track, x, time

    wave, *columns = np.hstack(entries)
    waves = Waves(wave.astype(int), *columns)
    waves.sort()
    return waves, np.concatenate(needed)


def _around(between: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of values between each entry and the next: those before each entry, and those after it."""
    return np.append(np.nan, between), np.append(between, np.nan)


def _either(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(first), second, first)


def fill_speeds_from_places(waves: Waves) -> None:
    """Each is the slope of a parabola through three places of its track. Its doubt is its change between frames."""
    if len(waves.x) < 3:
        return
    interval = np.where(np.diff(waves.wave) == 0, np.diff(waves.time), np.nan)
    earlier, later = _around(interval)
    slope_before, slope_after = _around(np.diff(waves.x) / interval)
    curvature = (slope_after - slope_before) / (earlier + later)  # half the acceleration; NaN at a track's ends
    curvature_before = np.where(np.isnan(earlier), np.nan, np.roll(curvature, 1))
    curvature_after = np.where(np.isnan(later), np.nan, np.roll(curvature, -1))
    own_curvature = _either(curvature, _either(curvature_before, curvature_after))
    speed = _either(slope_after - own_curvature * later, slope_before + own_curvature * earlier)

    acceleration = 2 * np.fmax.reduce(np.abs([curvature, curvature_before, curvature_after]))
    of_change = acceleration * np.fmax(earlier, later)
    place_doubt = np.nan_to_num(waves.x_doubt)
    of_places = 2 * np.fmax(*_around((place_doubt[1:] + place_doubt[:-1]) / interval))
    is_filled = np.isnan(waves.speed) & (of_places <= NOISY * abs(speed)) & (of_change <= UNSTEADY * abs(speed))
    waves.speed[is_filled] = speed[is_filled]
    waves.speed_doubt[is_filled] = (of_change + of_places)[is_filled]
