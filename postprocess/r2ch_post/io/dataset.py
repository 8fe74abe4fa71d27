"""A run as an xarray Dataset."""
from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .files import PathLike, Stream
from .run import Run

if TYPE_CHECKING:
    import xarray


def open_run(path: PathLike) -> xarray.Dataset:
    """Opens a run's existing frames: `u` and `rho` on (time, x), read when used, and the series on `series_time`.

    The attributes have the run's keys and its error. Every analysis and plot takes the Dataset, or a slice of it.

    >>> from r2ch_post import open_run
    >>> run = open_run("output/hump")
    >>> run.u.sel(time=1, method="nearest").shape
    (400,)
    """
    import xarray  # slow to import, and only this needs it

    with Run(path) as run:
        # h5py has a lock of its own, and xarray's cannot be pickled.
        stream: Any = Stream(run.path, run.stream.origin)
        whole = xarray.open_dataset(stream, engine="h5netcdf", lock=False)
        dataset = whole.isel(time=slice(len(run.time))).assign_coords(series_time=run.series_time)
        for name in run.columns():
            dataset[name] = ("series_time", run.series(name))
        if run.probes().size:
            dataset = dataset.assign_coords(probe=run.probes())
            for name in ("probe_u", "probe_rho"):
                dataset[name] = (("series_time", "probe"), run.series(name))
        if "crests" in run.file:
            dataset = dataset.assign_coords(stretch=run.file["crests/stretch"][:])
            for name in ("x", "height", "speed"):
                dataset[f"crest_{name}"] = (("time", "stretch"), run.file["crests"][name][: len(run.time)])
        for name, data in run.file.get("distributions", {}).items():
            columns = {"range": "edge", "moments": "moment"}.get(name.split("_")[0], "bin")
            if data.ndim == 2:
                dataset[f"distribution_{name}"] = (("time", columns), data[: len(run.time)])
        dataset.attrs = run.attrs
        dataset.encoding["source"] = run.stream.path
        for variable in dataset.variables.values():
            if not variable.size:
                variable.encoding = {}  # NetCDF cannot store an empty variable as the file does
    dataset.set_close(whole.close)
    return dataset
