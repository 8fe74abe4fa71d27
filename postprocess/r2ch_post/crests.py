"""The crests and troughs of one frame, between its grid points, and their speeds from the equations."""
from __future__ import annotations

import numpy as np
from numpy.polynomial import polynomial
from scipy import fft
from scipy.signal import find_peaks

from .run import Run
from .system import System

REACH = 4  # points to each side that a crest is fitted to
OFFSETS = np.arange(-REACH, REACH + 1)
SLOPE = np.array([-1 / 280, 4 / 105, -1 / 5, 4 / 5, 0, -4 / 5, 1 / 5, -4 / 105, 1 / 280])  # to convolve with
MARGIN = 15.0  # a crest's speed depends on the waves this far away, by e^-15
WIDEST = 1000.0  # how far a crest looks for the dips beside it
SPOILT = 3e-3  # the share of a speed that the next term of u_xx may change


def _root(coefficients: np.ndarray, low: float, high: float) -> np.ndarray:
    """Where each column's polynomial falls through zero, by bisection."""
    left, width = np.full(coefficients.shape[1], float(low)), high - low
    for _ in range(44):
        width /= 2
        left += width * (polynomial.polyval(left + width, coefficients, tensor=False) > 0)
    return left


def _smooth(near: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The top of the polynomial through the points."""
    fit = polynomial.polyfit(OFFSETS, near, 2 * REACH)
    shift = _root(polynomial.polyder(fit), -1, 1)
    return shift, polynomial.polyval(shift, fit, tensor=False)


def _cornered(near: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where the cubics through the two flanks meet."""
    left, right = (polynomial.polyfit(OFFSETS[side], near[side], REACH - 1) for side in (OFFSETS < 0, OFFSETS > 0))
    shift = _root(right - left, -1, 1)
    return shift, polynomial.polyval(shift, left, tensor=False)


def _source(run: Run, u: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """G(F - T_x), in the names of docs/output.md."""

    def slope(f: np.ndarray) -> np.ndarray:
        return np.convolve(f, SLOPE / run.spacing, "same")

    system = System.of(run)
    source = system.pressure(u, slope(u), rho) - slope(system.turning(slope(u), rho))
    size = fft.next_fast_len(len(u), real=True)
    return fft.irfft(fft.rfft(source, size) / (1 + (2 * np.pi * fft.rfftfreq(size, run.spacing)) ** 2), size)


def _is_corner(near: np.ndarray) -> np.ndarray:
    """Whether all of the bend is at the top."""
    bend = np.diff(near, 2, axis=0)
    top = -bend[REACH - 1]
    flanks = abs(np.diff(near[:REACH], 3, axis=0)[0]) + abs(np.diff(near[-REACH:], 3, axis=0)[0])
    return (
        (abs(bend[[0, 1, -2, -1]]).max(axis=0) < top / 4)
        & (bend[[1, -2]].min(axis=0) > -top / 20)
        & (flanks < top / 20)
    )


def _at(near: np.ndarray, shift: np.ndarray, derivative: int = 0) -> np.ndarray:
    fit = polynomial.polyder(polynomial.polyfit(OFFSETS, near, 2 * REACH), derivative)
    return polynomial.polyval(shift, fit, tensor=False)


def _speeds(run: Run, near: np.ndarray, shift: np.ndarray, corner: np.ndarray, height: np.ndarray) -> np.ndarray:
    """`near` has u, rho and the source around each crest."""
    system = System.of(run)
    h, flow = run.spacing, system.drift(height)
    bend, twist = _at(near[0], shift, 2), _at(near[0], shift, 3)
    push = system.pressure(height, 0, _at(near[1], shift)) - _at(near[2], shift)
    rounding = 4 * np.finfo(run.file["u"].dtype).eps * abs(height)
    with np.errstate(divide="ignore", invalid="ignore"):
        rest = np.where(corner, 0, -(push * h * h + run.attrs.get("viscosity", 0) * twist / h) / bend)
        doubt = (abs(np.diff(near[0], 2 * REACH, axis=0)[0]) / 560 + rounding) / abs(bend)
        return np.where(doubt * abs(rest) <= SPOILT * (abs(flow) + abs(rest)), flow + rest, np.nan)


def _read(run: Run, field: str, frame: int, points: range) -> np.ndarray:
    """The points may go round the ring."""
    if len(points) > run.width or points.start < 0 or points.stop > run.width:
        return np.take(run.file[field][frame], np.arange(points.start, points.stop), mode="wrap").astype(float)
    return run.file[field][frame, points.start : points.stop].astype(float)


def extremes(run: Run, frame: int, points: range, threshold: float, with_speeds: bool) -> np.ndarray:
    """Rows of places, heights, speeds, and +1 for a crest or -1 for a trough.

    Each stands out by the threshold, both from the median of u and from the dips that part it from higher ones. Near
    the ends of frames that do not close the ring, the speed is NaN.
    """
    ring, margin = run.width * run.attrs.get("save_stride", 1) == run.nx, int(MARGIN / run.spacing) + 3 * REACH
    look = max(min(int(WIDEST / run.spacing), run.width), margin)
    wide = range(points.start - look, points.stop + look)
    wide = wide if ring else range(max(wide.start, 0), min(wide.stop, run.width))
    u = _read(run, "u", frame, wide)
    level, found = np.median(u[points.start - wide.start : points.stop - wide.start]), [np.empty((4, 0))]
    if with_speeds and len(u) > len(SLOPE):
        rho = _read(run, "rho", frame, wide) if "rho" in run.fields else 0 * u
        source = _source(run, u, rho)
    for sign in (1, -1):
        tops = find_peaks(sign * u, height=sign * level + threshold, prominence=threshold, wlen=2 * look + 1)[0]
        tops = tops[
            (tops >= max(points.start - wide.start, REACH)) & (tops < min(points.stop - wide.start, len(u) - REACH))
        ]
        if not tops.size:
            continue
        around = tops + OFFSETS[:, None]
        corner = _is_corner(sign * u[around])
        shift, height = np.where(corner, _cornered(sign * u[around]), _smooth(sign * u[around]))
        speed = np.full(len(tops), np.nan)
        if with_speeds:
            speed = _speeds(run, np.array([u[around], rho[around], source[around]]), shift, corner, sign * height)
            speed[(tops < margin) | (tops >= len(u) - margin)] = np.nan
        found.append(np.array([run.x(wide.start + tops + shift), sign * height, speed, sign + 0 * shift]))
    return np.hstack(found)
