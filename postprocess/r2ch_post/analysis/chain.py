"""The Lax problem -f'' + f/4 = (z w + z² ρ²) f as a chain of springs, which counts its eigenvalues. x is in alpha.

For a real z the problem's difference matrix is symmetric and tridiagonal, like that of springs with a weight at each
node. Its negative pivots count the eigenvalues between 0 and z, in whatever order the nodes are eliminated
(Sylvester's law). Eliminating every other node at once suits NumPy, and closes a ring exactly. LAPACK's bisection
does not apply, since w may change sign and the problem is quadratic in z.

A link is a stretch of the chain with its inner nodes eliminated. It is three numbers: the weight at its left end, its
spring, and the weight at its right end. In a link that is too short to hold an eigenvalue these are smooth in z, so
they are kept as Chebyshev series. A count then costs the same however fine the grid is.
"""
from __future__ import annotations

import math
from typing import Sequence

import numpy as np
from numpy.polynomial import chebyshev

RIGID = np.array([0, 1e100, 0])  # a link of no length
CACHED = 1 << 15  # links, times values of z, that are worked on together
SHORT = 16  # links, across which a spring cannot underflow
TOLERANCE = 2e-10  # to which an eigenvalue is found, as a share of the limit

# What holds the ends of a chain: both are fixed, or they are joined with the same sign of f or with opposite signs.
FIXED, PERIODIC, ANTIPERIODIC = "fixed", "periodic", "antiperiodic"


def _halved(links: Sequence[np.ndarray]) -> tuple[Sequence[np.ndarray], np.ndarray]:
    """Joins the links in pairs along the first axis. Also gives the pivots of the nodes between them."""
    if len(links[0]) % 2:
        links = [np.concatenate([part, np.full_like(part[:1], end)]) for part, end in zip(links, RIGID)]
    left, spring, right = links
    weight = right[::2] + left[1::2]
    pivot = spring[::2] + spring[1::2]
    pivot += weight
    to_left = spring[::2] / pivot
    to_right = spring[1::2] / pivot
    spring = spring[1::2] * to_left
    to_left *= weight
    to_left += left[::2]
    to_right *= weight
    to_right += right[1::2]
    return (to_left, spring, to_right), pivot


def condensed(w: np.ndarray, rho: np.ndarray, h: float, limit: float, points: int, terms: int) -> np.ndarray:
    """Links of so many points each, as series in z / limit with so many terms: links × 3 × terms."""
    nodes = chebyshev.chebpts1(terms)
    z = limit * (nodes + 1) / 2
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, terms - 1))
    factors = h * h * np.column_stack([np.full(terms, 0.25), -z, -z * z])

    whole = len(w) // points * points
    step = max(CACHED // (points * terms), 1) * points
    cuts = sorted({*range(0, whole, step), whole, len(w)})
    series = []
    for start, stop in zip(cuts, cuts[1:]):
        potentials = np.array([np.ones(stop - start), w[start:stop], rho[start:stop] ** 2])
        by_link = potentials.reshape(3, -1, min(points, stop - start)).T
        q = (by_link.reshape(-1, 3) @ factors.T).reshape(*by_link.shape[:2], terms)
        weight = q * (1 + q * (1 / 12 + q / 360))  # 2 cosh √q - 2: of order 4, and of order 6 where w is level
        links: Sequence[np.ndarray] = (weight, np.broadcast_to(1.0, q.shape), np.broadcast_to(0.0, q.shape))
        while len(links[0]) > 1:
            links, _ = _halved(links)
        series.append(np.stack([part[0] for part in links], axis=1) @ to_series.T)
    return np.concatenate(series)


def chains_of(links: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """These stretches of the links, padded to one length: chains × terms × (weights, springs) × links.

    A weight is that of the node on a link's left. The first also has the last link's right end, as in a ring.
    """
    longest = int((stops - starts).max())
    unit = 1 << max(longest.bit_length() - 4, 0)  # a multiple of this can be halved many times
    places = starts[:, None] + np.arange(math.ceil(longest / unit) * unit)
    padded = links.take(places, axis=0, mode="clip")
    padded[places >= stops[:, None]] = np.outer(RIGID, np.eye(links.shape[2])[0])
    left, spring, right = np.moveaxis(padded, 2, 0)
    return np.stack([left + np.roll(right, 1, axis=1), spring], axis=1).transpose(0, 3, 1, 2).copy()


def counts(chains: np.ndarray, share: np.ndarray, ends: str) -> tuple[np.ndarray, np.ndarray]:
    """The number of eigenvalues below each share of the limit, of which each chain has a row.

    Also gives log |determinant|, but for a smooth term. The determinant is the product of the pivots. Those of the
    first rounds are many, so their product is taken from the springs that they leave, which are its inverse.
    """
    number, terms, _, length = chains.shape
    basis = np.ascontiguousarray(chebyshev.chebvander(2 * share - 1, terms - 1))  # or NumPy does without BLAS
    values = basis @ chains.reshape(number, terms, -1)
    weight, spring = np.ascontiguousarray(values.transpose(2, 0, 1)).reshape(2, length, *share.shape)
    links: Sequence[np.ndarray] = (weight, spring, np.broadcast_to(0.0, weight.shape))
    negative = np.zeros(share.shape, int)
    with np.errstate(all="ignore"):
        while len(links[0]) > math.ceil(length / SHORT):
            links, pivot = _halved(links)
            negative += (pivot < 0).sum(axis=0, dtype=np.int32)
        size = -np.log(abs(links[1])).sum(axis=0)
        while len(links[0]) > 1:
            links, pivot = _halved(links)
            negative += (pivot < 0).sum(axis=0, dtype=np.int32)
            size += np.log(abs(pivot)).sum(axis=0)
        left, spring, right = (part[0] for part in links)
        last_pivot = {FIXED: 1.0, PERIODIC: left + right, ANTIPERIODIC: left + right + 4 * spring}[ends]
        return negative + (last_pivot < 0), size + np.log(abs(last_pivot))


def _next_trial(z: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Chandrupatla's step: inverse quadratic interpolation where that is monotone, and else bisection.

    The rows are the newest point, the other end of the bracket, and the point that the newest replaced.
    """
    new, far, old = z
    with np.errstate(all="ignore"):
        at_new, at_far, at_old = np.exp(size - size[0])
        at_far = -at_far  # the determinant changes sign in the bracket
        along = (new - far) / (old - far)
        risen = (at_new - at_far) / (at_old - at_far)
        by_far = at_new / (at_far - at_new) * at_old / (at_far - at_old)
        by_old = at_new / (at_old - at_new) * at_far / (at_old - at_far)
        interpolated = by_far + by_old * (old - new) / (far - new)
        is_monotone = (risen**2 < along) & ((1 - risen) ** 2 < 1 - along) & np.isfinite(interpolated)
        least = np.minimum(TOLERANCE / 2 / abs(far - new), 0.5)
    return new + (far - new) * np.where(is_monotone, interpolated, 0.5).clip(least, 1 - least)


def roots(chains: np.ndarray, index: np.ndarray, low: float, ends: str) -> np.ndarray:
    """The eigenvalues with these indices, as shares of the limit. One beyond the limit gives 1, and the index -1 too.

    They lie above `low`. The counts keep each in a bracket, and the determinants only choose where to count next.
    """
    lanes = max(CACHED // chains.shape[-1], 1)
    if index.shape[1] > lanes:
        return np.hstack([roots(chains, index[:, k : k + lanes], low, ends) for k in range(0, index.shape[1], lanes)])

    tried = np.linspace(low, 1, index.shape[1] + 2)
    count, size = counts(chains, np.tile(tried, (len(chains), 1)), ends)
    is_past = count[:, None, :] > index[..., None]
    upper = np.maximum(is_past.argmax(axis=2), 1)
    nearest = np.array([upper, upper - 1, upper])
    z = np.where(is_past.any(axis=2) & (index >= 0), tried[nearest], 1.0)
    size = size[np.arange(len(chains))[:, None], nearest]

    while (is_open := abs(z[0] - z[1]) > TOLERANCE).any():
        rows = np.flatnonzero(is_open.any(axis=1))[:, None]
        columns = np.argsort(~is_open[rows[:, 0]], axis=1)[:, : is_open.sum(axis=1).max()]
        points = z[:, rows, columns]
        sizes = size[:, rows, columns]
        trial = _next_trial(points, sizes)
        count, at_trial = counts(chains[rows[:, 0]], trial, ends)
        is_on_same_side = (count > index[rows, columns]) == (points[0] > points[1])
        for whole, newest, (new, far, _) in ((z, trial, points), (size, at_trial, sizes)):
            whole[:, rows, columns] = newest, *np.where(is_on_same_side, [far, new], [new, far])
    return (z[0] + z[1]) / 2
