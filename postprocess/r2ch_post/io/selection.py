"""A Dataset from open_run, whole or sliced, read as if it were a run of its own."""
from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..messages import PostError
from .run import FIELDS, INVARIANTS, Run

if TYPE_CHECKING:
    import xarray

SAMPLE = 1 << 12  # points of a frame that are compared with the file
OFF_GRID = 1e-3  # the share of the spacing by which rounding may move a point


class _Frames:
    """A variable that is indexed as h5py's are, and read no further than that."""

    def __init__(self, variable: xarray.Variable) -> None:
        self.variable = variable
        self.shape = variable.shape

    def __getitem__(self, index: Any) -> np.ndarray:
        return self.variable[index].values


def _with_dimensions(dataset: xarray.Dataset) -> xarray.Dataset:
    """Gives back a dimension that was lost by choosing one frame or one point."""
    for dimension in ("time", "x"):
        if dataset[dimension].ndim:
            continue
        along = FIELDS if dimension == "x" else (*FIELDS, "crest_", "distribution_")
        names = [name for name in map(str, dataset.data_vars) if name.startswith(along)]
        widened = dataset[names].expand_dims(dimension)
        dataset = dataset.drop_vars([*names, dimension]).assign(widened.data_vars)
    return dataset


class Selection(Run):
    """Its frames are the Dataset's own values. Crests and distributions count while they still describe those."""

    def __init__(self, dataset: xarray.Dataset) -> None:
        lacking = [name for name in ("time", "x", "series_time", *INVARIANTS) if name not in dataset.variables]
        if lacking or "format_version" not in dataset.attrs:
            raise PostError(
                f"this Dataset lacks {lacking[0] if lacking else 'the attributes of a run'}. Give one from open_run "
                "or run_case; slice it with sel or isel, and leave a field out with drop_vars"
            )
        self.attrs = dict(dataset.attrs)
        self._locate(Path(dataset.encoding.get("source") or Path(self.attrs["output"], "solution.h5")))
        dataset = _with_dimensions(dataset)
        self.time = dataset["time"].values
        self.series_time = np.atleast_1d(dataset["series_time"].values)
        self._check(dataset)

        fields = [field for field in FIELDS if field in dataset]
        self.file = {field: _Frames(dataset[field].variable.transpose("time", "x")) for field in fields}
        self.file.update(x=dataset["x"].values, time=self.time, series=self._series_of(dataset))
        self.attrs["save_stride"] = self._stride_of(self.file["x"])
        if any(dataset[field].dtype == np.float32 for field in fields):
            self.attrs["save_precision"] = "single"
        self._measure()
        if self._is_as_saved():
            self._take_reductions(dataset)

    def close(self) -> None:
        """The Dataset stays open."""

    def _check(self, dataset: xarray.Dataset) -> None:
        if not self.time.size or not self.series_time.size:
            raise PostError(f"this slice of {self.name} has no times left; widen it")
        if not (np.diff(self.time) > 0).all():
            raise PostError(f"the times of this slice of {self.name} do not rise; use sortby('time'), without repeats")
        if dataset[INVARIANTS[0]].ndim > 1:
            raise PostError(f"`where` has spread the series of {self.name} over the frames; slice it with sel or isel")
        for field in FIELDS:
            if field in dataset and set(dataset[field].dims) != {"time", "x"}:
                raise PostError(f"{field} lies on {dataset[field].dims}, and a run's fields lie on time and x")

    def _stride_of(self, x: np.ndarray) -> int:
        if len(x) < 2:
            return self.attrs.get("save_stride", 1)
        places = (x - self.attrs["xmin"]) / self.attrs["h"]
        stride = round(places[1] - places[0])
        expected = round(places[0]) + stride * np.arange(len(x))
        if stride < 1 or abs(places - expected).max() > OFF_GRID:
            raise PostError(
                f"the x of this slice of {self.name} are not evenly spaced points of its grid, in rising order; "
                "take a slice, such as sel(x=slice(0, 10)) or isel(x=slice(None, None, 4))"
            )
        return stride

    def _series_of(self, dataset: xarray.Dataset) -> dict[str, np.ndarray]:
        if not dataset["series_time"].ndim:
            raise PostError(f"this slice of {self.name} has one row of the series; slice only time and x")
        series = {str(name): values.values for name, values in dataset.items() if "series_time" in values.dims}
        if "probe" in dataset.coords:
            series["probe"] = np.atleast_1d(dataset["probe"].values)
            for name in series.keys() & {"probe_u", "probe_rho"}:
                series[name] = series[name].reshape(len(self.series_time), -1)
        return series

    def _is_as_saved(self) -> bool:
        """Whether the frames have all the points of the file's, and its values at a sample of them."""
        if not self.attrs.get("crests") and not self.attrs.get("distributions"):
            return False
        try:
            saved = Run(self.path)
        except PostError:
            return self.width in (0, self.nx)
        with saved:
            if saved.attrs.get("run_id") != self.attrs.get("run_id"):
                return self.width in (0, self.nx)
            if saved.width != self.width or not np.isin(self.time, saved.time).all():
                return False
            sample = slice(None, None, self.width // SAMPLE + 1)
            frames = self.frames(count=3)
            return all(
                np.array_equal(self.file[field][own, sample], saved.file[field][other, sample])
                for field in set(self.fields) & set(saved.fields)
                for own, other in zip(frames, saved.frames_at(self.time[frames]))
            )

    def _take_reductions(self, dataset: xarray.Dataset) -> None:
        for group, prefix, dimension in (("crests", "crest_", "stretch"), ("distributions", "distribution_", "bin")):
            names = [name for name in map(str, dataset.data_vars) if name.startswith(prefix)]
            if not names:
                continue
            if dataset.sizes.get(dimension) != self.attrs[group]:
                raise PostError(f"this slice of {self.name} has a part of its {group}; slice only time and x")
            members = {name.removeprefix(prefix): dataset[name].transpose("time", ...).values for name in names}
            self.file[group] = members
            self.file.update({f"{group}/{name}": values for name, values in members.items()})
