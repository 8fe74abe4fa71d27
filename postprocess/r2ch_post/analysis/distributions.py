"""`statistics`: the moments of the fields in time, and the densities of their values and of their crests' heights."""
from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Iterator, Sequence

import numpy as np

from ..io.export import write_table
from ..io.run import BLOCK, FIELDS, Run, worth_showing
from ..messages import PostError, progress

MOMENTS = ("mean", "variance", "skewness", "kurtosis")
KINDS = ("", "crests_", "troughs_")  # before a field's name
BINS = 100  # for a run without `distributions`
ROUNDING = 16 * np.finfo(float).eps  # as in r2ch: values that differ by a smaller share are the same
FEWEST_DRAWN = 20  # bins, so that a few crests still show where they are


@dataclass
class Histogram:
    edges: np.ndarray
    counts: np.ndarray  # a row for each run

    def density(self) -> np.ndarray:
        return self.counts.sum(axis=0) / np.diff(self.edges) / max(self.counts.sum(), 1)

    def tail(self) -> np.ndarray:
        """The share that lies at each bin's lower edge, or above."""
        return np.cumsum(self.counts.sum(axis=0)[::-1])[::-1] / max(self.counts.sum(), 1)

    def for_drawing(self) -> Histogram:
        """With bins joined until there are about 2 n^(1/3) for n values (Rice's rule): more would show only chance."""
        bins = len(self.edges) - 1
        wanted = max(2 * np.cbrt(self.counts.sum()), FEWEST_DRAWN)
        starts = np.arange(0, bins, max(round(bins / wanted), 1))
        return Histogram(self.edges[np.r_[starts, bins]], np.add.reduceat(self.counts, starts, axis=1))

    def error(self) -> np.ndarray:
        """Of the density, from its scatter between the runs."""
        return _standard_error(self.counts / np.diff(self.edges) / max(self.counts.sum() / len(self.counts), 1))


@dataclass
class Statistics:
    """Of one run, or of an ensemble."""

    name: str
    time: np.ndarray
    moments: dict[str, np.ndarray]  # times × MOMENTS
    errors: dict[str, np.ndarray]
    histograms: dict[tuple[float, str], Histogram]  # by time and quantity


def _standard_error(samples: np.ndarray) -> np.ndarray:
    if len(samples) < 2:
        return np.full(samples.shape[1:], np.nan)
    return samples.std(axis=0, ddof=1) / np.sqrt(len(samples))


def _pieces(run: Run, field: str, frame: int) -> Iterator[np.ndarray]:
    return (run.read(field, frame, start, min(start + BLOCK, run.width)) for start in range(0, run.width, BLOCK))


def _shape(mean: np.ndarray, second: np.ndarray, third: np.ndarray, fourth: np.ndarray) -> np.ndarray:
    """The moments, from the mean and the central ones. A level field has no skewness or kurtosis."""
    variance = np.where(second > (ROUNDING * mean) ** 2, second, np.nan)
    return np.stack([mean, second, third / variance**1.5, fourth / variance**2], axis=-1)


def _moments_of_frame(run: Run, field: str, frame: int) -> list[float]:
    """The mean, and the second to the fourth central moment."""
    mean = sum(piece.sum() for piece in _pieces(run, field, frame)) / run.width
    sums = np.zeros(3)
    for piece in _pieces(run, field, frame):
        deviation = piece - mean
        square = deviation**2
        sums += [square.sum(), square @ deviation, square @ square]
    return [mean, *sums / run.width]


def _moments(run: Run, field: str, frames: Sequence[int]) -> np.ndarray:
    if "distributions" in run.file:
        return run.file[f"distributions/moments_{field}"][: len(run.time)][frames]
    rows = [_moments_of_frame(run, field, frame) for frame in progress(frames, f"reading {field}")]
    return _shape(*np.transpose(rows))


def _recorded_histograms(run: Run, field: str, frame: int) -> dict[str, Histogram]:
    stored = run.file["distributions"]
    low, high = stored[f"range_{field}"][frame]
    edges = np.linspace(low, high, run.attrs["distributions"] + 1)
    return {kind + field: Histogram(edges, stored[kind + field][frame][None]) for kind in KINDS}


def _histograms_of_frame(run: Run, field: str, frame: int) -> dict[str, Histogram]:
    """As r2ch would have recorded them. Points that are not neighbours on its grid give no crests."""
    from .crests import all_heights  # SciPy is slow to import

    bounds = np.array([(piece.min(), piece.max()) for piece in _pieces(run, field, frame)])
    size = max(abs(bounds).max(), run.series("max_abs_u").max(), abs(run.series("min_rho")).max())
    signs = {"crests_": 1, "troughs_": -1} if run.stride == 1 else {}
    heights = {kind + field: all_heights(run, field, frame, sign, size) for kind, sign in signs.items()}

    everything = np.concatenate([bounds.ravel(), *heights.values()])
    is_level = np.ptp(everything) <= BINS * ROUNDING * size
    margin = max(size, 1) / 2 if is_level else 0
    edges = np.linspace(everything.min() - margin, everything.max() + margin, BINS + 1)

    counts = {field: np.sum([np.histogram(piece, edges)[0] for piece in _pieces(run, field, frame)], axis=0)}
    counts.update({name: np.histogram(values, edges)[0] for name, values in heights.items()})
    return {name: Histogram(edges, row[None].astype(float)) for name, row in counts.items()}


def fields_of(runs: Sequence[Run]) -> list[str]:
    for run in runs:
        if not run.fields and "distributions" not in run.file:
            raise PostError(f"{run.name} has neither fields in its frames nor distributions; see the key distributions")
    held = [field for field in FIELDS if all("distributions" in run.file or field in run.fields for run in runs)]
    if not held:
        raise PostError("these runs have no field in common, since their save_fields differ")
    return worth_showing(runs, held)


def caveats(run: Run) -> Iterator[str]:
    """What the figures of this run are not."""
    if "distributions" not in run.file and run.width < run.nx:
        crests = ", and too far apart for crests" if run.stride > 1 else ""
        yield f"{run.name}: these are of the saved points alone{crests}; the key distributions covers the whole domain"


def of_run(run: Run, fields: Sequence[str], times: Sequence[float] | None) -> Statistics:
    """Without times: the moments at every frame, and the histograms at the first, the middle and the last."""
    frames = sorted(set(run.frames_at(times))) if times else list(range(len(run.time)))
    shown = frames if times else sorted(set(run.frames_at(np.linspace(0, run.time[-1], 3))))
    histograms_of = _recorded_histograms if "distributions" in run.file else _histograms_of_frame
    histograms = {}
    for frame, field in product(shown, fields):
        for name, histogram in histograms_of(run, field, frame).items():
            histograms[float(run.time[frame]), name] = histogram
    moments = {field: _moments(run, field, frames) for field in fields}
    return Statistics(run.name, run.time[frames], moments, {}, histograms)


def _pool_moments(moments: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Those of all the runs' points together."""
    mean, variance, skewness, kurtosis = np.moveaxis(np.nan_to_num(moments), -1, 0)
    centre = np.average(mean, axis=0, weights=weights)
    offset = mean - centre
    third = skewness * variance**1.5
    central = (
        variance + offset**2,
        third + 3 * variance * offset + offset**3,
        kurtosis * variance**2 + 4 * third * offset + 6 * variance * offset**2 + offset**4,
    )
    return _shape(centre, *(np.average(moment, axis=0, weights=weights) for moment in central))


def _pool_histograms(parts: Sequence[Histogram]) -> Histogram:
    """Each run has bins of its own, whose counts are shared out evenly over the common ones that they overlap."""
    low = min(part.edges[0] for part in parts)
    high = max(part.edges[-1] for part in parts)
    edges = np.linspace(low, high, min(len(part.edges) for part in parts))
    below = [np.interp(edges, part.edges, np.concatenate([[0], np.cumsum(part.counts)])) for part in parts]
    return Histogram(edges, np.diff(below, axis=1))


def pool(runs: Sequence[Run], fields: Sequence[str], times: Sequence[float] | None) -> Statistics:
    if len(runs) < 2:
        raise PostError("--pool joins an ensemble, so it needs two runs or more")
    parts = [of_run(run, fields, times) for run in runs]
    first = parts[0]
    for run, part in zip(runs, parts):
        if part.time.shape != first.time.shape or not np.allclose(part.time, first.time, rtol=1e-9, atol=0):
            raise PostError(
                f"{run.name} and {runs[0].name} have frames at different times; give --times that both have"
            )
    stacked = {field: np.array([part.moments[field] for part in parts]) for field in fields}
    lengths = np.array([run.length for run in runs])
    by_place = [{(f"{time:.9g}", name): found for (time, name), found in p.histograms.items()} for p in parts]
    histograms = {
        (time, name): _pool_histograms([found[f"{time:.9g}", name] for found in by_place])
        for time, name in first.histograms
        if all((f"{time:.9g}", name) in found for found in by_place)
    }
    moments = {field: _pool_moments(stacked[field], lengths) for field in fields}
    errors = {field: _standard_error(stacked[field]) for field in fields}
    return Statistics(f"{len(runs)} runs", first.time, moments, errors, histograms)


def write_moments(results: Sequence[Statistics], path: Path) -> Path:
    fields = list(results[0].moments)
    header = ["run", "time", *(f"{moment}_{field}" for field in fields for moment in MOMENTS)]
    if results[0].errors:
        header += [f"{name}_error" for name in header[2:]]
    tables = [np.column_stack([r.time, *r.moments.values(), *r.errors.values()]) for r in results]
    return write_table(path, header, ([r.name, *row] for r, table in zip(results, tables) for row in table.tolist()))


def write_densities(results: Sequence[Statistics], path: Path) -> Path:
    header = ["run", "time", "quantity", "low", "high", "count", "density", "density_error", "tail"]
    rows = []
    for result in results:
        for (time, name), found in result.histograms.items():
            counts = found.counts.sum(axis=0)
            bins = zip(found.edges[:-1], found.edges[1:], counts, found.density(), found.error(), found.tail())
            rows += [[result.name, time, name, *numbers] for numbers in bins]
    return write_table(path, header, rows)
