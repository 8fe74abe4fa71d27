"""`solitons`: those that a frame holds, whether or not they have emerged, by its Lax spectrum.

Each eigenvalue z outside the background's continuous spectrum is a soliton of speed 1/(2z) - μ/α², and does not change
in time.
"""
from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, Sequence

import numpy as np

from ..io.run import Run
from ..io.sources import Source, as_run
from ..messages import PostError, counted, note, progress
from . import chain, frames, lax, potentials
from .background import Background, background_of
from .summits import REACH, Summits
from .system import System, require_only

if TYPE_CHECKING:
    import xarray

KEYS = ("kappa", "mu", "omega", "alpha")  # of the equations, which may be off their defaults
LEAST_DECAY = 0.06  # in 1/alpha: an eigenfunction that decays more slowly is hardly apart from the linear waves
SLOWEST = 0.02  # of the largest |u|: where no continuous spectrum bounds them, slower solitons are left out
SAFETY = 3.0  # a change between two calculations is the error of the better one if its order is as low as 0.4
CORNER = 1 / 6  # of h times a corner's jump in slope: see _doubt_of_corners
UNSURE = 1e-4  # the share by which a speed may be in doubt before the user is told


def _require_integrable(run: Run) -> None:
    system = System.of(run)
    reasons = {
        "it is an open system": run.is_open(),
        f"sigma is {system.sigma:g} and not 1": system.sigma != 1,
        f"omega is {system.omega:g} and not 0": system.omega != 0 and not run.is_dry(),
        "its nonlinearity is not 3": system.nonlinearity != (3, 0, 0),
        "neither mu nor rho is 0": system.mu != 0 and not run.is_dry(),
    }
    if failed := [reason for reason, holds in reasons.items() if holds]:
        raise PostError(f"the equations of {run.name} have no Lax pair, and so no solitons to count: {failed[0]}")
    require_only(run, KEYS, "solitons")
    if not run.is_ring or run.lacking_fields():
        raise PostError(f"counting solitons needs whole frames, and those of {run.name} are thinned or sliced")


def _limit(system: System, level: Background, size: float, direction: int) -> float:
    """The furthest z, to one side of 0, at which eigenfunctions decay fast enough on the background."""
    w = direction * (level.u + (system.mu - system.kappa) / 2)
    room = 0.25 - LEAST_DECAY**2
    slowest = (w + math.sqrt(w * w + 4 * room * level.rho**2)) / (4 * room)  # 1/(2z), where z w + z² ρ² = room
    return direction / (2 * max(slowest, SLOWEST * size, 1e-100))


def _to_one_side(run: Run, frame: int, limit: float) -> np.ndarray:
    """Rows of 1/(2z), of its doubt from the calculation, and of its doubt from the domain's length."""
    wavenumber = potentials.wavenumber(run, frame, limit)
    if not wavenumber:
        return np.empty((3, 0))
    best = potentials.Line(run, frame, limit, wavenumber, potentials.BEST)
    rough = potentials.Line(run, frame, limit, wavenumber, potentials.ROUGH)
    share, difference, band = lax.eigenvalues(best, rough)
    doubt = SAFETY * (difference + chain.TOLERANCE / share**2)
    return np.array([np.sign(limit) / share, doubt, band]) / (2 * abs(limit))


def _doubt_of_corners(run: Run, frame: int) -> float:
    """No calculation on the points sees a corner that lies between them, as a peakon's may.

    If u's slope jumps by J, the corner stands up to h J/4 above the points. A peakon then comes out h J/10 too slow.
    """
    largest = 0.0
    for points in frames.pieces(run.points()):
        u = frames.read(run, "u", frame, frames.widened(run, points, REACH))
        for values in (u, -u):
            is_rising = np.diff(values) > 0
            tops = 1 + np.flatnonzero(is_rising[:-1] & ~is_rising[1:])
            summits = Summits(values, tops[(tops >= REACH) & (tops < len(u) - REACH)])
            slopes = np.diff(summits.near[:, summits.is_corner], axis=0)
            largest = max(largest, (slopes[REACH - 2] - slopes[REACH + 1]).max(initial=0))
    return CORNER * largest


def _heights(system: System, speed: np.ndarray, level: Background) -> np.ndarray:
    """Of u at the crest of a lone wave with this speed, on the background."""
    kappa = system.kappa - 2 * level.u
    if not level.rho:
        return speed + kappa
    return speed + (kappa - np.sign(speed) * math.sqrt(kappa * kappa + 4 * level.rho**2)) / 2


def _note_doubts(run: Run, frame: int, speed: np.ndarray, of_method: np.ndarray, of_length: np.ndarray) -> None:
    causes = {
        "the count leaves {}: the points are too far apart, or those solitons spread very far": of_method,
        "solitons meet their own tails round the domain, which leaves {}; use a longer domain": of_length,
    }
    for text, doubt in causes.items():
        if unsure := np.count_nonzero(doubt > UNSURE * abs(speed)):
            how_far = f"{counted(unsure, 'speed')} in doubt, by {doubt.max():.0e} at most"
            note(f"at t = {run.time[frame]:g} {text.format(how_far)}")


def _of_frame(run: Run, frame: int, limits: Sequence[float], size: float) -> np.ndarray:
    """Rows of the speeds, from the highest down, and of their doubts."""
    speed, of_method, of_length = np.hstack([_to_one_side(run, frame, limit) for limit in limits])
    speed -= System.of(run).mu
    of_method = np.maximum(of_method, _doubt_of_corners(run, frame)) + SAFETY * run.rounding() * size
    _note_doubts(run, frame, speed, of_method, of_length)
    return np.array([speed, of_method + of_length])[:, np.argsort(-speed)]


def _background(run: Run, given: Sequence[float] | None) -> Background:
    if given is None:
        level = background_of(run)
        if level.is_guess:
            note(
                f"the first frame has no flat water, so the background u = {level.u:.6g}, rho = {level.rho:.6g} is a "
                "guess, on which the count and the heights rest; if you know it, give it with the option background"
            )
        return level
    if np.shape(given) != (2,) or not np.isfinite(given).all():
        raise PostError(f"background takes two finite numbers, the levels of u and rho; it was given {given}")
    return Background(float(given[0]), float(given[1]))


def solitons(run: Source, times: Any = None, background: Sequence[float] | None = None) -> xarray.Dataset:
    """The solitons that a run holds, in its first and last frame or at the given `times`.

    The equations must be integrable, and the frames must go round the domain. `background` is the pair of u and rho
    on which the solitons ride; by default it is the first frame's flat water.

    The result has `speed` and `height` on (`time`, `soliton`), fastest first, and their common `doubt`. Solitons that
    run left have negative speeds, and so come last. A frame with fewer solitons than another is filled up with NaN.
    Only speeds below the attribute `speed_below` or above `speed_above` count.

    >>> from r2ch_post import solitons
    >>> found = solitons("output/gas")
    >>> number = found.speed.count("soliton")
    >>> drift = abs(found.speed[-1] - found.speed[0]).max().item()
    """
    import xarray

    with as_run(run) as opened:
        _require_integrable(opened)
        chosen = opened.frames(times, 2)
        system = System.of(opened)
        level = _background(opened, background)
        size = max(abs(frames.sample(opened, field, 0, opened.points())).max() for field in opened.fields)
        size_of_u = abs(frames.sample(opened, "u", 0, opened.points())).max()
        limits = [_limit(system, level, size_of_u, direction) for direction in (-1, 1)]
        found = [_of_frame(opened, frame, limits, size) for frame in progress(chosen, "counting")]
        about = opened.about()
        time = opened.time[chosen]

    most = max(rows.shape[1] for rows in found)
    filled = [np.pad(rows, ((0, 0), (0, most - rows.shape[1])), constant_values=np.nan) for rows in found]
    speed, doubt = np.stack(filled, axis=1)
    variables = {"speed": speed, "height": _heights(system, speed, level), "doubt": doubt}
    below, above = (1 / (2 * limit) - system.mu for limit in limits)
    return xarray.Dataset(
        {name: (("time", "soliton"), values) for name, values in variables.items()},
        {"time": time, "soliton": np.arange(1, most + 1)},
        {**about, "background_u": level.u, "background_rho": level.rho, "speed_below": below, "speed_above": above},
    )
