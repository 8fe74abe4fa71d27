"""The top of a crest between the points, from a polynomial through the points around it."""
from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.polynomial import polynomial

REACH = 4  # points to each side that a crest is fitted to
OFFSETS = np.arange(-REACH, REACH + 1)[:, None]
NEWTON_STEPS = 5


@lru_cache(maxsize=None)
def _fitter(first: int, last: int) -> np.ndarray:
    """Takes values at the offsets first ... last to their polynomial's coefficients."""
    return np.linalg.inv(polynomial.polyvander(np.arange(first, last + 1.0), last - first))


def _fit(near: np.ndarray, first: int, last: int) -> np.ndarray:
    """Each column's polynomial, less its middle value, which would only add rounding."""
    return _fitter(first, last) @ (near[REACH + first : REACH + last + 1] - near[REACH])


def _derivative(fit: np.ndarray) -> np.ndarray:
    return fit[1:] * np.arange(1, len(fit))[:, None]


def _value(fit: np.ndarray, offset: np.ndarray) -> np.ndarray:
    return np.einsum("kn,nk->n", fit, np.vander(offset, len(fit), increasing=True))


def _root(fit: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """Within a point of the middle, by Newton's method."""
    slope = _derivative(fit)
    for _ in range(NEWTON_STEPS):
        with np.errstate(all="ignore"):
            moved = offset - _value(fit, offset) / _value(slope, offset)
        offset = np.where(abs(moved) <= 1, moved, offset)
    return offset


def _is_corner(near: np.ndarray) -> np.ndarray:
    """Whether the second difference is large at the top, and small and even on the flanks, which slope."""
    second = np.diff(near, 2, axis=0)
    top = -second[REACH - 1]
    flanks = abs(second[1] - second[0]) + abs(second[-1] - second[-2])
    is_straight = abs(second[[0, 1, -2, -1]]).max(axis=0) < top / 4
    has_slopes = (near[1] > near[0]) & (near[-2] > near[-1])
    return is_straight & has_slopes & (second[[1, -2]].min(axis=0) > -top / 20) & (flanks < top / 20)


class Summits:
    """Of the crests whose highest points are `tops`. Each fit takes every `spread`-th point, to this reach."""

    def __init__(
        self,
        values: np.ndarray,
        tops: np.ndarray,
        spread: np.ndarray | int = 1,
        reach: int = REACH,
        has_corners: bool = True,
    ) -> None:
        self.points = tops + spread * OFFSETS
        self.spread = spread
        self.reach = reach
        self.near = np.take(values, self.points, mode="clip")
        self.is_corner = _is_corner(self.near) & has_corners

        left, middle, right = self.near[REACH - 1 : REACH + 2]
        second = (left - middle) + (right - middle)
        of_parabola = np.clip((left - right) / (2 * np.where(second < 0, second, -np.inf)), -1, 1)
        self.offset = _root(_derivative(_fit(self.near, -reach, reach)), of_parabola)  # in spreads, from the top
        self.height = self.of(values)
        if self.is_corner.any():
            self._meet_flanks()

    def _meet_flanks(self) -> None:
        """A corner is where the polynomials through its two flanks meet."""
        near = self.near[:, self.is_corner]
        left = _fit(near, -self.reach, -1)
        right = _fit(near, 1, self.reach)
        offset = _root(right - left, np.zeros(near.shape[1]))
        self.offset[self.is_corner] = offset
        self.height[self.is_corner] = near[REACH] + _value(left, offset)

    def roughness(self, values: np.ndarray) -> np.ndarray:
        """A bound on a field's eighth difference at the summits that does not vanish with it by chance."""
        return abs(np.diff(np.take(values, self.points, mode="clip"), 2 * REACH - 1, axis=0)).sum(axis=0)

    def of(self, values: np.ndarray, derivative: int = 0) -> np.ndarray:
        """A smooth field at the summits, or its derivative with the spread as the unit of length."""
        near = np.take(values, self.points, mode="clip")
        fit = _fit(near, -self.reach, self.reach)
        for _ in range(derivative):
            fit = _derivative(fit)
        return _value(fit, self.offset) + (0 if derivative else near[REACH])
