"""Histograms of a field's values, and of the heights of its crests and troughs."""
from __future__ import annotations

from dataclasses import dataclass
from typing import Sequence

import numpy as np

from ..io.run import Run
from . import frames
from .moments import ROUNDING, standard_error
from .summits import REACH, Summits

KINDS = ("", "crests_", "troughs_")  # before a field's name
BINS = 100  # for a run without `distributions`
FLAT = 1e-11  # as in r2ch: a smaller share of the state's size is rounding
NARROWEST = 1e-290  # a narrower range of values would make the density overflow
LONGEST_TOP = 1 << 16  # points over which rounding may have levelled a crest
FIT_GAIN = 16.0  # the fit of a crest's height may magnify the rounding of its points so many times


@dataclass
class Histogram:
    edges: np.ndarray
    counts: np.ndarray  # a row for each run
    unsure: np.ndarray  # at each edge: how many values may belong on its other side

    def columns(self) -> dict[str, np.ndarray]:
        count = self.counts.sum(axis=0)
        total = max(count.sum(), 1)
        widths = np.diff(self.edges)
        return {
            "low": self.edges[:-1],
            "high": self.edges[1:],
            "count": count,
            "count_doubt": self.unsure[:-1] + self.unsure[1:],
            "density": count / total / widths,
            "density_error": standard_error(self.counts) / max(total / len(self.counts), 1) / widths,
            "tail": np.cumsum(count[::-1])[::-1] / total,
        }


def _heights(run: Run, field: str, frame: int, sign: int, least: float) -> np.ndarray:
    """Of every crest, or every trough, from which the field falls by more than `least` within REACH points.

    A second row has their doubts: the change from a fit of lower order. Rounding to single precision levels the
    top of a low crest, and the fall is then measured from that top's ends.
    """
    from scipy.signal import find_peaks

    heights = []
    for piece in frames.pieces(run.points()):
        wide = frames.widened(run, piece, min(LONGEST_TOP, run.width) if frames.is_single(run) else 2 * REACH)
        values = sign * frames.read(run, field, frame, wide)
        tops, found = find_peaks(values, plateau_size=1)
        first, last = found["left_edges"], found["right_edges"]
        is_own = (wide.start + first >= piece.start) & (wide.start + first < piece.stop)
        wanted = is_own & (first >= REACH) & (last < len(values) - REACH)
        tops, first, last = tops[wanted], first[wanted], last[wanted]

        steps = np.arange(1, REACH + 1)[:, None]
        foot = np.maximum(values[first - steps].min(axis=0), values[last + steps].min(axis=0))
        tops = tops[values[tops] - foot > least]
        height = Summits(values, tops).height
        heights.append([sign * height, abs(height - Summits(values, tops, reach=REACH - 1).height)])
    return np.hstack(heights)


def _below(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """How many lie below each edge. The outer bins take whatever is beyond them."""
    counts, _ = np.histogram(values.clip(edges[0], edges[-1]), len(edges) - 1, (edges[0], edges[-1]))
    return np.concatenate([[0], np.cumsum(counts)])


def _tally(values: np.ndarray, edges: np.ndarray, doubt: np.ndarray | float) -> np.ndarray:
    """Rows of the number of values below each edge, and of those within their doubt of it."""
    below = _below(values, edges)
    near = _below(values - doubt, edges) - _below(values + doubt, edges) if np.any(doubt) else 0 * below
    return np.array([below, near], float)


def _of_frame(run: Run, field: str, frame: int) -> dict[str, Histogram]:
    """As r2ch would have recorded them. Points that are not neighbours on its grid give no crests."""
    pieces = list(frames.pieces(run.points()))
    read = (frames.read(run, field, frame, piece) for piece in pieces)
    bounds = np.array([(values.min(), values.max()) for values in read])
    size = max(abs(bounds).max(), run.series("max_abs_u").max(), abs(run.series("min_rho")).max())
    signs = {"crests_": 1, "troughs_": -1} if run.stride == 1 else {}
    heights = {kind + field: _heights(run, field, frame, sign, FLAT * size) for kind, sign in signs.items()}

    everything = np.concatenate([bounds.ravel(), *(height for height, _ in heights.values())])
    is_level = np.ptp(everything) <= max(BINS * ROUNDING * size, NARROWEST)
    margin = max(size, 1) / 2 if is_level else 0
    edges = np.linspace(everything.min() - margin, everything.max() + margin, BINS + 1)

    rounding = run.rounding() * abs(bounds).max() / 2 if frames.is_single(run) else 0.0
    of_pieces = [_tally(frames.read(run, field, frame, piece), edges, rounding) for piece in pieces]
    tallies = {field: np.sum(of_pieces, axis=0)}
    for name, (height, doubt) in heights.items():
        tallies[name] = _tally(height, edges, doubt + FIT_GAIN * rounding)
    return {name: Histogram(edges, np.diff(below)[None], near) for name, (below, near) in tallies.items()}


def of_run(run: Run, field: str, frame: int) -> dict[str, Histogram]:
    """By quantity."""
    if "distributions" not in run.file:
        return _of_frame(run, field, frame)
    stored = run.file["distributions"]
    low, high = stored[f"range_{field}"][frame]
    edges = np.linspace(low, high, run.attrs["distributions"] + 1)
    counts = {kind + field: stored[kind + field][frame] for kind in KINDS}
    if high - low <= NARROWEST:  # the field has decayed to 0
        edges = np.linspace(-0.5, 0.5, len(edges))
        counts = {name: np.histogram([0], edges, weights=[row.sum()])[0] for name, row in counts.items()}
    return {name: Histogram(edges, row[None], 0 * edges) for name, row in counts.items()}


def pooled(parts: Sequence[Histogram]) -> Histogram:
    """Each run has bins of its own, whose counts are shared out evenly over the common ones that they overlap.

    The values of a bin that a common edge cuts may all lie on one side of that edge, which gives the doubt.
    """
    low = min(part.edges[0] for part in parts)
    high = max(part.edges[-1] for part in parts)
    edges = np.linspace(low, high, min(len(part.edges) for part in parts))
    counts = []
    unsure = np.zeros(len(edges))
    for part in parts:
        below_own = np.concatenate([[0], np.cumsum(part.counts)])
        below = np.interp(edges, part.edges, below_own)
        counts.append(np.diff(below))
        before = np.maximum(np.searchsorted(part.edges, edges, "right") - 1, 0)
        after = np.minimum(np.searchsorted(part.edges, edges), len(part.edges) - 1)
        unsure += np.maximum(below - (below_own - part.unsure)[before], (below_own + part.unsure)[after] - below)
    return Histogram(edges, np.array(counts), unsure)
