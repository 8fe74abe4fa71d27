"""Reads a frame in pieces, so that an analysis needs no more memory for a longer domain."""
from __future__ import annotations

import math
from typing import Iterator

import numpy as np

from ..io.run import BLOCK, Run
from ..messages import PostError


def _finite(run: Run, field: str, frame: int, values: np.ndarray) -> np.ndarray:
    if not np.isfinite(values).all():
        raise PostError(
            f"{field} of {run.name} has values that are not finite at t = {run.time[frame]:g}; "
            "to analyse a part of a run, slice it with sel or isel"
        )
    return values


def read(run: Run, field: str, frame: int, points: range) -> np.ndarray:
    """The points may go round the ring."""
    return _finite(run, field, frame, run.read(field, frame, points.start, points.stop))


def sample(run: Run, field: str, frame: int, points: range) -> np.ndarray:
    """All these points; or, of more than are read at a time, so many that are evenly spread."""
    step = math.ceil(len(points) / BLOCK)
    return _finite(run, field, frame, run.file[field][frame, points.start : points.stop : step].astype(float))


def pieces(points: range, size: int = BLOCK) -> Iterator[range]:
    return (points[start : start + size] for start in range(0, len(points), size))


def widened(run: Run, points: range, margin: int) -> range:
    """With a margin on each side, as far as the frames have one."""
    wide = range(points.start - margin, points.stop + margin)
    return wide if run.is_ring else range(max(wide.start, 0), min(wide.stop, run.width))


def is_single(run: Run) -> bool:
    return bool(run.rounding() > np.finfo(float).eps)


def extent(run: Run) -> str:
    """Which points the frames hold, in words."""
    apart = f", {run.spacing:.6g} apart" if run.stride > 1 else ""
    return f"the {run.width} points from x = {run.x(0):.6g} to {run.x(run.width - 1):.6g}{apart}"
