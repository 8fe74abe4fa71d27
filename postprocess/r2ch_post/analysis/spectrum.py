"""`spectrum`: a field's Fourier amplitudes, and the width of its strip of analyticity.

It reads only the field's values, so it takes every key of the equations.
"""
from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..io.run import Run, fields_of
from ..io.sources import Source, as_run
from ..messages import PostError, counted, note, progress
from . import fourier, frames
from .fourier import Transform
from .strip import Strip, fitted_strip, unknown

if TYPE_CHECKING:
    import xarray

LEAST_POINTS = 64
SHOWN_TIMES = 5  # at which the amplitudes are drawn, unless others are asked for
MOST_VALUES = 1 << 24  # amplitudes of a result, which with their doubts take 256 MB
TAPER = 1 / 4  # the share of a range that is tapered at each end; the outer half of that is as good as hidden
LONGER_TAPER = 1 / 3  # what changes with this measures the taper's effect
ROUGHNESS = 16  # the order of the difference that shows where a field's shortest waves are
HIDDEN = 3.0  # the factor by which the taper may lessen the largest of those differences


def _hides_the_roughest_part(run: Run, field: str, frame: int, noise: float) -> bool:
    """A high difference keeps only the shortest waves, like the end of a spectrum, but it also says where they are."""
    roughest = 0.0
    seen = 0.0
    half = ROUGHNESS // 2
    for points in frames.pieces(range(half, run.width - half)):
        values = frames.read(run, field, frame, frames.widened(run, points, half))
        roughness = abs(np.diff(values, ROUGHNESS)) / 2**ROUGHNESS
        roughest = max(roughest, roughness.max())
        seen = max(seen, (roughness * fourier.taper(run, np.arange(points.start, points.stop), TAPER)).max())
    return roughest > HIDDEN * max(seen, noise)


def _of_range(run: Run, field: str, frame: int, k: np.ndarray, amplitude: np.ndarray, noise: float) -> Strip:
    if _hides_the_roughest_part(run, field, frame, noise):
        return unknown("roughest at an end of the range")
    strip = fitted_strip(k, amplitude, noise)
    if strip.verdict != "fitted":
        return strip
    other = fitted_strip(k, Transform(run, field, frame, LONGER_TAPER).amplitudes(), noise)
    doubt = max(strip.doubt, other.doubt) + abs(strip.width - other.width)
    return strip._replace(doubt=doubt) if doubt <= strip.width else unknown("depends on the range's ends")


def _amplitude_doubt(run: Run, field: str, frame: int, amplitude: np.ndarray, noise: float) -> np.ndarray:
    """From rounding, from the taper, and from the waves that fold back where the points are thinned."""
    doubt = np.full(len(amplitude), noise)
    if not run.is_ring:
        doubt += abs(amplitude - Transform(run, field, frame).amplitudes())
    if run.stride > 1:
        doubt += run.stride * amplitude[-len(amplitude) // 4 :].max()
    return doubt


def _note_limits(run: Run) -> None:
    if run.width < run.nx:
        missed = "outside those" if not run.is_ring else "between those"
        note(f"{run.name}: this is the spectrum of {frames.extent(run)}; the field may be rougher {missed}")
    if not run.is_ring:
        note(f"{run.name}: the range is tapered over {TAPER:.0%} at each end, which amplitude_doubt takes into account")
    if fourier.is_in_bands(run):
        note(
            f"{run.name}: a frame has over {fourier.LONGEST} points, so each amplitude is the root of the sum of the "
            f"squares of the coefficients in a band of k that is {fourier.band(run):.3g} wide"
        )


def _frames_with_amplitudes(run: Run, times: Any, wavenumbers: int) -> list[int]:
    most = max(MOST_VALUES // wavenumbers, SHOWN_TIMES)
    if times is not None or len(run.time) <= most:
        return run.frames(times)
    note(
        f"{run.name}: {most} of the {len(run.time)} frames are taken, to save memory; give times for others, "
        "or amplitudes=False for the strip at every frame"
    )
    return run.frames(count=most)


def _of_frame(run: Run, field: str, frame: int, k: np.ndarray) -> tuple[np.ndarray, float, Strip]:
    """The amplitudes, their rounding, and the strip."""
    amplitude = Transform(run, field, frame, 0 if run.is_ring else TAPER).amplitudes()
    size_of_state = max(run.series("max_abs_u").max(), abs(run.series("mass")).max() / run.length)
    noise = run.rounding() * max(size_of_state, 2 * amplitude.max())
    if run.is_ring:
        return amplitude, noise, fitted_strip(k, amplitude, noise)
    return amplitude, noise, _of_range(run, field, frame, k, amplitude, noise)


def spectrum(run: Source, field: str = "u", times: Any = None, amplitudes: bool = True) -> xarray.Dataset:
    """The Fourier amplitudes of a field, and the width of the strip in which it is analytic.

    The result has `amplitude` on (`time`, `k`), which is a/2 for the wave a cos(k x), and its `amplitude_doubt`.
    Along `time` it has the strip's `width` with its `doubt`, the `power` of k in the fit, and a `verdict`. Where no
    fit holds, the width is NaN and the verdict says why.

    Without `times` it takes every frame, or as many as have 2^24 amplitudes in all. `amplitudes=False` leaves the
    amplitudes out, and then any number of frames is taken.

    >>> from r2ch_post import spectrum
    >>> found = spectrum("output/hump", field="rho")
    >>> last = found.amplitude.isel(time=-1)
    >>> widths = found.width.values
    """
    import xarray

    with as_run(run) as opened:
        fields_of([opened], field)
        if opened.width < LEAST_POINTS:
            needed = f"and a spectrum needs {LEAST_POINTS}"
            raise PostError(f"the frames of {opened.name} have {counted(opened.width, 'point')}, {needed}")
        k = fourier.wavenumbers(opened)
        chosen = _frames_with_amplitudes(opened, times, len(k)) if amplitudes else opened.frames(times)
        _note_limits(opened)
        kept = np.empty((2, len(chosen) if amplitudes else 0, len(k)))
        strips = []
        for row, frame in enumerate(progress(chosen, f"transforming {field}")):
            amplitude, noise, strip = _of_frame(opened, field, frame, k)
            strips.append(strip)
            if amplitudes:
                kept[0, row] = amplitude
                kept[1, row] = _amplitude_doubt(opened, field, frame, amplitude, noise)

        attrs = {**opened.about(), "field": field, "spacing": opened.spacing, "band": fourier.band(opened)}
        columns = {name: ("time", list(column)) for name, column in zip(Strip._fields, zip(*strips))}
        result = xarray.Dataset(columns, {"time": opened.time[chosen]}, {**attrs, "tapered": int(not opened.is_ring)})
    if not amplitudes:
        return result
    return result.assign(k=k, amplitude=(("time", "k"), kept[0]), amplitude_doubt=(("time", "k"), kept[1]))
