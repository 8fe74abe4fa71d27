"""`waves`: follows the crests and troughs of u through a run's frames, one frame at a time."""
from __future__ import annotations

from dataclasses import dataclass, field
from typing import Sequence, TextIO

import numpy as np

from .run import Run, progress

SHARE = 0.02  # of the largest |u|: the default threshold
CANDIDATES = 8  # the nearest extremes that a wave may have become


@dataclass(eq=False)
class Track:
    sign: float
    time: list[float] = field(default_factory=list)
    x: list[float] = field(default_factory=list)  # goes on past the periodic boundary
    height: list[float] = field(default_factory=list)

    def speed(self) -> np.ndarray:
        """From the positions in the neighbouring frames; NaN for a wave that only one frame has."""
        if len(self.time) < 2:
            return np.array([np.nan])
        return np.gradient(self.x, self.time, edge_order=2 if len(self.time) > 2 else 1)

    def expected(self, time: float) -> float:
        if len(self.time) < 2:
            return self.x[-1]
        return self.x[-1] + (self.x[-1] - self.x[-2]) / (self.time[-1] - self.time[-2]) * (time - self.time[-1])


def default_threshold(run: Run) -> float:
    return max(SHARE * float(run.series("max_abs_u").max(initial=0)), 1e-12)


def wrapped(run: Run, x: Sequence[float]) -> np.ndarray:
    return run.attrs["xmin"] + (np.asarray(x) - run.attrs["xmin"]) % (run.attrs["xmax"] - run.attrs["xmin"])


def _fastest(run: Run) -> float:
    """A bound on any wave's speed."""
    a = run.attrs
    top_rho = float(abs(run.file["rho"][0]).max())
    return max(abs(a["sigma"]), 1.5) * float(run.series("max_abs_u").max(initial=0)) + max(
        abs(a["kappa"]) + top_rho, abs(a["mu"])
    )


def _matches(
    run: Run, live: list[Track], time: float, found: np.ndarray, reach: float
) -> list[tuple[float, int, int, float]]:
    """Each pairing that is possible: its cost, the track, the extreme, and that one's place on the track."""
    length, pairs = run.attrs["xmax"] - run.attrs["xmin"], []
    x, heights, signs = found
    ranked = {sign: np.flatnonzero(signs == sign)[np.argsort(x[signs == sign])] for sign in (1.0, -1.0)}
    places = {sign: x[order] for sign, order in ranked.items()}
    for k, track in enumerate(live):
        expected, order = track.expected(time), ranked[track.sign]
        middle = int(np.searchsorted(places[track.sign], wrapped(run, [expected])[0]))
        allowed = (reach if len(track.time) < 2 else reach / 2) + 2 * run.attrs["h"]
        for j in {
            int(order[(middle + n) % len(order)]) for n in range(-CANDIDATES // 2, CANDIDATES // 2) if len(order)
        }:
            miss = (x[j] - expected + length / 2) % length - length / 2
            change = abs(heights[j] - track.height[-1]) / max(abs(heights[j]), abs(track.height[-1]), 1e-300)
            if abs(miss) <= allowed:
                pairs.append((abs(miss) / allowed + 3 * change, k, j, expected + miss))
    return sorted(pairs)


def follow(run: Run, threshold: float) -> list[Track]:
    """The tracks, in the order of their first frames."""
    from .crests import extremes  # SciPy is slow to import, and only this needs it

    tracks: list[Track] = []
    live: list[Track] = []
    fastest = _fastest(run)
    for frame in progress(range(len(run.time)), "following"):
        time = float(run.time[frame])
        points, heights, signs = extremes(run.file["u"][frame], threshold)
        found = np.array([wrapped(run, run.x(points)), heights, signs])
        owner: dict[int, tuple[Track, float]] = {}
        continued = set()
        for _, k, j, x in _matches(run, live, time, found, fastest * (time - run.time[frame - 1])):
            if k not in continued and j not in owner:
                continued.add(k)
                owner[j] = live[k], x
        live = []
        for j in np.argsort(found[0]):
            track, x = owner[j] if j in owner else (Track(signs[j]), found[0, j])
            tracks += [track] * (not track.time)
            track.time.append(time)
            track.x.append(float(x))
            track.height.append(float(heights[j]))
            live.append(track)
    return tracks


def leader(run: Run, tracks: Sequence[Track], direction: int) -> Track | None:
    """Of the last frame's waves that go this way, the one that is furthest ahead."""
    going: list[Track] = [
        track for track in tracks if track.time[-1] == run.time[-1] and direction * track.speed()[-1] > 0
    ]
    return max(going, key=lambda track: direction * track.x[-1]) if going else None


def write_csv(run: Run, tracks: Sequence[Track], out: TextIO) -> None:
    out.write("wave,time,x,height,speed\n")
    for number, track in enumerate(tracks, 1):
        for row in zip(track.time, wrapped(run, track.x).tolist(), track.height, track.speed().tolist()):
            out.write(",".join(map(repr, (number, *row))) + "\n")
