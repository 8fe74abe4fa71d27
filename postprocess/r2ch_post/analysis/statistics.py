"""`statistics`: the moments of the fields in time, and the densities of their values and of their crests' heights.

It reads only the fields' values, so it takes every key of the equations.
"""
from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Sequence

import numpy as np

from ..io.run import FIELDS, Run, worth_showing
from ..io.sources import Sources, as_runs
from ..messages import PostError, note
from . import ensemble, frames, histograms, moments
from .histograms import KINDS, Histogram
from .moments import MOMENTS, Moments

if TYPE_CHECKING:
    import xarray

DENSITY_TIMES = 3  # the first, the middle and the last


@dataclass
class Sample:
    """What is found of one run, or of an ensemble."""

    time: np.ndarray
    moments: dict[str, Moments]  # by field
    density_time: np.ndarray
    histograms: list[dict[str, Histogram]]  # at each density_time, by quantity


def _fields(runs: Sequence[Run]) -> list[str]:
    for run in runs:
        if not run.fields and "distributions" not in run.file:
            raise PostError(f"{run.name} has neither fields in its frames nor distributions; see the key distributions")
    held = [field for field in FIELDS if all("distributions" in run.file or field in run.fields for run in runs)]
    if not held:
        raise PostError("these runs have no field in common, since their save_fields differ")
    return worth_showing(runs, held)


def _is_partial(run: Run) -> bool:
    return "distributions" not in run.file and run.width < run.nx


def _note_limits(run: Run, found: Sample) -> None:
    if _is_partial(run):
        crests = ", which are too far apart for crests" if run.stride > 1 else ""
        note(
            f"{run.name}: these are of the saved points alone, {frames.extent(run)}{crests}; "
            "the key distributions covers the whole domain"
        )
    if "distributions" not in run.file and frames.is_single(run):
        lowest = ", or ".join(f"{2 * part.rounding.max():.0e} in {field}" for field, part in found.moments.items())
        note(
            f"{run.name}: single precision hides ripples lower than {lowest}, and flat water between two waves may "
            "count as a crest or a trough; the key distributions counts them before they are rounded"
        )


def _sample(run: Run, fields: Sequence[str], times: Any, density_times: Any = None) -> Sample:
    chosen = run.frames(times)
    shown = run.frames(times if density_times is None else density_times, DENSITY_TIMES)
    found = Sample(
        time=run.time[chosen],
        moments={field: moments.of_run(run, field, chosen) for field in fields},
        density_time=run.time[shown],
        histograms=[{} for _ in shown],
    )
    for frame, by_quantity in zip(shown, found.histograms):
        for field in fields:
            by_quantity.update(histograms.of_run(run, field, frame))
    _note_limits(run, found)
    return found


def _dataset(found: Sample) -> xarray.Dataset:
    import xarray

    variables: dict[str, Any] = {}
    for field, part in found.moments.items():
        for moment, values, doubts in zip(MOMENTS, part.values.T, part.doubts().T):
            variables[f"{moment}_{field}"] = ("time", values)
            variables[f"{moment}_{field}_doubt"] = ("time", doubts)

    quantities = [kind + field for field in found.moments for kind in KINDS]
    bins = len(found.histograms[0][quantities[0]].edges) - 1
    shape = (len(found.density_time), len(quantities), bins)
    for row, by_quantity in enumerate(found.histograms):
        for quantity, histogram in by_quantity.items():
            for name, values in histogram.columns().items():
                if name not in variables:
                    variables[name] = (("density_time", "quantity", "bin"), np.full(shape, np.nan))
                variables[name][1][row, quantities.index(quantity)] = values
    coordinates = {"time": found.time, "density_time": found.density_time, "quantity": quantities, "bin": range(bins)}
    return xarray.Dataset(variables, coordinates)


def _pooled(runs: Sequence[Run], fields: Sequence[str], times: Any) -> xarray.Dataset:
    if len(runs) < 2:
        raise PostError("pool joins an ensemble, so it needs two runs or more")
    ensemble.require_same_equations(runs)
    ensemble.require_same_times(runs, [run.time[run.frames(times)] for run in runs])
    density_times = runs[0].time[runs[0].frames(times, DENSITY_TIMES)]
    parts = [_sample(run, fields, times, density_times) for run in runs]
    of_all_fields = [Moments(*map(np.concatenate, zip(*part.moments.values()))) for part in parts]
    ensemble.require_different_samples(runs, of_all_fields)

    lengths = [run.width * run.spacing if _is_partial(run) else run.length for run in runs]
    joined = Sample(parts[0].time, {}, density_times, [])
    for field in fields:
        joined.moments[field] = moments.pooled([part.moments[field] for part in parts], lengths)
    for of_runs in zip(*(part.histograms for part in parts)):
        shared = [name for name in of_runs[0] if all(name in of_run for of_run in of_runs)]
        joined.histograms.append({name: histograms.pooled([of_run[name] for of_run in of_runs]) for name in shared})

    result = _dataset(joined)
    for field in fields:
        errors = moments.standard_error(np.array([part.moments[field].values for part in parts]))
        result.update({f"{moment}_{field}_error": ("time", error) for moment, error in zip(MOMENTS, errors.T)})
    return result


def _about(runs: Sequence[Run]) -> dict[str, Any]:
    """Of several runs: the equations that they share, and the error of the least accurate."""
    each = [run.about() for run in runs]
    if len(runs) == 1:
        return each[0]
    first = each[0]
    shared = {key: first[key] for key in first if all(np.array_equal(of.get(key, ()), first[key]) for of in each)}
    errors = [np.inf if run.attrs.get("estimate_doubt") else np.max(run.latest_estimate()) for run in runs]
    worst = each[np.argmax(errors)]  # a NaN, for no estimate, counts as the largest
    return {
        **shared,
        **{key: value for key, value in worst.items() if key.startswith("error_")},
        "name": f"{len(runs)} runs",
        "error": f"{worst['error']}, in the least accurate run",
        "accurate_until": min(about["accurate_until"] for about in each),
    }


def statistics(runs: Sources, times: Any = None, pool: bool = False) -> xarray.Dataset:
    """The moments of the fields in time, and the densities of their values, crests and troughs.

    `runs` is a path, a Dataset, a list of those, or a sweep. Several runs lie along the dimension `run`, unless
    `pool` joins them as an ensemble. Without `times` there are moments at every frame, and densities at the first,
    the middle and the last.

    Along `time` the result has `mean_u`, `variance_u`, `skewness_u` and `kurtosis_u`, and the same for rho unless
    that is 0. Each has a bound on its rounding, such as `kurtosis_u_doubt`, and in an ensemble a standard error,
    such as `kurtosis_u_error`. On (`density_time`, `quantity`, `bin`) it has `low`, `high`, `count`, `count_doubt`,
    `density`, `density_error` and `tail`. The quantities are `u`, `crests_u`, `troughs_u` and so on.

    >>> from r2ch_post import statistics
    >>> gas = statistics("output/gas")
    >>> last_kurtosis = gas.kurtosis_u[-1].item()
    >>> ensemble = statistics("output/ensemble", pool=True)
    >>> crests = ensemble.density.sel(quantity="crests_u")
    """
    import xarray

    with as_runs(runs) as opened:
        fields = _fields(opened)
        if pool:
            result = _pooled(opened, fields, times)
        elif len(opened) == 1:
            result = _dataset(_sample(opened[0], fields, times))
        else:
            parts = [_dataset(_sample(run, fields, times)) for run in opened]
            result = xarray.concat(parts, "run", join="outer").assign_coords(run=[run.name for run in opened])
        return result.assign_attrs(_about(opened), pooled=int(pool), partial=int(any(map(_is_partial, opened))))
