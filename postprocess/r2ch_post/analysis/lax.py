"""The eigenvalues z of the Lax problem -f'' + f/4 = (z w + z² ρ²) f, on a periodic line of any length. x is in alpha.

For a real z its difference matrix is symmetric and tridiagonal, and the negative pivots count the eigenvalues between
0 and z. Eigenfunctions decay away from their solitons, so the line is cut into windows that overlap. The count on the
whole is the sum of those on the windows, less those on the overlaps: what the artificial ends add then cancels, at
the periodic seam too. So the time is linear in the points.
"""
from __future__ import annotations

import math
from typing import Callable, Tuple

import numpy as np

MARGIN = 100.0  # by which a window reaches past its core on each side
CORE = 200.0
BATCH = 1 << 21  # points of the windows that are worked on together
LANES = 4096  # so many counts at once keep NumPy's loops long
BITS = 30  # to which an eigenvalue is found

Pair = Tuple[np.ndarray, np.ndarray]

# w and ρ² at `count` points from the first on, of a grid with so many points on the whole period.
Potentials = Callable[[int, int, int], Pair]


def _counts(w: np.ndarray, squared: np.ndarray | None, window: np.ndarray, z: np.ndarray, h: float) -> np.ndarray:
    """For pairs of a window, which is a column of the potentials, and a z. The differences are Numerov's."""
    of_w = -h * h * z
    of_squared = -((h * z) ** 2)
    pivot = np.full(len(z), np.inf)
    negative = np.zeros(len(z), np.int32)
    with np.errstate(divide="ignore"):
        for row in range(len(w)):
            g = w[row].take(window) * of_w
            if squared is not None:
                g += squared[row].take(window) * of_squared
            g += h * h / 4 + 6
            g *= g  # the diagonal is 2 + q + q²/12 = (q + 6)²/12 - 1, with q = h² (1/4 - z w - z² ρ²)
            g *= 1 / 12
            g -= 1
            pivot = g - 1 / pivot
            negative += pivot < 0
    return negative


def _of_windows(w: np.ndarray, squared: np.ndarray | None, h: float, limit: float) -> np.ndarray:
    """The eigenvalues of all the windows between 0 and the limit, as shares of that. Each round cuts the bracket of
    every eigenvalue into equal parts, and into many if there are few eigenvalues."""
    windows = np.arange(w.shape[1])
    totals = _counts(w, squared, windows, np.full(len(windows), limit), h)
    if not totals.any():
        return np.empty(0)
    window = np.repeat(windows, totals)  # of each eigenvalue
    index = np.arange(len(window)) - np.repeat(np.cumsum(totals) - totals, totals)  # and its place in that window
    bits = int(np.clip(np.log2(LANES / len(window)), 1, 10))  # that a round gains
    cuts = np.arange(1, 2**bits)
    low = np.zeros(len(window))
    width = 1.0
    for _ in range(math.ceil(BITS / bits)):
        width /= 2**bits
        tried = low[:, None] + width * cuts
        counts = _counts(w, squared, np.repeat(window, len(cuts)), limit * tried.ravel(), h).reshape(tried.shape)
        low += width * np.count_nonzero(counts <= index[:, None], axis=1)
    return low + width / 2


def _net(added: np.ndarray, removed: np.ndarray) -> np.ndarray:
    """The values of one list that the other does not cancel. The two never agree to the last digit, so the j-th value
    is taken to be the length of the set on which the net count is below j."""
    places = np.concatenate([added, removed])
    order = np.argsort(places, kind="stable")
    count = np.cumsum(np.where(order < len(added), 1, -1))
    total = max(len(added) - len(removed), 0)
    lengths = np.diff(places[order], prepend=0, append=1)
    at_count = np.bincount(np.clip(np.concatenate([[0], count]), 0, total), lengths, total + 1)
    return np.cumsum(at_count)[:total]


def cores(length: float) -> int:
    return int(np.ceil(length / CORE))


def eigenvalues(potentials: Potentials, length: float, core_points: int, limit: float) -> np.ndarray:
    """Those between 0 and the limit, which may be negative, from the nearest to 0 on."""
    windows = cores(length)
    h = length / (windows * core_points)
    margin = int(np.ceil(MARGIN / h))
    together = max(BATCH // (core_points + 2 * margin), 1)
    added: list[np.ndarray] = []
    removed: list[np.ndarray] = []
    for first in range(0, windows, together):
        count = min(together, windows - first)
        w, squared = potentials(first * core_points - margin, count * core_points + 2 * margin, windows * core_points)
        entries = np.arange(core_points + 2 * margin)[:, None] + core_points * np.arange(count)
        for found, rows in ((added, entries), (removed, entries[: 2 * margin])):
            found.append(_of_windows(w[rows], squared[rows] if squared.any() else None, h, limit))
    return limit * _net(np.concatenate(added), np.concatenate(removed))
