"""`spectrum`: a field's Fourier spectrum, and the width of the strip around the real axis in which it is analytic.

A field whose nearest singularity lies a distance δ off the axis has amplitudes like k^-n e^(-δk). If δ reaches 0 in
finite time, the field becomes rough.
"""
from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Sequence

import numpy as np
from matplotlib.figure import Figure

from ..io.export import write_table
from ..io.run import Run
from ..messages import PostError, progress
from ..plotting import canvas, thin

LONGEST = 1 << 20  # points of one transform
SEGMENT = 1 << 16  # points of each, in a windowed mean
KAISER = 38.0  # this window's side lobes are below rounding
LEAST_POINTS = 64
BANDS = 48  # of wavenumbers, whose largest amplitudes are fitted
LEAST_BANDS = 8
TRUSTED = 0.5  # the share of the wavenumbers that a scheme's differences leave nearly true
ABOVE_NOISE = 100.0
LEAST_FALL = 100.0  # the factor by which the amplitudes must fall over the fit
STEEPEST_GROWTH = 5.0  # a fit with a power of k above this is of a spectrum that falls faster than any exponential
UNSURE = 0.3  # the share by which fits to two ranges may differ


class Strip(NamedTuple):
    width: float
    doubt: float
    power: float
    verdict: str


@dataclass
class Spectra:
    run: Run
    field: str
    k: np.ndarray
    amplitudes: dict[float, np.ndarray]  # at some times
    strips: dict[float, Strip]


def is_windowed(run: Run) -> bool:
    return not run.is_ring or run.width > LONGEST


def amplitudes(run: Run, field: str, frame: int) -> tuple[np.ndarray, np.ndarray]:
    """Wavenumbers, and the sizes of the Fourier coefficients. A windowed mean is scaled to all the saved points."""
    if not is_windowed(run):
        found = abs(np.fft.rfft(run.read(field, frame, 0, run.width))) / run.width
        return 2 * np.pi * np.fft.rfftfreq(run.width, run.spacing), found
    points = min(SEGMENT, run.width)
    window = np.kaiser(points, KAISER)
    starts = range(0, run.width if run.is_ring else run.width - points + 1, points // 4)
    power = np.zeros(points // 2 + 1)
    for start in starts:
        values = run.read(field, frame, start, start + points)
        power += abs(np.fft.rfft(window * (values - np.average(values, weights=window)))) ** 2
    mean_power = power / len(starts) / (window @ window)
    return 2 * np.pi * np.fft.rfftfreq(points, run.spacing), np.sqrt(mean_power / run.width)


def _fit(k: np.ndarray, amplitude: np.ndarray) -> tuple[float, float]:
    """δ and n."""
    columns = np.column_stack([np.ones(len(k)), -k, -np.log(k)])
    _, width, power = np.linalg.lstsq(columns, np.log(amplitude), rcond=None)[0]
    return float(width), float(power)


def strip(k: np.ndarray, amplitude: np.ndarray, noise: float) -> Strip:
    """Fits the spectrum's envelope over the upper three quarters of what stands above the noise, and the upper half."""

    def unknown(verdict: str) -> Strip:
        return Strip(np.nan, np.nan, np.nan, verdict)

    floor = ABOVE_NOISE * max(noise, float(np.median(amplitude[-len(k) // 8 :])))
    clear = np.flatnonzero(amplitude[: int(TRUSTED * len(k))] > floor)
    if amplitude[1:].max() <= ABOVE_NOISE * noise:
        return unknown("level")
    top = clear.max(initial=0)
    bands = [band for band in np.array_split(np.arange(top // 4 + 1, top + 1), BANDS) if band.size]
    peaks = np.array([band[np.argmax(amplitude[band])] for band in bands], int)
    peaks = peaks[amplitude[peaks] >= np.maximum.accumulate(amplitude[peaks][::-1])[::-1]]  # not the dips of a beat
    if len(peaks) < LEAST_BANDS or amplitude[peaks[0]] < LEAST_FALL * amplitude[peaks[-1]]:
        return unknown("not resolved" if floor > ABOVE_NOISE**2 * noise else "too few modes")

    width, power = _fit(k[peaks], amplitude[peaks])
    doubt = abs(width - _fit(k[peaks[len(peaks) // 3 :]], amplitude[peaks[len(peaks) // 3 :]])[0])
    if power < -STEEPEST_GROWTH:
        return unknown("falls faster than exponentially")
    if doubt > UNSURE * width:
        return unknown("no steady slope")
    return Strip(width, doubt, power, "fitted")


def of_run(run: Run, field: str, times: Sequence[float] | None) -> Spectra:
    """Without times: the strip at every frame, and the spectrum at five."""
    if len(run.points()) < LEAST_POINTS:
        raise PostError(f"the frames of {run.name} have {run.width} points, and a spectrum needs {LEAST_POINTS}")
    frames = sorted(set(run.frames_at(times))) if times else list(range(len(run.time)))
    kept = frames if times else run.frames_at(np.linspace(0, run.time[-1], 5))
    size = max(run.series("max_abs_u").max(), abs(run.series("mass")).max() / run.length)
    found = Spectra(run, field, np.empty(0), {}, {})
    for frame in progress(frames, f"transforming {field}"):
        found.k, amplitude = amplitudes(run, field, frame)
        found.strips[float(run.time[frame])] = strip(found.k, amplitude, run.rounding() * size)
        if frame in kept:
            found.amplitudes[float(run.time[frame])] = amplitude
    return found


def write_spectra(results: Sequence[Spectra], path: Path) -> Path:
    rows = (
        (found.run.name, time, found.field, *pair)
        for found in results
        for time, amplitude in found.amplitudes.items()
        for pair in zip(found.k.tolist(), amplitude.tolist())
    )
    return write_table(path, ["run", "time", "field", "k", "amplitude"], rows)


def write_strips(results: Sequence[Spectra], path: Path) -> Path:
    rows = ((s.run.name, time, s.field, *fit) for s in results for time, fit in s.strips.items())
    return write_table(path, ["run", "time", "field", *Strip._fields], rows)


def _draw_strip(axes: canvas.Axes, found: Spectra) -> None:
    width, doubt = np.array([fit[:2] for fit in found.strips.values()]).T
    if np.isfinite(width).any():
        axes.errorbar(list(found.strips), width, doubt, fmt=".-", linewidth=0.8, label="fitted width")
    else:
        last_verdict = list(found.strips.values())[-1].verdict
        axes.text(0.5, 0.6, f"no fit holds: {last_verdict}", horizontalalignment="center", transform=axes.transAxes)
    axes.axhline(found.run.spacing, color="grey", linestyle=":", label="spacing of the points")
    canvas.mark_trust(axes, found.run)
    axes.set(xlabel="t", ylabel=f"strip of analyticity of {canvas.SYMBOLS[found.field]}")
    axes.set_xlim(0, max(found.strips) or 1)
    canvas.logarithmic(axes, np.append(width, found.run.spacing))
    axes.legend(fontsize="small")


def draw(results: Sequence[Spectra]) -> Figure:
    figure = canvas.new_figure(len(results), 2, 5, 3.6)
    for (left, right), found in zip(figure.subplots(len(results), 2, squeeze=False), results):
        for time, amplitude in found.amplitudes.items():
            left.semilogy(*thin.curve(found.k, np.maximum(amplitude, 1e-20)), linewidth=0.7, label=f"t = {time:.6g}")
        windowed = ", as a windowed mean" if is_windowed(found.run) else ""
        left.set(xlabel="k", ylabel=f"amplitude of {canvas.SYMBOLS[found.field]}{windowed}")
        left.set_title(canvas.heading(found.run), fontsize="medium")
        left.margins(x=0)
        left.legend(fontsize="small")
        _draw_strip(right, found)
    return figure
