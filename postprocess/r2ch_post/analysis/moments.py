"""The mean, variance, skewness and kurtosis of a field, in one run or over an ensemble."""
from __future__ import annotations

from typing import NamedTuple, Sequence

import numpy as np

from ..io.run import Run
from ..messages import progress
from . import frames

MOMENTS = ("mean", "variance", "skewness", "kurtosis")
ROUNDING = 16 * float(np.finfo(float).eps)  # as in r2ch: values that differ by a smaller share are the same
LEVEL = 4.0  # a field whose standard deviation is under so many roundings has no skewness or kurtosis
CACHED = 1 << 15  # points whose powers are summed at a time


class Moments(NamedTuple):
    values: np.ndarray  # times × MOMENTS
    rounding: np.ndarray  # at each time: how far rounding may have moved a value of the field

    def doubts(self) -> np.ndarray:
        """The most that the rounding can have changed each moment, by Minkowski's inequality in the 4-norm."""
        deviation = np.sqrt(self.values[:, 1])
        norm = self.values[:, 3] ** 0.25  # of the standardised field
        with np.errstate(divide="ignore", invalid="ignore"):
            moved = self.rounding * (2 + norm) / (deviation - self.rounding)
        of_variance = self.rounding * (2 * deviation + self.rounding)
        of_shape = [(norm + moved) ** power - norm**power for power in (3, 4)]
        return np.column_stack([self.rounding, of_variance, *of_shape])


def _standardised(mean: np.ndarray, central: np.ndarray, unit: np.ndarray, rounding: np.ndarray) -> Moments:
    """`central` has the second to the fourth central moment, in a unit that keeps them from underflowing."""
    second, third, fourth = central
    spread = np.where(np.sqrt(second) * unit > LEVEL * rounding, second, np.nan)
    return Moments(np.column_stack([mean, second * unit**2, third / spread**1.5, fourth / spread**2]), rounding)


def _of_frame(run: Run, field: str, frame: int) -> list[float]:
    """The mean, the largest size, and the central moments in units of that size."""
    total = 0.0
    size = float(np.finfo(float).tiny)
    for points in frames.pieces(run.points()):
        values = frames.read(run, field, frame, points)
        total += values.sum()
        size = max(size, values.max(), -values.min())
    mean = total / run.width

    sums = np.zeros(3)
    for points in frames.pieces(run.points()):
        values = frames.read(run, field, frame, points)
        for start in range(0, len(values), CACHED):
            deviation = (values[start : start + CACHED] - mean) / size
            square = deviation**2
            sums += [square.sum(), square @ deviation, square @ square]
    return [mean, size, *sums / run.width]


def of_run(run: Run, field: str, chosen: Sequence[int]) -> Moments:
    """At the chosen frames."""
    if "distributions" in run.file:
        values = run.file[f"distributions/moments_{field}"][: len(run.time)][chosen]
        size = abs(run.file[f"distributions/range_{field}"][: len(run.time)][chosen]).max(axis=1)
        return Moments(values, ROUNDING * size)
    table = np.transpose([_of_frame(run, field, frame) for frame in progress(chosen, f"reading {field}")])
    mean, size = table[:2]
    return _standardised(mean, table[2:], size, max(run.rounding() / 2, ROUNDING) * size)


def pooled(parts: Sequence[Moments], weights: Sequence[float]) -> Moments:
    """Those of all the runs' points together."""
    mean, variance, skewness, kurtosis = np.moveaxis(np.nan_to_num([part.values for part in parts]), -1, 0)
    centre = np.average(mean, axis=0, weights=weights)
    unit = np.hypot(np.sqrt(variance), mean - centre).max(axis=0) + np.finfo(float).tiny
    offset = (mean - centre) / unit
    second = (np.sqrt(variance) / unit) ** 2
    third = skewness * second**1.5
    about_centre = [
        second + offset**2,
        third + 3 * second * offset + offset**3,
        kurtosis * second**2 + 4 * third * offset + 6 * second * offset**2 + offset**4,
    ]
    rounding = np.max([part.rounding for part in parts], axis=0)
    return _standardised(centre, np.average(about_centre, axis=1, weights=weights), unit, rounding)


def standard_error(samples: np.ndarray) -> np.ndarray:
    """Of the mean over the first axis."""
    if len(samples) < 2:
        return np.full(samples.shape[1:], np.nan)
    unit = abs(samples).max(axis=0) + np.finfo(float).tiny
    return unit * (samples / unit).std(axis=0, ddof=1) / np.sqrt(len(samples))
