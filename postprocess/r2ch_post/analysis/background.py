"""The level on which a run's solitons ride."""
from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ..io.run import Run
from . import frames

LEVELS = 200  # bins in which the most common value of a field is sought
FLAT = 1e-3  # water is flat where it is within this share of the field's range from that value
FLAT_SHARE = 0.1  # and shows the background if that holds at this share of the points
REST = {"u": 0.0, "rho": 1.0}
TRAIN = re.compile(r"(soliton_train|solitary_train_u|solitary_train_rho)\s*\([^()]*\)")  # stands on the state of rest


class Background(NamedTuple):
    u: float
    rho: float
    is_guess: bool = False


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
    values = frames.sample(run, field, 0, run.points())
    common = _most_common(values, run.rounding())
    distances = abs(values - common)
    is_flat = np.quantile(distances, FLAT_SHARE) <= FLAT * np.ptp(values)
    if not is_flat and abs(common - REST[field]) <= np.median(distances):
        return REST[field], False
    return common, bool(is_flat)


def background_of(run: Run) -> Background:
    u, u_is_sure = _level(run, "u")
    rho, rho_is_sure = (0.0, True) if run.is_dry() else _level(run, "rho")
    return Background(u, rho, is_guess=not (u_is_sure and rho_is_sure))
