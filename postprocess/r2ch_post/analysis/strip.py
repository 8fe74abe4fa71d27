"""The width of the strip around the real axis in which a field is analytic, from its Fourier amplitudes.

A field whose nearest singularity lies a distance δ off the axis has amplitudes like k^-n e^(-δk). If δ reaches 0 in
finite time, the field becomes rough.
"""
from __future__ import annotations

from typing import NamedTuple

import numpy as np

BANDS = 48  # of wavenumbers, whose largest amplitudes are fitted
LEAST_BANDS = 8
TRUSTED = 0.5  # the share of the wavenumbers that a scheme's differences leave nearly true
ABOVE_NOISE = 100.0
LEAST_FALL = 100.0  # the factor by which the amplitudes must fall over the fit
STEEPEST_GROWTH = 5.0  # a fit with a power of k above this is of a spectrum that falls faster than any exponential
UNSTEADY = 0.3  # the share by which a fit to the first of the PARTS may differ, and the width still be given
PARTS = ((1 / 3, 1), (1 / 2, 1), (0, 2 / 3))  # of the fitted range, which are fitted again to measure the doubt
SAFETY = 4.0  # two singularities at nearly one distance bend the slope so slowly that its change is a part of its error


class Strip(NamedTuple):
    width: float
    doubt: float
    power: float
    verdict: str


def unknown(verdict: str) -> Strip:
    return Strip(np.nan, np.nan, np.nan, verdict)


def _fit(k: np.ndarray, amplitude: np.ndarray) -> tuple[float, float, float]:
    """δ and n; and how far δ would move if each point moved, the worst way, by as much as the furthest is off."""
    columns = np.column_stack([np.ones(len(k)), -k / k[-1], -np.log(k / k[-1])])
    inverse = np.linalg.pinv(columns)
    fitted = inverse @ np.log(amplitude)
    furthest = abs(columns @ fitted - np.log(amplitude)).max()
    return fitted[1] / k[-1], fitted[2], furthest * abs(inverse[1]).sum() / k[-1]


def _envelope(amplitude: np.ndarray, top: int) -> np.ndarray:
    """The places of the bands' largest amplitudes over the upper three quarters of the range, but for a beat's dips."""
    edges = np.unique(np.linspace(top // 4 + 1, top + 1, BANDS + 1).astype(int))
    peaks = np.array([start + np.argmax(amplitude[start:stop]) for start, stop in zip(edges, edges[1:])], int)
    return peaks[amplitude[peaks] >= np.maximum.accumulate(amplitude[peaks][::-1])[::-1]]


def fitted_strip(k: np.ndarray, amplitude: np.ndarray, noise: float) -> Strip:
    """Fits the envelope of what stands above the noise, and above the amplitudes of the shortest waves."""
    if amplitude[1:].max() <= ABOVE_NOISE * noise:
        return unknown("level")
    floor = ABOVE_NOISE * max(noise, float(np.median(amplitude[-len(k) // 8 :])))
    peaks = _envelope(amplitude, np.flatnonzero(amplitude[: int(TRUSTED * len(k))] > floor).max(initial=0))
    if len(peaks) < LEAST_BANDS or amplitude[peaks[0]] < LEAST_FALL * amplitude[peaks[-1]]:
        return unknown("not resolved" if floor > ABOVE_NOISE**2 * noise else "too few modes")

    width, power, of_scatter = _fit(k[peaks], amplitude[peaks])
    if power < -STEEPEST_GROWTH:
        return unknown("falls faster than exponentially")
    parts = [peaks[int(start * len(peaks)) : int(stop * len(peaks))] for start, stop in PARTS]
    changes = [abs(width - _fit(k[part], amplitude[part])[0]) for part in parts]
    doubt = max(SAFETY * max(changes), of_scatter)
    if changes[0] > UNSTEADY * width or doubt > width:
        return unknown("no steady slope")
    return Strip(float(width), float(doubt), float(power), "fitted")
