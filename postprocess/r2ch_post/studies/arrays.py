"""Where the values of an array of initial data lie, and where a function of x is sampled."""
from __future__ import annotations

import math
from typing import Any, Callable, Iterable

import numpy as np

from ..messages import PostError, note

FLAT = 1e-6  # a step below this share of the data's range is no slope
MIRRORED = 1e-9  # values that differ by this share of the range are mirror images
FEWEST_LEVELS = 8  # data with fewer, such as a top hat, can be symmetric by chance
FIRST_SAMPLES = 1 << 14  # of a function, at least, where the grid is not known beforehand
MOST_SAMPLES = 1 << 21
RESOLVED = 1e-14  # the share of the largest Fourier coefficient below which the others are rounding


def as_numbers(name: str, values: Any) -> np.ndarray:
    if np.ma.is_masked(values) or np.iscomplexobj(values):
        raise PostError(f"{name} has masked or complex values; give a real number at every point")
    return np.asarray(values, float)


def positions(values: Any) -> np.ndarray | None:
    """The coordinate of a DataArray, or the index of a pandas Series unless that only counts."""
    if hasattr(values, "coords"):
        name = "x" if "x" in values.coords and values.coords["x"].ndim else values.dims[0]
        return np.asarray(values.coords[name], float) if name in values.coords else None
    index = getattr(values, "index", None)
    is_position = getattr(index, "name", None) == "x" or getattr(index, "dtype", None) == float
    return np.asarray(index, float) if is_position else None


def _is_mirrored(values: np.ndarray) -> bool:
    """Whether the values are even or odd about their middle."""
    if len(np.unique(values)) < FEWEST_LEVELS:
        return False
    return min(np.ptp(values - values[::-1]), np.ptp(values + values[::-1])) <= MIRRORED * np.ptp(values)


def _shows_repeat(values: np.ndarray) -> bool | None:
    """Whether the last value lies at xmax: by the slope across the seam, or else by symmetry. None if neither tells."""
    after = values[1] - values[0]
    before = values[-1] - values[-2]
    seam = values[0] - values[-1]
    step = (after + before) / 2
    if abs(step) > FLAT * np.ptp(values) and abs(after - before) <= abs(step):
        if abs(seam) <= FLAT * abs(step):
            return True
        if abs(seam - step) < abs(step) / 2:
            return False
    if _is_mirrored(values[1:]):
        return False
    return None


def _roundness(count: int) -> int:
    """The part of a count that is made of twos and fives."""
    return math.gcd(count, 10**30)


def ends_at_xmax(arrays: Iterable[np.ndarray], nx: Any) -> bool:
    """Whether arrays without x include the end of the period, as those from np.linspace do. It says if it guesses."""
    varying = [values for values in arrays if len(values) > 2 and np.isfinite(values).all() and np.ptp(values)]
    if not varying:
        return False
    count = len(varying[0])
    shown = {_shows_repeat(values) for values in varying} - {None}
    if len(shown) == 1:
        return bool(shown.pop())

    # Data that is symmetric about the array's middle may also lie at the centres of cells, so that is no proof.
    is_mirrored = all(map(_is_mirrored, varying))
    suits_linspace = nx == count - 1 or _roundness(count - 1) > _roundness(count)
    if is_mirrored and suits_linspace:
        return True
    if not is_mirrored and not suits_linspace and nx == count:
        return False
    repeats = is_mirrored or suits_linspace and nx != count
    end = "at xmax, as np.linspace puts it" if repeats else "one step before xmax, as with endpoint=False"
    note(
        f"the array's {count} values do not show where the last one lies, and it is taken to lie {end}. "
        "To leave no doubt, give a function of x, or a DataArray with its x"
    )
    return repeats


def sample(name: str, function: Callable[[np.ndarray], Any], x: np.ndarray) -> np.ndarray:
    values = as_numbers(name, function(x.copy()))
    if values.shape not in ((), x.shape):
        raise PostError(f"the function for {name} gave the shape {values.shape} for an x of the shape {x.shape}")
    return np.broadcast_to(values, x.shape)


def is_resolved(values: np.ndarray) -> bool:
    """Whether the upper half of the spectrum is rounding, so that interpolating loses nothing."""
    amplitudes = abs(np.fft.rfft(values))
    return not amplitudes[len(amplitudes) // 2 :].max() > RESOLVED * amplitudes.max()
