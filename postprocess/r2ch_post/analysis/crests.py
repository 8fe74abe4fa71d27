"""The crests and troughs of one frame that stand out by a threshold."""
from __future__ import annotations

import numpy as np

from ..io.run import BLOCK, Run
from . import frames, tracks
from .background import REST
from .speeds import SAFETY, Motion
from .summits import REACH, Summits
from .tracks import HEIGHT, HEIGHT_DOUBT, SIGN, SPEED, SPEED_DOUBT, X, X_DOUBT

STILL = 1e-3  # of the threshold: water that is so close to the level is taken to be on it, which saves time
INNER = np.linspace(-1 / 3, 1 / 3, 9)  # of a top's width: a parabola falls by 4/9 of the threshold over these places
FLAT = 0.01  # of the threshold: a top that falls by less over them is flat
ROUNDED = 1e-5  # the share of a crest's second difference that rounding may be; a fit skips points to keep it so
UNFITTED = 1 / 16  # of the eighth difference: about the error of a slope with three points to a wave
WIDEST_SPREAD = 1 / 6  # of a crest's width


def _prominent(values: np.ndarray, threshold: float) -> dict[int, np.ndarray]:
    """The crests (1) and troughs (-1) of the zigzag whose every stroke is at least the threshold.

    SciPy's prominences would give the same, but take a time that grows like the square of a train's length.
    """
    from scipy.signal import find_peaks

    turns = np.sort(np.concatenate([[0, len(values) - 1], find_peaks(values)[0], find_peaks(-values)[0]]))
    found: dict[int, list[int]] = {1: [], -1: [], 0: []}
    direction = 0  # of the present stroke, once that is known
    highest = lowest = (values[0], 0)
    for value, place in zip(values[turns].tolist(), turns.tolist()):
        if direction >= 0 and value <= highest[0] - threshold:
            found[direction].append(highest[1])
            direction, lowest = -1, (value, place)
        elif direction <= 0 and value >= lowest[0] + threshold:
            found[direction].append(lowest[1])
            direction, highest = 1, (value, place)
        elif value > highest[0]:
            highest = (value, place)
        elif value < lowest[0]:
            lowest = (value, place)
    return {sign: np.array(found[sign], int) for sign in (1, -1)}


def _extents(values: np.ndarray, tops: np.ndarray, threshold: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The middle and the width of each top, down to the threshold below it; and whether it is flat."""
    from scipy.signal import peak_widths

    bases = (np.full(len(tops), float(threshold)), np.zeros_like(tops), np.full_like(tops, len(values) - 1))
    width, _, left, right = peak_widths(values, tops, rel_height=1, prominence_data=bases)
    middle = (left + right) / 2
    inner = (middle + width * INNER[:, None]).round().astype(int)
    return middle, width, (width > len(INNER)) & (values[tops] - values[inner].min(axis=0) <= FLAT * threshold)


def _doubts(fine: Summits, rough: Summits, values: np.ndarray, rounding: float) -> tuple[np.ndarray, np.ndarray]:
    """Of the offset and the height. Two fits can agree by chance, but not with small highest differences too."""
    noise = rounding * abs(fine.height)
    unfitted = np.where(fine.is_corner, 0, UNFITTED * fine.roughness(values)) + 2 * noise
    of_offset = SAFETY * abs(fine.offset - rough.offset) + unfitted / abs(fine.of(values, 2))
    return of_offset, SAFETY * abs(fine.height - rough.height) + unfitted


def _fitted(
    run: Run, field: str, frame: int, tops: np.ndarray, sign: np.ndarray, spread: np.ndarray, with_speeds: bool
) -> np.ndarray:
    table = np.full((tracks.ROWS, len(tops)), np.nan)
    if not tops.size:
        return table
    around = frames.widened(run, range(tops.min(), tops.max() + 1), REACH * spread.max())
    motion = Motion(run, field, frame, around) if with_speeds else None
    values = frames.read(run, field, frame, around)
    for side in np.unique(sign):
        own = sign == side
        upright = side * values
        has_corners = run.stride == 1  # a narrow wave between far points looks like one too
        fine, rough = (
            Summits(upright, tops[own] - around.start, spread[own], reach, has_corners) for reach in (REACH, REACH - 1)
        )
        of_offset, table[HEIGHT_DOUBT, own] = _doubts(fine, rough, upright, run.rounding())
        table[X, own] = run.x(tops[own] + spread[own] * fine.offset)
        table[X_DOUBT, own] = run.spacing * spread[own] * np.fmin(of_offset, REACH)
        table[HEIGHT, own] = side * fine.height
        if motion:
            table[SPEED, own], table[SPEED_DOUBT, own] = motion.speeds(fine, rough, side)
    table[SIGN] = sign
    return table


def _in_piece(
    run: Run, field: str, frame: int, piece: range, level: float, threshold: float, with_speeds: bool
) -> np.ndarray:
    wide = frames.widened(run, piece, min(run.width, BLOCK) // 2 + REACH)  # only half the points are above the median
    values = frames.read(run, field, frame, wide)
    found = []
    for sign, tops in _prominent(np.where(abs(values - level) < STILL * threshold, level, values), threshold).items():
        is_own = (wide.start + tops >= piece.start) & (wide.start + tops < piece.stop)
        has_room = (tops >= REACH) & (tops < len(values) - REACH)
        tops = tops[is_own & has_room & (sign * (values[tops] - level) >= threshold)]
        found.append((tops, np.full(len(tops), sign), *_extents(sign * values, tops, threshold)))
    tops, signs, middle, width, is_flat = (np.concatenate(column) for column in zip(*found))

    # The second difference of a parabola is 8 threshold / width², and grows like the square of the spread.
    needed = width * np.sqrt(run.rounding() * abs(values[tops]) / (8 * threshold * ROUNDED))
    widest = np.minimum(WIDEST_SPREAD * width, np.minimum(tops, len(values) - 1 - tops) / REACH)
    spread = np.maximum(np.minimum(needed, widest), 1).astype(int)
    curved = _fitted(run, field, frame, wide.start + tops[~is_flat], signs[~is_flat], spread[~is_flat], with_speeds)

    is_plateau = is_flat & (abs(values[tops] - REST[field]) >= threshold)  # flat water at rest is no wave
    flat = np.full((tracks.ROWS, is_plateau.sum()), np.nan)
    flat[X], flat[X_DOUBT] = run.x(wide.start + middle[is_plateau]), run.spacing * width[is_plateau] / 2
    flat[HEIGHT], flat[HEIGHT_DOUBT] = values[tops[is_plateau]], FLAT * threshold
    flat[SIGN] = signs[is_plateau]
    return np.hstack([curved, flat])


def extremes(run: Run, field: str, frame: int, points: range, threshold: float, with_speeds: bool) -> np.ndarray:
    """A table as in tracks.py. A plateau has the place of its middle, in doubt by half its width, and no speed."""
    level = float(np.median(frames.sample(run, field, frame, points)))
    with np.errstate(divide="ignore", invalid="ignore"):
        pieces = frames.pieces(points)
        return np.hstack([_in_piece(run, field, frame, piece, level, threshold, with_speeds) for piece in pieces])
