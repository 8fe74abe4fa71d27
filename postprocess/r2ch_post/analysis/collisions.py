"""Keeps a wave's number through a collision, in which crests merge or trade their heights, and measures its shift.

A leg is a stretch of a track on which the wave is steady. A later leg of the same height and speed, close to where
the first one's course leads, is the same wave, unless it may as well be a neighbour.
"""
from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .tracks import Shift, Waves

STEADY = 1e-4  # the share by which a steady wave's height changes while it travels alpha
ALIKE = 0.01  # the share by which a collision may change a wave's height and speed
FURTHEST = 30.0  # in alpha: the largest shift that is believed
CLEARER = 10.0  # a match must fit this many times better than any other
NEARER = 3.0  # a shift must be this many times smaller than the distance to any wave that may be mistaken for its own
RIVAL = 0.5  # an unsteady crest may hide such a wave if it has this share of that wave's height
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


def _mean_of_pairs(values: np.ndarray) -> np.ndarray:
    return (values[1:] + values[:-1]) / 2


def _is_on_course(waves: Waves) -> np.ndarray:
    """Whether each entry's speed leads to the next. It does not if a whole collision lies between their frames."""
    interval = np.diff(waves.time)
    way = np.diff(waves.x)
    doubt = np.nan_to_num(_mean_of_pairs(waves.speed_doubt) * interval + 2 * _mean_of_pairs(waves.x_doubt))
    return abs(way - _mean_of_pairs(waves.speed) * interval) <= doubt + STEADY * abs(way)


def _legs(waves: Waves, size: np.ndarray, isolation: np.ndarray, alpha: float) -> Legs:
    change = abs(np.diff(waves.height)) / size[1:]
    allowed = np.minimum(STEADY * abs(np.diff(waves.x)) / alpha, ALIKE / CLEARER)
    steady = (np.diff(waves.wave) == 0) & (change <= allowed) & _is_on_course(waves)
    edges = np.flatnonzero(np.diff(steady, prepend=False, append=False))
    first, last = edges[::2], edges[1::2]
    calmest = [a + np.argmax(isolation[a : b + 1]) for a, b in zip(first, last)]
    return Legs(first, last, np.array(calmest, int))


def _miss(waves: Waves, old: int, new: np.ndarray | int, speed: float, length: float) -> np.ndarray:
    """How far ahead entries are of the course from an earlier one."""
    ahead = waves.x[new] - waves.x[old] - speed * (waves.time[new] - waves.time[old])
    return (ahead + length / 2) % length - length / 2


class Rivals:
    """Finds the crests of a frame that may be mistaken for a wave, or hide one like it."""

    def __init__(self, waves: Waves, legs: Legs, size: np.ndarray, length: float) -> None:
        self.waves = waves
        self.size = size
        self.length = length
        self.order = np.lexsort((waves.x % length, waves.time))
        self.times = waves.time[self.order]
        self.places = waves.x[self.order] % length
        starts = np.bincount(legs.first, minlength=len(size) + 1) - np.bincount(legs.last + 1, minlength=len(size) + 1)
        self.is_steady = np.cumsum(starts)[:-1] > 0

    def any_near(self, entry: int, distance: float) -> bool:
        waves = self.waves
        time = waves.time[entry]
        frame = slice(np.searchsorted(self.times, time), np.searchsorted(self.times, time, "right"))
        ends = waves.x[entry] % self.length + self.length * np.array([[-1], [0], [1]]) + [-distance, distance]
        near = np.concatenate([self.order[frame][a:b] for a, b in np.searchsorted(self.places[frame], ends)])
        near = near[(near != entry) & (waves.sign[near] == waves.sign[entry])]
        is_unlike = abs(waves.height[near] - waves.height[entry]) > ALIKE * self.size[entry]
        is_ripple = self.size[near] < RIVAL * self.size[entry]
        return not (is_ripple | (is_unlike & self.is_steady[near])).all()


def _successors(waves: Waves, legs: Legs, size: np.ndarray, length: float, alpha: float) -> dict[int, int]:
    """The leg that continues each, where one clearly does."""
    height = waves.height[legs.calmest]
    speed = waves.speed[legs.calmest]
    start = waves.time[legs.first]
    order = np.argsort(height)
    order = order[start[order] > waves.time.min()]
    rivals = Rivals(waves, legs, size, length)
    sorted_heights = height[order]
    claims: dict[int, list[tuple[float, int]]] = {}
    for leg in np.flatnonzero(waves.time[legs.last] < waves.last_time):
        last = legs.last[leg]
        room = ALIKE * size[last]
        alike = order[slice(*np.searchsorted(sorted_heights, [height[leg] - room, height[leg] + room]))]
        alike = alike[(start[alike] > waves.time[last]) & (abs(speed[alike] - speed[leg]) <= ALIKE * abs(speed[leg]))]
        alike = alike[abs(_miss(waves, last, legs.first[alike], speed[leg], length)) <= FURTHEST * alpha]
        if not alike.size:
            continue
        earliest = alike[np.argmin(start[alike])]
        at_once = alike[start[alike] <= waves.time[legs.last[earliest]]]  # these are different waves
        misfit = abs(height[at_once] - height[leg])
        best = int(at_once[np.argmin(misfit)])
        is_clear = np.count_nonzero(misfit <= CLEARER * misfit.min() + STEADY * room) == 1
        shift = abs(float(_miss(waves, last, legs.first[best], speed[leg], length)))
        if is_clear and not any(rivals.any_near(end, NEARER * shift) for end in (last, legs.first[best])):
            claims.setdefault(best, []).append((waves.time[last], leg))

    successors = {}
    for later, earlier in claims.items():
        (_, latest), *others = sorted(earlier, reverse=True)
        if not any(ended >= start[latest] for ended, _ in others):
            successors[latest] = later
    return successors


def _shift(waves: Waves, spans: list[np.ndarray], isolation: np.ndarray, length: float) -> tuple[float, float, float]:
    """The speed, the shift and its doubt, from parallel lines through the two legs where they are most isolated.

    The tail of a collision still changes the speed there. The doubt is what that change would add up to over the
    whole time between the two.
    """
    calm = [span[isolation[span] >= ISOLATED * isolation[span].max()] for span in spans]
    times = [waves.time[span] - waves.time[span].mean() for span in calm]
    places = [waves.x[span] - waves.x[span].mean() for span in calm]
    spread = sum(t @ t for t in times)
    speed = sum(t @ x for t, x in zip(times, places)) / spread if spread else waves.speed[np.concatenate(calm)].mean()

    apart = waves.time[calm[1]].mean() - waves.time[calm[0]].mean()
    ahead = waves.x[calm[1]].mean() - waves.x[calm[0]].mean() - speed * apart
    scatter = max(abs(x - speed * t).max() for t, x in zip(times, places))
    beside = [span[(span >= part[0] - 1) & (span <= part[-1] + 1)] for span, part in zip(spans, calm)]
    speed_doubt = abs(waves.speed[np.concatenate(beside)] - speed).max()
    place_doubt = sum(np.nan_to_num(waves.x_doubt[part]).max() for part in calm)
    return speed, (ahead + length / 2) % length - length / 2, speed_doubt * apart + scatter + place_doubt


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
    speed = np.nan_to_num(_mean_of_pairs(waves.speed))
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
