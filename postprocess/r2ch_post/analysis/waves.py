"""`waves`: the crests and troughs of a field in a run's frames, their speeds, and which are the same wave."""
from __future__ import annotations

from typing import TYPE_CHECKING, Any, Sequence

import numpy as np

from ..io.run import FIELDS, Run, check_limits
from ..io.sources import Source, as_run
from ..messages import PostError, counted, note, progress
from . import collisions, crests, frames, links, speeds
from .system import require_only
from .tracks import COLUMNS, HEIGHT, HEIGHT_DOUBT, SIGN, SPEED, SPEED_DOUBT, X, X_DOUBT, Shift, Waves

if TYPE_CHECKING:
    import xarray

SHARE = 0.02  # of the waves' size: the default threshold
UNSURE = 0.01  # the share by which a height from thinned frames may be in doubt, and still be given
LINKED = 0.1  # the advice on save_every leaves this share of the missing links missing
WIDE = 2  # in points: a wave whose place is in more doubt has a flat top
SHIFT_NAMES = {name: f"shift_{name}" if name in COLUMNS else name for name in Shift._fields}  # in the Dataset


def default_threshold(run: Run, field: str = "u") -> float:
    """Waves of rho are about as high as those of u, where the series does not say."""
    size = float(run.series("max_abs_u").max(initial=0))
    if field == "rho" and "max_rho" in run.columns():
        size = float((run.series("max_rho") - run.series("min_rho")).max(initial=0))
    return max(SHARE * size, 1e-12)


def has_only_highest(run: Run, field: str) -> bool:
    """Whether the waves must come from the key `crests`, since the frames do not hold all of u."""
    return field == "u" and "crests" in run.file and ("u" not in run.fields or run.width < run.nx)


def _recorded(run: Run, frame: int) -> np.ndarray:
    """r2ch records no doubts."""
    x, height, speed = (run.file["crests"][name][frame] for name in ("x", "height", "speed"))
    return np.array([x, height, speed, np.ones_like(x), *np.full((3, len(x)), np.nan)])[:, np.isfinite(x)]


def _prefer_recorded(run: Run, found: np.ndarray, recorded: np.ndarray) -> None:
    """Where r2ch has recorded the same crest, its figures are the better. The doubts grow by the difference."""
    if not recorded.size:
        return
    nearest = recorded[:, np.searchsorted((recorded[X, 1:] + recorded[X, :-1]) / 2, found[X])]
    is_same = (abs(nearest[X] - found[X]) < run.spacing) & (found[SIGN] > 0)
    for row, doubt in ((X, X_DOUBT), (HEIGHT, HEIGHT_DOUBT), (SPEED, SPEED_DOUBT)):
        is_taken = is_same & np.isfinite(nearest[row])
        found[doubt, is_taken] += abs(nearest[row] - found[row])[is_taken]
        found[row, is_taken] = nearest[row, is_taken]


def _in_frame(run: Run, field: str, frame: int, xlim: Sequence[float] | None, threshold: float) -> np.ndarray:
    """A table as in tracks.py, in the order of x."""
    if has_only_highest(run, field):
        found = _recorded(run, frame)
        low, high = (-np.inf, np.inf) if xlim is None else xlim
        return found[:, (found[HEIGHT] > threshold) & (found[X] >= low) & (found[X] <= high)]
    found = crests.extremes(run, field, frame, run.points(xlim), threshold, not speeds.why_unknown(run, field))
    found[X] = run.wrapped(found[X])
    if field == "u" and "crests" in run.file:
        _prefer_recorded(run, found, _recorded(run, frame))
    return found[:, np.argsort(found[X])]


def _still_water(run: Run, field: str) -> float:
    return 0.0 if field == "u" else float(run.series("mass")[0]) / run.length


def _check(run: Run, field: str, threshold: float, xlim: Sequence[float] | None) -> None:
    require_only(run, speeds.KEYS, "waves")
    if field not in FIELDS:
        raise PostError(f"the field is u or rho, and not {field}")
    if field not in run.fields and not has_only_highest(run, field):
        lack = "neither u in its frames nor crests" if field == "u" else "no rho in its frames"
        raise PostError(f"{run.name} has {lack}; see the keys save_fields and crests")
    if not 0 < threshold < np.inf:
        raise PostError(f"the threshold must be a positive number, and not {threshold}")
    if xlim is not None:
        check_limits("xlim", xlim)


def _note_what_is_missed(
    run: Run, field: str, found: Waves, chosen: Sequence[int], xlim: Sequence[float] | None, threshold: float
) -> None:
    if found.highest_only:
        stretches = run.attrs["crests"]
        found.notes.append(f"these are only the highest crests of each of {stretches} stretches, and no troughs")
        return
    if run.width < run.nx:
        found.notes.append(f"these are the waves of {field} that {frames.extent(run)} show")
    if flat := np.count_nonzero((found.x_doubt > WIDE * run.spacing) & np.isnan(found.speed)):
        found.notes.append(f"{flat} of {len(found.x)} tops of {field} are flat, so their places are in doubt")
    for frame in np.array(chosen)[~np.isin(run.time[chosen], found.time)]:
        if (span := np.ptp(frames.sample(run, field, frame, run.points(xlim)))) > 2 * threshold:
            found.notes.append(
                f"at t = {run.time[frame]:g} {field} spans {span:.3g} but has no wave: it has only slopes, or a "
                "plateau that is so wide that it is the field's median"
            )
            return


def _note_ended_tracks(found: Waves, needed: np.ndarray) -> None:
    if ended := found.count() - len(np.unique(found.wave[found.time == found.last_time])):
        advice = f"; a save_every under {np.quantile(needed, LINKED):.2g} would link most" if needed.size else ""
        found.notes.append(
            f"{counted(ended, 'track')} of {found.count()} end early: those waves vanish, or the frames are too far "
            f"apart to link them{advice}"
        )


def _note_unknown_speeds(run: Run, found: Waves, is_from_places: bool) -> None:
    single = " in single precision" if frames.is_single(run) else ""
    of_equations = f"are flat, or not resolved by the saved points{single}, or lie near an end of those"
    why = "have too few links, or places too unsure or too uneven" if is_from_places else of_equations
    if unknown := int(np.isnan(found.speed).sum()):
        found.notes.append(f"{unknown} of {len(found.x)} speeds are NaN: those crests {why}")


def follow(
    run: Run, threshold: float, xlim: Sequence[float] | None = None, times: Any = None, field: str = "u"
) -> Waves:
    """From the run's frames; or from its `crests`, if the frames do not hold all of u. It warns of nothing."""
    _check(run, field, threshold, xlim)
    chosen = run.frames(times)
    tables = ((run.time[k], _in_frame(run, field, k, xlim, threshold)) for k in progress(chosen, "following"))
    found, needed = links.linked(run, tables)
    found.last_time = float(run.time[chosen[-1]])
    found.highest_only = has_only_highest(run, field)
    _note_what_is_missed(run, field, found, chosen, xlim, threshold)

    if found.highest_only:
        reason = "r2ch records no speeds with terms_u" if "terms_u" in run.attrs else None
    else:
        reason = speeds.why_unknown(run, field)
    if reason:
        links.fill_speeds_from_places(found)
        found.notes.append(f"as {reason}, speeds are from the places in linked frames")

    level = _still_water(run, field)
    is_unresolved = (found.height_doubt > UNSURE * abs(found.height - level)) & (run.stride > 1)
    found.height[is_unresolved] = np.nan
    if is_unresolved.any():
        how_many = f"{is_unresolved.sum()} of {len(found.x)}"
        found.notes.append(f"{how_many} heights are NaN: the stride leaves those crests too few points")

    collisions.join(found, run.length, run.alpha, level)
    _note_ended_tracks(found, needed)
    _note_unknown_speeds(run, found, bool(reason))
    return found


def _dataset(run: Run, found: Waves) -> xarray.Dataset:
    import xarray

    columns = {name: getattr(found, name) for name in COLUMNS}
    columns.update(x=run.wrapped(found.x), x_unwrapped=found.x, sign=found.sign.astype(int))
    variables = {name: ("entry", values) for name, values in columns.items()}
    for name, values in zip(Shift._fields, np.reshape(found.shifts, (-1, len(Shift._fields))).T):
        variables[SHIFT_NAMES[name]] = ("collision", values.astype(int) if name == "wave" else values)
    return xarray.Dataset(variables).set_index(entry=["wave", "time"])


def waves(
    run: Source,
    field: str = "u",
    threshold: float | None = None,
    times: Any = None,
    xlim: Sequence[float] | None = None,
) -> xarray.Dataset:
    """The crests and troughs of a field, followed from frame to frame, and their shifts in collisions.

    A wave must stand out by `threshold`, which is by default 2% of the largest size in the whole run. `times` and
    `xlim` choose the frames and the stretch of the domain.

    The result is a table along `entry`, with a row for each wave in each frame. Select by `wave` or by `time`, or
    `unstack` it onto both. It has `x`, `height` and `speed`, their doubts such as `x_doubt`, and a `sign` that is -1
    for a trough. `x_unwrapped` goes on past the end of the domain. Along `collision` it has each `shift` and its
    `doubt`, the times `before` and `after`, and `shift_wave`, `shift_height` and `shift_speed`. The attributes
    `right_leader` and `left_leader` are the numbers of the foremost waves in the last frame, or 0.

    >>> from r2ch_post import waves
    >>> found = waves("output/gas")
    >>> track = found.sel(wave=1)
    >>> heights_at_start = found.height.sel(time=0)
    >>> shifts = found["shift"].values
    """
    with as_run(run) as opened:
        threshold = default_threshold(opened, field) if threshold is None else threshold
        found = follow(opened, threshold, xlim, times, field)
        for text in found.notes:
            note(text)
        leaders = {"right_leader": found.leader(1), "left_leader": found.leader(-1)}
        is_whole = found.highest_only or opened.is_ring
        seen = (opened.attrs["xmin"], opened.attrs["xmax"]) if is_whole else (opened.x(0), opened.x(opened.width - 1))
        return _dataset(opened, found).assign_attrs(
            opened.about(),
            **{name: 0 if entry is None else int(found.wave[entry]) for name, entry in leaders.items()},
            field=field,
            threshold=threshold,
            highest_only=int(found.highest_only),
            still_water=_still_water(opened, field),
            xmin=opened.attrs["xmin"],
            xmax=opened.attrs["xmax"],
            x_range=seen if xlim is None else tuple(np.clip(xlim, *seen)),
            time_range=(opened.time[opened.frames(times)[0]], found.last_time),
        )
