"""The speeds of a frame's crests, from the equations.

A smooth crest of f moves at -f_xt / f_xx. In the names of system.py, with S for the forcing and the terms, that is

    drift + (G (pressure_xx - turning_x - S_x) - ν u_xxx) / u_xx        for u
    u + (ρ u_xx - S_x) / ρ_xx                                           for ρ

Damping moves no crest, and neither does the filter where the points resolve it. A corner of u moves at the drift.
"""
from __future__ import annotations

from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from ..io.run import SOURCES, Run
from . import formulas, frames
from .summits import REACH, Summits
from .system import COEFFICIENTS, System

KEYS = (*COEFFICIENTS, *SOURCES)  # of the equations, which may be off their defaults
SLOPE = np.array([-1 / 280, 4 / 105, -1 / 5, 4 / 5, 0, -4 / 5, 1 / 5, -4 / 105, 1 / 280])  # to convolve with
SECOND = [0, 1, 1 / 12, 1 / 90, 1 / 560, 1 / 3150, 1 / 16632]  # (k h)² in powers of (2 sin(k h/2))², to order 12
MARGIN = 30.0  # in alpha, or in points if those are further apart: G fades by e^-30 over this
SAFETY = 3.0  # times the change from a fit of lower order
NOISE = 8.0  # about the sum of the sizes of a second derivative's weights
UNFITTED = 1 / 50  # of the eighth difference: about the error of a second derivative with three points to a wave
UNSEEN = 10.0  # what lies beyond a range is taken to be at most so many times as large as what it holds
SPOILT = 0.01  # the share of its two parts by which a speed may be in doubt, and still be given


def why_unknown(run: Run, field: str) -> str | None:
    """Why one frame does not give the speeds."""
    if lacking := run.lacking_fields():
        return f"the frames lack {lacking[0]}"
    unknown = [key for key in formulas.keys_of(run, field) if not formulas.is_known(run, key)]
    return f"only r2ch can evaluate this {unknown[0]}" if unknown else None


class Motion:
    """What moves the crests of a field, at the `wanted` points of a frame."""

    def __init__(self, run: Run, field: str, frame: int, wanted: range) -> None:
        self.run = run
        self.field = field
        self.system = System.of(run)
        self.wanted = wanted
        self.fading = max(run.alpha / run.spacing, 1)  # in points
        margin = int(MARGIN * self.fading) + 2 * REACH
        self.is_closed = run.is_ring and len(wanted) + 2 * margin >= run.width
        self.points = run.points() if self.is_closed else frames.widened(run, wanted, margin)

        u = frames.read(run, "u", frame, self.points)
        rho = frames.read(run, "rho", frame, self.points) if "rho" in run.fields else np.zeros(len(u))
        ux = self._slope(u)
        added = self._added(frame, u, ux, rho)
        self.u = self._at_wanted(u)
        self.rho = self._at_wanted(rho)
        if field == "u":
            pressure = self.system.pressure(u, ux, rho)
            added += self.system.turning(ux, rho)
            self.source_size = np.ptp(pressure) + run.spacing * self.fading * np.ptp(added)
            self.pressure = self._at_wanted(self._smoothed(pressure))
            added = self._smoothed(added)
        self.added = self._at_wanted(added)

    def _at_wanted(self, values: np.ndarray) -> np.ndarray:
        return values.take(np.arange(self.wanted.start, self.wanted.stop) - self.points.start, mode="wrap")

    def _slope(self, values: np.ndarray) -> np.ndarray:
        padded = np.pad(values, REACH, "wrap") if self.is_closed else np.pad(values, REACH, "edge")
        return np.convolve(padded, SLOPE / self.run.spacing, "valid")

    def _smoothed(self, values: np.ndarray) -> np.ndarray:
        """G of the values, but for a constant. With the exact k² for its differences, it would not fade."""
        from scipy import fft

        if not values.any():
            return values
        size = len(values) if self.is_closed else fft.next_fast_len(len(values), real=True)
        second = polynomial.polyval((2 * np.sin(np.pi * fft.rfftfreq(size))) ** 2, SECOND)
        inverse = 1 + second * (self.system.alpha / self.run.spacing) ** 2
        return fft.irfft(fft.rfft(values - values.mean(), size) / inverse, size)[: len(values)]

    def _added(self, frame: int, u: np.ndarray, ux: np.ndarray, rho: np.ndarray) -> np.ndarray:
        """The forcing and the terms."""
        keys = formulas.keys_of(self.run, self.field)
        if not keys:
            return np.zeros(len(u))
        uxx = self._slope(ux)
        x = self.run.x(np.arange(self.points.start, self.points.stop) % self.run.width)
        state: dict[str, Any] = {"x": x, "t": self.run.time[frame], "rho": rho, "rhox": self._slope(rho)}
        state.update(u=u, ux=ux, uxx=uxx, m=u - self.system.alpha**2 * uxx)
        return sum((formulas.evaluate(self.run, key, state) for key in keys), np.zeros(len(u)))

    def _parts(self, summits: Summits, sign: int) -> tuple[np.ndarray, np.ndarray]:
        """The flow that carries each crest, and the rest of its speed."""
        h = summits.spread * self.run.spacing
        push = -h * summits.of(self.added, 1)
        if self.field == "rho":
            push += summits.of(self.rho) * summits.of(self.u, 2)
            return summits.of(self.u), push / summits.of(self.rho, 2)
        push += summits.of(self.pressure, 2) - self.run.attrs.get("viscosity", 0) * summits.of(self.u, 3) / h
        rest = np.where(summits.is_corner, 0, push / summits.of(self.u, 2))
        return self.system.drift(sign * summits.height), rest

    def _doubt_from_ends(self, summits: Summits) -> np.ndarray:
        """What lies beyond the points that were read acts on u through G."""
        if self.is_closed or self.field == "rho":
            return np.zeros(len(summits.height))
        places = self.wanted.start + summits.points
        distance = np.minimum(places[0] - self.points.start, self.points.stop - places[-1]) / self.fading
        unseen = UNSEEN * self.source_size * np.exp(-distance) * (summits.spread / self.fading) ** 2
        return np.where(distance < MARGIN / 2, np.inf, unseen)

    def _doubt_from_points(self, summits: Summits, flow: np.ndarray, rest: np.ndarray) -> np.ndarray:
        """Of the push: from what the fits miss, and from the rounding of the points."""
        h = summits.spread * self.run.spacing
        own = self.u if self.field == "u" else self.rho
        pushing = self.pressure if self.field == "u" else self.u * abs(self.rho).max()
        viscous = np.pi * self.run.attrs.get("viscosity", 0) / h
        of_own = summits.roughness(own) * (abs(rest) + viscous)
        unfitted = UNFITTED * (of_own + summits.roughness(pushing) + h * summits.roughness(self.added))

        rounding = self.run.rounding() * (abs(summits.of(self.u)) + abs(summits.of(self.rho)))
        response = abs(flow) + abs(rest) + viscous + np.ptp(pushing) / np.ptp(own)
        return np.where(summits.is_corner, 0, unfitted + self._doubt_from_ends(summits)) + NOISE * rounding * response

    def speeds(self, fine: Summits, rough: Summits, sign: int) -> tuple[np.ndarray, np.ndarray]:
        """With their doubts. The summits are those of sign times the field, by fits of two orders."""
        flow, rest = self._parts(fine, sign)
        second = abs(fine.of(self.u if self.field == "u" else self.rho, 2))
        of_order = SAFETY * abs(flow + rest - sum(self._parts(rough, sign)))
        doubt = of_order + self._doubt_from_points(fine, flow, rest) / second
        is_known = (doubt <= SPOILT * (abs(flow) + abs(rest))) & ~(fine.is_corner & (self.field == "rho"))
        return np.where(is_known, flow + rest, np.nan), np.where(is_known, doubt, np.nan)
