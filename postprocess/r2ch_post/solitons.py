"""`solitons`: those that a frame holds, whether or not they have emerged, by its Lax spectrum.

Each eigenvalue z outside the background's continuous spectrum is a soliton of speed 1/(2z) - μ, and does not change in
time. In lax.py the potential is w = m + (μ - κ)/2.
"""
from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Sequence

import numpy as np
from matplotlib.figure import Figure

from . import lax, panels
from .export import write_table
from .run import BLOCK, PostError, Run, progress
from .system import System

RADIUS = 6  # of the differences and the interpolation, which are of order 12
LEAST_DECAY = 6 / lax.MARGIN  # an eigenfunction that decays more slowly would feel the ends of its window
SLOWEST = 0.02  # of the largest |u|: where no continuous spectrum bounds them, slower solitons are left out
GOOD = 1e-6  # the share by which a speed may be in doubt, before a finer grid is tried
UNSURE = 1e-4  # and before the user is told
LEVELS = 200  # bins in which the most common value of a field is sought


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
    if not run.is_ring or not {"u", *["rho"] * (not run.is_dry())} <= set(run.fields):
        raise PostError(f"counting solitons needs whole frames, and those of {run.name} are thinned")


def _most_common(run: Run, field: str) -> float:
    """The level of the background, in the first frame."""
    step = -(-run.width // BLOCK)
    values = run.file[field][0, ::step].astype(float)
    if np.ptp(values) <= LEVELS * run.rounding() * abs(values).max():
        return float(values[0])
    counts, edges = np.histogram(values, LEVELS)
    fullest = np.argmax(counts)
    return float(np.median(values[(values >= edges[fullest]) & (values <= edges[fullest + 1])]))


def background(run: Run) -> tuple[float, float]:
    return _most_common(run, "u"), 0.0 if run.is_dry() else _most_common(run, "rho")


def _limit(run: Run, level: Sequence[float], direction: int) -> float:
    """The furthest z, to one side of 0, at which eigenfunctions decay fast enough on the background."""
    system = System.of(run)
    w, rho = direction * (level[0] + (system.mu - system.kappa) / 2), level[1]
    room = 0.25 - LEAST_DECAY**2
    slowest = (w + math.sqrt(w * w + 4 * room * rho * rho)) / (4 * room)  # 1/(2z), where z w + z² ρ² = room
    return direction / (2 * max(slowest, SLOWEST * float(run.series("max_abs_u")[0]), 1e-100))


def _second_difference() -> np.ndarray:
    k = np.arange(1, RADIUS + 1)
    side = 2 * np.cumprod(-(RADIUS + 1.0 - k) / (RADIUS + k)) / -(k * k)
    return np.concatenate([side[::-1], [-2 * side.sum()], side])


def _potentials(run: Run, frame: int, first: int, count: int, points: int) -> tuple[np.ndarray, np.ndarray]:
    """As lax.Potentials, interpolated from the frame's own points."""
    cell, rest = np.divmod((first + np.arange(count)) * run.width, points)
    start, stop = cell[0] + 1 - RADIUS, cell[-1] + RADIUS + 1
    system = System.of(run)
    u = run.read("u", frame, start - RADIUS, stop + RADIUS)
    m = u[RADIUS:-RADIUS] - np.convolve(u, _second_difference(), "valid") * (run.alpha / run.spacing) ** 2
    rho = 0 * m if run.is_dry() else run.read("rho", frame, start, stop)

    nodes = np.arange(1 - RADIUS, RADIUS + 1)
    share = rest / points + 1e-300  # off the node 0, for the barycentric formula
    total, sums = np.zeros(count), np.zeros((2, count))
    for node in nodes:
        weight = (-1.0) ** node * math.comb(2 * RADIUS - 1, node + RADIUS - 1) * share / (share - node)
        total += weight
        sums += weight * np.array([m[cell + node - start], rho[cell + node - start]])
    return sums[0] / total + (system.mu - system.kappa) / 2, (sums[1] / total) ** 2


def _speeds(run: Run, frame: int, limit: float) -> tuple[np.ndarray, np.ndarray]:
    """Those to one side, plus μ, and their doubts. Two grids give an extrapolation, and its size is the doubt."""
    length = run.length / run.alpha
    points = -(-run.width // (2 * lax.cores(length)))

    def on_grid(core_points: int) -> np.ndarray:
        return 1 / (2 * lax.eigenvalues(partial(_potentials, run, frame), length, core_points, limit))

    fine = on_grid(points)
    for factor in (2, 4):
        coarse, fine = fine, on_grid(factor * points)
        common = min(len(coarse), len(fine))
        change = np.zeros(len(fine))  # a soliton at the limit may be on one grid alone
        change[:common] = (fine[:common] - coarse[:common]) / 15
        if np.all(abs(change) <= GOOD * abs(fine)):
            break
    return fine + change, abs(change)


def _heights(system: System, speed: np.ndarray, level: Sequence[float]) -> np.ndarray:
    """Of u at the crest of a lone wave with this speed, on the background."""
    current, depth = level
    kappa = system.kappa - 2 * current
    if not depth:
        return speed + kappa
    return speed + (kappa - np.sign(speed) * math.sqrt(kappa * kappa + 4 * depth * depth)) / 2


def count(run: Run, times: Sequence[float] | None, level: Sequence[float]) -> list[Census]:
    """Without times, in the first frame and the last."""
    system, found = System.of(run), []
    for frame in progress(sorted(set(run.frames_at(times or [0, run.time[-1]]))), "counting"):
        sides = [_speeds(run, frame, _limit(run, level, direction)) for direction in (-1, 1)]
        speed, doubt = np.concatenate(sides, axis=1)
        order = np.argsort(speed)
        speed = speed[order] - system.mu
        found.append(Census(float(run.time[frame]), speed, _heights(system, speed, level), doubt[order]))
    return found


def report(run: Run, found: Sequence[Census], level: Sequence[float]) -> list[str]:
    low, high = (1 / (2 * _limit(run, level, direction)) - System.of(run).mu for direction in (-1, 1))
    lines = [
        f"On the background u = {level[0]:.6g}, rho = {level[1]:.6g}, speeds below {low:.6g} or above {high:.6g} count."
    ]
    for census in found:
        lines.append(f"t = {census.time:g}: {len(census.speed)} solitons")
        if census is not found[0] and len(census.speed) == len(found[0].speed) > 0:
            lines[-1] += f", whose speeds have changed by at most {abs(census.speed - found[0].speed).max():.1e}"
        if unsure := np.count_nonzero(census.doubt > UNSURE * abs(census.speed)):
            lines.append(f"Note: the frame's points leave {unsure} speeds in doubt, by up to {census.doubt.max():.0e}")
    return lines


def write(found: Sequence[Census], path: Path) -> Path:
    rows = ((census.time, *row) for census in found for row in zip(census.speed.tolist(), census.height.tolist()))
    return write_table(path, ["time", "speed", "height"], rows)


def draw(run: Run, found: Sequence[Census]) -> Figure:
    figure = panels.new_figure(1, 2, 4.5, 3.8)
    left, right = figure.subplots(1, 2)
    for k, census in enumerate(found):
        style = ("o" if k == 0 else ".") if len(census.speed) < 100 else ("-" if k == 0 else "--")
        left.plot(census.speed, np.arange(len(census.speed), 0, -1), style, label=f"t = {census.time:.6g}")
    left.set(xlabel="speed", ylabel="solitons that are at least as fast")
    if len(found) <= 8:
        left.legend(fontsize="small")
    counts = [len(census.speed) for census in found]
    right.plot([census.time for census in found], counts, "o-")
    right.set(xlabel="t", ylabel="solitons", ylim=(0, 1.1 * max(counts) + 1))
    for axes in (left, right):
        axes.locator_params(axis="y", integer=True)
    figure.suptitle(panels.heading(run), fontsize="medium")
    return figure
