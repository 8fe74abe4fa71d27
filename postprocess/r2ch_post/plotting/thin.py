"""Thins a field to pixels. Each pixel keeps the extremes of its points, so a narrow peak survives."""
from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..io.run import BLOCK, Run
from ..messages import PostError, progress

FURTHEST = 1e12  # points; beyond, rounding would blur the place of a moving frame of reference


def check_speed(run: Run, speed: float, shifts_frames: bool = True) -> None:
    """Refuses a frame of reference from which the run cannot be drawn."""
    if not abs(float(speed)) * max(float(run.time[-1]), 1) < FURTHEST * run.spacing:
        raise PostError(f"the speed {speed:g} is too large: rounding would hide where the waves of {run.name} are")
    if speed and shifts_frames and not run.is_ring:
        raise PostError(f"--speed needs frames that go round the domain, and those of {run.name} hold only a part")


def _edges(count: int, bins: int) -> np.ndarray:
    bins = min(count, bins)
    return np.arange(bins + 1) * count // bins


def _block(run: Run, field: str, frames: range, points: range, speed: float) -> np.ndarray:
    """Seen from a frame of reference that moves at this speed, to the nearest point."""
    if not speed:
        return run.file[field][frames.start : frames.stop, points.start : points.stop]
    moved = [round(speed * run.time[frame] / run.spacing) for frame in frames]
    return np.array([run.read(field, k, points.start + by, points.stop + by) for k, by in zip(frames, moved)])


def _extremes(
    run: Run, field: str, frames: range, points: range, edges: np.ndarray, speed: float
) -> tuple[np.ndarray, np.ndarray]:
    """The least and greatest value in each bin of points, over the frames."""
    low, high = np.full(len(edges) - 1, np.inf), np.full(len(edges) - 1, -np.inf)
    height = max(1, BLOCK // len(points))
    for start in range(0, len(points), BLOCK):
        stop = min(start + BLOCK, len(points))
        bins = slice(np.searchsorted(edges, start, "right") - 1, np.searchsorted(edges, stop, "left"))
        cuts = np.maximum(edges[bins] - start, 0)
        for first in range(0, len(frames), height):
            block = _block(run, field, frames[first : first + height], points[start:stop], speed)
            low[bins] = np.minimum(low[bins], np.minimum.reduceat(block, cuts, axis=1).min(axis=0))
            high[bins] = np.maximum(high[bins], np.maximum.reduceat(block, cuts, axis=1).max(axis=0))
    return low, high


def _centres(run: Run, points: range, edges: np.ndarray) -> np.ndarray:
    return run.x(points.start + (edges[:-1] + edges[1:] - 1) / 2)


def profile(
    run: Run, field: str, frame: int, points: range, bins: int = 4000, speed: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """One frame as a line, which runs through both extremes of each bin."""
    edges = _edges(len(points), bins)
    low, high = _extremes(run, field, range(frame, frame + 1), points, edges, speed)
    way = speed * run.time[frame]
    x = _centres(run, points, edges) + round(way / run.spacing) * run.spacing - way
    return np.repeat(x, 2), np.column_stack([low, high]).ravel()


def curve(time: np.ndarray, values: np.ndarray, bins: int = 4000) -> tuple[np.ndarray, np.ndarray]:
    """A series as such a line."""
    if len(time) <= bins:
        return time, values
    cuts = _edges(len(time), bins)[:-1]
    pairs = np.column_stack([np.minimum.reduceat(values, cuts), np.maximum.reduceat(values, cuts)])
    return np.repeat(time[cuts], 2), pairs.ravel()


@dataclass
class Picture:
    x: np.ndarray
    time: np.ndarray
    values: np.ndarray  # time by x
    points_a_cell: float = 1.0


def picture(
    run: Run, field: str, points: range, width: int, height: int, speed: float = 0.0, frames: range | None = None
) -> Picture:
    """These frames, or all. Of a pixel's two extremes it keeps the one further from still water."""
    frames = frames or range(len(run.time))
    edges = _edges(len(points), width)
    rows = frames.start + _edges(len(frames), height)
    spans = [range(first, last) for first, last in zip(rows[:-1], rows[1:])]
    pairs = [_extremes(run, field, span, points, edges, speed) for span in progress(spans, f"reading {field}")]
    low, high = (np.array(side) for side in zip(*pairs))
    still = 0.0 if field == "u" and low.min() <= 0 <= high.max() else np.median(low[0])
    time = (run.time[rows[:-1]] + run.time[rows[1:] - 1]) / 2
    values = np.where(high - still >= still - low, high, low)
    return Picture(_centres(run, points, edges), time, values, len(points) / (len(edges) - 1))
