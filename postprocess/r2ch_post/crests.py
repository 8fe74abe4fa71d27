"""The crests and troughs of one frame, between its grid points."""
from __future__ import annotations

import numpy as np
from numpy.polynomial import polynomial
from scipy.signal import find_peaks

REACH = 4  # points to each side that a crest is fitted to
OFFSETS = np.arange(-REACH, REACH + 1)


def _root(coefficients: np.ndarray, low: float, high: float) -> np.ndarray:
    """Where each column's polynomial falls through zero, by bisection."""
    left, width = np.full(coefficients.shape[1], float(low)), high - low
    for _ in range(44):
        width /= 2
        left += width * (polynomial.polyval(left + width, coefficients, tensor=False) > 0)
    return left


def _smooth(near: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The top of the polynomial through the points."""
    fit = polynomial.polyfit(OFFSETS, near, 2 * REACH)
    shift = _root(polynomial.polyder(fit), -1, 1)
    return shift, polynomial.polyval(shift, fit, tensor=False)


def _cornered(near: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where the cubics through the two flanks meet."""
    left, right = (polynomial.polyfit(OFFSETS[side], near[side], REACH - 1) for side in (OFFSETS < 0, OFFSETS > 0))
    shift = _root(right - left, -1, 1)
    return shift, polynomial.polyval(shift, left, tensor=False)


def _crests(u: np.ndarray, level: float, threshold: float) -> tuple[np.ndarray, np.ndarray]:
    lowest = int(np.argmin(u))  # cut the ring there, so that no crest lies on the cut
    line = np.concatenate([u[lowest:], u[: lowest + 1]])
    points = (find_peaks(line, height=level + threshold, prominence=threshold)[0] + lowest) % len(u)
    if not points.size:
        return np.empty(0), np.empty(0)
    near = u[(points + OFFSETS[:, None]) % len(u)]
    bend = np.diff(near, 2, axis=0)
    corner = abs(bend[[0, 1, -2, -1]]).max(axis=0) < -bend[REACH - 1] / 4  # all of the bend is at the top
    corner &= bend[[1, -2]].min(axis=0) > bend[REACH - 1] / 20
    corner &= (
        abs(np.diff(near[:REACH], 3, axis=0)[0]) + abs(np.diff(near[-REACH:], 3, axis=0)[0]) < -bend[REACH - 1] / 20
    )
    shift, height = np.where(corner, _cornered(near), _smooth(near))
    return points + shift, height


def extremes(u: np.ndarray, threshold: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Places in grid spacings, heights, and +1 for a crest or -1 for a trough.

    Each stands out by the threshold, both from the median of u and from the dips that part it from higher ones.
    """
    level = float(np.median(u))
    (up, crests), (down, troughs) = _crests(u, level, threshold), _crests(-u, -level, threshold)
    return np.r_[up, down], np.r_[crests, -troughs], np.r_[np.ones(len(up)), -np.ones(len(down))]
