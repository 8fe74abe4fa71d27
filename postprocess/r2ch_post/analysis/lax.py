"""The eigenvalues of the Lax problem on a periodic line of any length, as shares of a limit.

On the whole ring they cost its length times their number. But eigenfunctions decay away from their solitons, so a
long ring is cut into cells. Its count is the sum of the counts on each two neighbouring cells, less those on the
single cells: what the artificial ends add then cancels.

Each eigenvalue is found twice, the second time by a rough method on cells of half the length. The cells are doubled
until the two agree.
"""
from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from . import chain
from .potentials import Line

FIRST_CELL = 100.0  # in alpha: the slowest soliton that counts decays by e^-6 over this
FEWEST_CELLS = 8  # fewer would cost about as much as the whole ring
SETTLED = 2e-5  # the share by which an eigenvalue may differ between the two calculations
LEFT_IN_DOUBT = 0.01  # of the eigenvalues, at each doubling: a long gas always has some rare ones that spread far
NEIGHBOURS = 2  # on each side: their differences count too, since one eigenvalue's may vanish by chance
CHEAP = 1 << 18  # links times eigenvalues: up to this, the whole ring is about as quick as cells are
AFFORDABLE = 1 << 21  # a cell's links times the unsettled eigenvalues: this takes some seconds
WIDEST_CELL = 1 << 16  # links, which bounds the memory
BATCH = 1 << 15  # links of the cells that are held at a time


class Eigenvalues(NamedTuple):
    share: np.ndarray  # in rising order
    difference: np.ndarray  # of 1/share, from the rough calculation
    band: np.ndarray  # its width in 1/share, where the whole ring was taken; else 0

    def first(self, count: int) -> Eigenvalues:
        return Eigenvalues(*(column[:count] for column in self))

    def followed_by(self, *columns: np.ndarray) -> Eigenvalues:
        return Eigenvalues(*map(np.append, self, columns))


def _filled(shares: np.ndarray, length: int) -> np.ndarray:
    """What a list lacks is taken to be at the limit."""
    return np.append(shares, np.ones(length))[:length]


def _difference(shares: np.ndarray, others: np.ndarray) -> np.ndarray:
    """In 1/share, which is like a speed: between the j-th of each, or between their neighbours.

    It has an entry more than `shares`, for any that those miss.
    """
    length = len(shares) + 1
    apart = np.pad(abs(1 / _filled(shares, length) - 1 / _filled(others, length)), NEIGHBOURS)
    return sliding_window_view(apart, 2 * NEIGHBOURS + 1).max(axis=1)


def _of_windows(chains: np.ndarray, low: float) -> tuple[int, np.ndarray]:
    """How many eigenvalues of all the chains lie below `low`, and the others."""
    below, total = chain.counts(chains, np.tile([low, 1.0], (len(chains), 1)), chain.FIXED)[0].T
    wanted = total - below
    waiting = np.argsort(-wanted)[: np.count_nonzero(wanted > 0)]  # chains with like numbers go together
    found = [np.empty(0)]
    while waiting.size:
        most = wanted[waiting[0]]
        group, waiting = np.split(waiting, [max(chain.CACHED // (most * chains.shape[-1]), 1)])
        index = below[group, None] + np.arange(most)
        index[index >= total[group, None]] = -1
        found.append(chain.roots(chains[group], index, low, chain.FIXED)[index >= 0])
    return int(below.sum()), np.concatenate(found)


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


def _by_cells(line: Line, cells: int, known: np.ndarray, low: float) -> np.ndarray:
    """Those above `low` are found anew, and those below it are taken from the known ones."""
    edges = np.arange(cells + 2) * line.size // cells
    together = max(BATCH * cells // line.size, 1)
    below = 0
    added = []
    removed = []
    for first in range(0, cells, together):
        own = edges[first : first + together + 2]
        links = line.links(own[0], own[-1])
        own = own - own[0]
        below_in_pairs, in_pairs = _of_windows(chain.chains_of(links, own[:-2], own[2:]), low)
        below_in_cells, in_cells = _of_windows(chain.chains_of(links, own[:-2], own[1:-1]), low)
        below += below_in_pairs - below_in_cells
        added.append(in_pairs)
        removed.append(in_cells)
    return np.append(known[: max(below, 0)], _net(np.concatenate(added), np.concatenate(removed)))


def _ring(line: Line, ends: str) -> tuple[np.ndarray, int]:
    """As one chain, and the number of its eigenvalues."""
    ring = chain.chains_of(line.links(0, line.size), np.array([0]), np.array([line.size]))
    return ring, chain.counts(ring, np.ones((1, 1)), ends)[0].item()


def _is_cheap(line: Line, settled: int) -> bool:
    """Whether to find the unsettled eigenvalues on the whole ring."""
    return line.size <= BATCH and line.size * (_ring(line, chain.PERIODIC)[1] - settled) <= CHEAP


def _on_ring(line: Line, first: int, ends: str) -> np.ndarray:
    """From the eigenvalue with this index on."""
    ring, total = _ring(line, ends)
    return chain.roots(ring, np.arange(first, total)[None], 0, ends)[0]


def _completed_on_ring(best: Line, rough: Line, known: Eigenvalues) -> Eigenvalues:
    """A soliton that meets its own tail round the ring spreads into a band, from a periodic eigenvalue to an
    antiperiodic one. Its speed on an endless line lies within that band."""
    first = len(known.share)
    share = _on_ring(best, first, chain.PERIODIC)
    difference = _difference(share, _on_ring(rough, first, chain.PERIODIC))[:-1]
    band = abs(1 / share - 1 / _filled(_on_ring(best, first, chain.ANTIPERIODIC), len(share)))
    return known.followed_by(share, difference, band)


def eigenvalues(best: Line, rough: Line) -> Eigenvalues:
    """Each doubling is only for those from the first unsettled one on, since slower solitons are wider."""
    found = Eigenvalues(np.empty(0), np.empty(0), np.empty(0))
    settled = 0
    cells = math.floor(best.length / FIRST_CELL)
    while cells >= 2 * FEWEST_CELLS and not _is_cheap(rough, settled):
        low = np.append(found.share, 1)[settled - 1 : settled + 1].mean() if settled else 0
        roughly = _by_cells(rough, cells, found.share, low)
        cells //= 2
        share = _by_cells(best, cells, found.share, low)
        difference = _difference(share, roughly)
        moved = _difference(share, found.share)  # if this is small, wider cells will not lessen the difference
        is_unsettled = (np.minimum(difference, moved) > SETTLED / np.append(share, 1))[settled:]

        found = found.first(settled).followed_by(share[settled:], difference[settled:-1], 0 * share[settled:])
        unsettled = np.flatnonzero(is_unsettled)[int(LEFT_IN_DOUBT * len(share)) :]
        if not unsettled.size:
            return found
        settled += int(unsettled[0])
        next_cell = 2 * best.size / cells
        if next_cell > WIDEST_CELL or next_cell * (len(share) - settled) > max(AFFORDABLE, 2 * best.size):
            found.difference[settled:] = difference[settled:].max()
            return found
    return _completed_on_ring(best, rough, found.first(settled))
