"""`solitons`: those that a frame holds, whether or not they have emerged, by its Lax spectrum.

Each eigenvalue z outside the background's continuous spectrum is a soliton of speed 1/(2z) - μ, and does not change in
time. In lax.py the potential is w = m + (μ - κ)/2.
"""
from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Iterator, NamedTuple, Sequence

import numpy as np
from matplotlib.figure import Figure

from ..io.export import write_table
from ..io.run import BLOCK, Run
from ..messages import PostError, counted, progress
from ..plotting import canvas
from . import lax
from .system import System

RADIUS = 6  # of the differences and the interpolation, which are of order 12
LEAST_DECAY = 6 / lax.MARGIN  # an eigenfunction that decays more slowly would feel the ends of its window
SLOWEST = 0.02  # of the largest |u|: where no continuous spectrum bounds them, slower solitons are left out
RICHARDSON = 2**4 - 1  # halving h changes a speed by so many times what is left of its error
GOOD = 1e-6  # the share by which a speed may be in doubt, before a finer grid is tried
UNSURE = 1e-4  # and before the user is told
LEVELS = 200  # bins in which the most common value of a field is sought
FLAT = 1e-3  # water is flat where it is within this share of the field's range from that value
FLAT_SHARE = 0.1  # and shows the background if that holds at this share of the points
REST = {"u": 0.0, "rho": 1.0}
TRAIN = re.compile(r"(soliton_train|solitary_train_u|solitary_train_rho)\s*\([^()]*\)")  # stands on the state of rest


class Background(NamedTuple):
    u: float
    rho: float
    is_guess: bool = False


@dataclass
class Census:
    time: float
    speed: np.ndarray  # in rising order
    height: np.ndarray
    doubt: np.ndarray


def require_integrable(run: Run) -> None:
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
    if not run.is_ring or run.lacking_fields():
        raise PostError(f"counting solitons needs whole frames, and those of {run.name} are thinned")


def _first_values(run: Run, field: str) -> np.ndarray:
    """Evenly spread points of the first frame, as many as are read at a time."""
    step = math.ceil(run.width / BLOCK)
    return run.file[field][0, ::step].astype(float)


def _most_common(values: np.ndarray, rounding: float) -> float:
    if np.ptp(values) <= LEVELS * rounding * abs(values).max():
        return float(values[0])
    counts, edges = np.histogram(values, LEVELS)
    fullest = np.argmax(counts)
    return float(np.median(values[(values >= edges[fullest]) & (values <= edges[fullest + 1])]))


def _level(run: Run, field: str) -> tuple[float, bool]:
    """A field's background, and whether that is sure.

    Without flat water the most common value is off by the waves' tails. It then cannot be told from the state of rest,
    if that is nearer to it than half of the points are.
    """
    if TRAIN.fullmatch(str(run.attrs.get(f"{field}0")).strip()):
        return REST[field], True
    values = _first_values(run, field)
    common = _most_common(values, run.rounding())
    distances = abs(values - common)
    is_flat = np.quantile(distances, FLAT_SHARE) <= FLAT * np.ptp(values)
    if not is_flat and abs(common - REST[field]) <= np.median(distances):
        return REST[field], False
    return common, bool(is_flat)


def background(run: Run) -> Background:
    u, u_is_sure = _level(run, "u")
    rho, rho_is_sure = (0.0, True) if run.is_dry() else _level(run, "rho")
    return Background(u, rho, is_guess=not (u_is_sure and rho_is_sure))


def _limit(run: Run, level: Background, direction: int) -> float:
    """The furthest z, to one side of 0, at which eigenfunctions decay fast enough on the background."""
    system = System.of(run)
    w = direction * (level.u + (system.mu - system.kappa) / 2)
    room = 0.25 - LEAST_DECAY**2
    slowest = (w + math.sqrt(w * w + 4 * room * level.rho**2)) / (4 * room)  # 1/(2z), where z w + z² ρ² = room
    return direction / (2 * max(slowest, SLOWEST * float(run.series("max_abs_u")[0]), 1e-100))


def _second_difference(radius: int) -> np.ndarray:
    """The weights of the central one of order 2 radius."""
    k = np.arange(1, radius + 1)
    side = 2 * np.cumprod(-(radius + 1.0 - k) / (radius + k)) / -(k * k)
    return np.concatenate([side[::-1], [-2 * side.sum()], side])


def _interpolate(fields: np.ndarray, cell: np.ndarray, share: np.ndarray, radius: int) -> np.ndarray:
    """Each row of the fields at the places cell + share, by the barycentric formula on 2 radius points."""
    share = share + 1e-300  # off the node 0
    total_weight = np.zeros(len(cell))
    weighted = np.zeros((len(fields), len(cell)))
    for node in range(1 - radius, radius + 1):
        weight = (-1.0) ** node * math.comb(2 * radius - 1, node + radius - 1) * share / (share - node)
        total_weight += weight
        weighted += weight * fields[:, cell + node]
    return weighted / total_weight


def _potentials(run: Run, frame: int, radius: int, first: int, count: int, points: int) -> lax.Pair:
    """As lax.Potentials, from the frame's own points by differences and interpolation of order 2 radius."""
    system = System.of(run)
    cell, rest = np.divmod((first + np.arange(count)) * run.width, points)
    start = cell[0] + 1 - radius
    stop = cell[-1] + radius + 1

    u = run.read("u", frame, start - radius, stop + radius)
    u_xx = np.convolve(u, _second_difference(radius), "valid") / run.spacing**2
    m = u[radius:-radius] - run.alpha**2 * u_xx
    rho = np.zeros(len(m)) if run.is_dry() else run.read("rho", frame, start, stop)

    m, rho = _interpolate(np.array([m, rho]), cell - start, rest / points, radius)
    return m + (system.mu - system.kappa) / 2, rho**2


def _difference(speeds: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Both lists begin with the fastest. A soliton at the limit may be in one alone, and then gets 0."""
    common = min(len(speeds), len(others))
    difference = np.zeros(len(speeds))
    difference[:common] = speeds[:common] - others[:common]
    return difference


def _speeds(run: Run, frame: int, limit: float) -> tuple[np.ndarray, np.ndarray]:
    """Those to one side, plus μ, and their doubts.

    Two grids for the eigenvalues give an extrapolation, whose size is one doubt. No finer grid mends a frame that is
    itself too coarse, as at a peakon's corner. So another doubt is the change from reading the frame at a lower order.
    """
    length = run.length / run.alpha
    points = math.ceil(run.width / (2 * lax.cores(length)))

    def on_grid(core_points: int, radius: int = RADIUS) -> np.ndarray:
        potentials = partial(_potentials, run, frame, radius)
        return 1 / (2 * lax.eigenvalues(potentials, length, core_points, limit))

    coarse = on_grid(points)
    on_own_points = on_grid(2 * points)
    correction = _difference(on_own_points, coarse) / RICHARDSON
    if len(coarse) == len(on_own_points) and np.all(abs(correction) <= GOOD * abs(on_own_points)):
        return on_own_points + correction, abs(correction)

    fine = on_grid(4 * points)
    correction = _difference(fine, on_own_points) / RICHARDSON
    by_order = _difference(fine, on_grid(4 * points, RADIUS // 2))
    return fine + correction, np.maximum(abs(correction), abs(by_order))


def _heights(system: System, speed: np.ndarray, level: Background) -> np.ndarray:
    """Of u at the crest of a lone wave with this speed, on the background."""
    kappa = system.kappa - 2 * level.u
    if not level.rho:
        return speed + kappa
    return speed + (kappa - np.sign(speed) * math.sqrt(kappa * kappa + 4 * level.rho**2)) / 2


def count(run: Run, times: Sequence[float] | None, level: Background) -> list[Census]:
    """Without times, in the first frame and the last."""
    system = System.of(run)
    found = []
    for frame in progress(sorted(set(run.frames_at(times or [0, run.time[-1]]))), "counting"):
        sides = [_speeds(run, frame, _limit(run, level, direction)) for direction in (-1, 1)]
        speed, doubt = np.concatenate(sides, axis=1)
        order = np.argsort(speed)
        speed = speed[order] - system.mu
        found.append(Census(float(run.time[frame]), speed, _heights(system, speed, level), doubt[order]))
    return found


def report(run: Run, found: Sequence[Census], level: Background) -> Iterator[str]:
    low, high = (1 / (2 * _limit(run, level, direction)) - System.of(run).mu for direction in (-1, 1))
    state = f"u = {level.u:.6g}, rho = {level.rho:.6g}"
    yield f"On the background {state}, speeds below {low:.6g} or above {high:.6g} count."
    if level.is_guess:
        yield "Note: the first frame has no flat water, so that is a guess, on which the count and the heights rest."
        yield "If you know the background, give it with --background."
    first = found[0]
    for census in found:
        line = f"t = {census.time:g}: {counted(len(census.speed), 'soliton')}"
        if census is not first and len(census.speed) == len(first.speed) > 0:
            line += f", whose speeds have changed by at most {abs(census.speed - first.speed).max():.1e}"
        yield line
        if unsure := np.count_nonzero(census.doubt > UNSURE * abs(census.speed)):
            doubt = census.doubt.max()
            yield f"Note: the frame's points leave {counted(unsure, 'speed')} in doubt, by {doubt:.0e} or more"


def write(found: Sequence[Census], path: Path) -> Path:
    rows = ((census.time, *row) for census in found for row in zip(census.speed.tolist(), census.height.tolist()))
    return write_table(path, ["time", "speed", "height"], rows)


def draw(run: Run, found: Sequence[Census]) -> Figure:
    figure = canvas.new_figure(1, 2, 4.5, 3.8)
    left, right = figure.subplots(1, 2)
    for k, census in enumerate(found):
        style = ("o" if k == 0 else ".") if len(census.speed) < 100 else ("-" if k == 0 else "--")
        left.plot(census.speed, np.arange(len(census.speed), 0, -1), style, label=f"t = {census.time:.6g}")
    most = max(len(census.speed) for census in found)
    left.set(xlabel="speed", ylabel="solitons that are at least as fast", ylim=(0, 1.1 * most + 1))
    left.set_xlim(canvas.readable(*left.get_xlim()))
    if len(found) <= 8:
        left.legend(fontsize="small")
    counts = [len(census.speed) for census in found]
    right.plot([census.time for census in found], counts, "o-")
    right.set(xlabel="t", ylabel="solitons", ylim=left.get_ylim())
    for axes in (left, right):
        axes.locator_params(axis="y", integer=True)
    figure.suptitle(canvas.heading(run), fontsize="medium")
    return figure
