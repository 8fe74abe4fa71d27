"""What is found of a run's waves."""
from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

# The rows of one frame's table of extremes. The doubts are how far the first three may be off.
ROWS = 7
X, HEIGHT, SPEED, SIGN, X_DOUBT, HEIGHT_DOUBT, SPEED_DOUBT = range(ROWS)

COLUMNS = ("wave", "time", "x", "height", "speed", "sign", "x_doubt", "height_doubt", "speed_doubt")  # of Waves


class Shift(NamedTuple):
    """How far ahead of its own earlier course a wave comes out of a collision."""

    wave: int
    before: float  # the last time at which it was steady
    after: float  # and the first at which it is so again
    height: float
    speed: float
    shift: float
    doubt: float


@dataclass
class Waves:
    """An entry for each crest or trough of each frame, by wave and then by time."""

    wave: np.ndarray  # its number, from 1
    time: np.ndarray
    x: np.ndarray  # goes on past the periodic boundary
    height: np.ndarray
    speed: np.ndarray
    sign: np.ndarray
    x_doubt: np.ndarray
    height_doubt: np.ndarray
    speed_doubt: np.ndarray
    last_time: float = 0.0
    highest_only: bool = False  # whether these are only each stretch's highest crests
    shifts: list[Shift] = dataclasses.field(default_factory=list)
    notes: list[str] = dataclasses.field(default_factory=list)  # on what is not known

    def count(self) -> int:
        return int(self.wave.max(initial=0))

    def leader(self, direction: int) -> int | None:
        """Of the last frame's entries that go this way, the one that is furthest ahead."""
        going = np.flatnonzero((self.time == self.last_time) & (direction * self.speed > 0))
        return int(going[np.argmax(direction * self.x[going])]) if going.size and not self.highest_only else None

    def sort(self) -> None:
        order = np.lexsort((self.time, self.wave))
        for name in COLUMNS:
            setattr(self, name, getattr(self, name)[order])
