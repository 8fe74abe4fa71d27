"""The sizes of a frame's Fourier coefficients, also where the frame is a range, or too long to hold."""
from __future__ import annotations

import math

import numpy as np

from ..io.run import Run
from . import frames

LONGEST = 1 << 22  # points of one transform, which takes about 30 bytes for each
SEGMENT = 1 << 16  # points of each transform, in a longer frame
KAISER = 38.0  # this window's side lobes are below rounding
OVERLAP = 12  # so many segments cover a point, which makes the squares of their windows add up to a constant
LOBE = 6  # wavenumbers on each side, over which that window spreads all but 1e-5 of a wave's power
EDGE = 6.0  # erfc of this is below rounding


def taper(run: Run, points: np.ndarray, share: float) -> np.ndarray:
    """Rises from 0 to 1 over this share of the frame's points, at each end. It is analytic everywhere."""
    from scipy.special import erfc

    inside = np.minimum(points, run.width - 1 - points) / (share * run.width)
    return erfc(EDGE * (1 - 2 * inside)) / 2


class Transform:
    """Of one field of one frame. With a `share`, its ends are tapered to their mean, so that it closes as a ring."""

    def __init__(self, run: Run, field: str, frame: int, share: float = 0.0) -> None:
        self.run = run
        self.field = field
        self.frame = frame
        self.share = share
        self.level = frames.read(run, field, frame, range(-1, 1)).mean() if share else 0.0

    def _read(self, points: range) -> np.ndarray:
        values = frames.read(self.run, self.field, self.frame, points)
        if not self.share:
            return values
        weight = taper(self.run, np.arange(points.start, points.stop) % self.run.width, self.share)
        return self.level + weight * (values - self.level)

    def _of_bands(self) -> np.ndarray:
        """Welch's method. The squares of the coefficients in a band add up to the power in it."""
        from scipy import fft

        window = np.kaiser(SEGMENT, KAISER)
        count = math.ceil(OVERLAP * self.run.width / SEGMENT)
        power = np.zeros(SEGMENT // 2 + 1)
        for start in np.arange(count) * self.run.width // count:
            power += abs(fft.rfft(window * self._read(range(start, start + SEGMENT)))) ** 2
        power /= count * SEGMENT * (window @ window)
        return np.sqrt(np.convolve(np.pad(power, LOBE, "reflect"), np.ones(2 * LOBE + 1), "valid"))

    def amplitudes(self) -> np.ndarray:
        from scipy import fft

        if is_in_bands(self.run):
            return self._of_bands()
        return abs(fft.rfft(self._read(self.run.points()), norm="forward"))


def is_in_bands(run: Run) -> bool:
    return run.width > LONGEST


def wavenumbers(run: Run) -> np.ndarray:
    return 2 * np.pi * np.fft.rfftfreq(SEGMENT if is_in_bands(run) else run.width, run.spacing)


def band(run: Run) -> float:
    """The width in k over which an amplitude gathers coefficients; 0 if it is one coefficient."""
    return (2 * LOBE + 1) * wavenumbers(run)[1] if is_in_bands(run) else 0.0
