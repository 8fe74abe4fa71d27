"""Reads the potentials of the Lax problem from a frame, onto a finer grid: ρ, and w = m + (μ/α² - κ)/2."""
from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..io.run import Run
from ..messages import PostError
from . import chain, frames
from .system import System

PHASE = 0.5  # in radians: how far an eigenfunction may turn, or decay, between two points of the rough grid
FEWEST_POINTS = 1 << 13  # of the rough grid; a smaller frame is refined to this, since that costs next to nothing
MOST_POINTS = 1 << 28  # to which a frame is refined; this takes some minutes
LINK_PHASE = 2.2  # across a link, which would hold an eigenvalue at π
LONGEST_LINK = 512  # in points of the rough grid
CHUNK = 1 << 16  # points of the rough grid that are read at a time
FILTER = np.array([-1, 8, -28, 56, 186, 56, -28, 8, -1]) / 256  # multiplies a wave by 1 - sin^8(k h/2)
KEPT = 1 << 18  # links that are kept for the next use


class Method(NamedTuple):
    radius: int  # of the differences and the interpolation, whose order is twice this
    refinement: int  # of the rough grid
    terms: int  # of a link's series
    is_filtered: bool  # whether the shortest waves are taken out, which shows what a coarser frame would give


BEST = Method(radius=6, refinement=2, terms=11, is_filtered=False)
ROUGH = Method(radius=3, refinement=1, terms=9, is_filtered=True)  # worse in each respect, to measure them all


def _second_difference(radius: int) -> np.ndarray:
    """The weights of the central one of order 2 radius."""
    k = np.arange(1, radius + 1)
    side = 2 * np.cumprod(-(radius + 1.0 - k) / (radius + k)) / -(k * k)
    return np.concatenate([side[::-1], [-2 * side.sum()], side])


def _refined(values: np.ndarray, factor: int, radius: int) -> np.ndarray:
    """By Lagrange's polynomial on 2 radius points. radius - 1 points are lost at the start, and radius at the end."""
    nodes = np.arange(1 - radius, radius + 1)
    places = np.arange(factor)[:, None] / factor
    others = [nodes[nodes != node] for node in nodes]
    weights = [np.prod((places - rest) / (node - rest), axis=1) for node, rest in zip(nodes, others)]
    return (sliding_window_view(values, 2 * radius) @ weights).ravel()


def _read(run: Run, field: str, frame: int, points: range, method: Method) -> np.ndarray:
    if not method.is_filtered:
        return frames.read(run, field, frame, points)
    return np.convolve(frames.read(run, field, frame, frames.widened(run, points, len(FILTER) // 2)), FILTER, "valid")


def _potentials(run: Run, frame: int, points: range, method: Method) -> tuple[np.ndarray, np.ndarray]:
    system = System.of(run)
    radius = method.radius
    u = _read(run, "u", frame, frames.widened(run, points, radius), method)
    u_xx = np.convolve(u - u[0], _second_difference(radius), "valid") / run.spacing**2
    w = u[radius:-radius] - run.alpha**2 * u_xx + (system.mu - system.kappa) / 2
    return w, np.zeros(len(w)) if run.is_dry() else _read(run, "rho", frame, points, method)


def wavenumber(run: Run, frame: int, limit: float) -> float:
    """A bound on how fast eigenfunctions vary, for z between 0 and the limit; 0 if none can oscillate anywhere."""
    highest = 0.0
    largest = 0.0
    for points in frames.pieces(run.points(), CHUNK):
        w, rho = _potentials(run, frame, points, BEST)
        highest = max(highest, np.max(limit * w + (limit * rho) ** 2))
        largest = max(largest, np.max(abs(limit * w) + (limit * rho) ** 2))
    return math.sqrt(largest) if highest > 0.25 else 0.0


class Line:
    """A frame as a ring of links, for z between 0 and the limit. Lengths are in alpha."""

    def __init__(self, run: Run, frame: int, limit: float, wavenumber: float, method: Method) -> None:
        self.run = run
        self.frame = frame
        self.limit = limit
        self.method = method
        self.length = run.length / run.alpha

        rough_factor = math.ceil(max(self.length * wavenumber / PHASE, FEWEST_POINTS) / run.width)
        rough_points = rough_factor * run.width
        if rough_factor > 1 and rough_points > max(MOST_POINTS, 16 * run.width):
            raise PostError(
                f"the domain of {run.name} is {self.length:.3g} alpha long, and resolving its solitons would take "
                f"{rough_points:.1e} points; count them on a shorter one"
            )
        rough_link = int(min(LINK_PHASE * rough_points / (self.length * wavenumber), LONGEST_LINK))
        self.size = math.ceil(rough_points / rough_link)  # in links
        self.factor = rough_factor * method.refinement  # of the frame's grid
        self.link_points = rough_link * method.refinement
        self.terms = method.terms if run.is_dry() else 3 * method.terms // 2  # z² brings the links' poles closer
        self.chunk_size = CHUNK // rough_link
        self.chunks: dict[int, np.ndarray] = {}

    def _chunk(self, number: int) -> np.ndarray:
        points = self.factor * self.run.width
        start = number * self.chunk_size * self.link_points
        stop = min(start + self.chunk_size * self.link_points, points)
        radius = self.method.radius
        first, skipped = divmod(start, self.factor)
        around = range(first + 1 - radius, math.ceil(stop / self.factor) + radius)
        own = _potentials(self.run, self.frame, around, self.method)
        w, rho = (_refined(values, self.factor, radius)[skipped : skipped + stop - start] for values in own)
        return chain.condensed(w, rho, self.length / points, self.limit, self.link_points, self.terms)

    def links(self, start: int, stop: int) -> np.ndarray:
        """They may go round the ring."""
        parts = []
        while start < stop:
            number, first = divmod(start % self.size, self.chunk_size)
            chunk = self.chunks[number] if number in self.chunks else self._chunk(number)
            if len(self.chunks) * self.chunk_size < KEPT:
                self.chunks[number] = chunk
            parts.append(chunk[first : first + stop - start])
            start += len(parts[-1])
        return np.concatenate(parts)
