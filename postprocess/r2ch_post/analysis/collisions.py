"""Keeps a wave's number through a collision, in which crests merge or trade their heights, and measures its shift.

A leg is a stretch of a track on which the wave is steady. A later leg of the same height and speed, close to where
the first one's course leads, is the same wave.
"""
from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .tracks import Shift, Waves

STEADY = 1e-4  # the share by which a steady wave's height changes while it travels alpha
ALIKE = 0.01  # the share by which a collision may change a wave's height and speed
FURTHEST = 30.0  # in alpha: the largest shift that is believed
CLEARER = 10.0  # a match must fit this many times better than any other
ISOLATED = 0.7  # a leg's course is fitted where its neighbours are at least this share of their furthest away
LEAST_SHIFT = 1e-3  # in alpha: a smaller one is no collision


@dataclass
class Legs:
    first: np.ndarray  # entries
    last: np.ndarray
    calmest: np.ndarray


def _isolation(waves: Waves, length: float) -> np.ndarray:
    """Each entry's distance from the nearest other one of its frame."""
    x = waves.x % length
    order = np.lexsort((x, waves.time))
    distance = np.empty(len(x))
    for frame in np.split(order, np.flatnonzero(np.diff(waves.time[order])) + 1):
        gaps = np.diff(x[frame], append=x[frame[0]] + length)
        distance[frame] = np.minimum(gaps, np.roll(gaps, 1))
    return distance


def _legs(waves: Waves, size: np.ndarray, isolation: np.ndarray, alpha: float) -> Legs:
    change = abs(np.diff(waves.height)) / size[1:]
    allowed = np.minimum(STEADY * abs(np.diff(waves.x)) / alpha, ALIKE / CLEARER)
    steady = (np.diff(waves.wave) == 0) & (change <= allowed) & np.isfinite(np.diff(waves.speed))
    edges = np.flatnonzero(np.diff(steady, prepend=False, append=False))
    first, last = edges[::2], edges[1::2]
    calmest = [a + np.argmax(isolation[a : b + 1]) for a, b in zip(first, last)]
    return Legs(first, last, np.array(calmest, int))


def _miss(waves: Waves, old: int, new: np.ndarray | int, speed: float, length: float) -> np.ndarray:
    """How far ahead entries are of the course from an earlier one."""
    ahead = waves.x[new] - waves.x[old] - speed * (waves.time[new] - waves.time[old])
    return (ahead + length / 2) % length - length / 2


def _successors(waves: Waves, legs: Legs, size: np.ndarray, length: float, alpha: float) -> dict[int, int]:
    """The leg that continues each, where one clearly does."""
    height = waves.height[legs.calmest]
    speed = waves.speed[legs.calmest]
    start = waves.time[legs.first]
    order = np.argsort(height)
    sorted_heights = height[order]
    claims: dict[int, list[tuple[float, int]]] = {}
    for leg, last in enumerate(legs.last):
        room = ALIKE * size[last]
        alike = order[slice(*np.searchsorted(sorted_heights, [height[leg] - room, height[leg] + room]))]
        alike = alike[(start[alike] > waves.time[last]) & (abs(speed[alike] - speed[leg]) <= ALIKE * abs(speed[leg]))]
        alike = alike[abs(_miss(waves, last, legs.first[alike], speed[leg], length)) <= FURTHEST * alpha]
        if not alike.size:
            continue
        earliest = alike[np.argmin(start[alike])]
        rivals = alike[start[alike] <= waves.time[legs.last[earliest]]]  # these exist at once, so are other waves
        misfit = abs(height[rivals] - height[leg])
        if np.count_nonzero(misfit <= CLEARER * misfit.min() + STEADY * room) == 1:
            best = int(rivals[np.argmin(misfit)])
            claims.setdefault(best, []).append((waves.time[last], leg))

    successors = {}
    for later, earlier in claims.items():
        (_, latest), *others = sorted(earlier, reverse=True)
        if not any(ended >= start[latest] for ended, _ in others):
            successors[latest] = later
    return successors


def _shift(waves: Waves, spans: list[np.ndarray], isolation: np.ndarray, length: float) -> tuple[float, float, float]:
    """The speed, the shift and its doubt, from parallel lines through the two legs where they are most isolated."""
    calm = [span[isolation[span] >= ISOLATED * isolation[span].max()] for span in spans]
    times = [waves.time[span] - waves.time[span].mean() for span in calm]
    places = [waves.x[span] - waves.x[span].mean() for span in calm]
    spread = sum(t @ t for t in times)
    speed = sum(t @ x for t, x in zip(times, places)) / spread if spread else waves.speed[np.concatenate(calm)].mean()
    own = [t @ x / (t @ t) if len(t) > 1 else waves.speed[span[0]] for t, x, span in zip(times, places, calm)]

    apart = waves.time[calm[1]].mean() - waves.time[calm[0]].mean()
    ahead = waves.x[calm[1]].mean() - waves.x[calm[0]].mean() - speed * apart
    scatter = max(abs(x - speed * t).max() for t, x in zip(times, places))
    return speed, (ahead + length / 2) % length - length / 2, abs(own[0] - own[1]) * apart / 2 + scatter


def _claim_between(waves: Waves, old: int, new: int, label: np.ndarray, length: float, alpha: float) -> None:
    """In each frame between two legs, the wave is the free crest that is nearest the line from one to the other."""
    duration = waves.time[new] - waves.time[old]
    shift = float(_miss(waves, old, new, waves.speed[old], length))
    speed = waves.speed[old] + shift / duration
    tracks = [np.arange(*np.searchsorted(waves.wave, [wave, wave + 1])) for wave in {waves.wave[old], waves.wave[new]}]
    free = np.concatenate(tracks)
    free = free[(label[free] == 0) & (waves.time[free] > waves.time[old]) & (waves.time[free] < waves.time[new])]
    distance = abs(_miss(waves, old, free, speed, length))
    order = np.lexsort((distance, waves.time[free]))
    nearest = order[np.unique(waves.time[free][order], return_index=True)[1]]
    label[free[nearest[distance[nearest] <= abs(shift) + FURTHEST * alpha]]] = label[old]


def _label_the_rest(waves: Waves, label: np.ndarray) -> None:
    """A track keeps a wave's number before that wave's first leg, and after its last. The rest stay as they were."""
    claimed = np.flatnonzero(label)
    claimed = claimed[np.argsort(label[claimed], kind="stable")]
    for own in np.split(claimed, np.flatnonzero(np.diff(label[claimed])) + 1):
        number = label[own[0]]
        for end, step in ((own[np.argmin(waves.time[own])], -1), (own[np.argmax(waves.time[own])], 1)):
            entry = end + step
            while 0 <= entry < len(label) and waves.wave[entry] == waves.wave[end] and not label[entry]:
                label[entry] = number
                entry += step
    label[label == 0] = label.max() + waves.wave[label == 0]


def _unwrap(waves: Waves, length: float) -> None:
    """Makes x go on past the seam again, along the joined tracks."""
    speed = np.nan_to_num((waves.speed[1:] + waves.speed[:-1]) / 2)
    joined = np.diff(waves.wave) == 0
    crossings = np.round((speed * np.diff(waves.time) - np.diff(waves.x)) / length)
    laps = np.concatenate([[0], np.cumsum(joined * crossings)])
    waves.x += length * (laps - laps[np.searchsorted(waves.wave, waves.wave)])


def join(waves: Waves, length: float, alpha: float, level: float) -> None:
    """Renumbers the tracks, and lists the shifts. `level` is that of still water."""
    if len(waves.x) < 2:
        return
    size = abs(waves.height - level) + 1e-300
    isolation = _isolation(waves, length)
    legs = _legs(waves, size, isolation, alpha)
    successors = _successors(waves, legs, size, length, alpha)
    if not successors:
        return

    label = np.zeros(len(waves.x), int)  # of each entry's wave; 0 until that is known
    found = []
    for leg in sorted(successors, key=lambda leg: waves.time[legs.first[leg]]):
        spans = [np.arange(legs.first[k], legs.last[k] + 1) for k in (leg, successors[leg])]
        label[np.concatenate(spans)] = label[legs.last[leg]] or leg + 1
        speed, shift, doubt = _shift(waves, spans, isolation, length)
        if abs(shift) > max(LEAST_SHIFT * alpha, doubt):
            times = waves.time[[spans[0][-1], spans[1][0]]]
            found.append((spans[0][0], (*times, waves.height[legs.calmest[leg]], speed, shift, doubt)))
    for leg in sorted(successors, key=lambda leg: -size[legs.last[leg]]):
        _claim_between(waves, legs.last[leg], legs.first[successors[leg]], label, length, alpha)
    _label_the_rest(waves, label)

    by_time = np.lexsort((waves.wave, waves.time))  # waves are numbered as they appear
    _, appears, which = np.unique(label[by_time], return_index=True, return_inverse=True)
    waves.wave[by_time] = 1 + np.argsort(np.argsort(appears))[which]
    waves.shifts = sorted(Shift(int(waves.wave[entry]), *map(float, figures)) for entry, figures in found)
    waves.sort()
    _unwrap(waves, length)
