"""The crests and troughs of one frame, between its points, and their speeds from the equations."""
from __future__ import annotations

from functools import lru_cache
from typing import Iterator

import numpy as np
from numpy.polynomial import polynomial
from scipy import fft
from scipy.signal import find_peaks, peak_widths

from ..io.run import BLOCK, Run
from .system import System
from .tracks import ROWS

REACH = 4  # points to each side that a crest is fitted to
OFFSETS = np.arange(-REACH, REACH + 1)
SLOPE = np.array([-1 / 280, 4 / 105, -1 / 5, 4 / 5, 0, -4 / 5, 1 / 5, -4 / 105, 1 / 280])  # to convolve with
MARGIN = 15.0  # in alpha: a crest's speed depends on the waves this far away, by e^-15
WIDEST = 1000.0  # in alpha: how far a crest looks for the dips beside it
SPOILT = 3e-3  # the share of a speed that the next term of u_xx may change
FLAT_TOP = 3.0  # a top is flat water if its own curvature would make it this many times as wide as it is
FLAT = 1e-11  # as in r2ch: a smaller share of the state's size is rounding
SPREADS = (1, 2, 4, 8, 16, 32)  # where rounding hides the curvature, a fit takes only every so-manyth point
NEWTON_STEPS = 5


@lru_cache(maxsize=None)
def _fitter(first: int, last: int) -> np.ndarray:
    """Takes values at the offsets first ... last to their polynomial's coefficients."""
    return np.linalg.inv(polynomial.polyvander(np.arange(first, last + 1.0), last - first))


def _fit(near: np.ndarray, first: int = -REACH, last: int = REACH) -> np.ndarray:
    """Each column's polynomial, less its middle value, which would only add rounding."""
    return _fitter(first, last) @ (near[REACH + first : REACH + last + 1] - near[REACH])


def _derivative(fit: np.ndarray) -> np.ndarray:
    return fit[1:] * np.arange(1, len(fit))[:, None]


def _value(fit: np.ndarray, shift: np.ndarray) -> np.ndarray:
    return np.einsum("kn,nk->n", fit, np.vander(shift, len(fit), increasing=True))


def _root(fit: np.ndarray, shift: np.ndarray, steps: int = NEWTON_STEPS) -> np.ndarray:
    """Within a point of the middle, by Newton's method."""
    slope = _derivative(fit)
    for _ in range(steps):
        moved = shift - _value(fit, shift) / _value(slope, shift)
        shift = np.where(abs(moved) <= 1, moved, shift)
    return shift


def _is_corner(near: np.ndarray) -> np.ndarray:
    """Whether all of the bend is at the top."""
    bend = np.diff(near, 2, axis=0)
    top = -bend[REACH - 1]
    flanks = abs(bend[1] - bend[0]) + abs(bend[-1] - bend[-2])
    is_straight = abs(bend[[0, 1, -2, -1]]).max(axis=0) < top / 4
    return is_straight & (bend[[1, -2]].min(axis=0) > -top / 20) & (flanks < top / 20)


def _summits(near: np.ndarray, corner: np.ndarray, rounding: float) -> np.ndarray:
    """Rows of the shift from the middle point and the height, and of their doubts: the change from a lower order."""
    bend = near[REACH - 1] - 2 * near[REACH] + near[REACH + 1]
    fine = _fit(near)
    rough = _fit(near, 1 - REACH, REACH - 1)
    shift = _root(_derivative(fine), np.nan_to_num((near[REACH - 1] - near[REACH + 1]) / (2 * bend)))
    other = _root(_derivative(rough), shift, 1)
    rise = _value(fine, shift)
    shift_doubt = abs(shift - other) + rounding * abs(near[REACH] / bend)
    found = np.array([shift, near[REACH] + rise, shift_doubt, abs(rise - _value(rough, other))])
    if corner.any():  # where the cubics through the two flanks meet
        left = _fit(near[:, corner], -REACH, -1)
        right = _fit(near[:, corner], 1, REACH)
        shift = _root(right - left, np.zeros(corner.sum()))
        rise = _value(left, shift)
        found[:, corner] = shift, near[REACH, corner] + rise, abs(left[3] / left[1]), abs(left[3])
    return found


def _smoothed_source(run: Run, u: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """G(F - α² T_x), in the names of docs/output.md."""

    def slope(f: np.ndarray) -> np.ndarray:
        return np.convolve(f, SLOPE / run.spacing, "same")

    system = System.of(run)
    ux = slope(u)
    source = system.pressure(u, ux, rho)
    if system.omega:
        source -= system.alpha**2 * slope(system.turning(ux, rho))
    size = fft.next_fast_len(len(u), real=True)
    wavenumbers = 2 * np.pi * fft.rfftfreq(size, run.spacing / system.alpha)
    return fft.irfft(fft.rfft(source, size) / (1 + wavenumbers**2), size)


def _at(near: np.ndarray, shift: np.ndarray, derivative: int = 0) -> np.ndarray:
    fit = _fit(near)
    for _ in range(derivative):
        fit = _derivative(fit)
    return _value(fit, shift) + (0 if derivative else near[REACH])


def _speeds(run: Run, field: str, near: dict[str, np.ndarray], shift: np.ndarray, h: float) -> np.ndarray:
    """Of smooth crests. `near` has the fields, and for u the smoothed source, at points h apart around each."""
    system = System.of(run)
    u = _at(near["u"], shift)
    rho = _at(near["rho"], shift)
    bend = _at(near[field], shift, 2)
    if field == "u":
        flow = system.drift(u)
        push = (system.pressure(u, 0, rho) - _at(near["source"], shift)) * (h / system.alpha) ** 2
        rest = -(push + run.attrs.get("viscosity", 0) * _at(near["u"], shift, 3) / h) / bend
    else:  # a crest of rho moves at (rho u)_xx / rho_xx
        flow = u
        rest = rho * _at(near["u"], shift, 2) / bend
    next_term = abs(np.diff(near[field], 2 * REACH, axis=0)[0]) / 560
    doubt = (next_term + 4 * run.rounding() * abs(near[field][REACH])) / abs(bend)
    return np.where(doubt * abs(rest) <= SPOILT * (abs(flow) + abs(rest)), flow + rest, np.nan)


def _tops(values: np.ndarray, level: float, threshold: float, look: int) -> np.ndarray:
    """Those that stand out by the threshold, from the level and from the dips that part them from higher ones."""
    tops, found = find_peaks(values, height=level + threshold, prominence=threshold, wlen=2 * look + 1)
    if not tops.size:
        return tops
    bases = (np.full(len(tops), float(threshold)), found["left_bases"], found["right_bases"])
    width = peak_widths(values, tops, rel_height=1, prominence_data=bases)[0]

    # A parabola falls by threshold / FLAT_TOP² over this reach on each side, if it is as wide as the top is.
    reach = np.maximum(width / (2 * FLAT_TOP), 1).astype(int)
    sides = np.take(values, [tops - reach, tops + reach], mode="clip")
    return tops[values[tops] - sides.mean(axis=0) > threshold / FLAT_TOP**4]


def _surroundings(run: Run, points: range, look: int) -> range:
    wide = range(points.start - look, points.stop + look)
    return wide if run.is_ring else range(max(wide.start, 0), min(wide.stop, run.width))


def _pieces(points: range) -> Iterator[range]:
    return (points[start : start + BLOCK] for start in range(0, len(points), BLOCK))


def _in_piece(run: Run, field: str, frame: int, points: range, threshold: float, with_speeds: bool) -> np.ndarray:
    margin = int(MARGIN * run.alpha / run.spacing) + 3 * REACH
    look = max(min(int(WIDEST * run.alpha / run.spacing), run.width), margin)
    wide = _surroundings(run, points, look)
    state = {name: run.read(name, frame, wide.start, wide.stop) for name in (run.fields if with_speeds else [field])}
    values = state[field]
    own = range(points.start - wide.start, points.stop - wide.start)
    level = float(np.median(values[own.start : own.stop]))
    by_sign = [_tops(side * values, side * level, threshold, look) for side in (1, -1)]
    tops = np.concatenate(by_sign)
    sign = np.repeat([1, -1], [len(found) for found in by_sign])
    wanted = (tops >= max(own.start, REACH)) & (tops < min(own.stop, len(values) - REACH))
    tops, sign = tops[wanted], sign[wanted]
    if not tops.size:
        return np.empty((ROWS, 0))

    near = sign * values[tops + OFFSETS[:, None]]
    corner = _is_corner(near) & (run.stride == 1)  # a narrow wave between far points looks like one too
    shift, height, shift_doubt, height_doubt = _summits(near, corner, run.rounding())
    speed = np.full(len(tops), np.nan)
    if with_speeds:
        state.setdefault("rho", np.zeros(len(values)))
        if field == "u":
            inner = slice(max(own.start - 2 * margin, 0), own.stop + 2 * margin)
            state["source"] = np.zeros(len(values))
            source = _smoothed_source(run, state["u"][inner], state["rho"][inner])
            state["source"][inner] = source[: len(values[inner])]
            speed[corner] = System.of(run).drift(sign * height)[corner]
        is_single = run.rounding() > np.finfo(float).eps
        for spread in SPREADS if is_single else SPREADS[:1]:
            rest = np.flatnonzero(np.isnan(speed) & ~corner)
            places = tops[rest] + spread * OFFSETS[:, None]
            around = {name: np.take(f, places, mode="clip") for name, f in state.items()}
            speed[rest] = _speeds(run, field, around, shift[rest] / spread, spread * run.spacing)
        speed[(tops < margin) | (tops >= len(values) - margin)] = np.nan
    if run.stride > 1:  # two fits can agree by chance, but not with a small highest difference too
        height_doubt = np.maximum(height_doubt, abs(np.diff(near, 2 * REACH, axis=0)[0]) / 2 ** (2 * REACH))
    x = run.x(wide.start + tops + shift)
    return np.array([x, sign * height, speed, sign, run.spacing * shift_doubt, height_doubt])


def extremes(run: Run, field: str, frame: int, points: range, threshold: float, with_speeds: bool) -> np.ndarray:
    """A table of the waves. Near the ends of frames that do not close the ring, the speed is NaN."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.hstack([_in_piece(run, field, frame, piece, threshold, with_speeds) for piece in _pieces(points)])


def all_heights(run: Run, field: str, frame: int, sign: int, size: float) -> np.ndarray:
    """Of every crest, or every trough, but for rounding on a state of this size."""
    heights = []
    for piece in _pieces(run.points()):
        wide = _surroundings(run, piece, REACH)
        values = sign * run.read(field, frame, wide.start, wide.stop)
        middle = values[REACH:-REACH]
        left = values[REACH - 1 : -REACH - 1]
        right = values[REACH + 1 : 1 - REACH]
        tops = REACH + np.flatnonzero((middle > left) & (middle >= right))
        near = values[tops + OFFSETS[:, None]]
        relief = near[REACH] - np.maximum(near[:REACH].min(axis=0), near[REACH + 1 :].min(axis=0))
        near = near[:, relief > max(FLAT, 2 * run.rounding()) * size]
        with np.errstate(divide="ignore", invalid="ignore"):
            heights.append(sign * _summits(near, _is_corner(near), run.rounding())[1])
    return np.concatenate(heights)
