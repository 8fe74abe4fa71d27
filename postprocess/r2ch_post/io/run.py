"""A run's solution file, read a slice at a time. The run may still be in progress."""
from __future__ import annotations

from pathlib import Path
from typing import Any, Iterable, Sequence

import h5py
import numpy as np

from ..messages import PostError
from .files import PathLike, Stream, user_path

FORMAT = 5
FIELDS = ("u", "rho")
INVARIANTS = ("energy", "momentum", "mass")
ESTIMATES = ("error_estimate_u", "error_estimate_rho")
LATE_COLUMNS = (*ESTIMATES, "energy_added")  # come last, so that the others keep their places in a CSV
# These follow even the integrals and the probes, for the same reason.
LAST_COLUMNS = ("max_ux", "max_rho", "error_bound_u", "error_bound_rho")
SOURCES = ("damping", "viscosity", "filter", "forcing_u", "forcing_rho", "terms_u", "terms_rho")
WHOLE_FRAMES = {"save_range": "none", "save_stride": 1, "save_precision": "double", "save_fields": "both"}
# The keys that define the equations in a file without `equation_keys`, and their values where it lacks them too.
OLDER_EQUATIONS: dict[str, Any] = {
    **dict.fromkeys(("kappa", "mu", "omega"), 0.0),
    "sigma": 1.0,
    "alpha": 1.0,
    "nonlinearity": 3.0,
    **dict.fromkeys(("damping", "viscosity", "filter"), 0.0),
    **dict.fromkeys(("forcing_u", "forcing_rho", "terms_u", "terms_rho")),
}
BLOCK = 1 << 21  # values read at a time


def _plain(value: Any) -> Any:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return value.item() if isinstance(value, np.generic) else value


def as_typed(value: Any) -> Any:
    """An attribute as a user would give it: a list of one number is that number, and a longer list is text."""
    if not isinstance(value, np.ndarray):
        return value
    return value.item() if value.size == 1 else ",".join(repr(item).removesuffix(".0") for item in value.tolist())


def _finite_start(times: np.ndarray) -> np.ndarray:
    missing = np.flatnonzero(~np.isfinite(times))
    return times[: missing[0]] if missing.size else times


def check_limits(name: str, limits: Sequence[float]) -> None:
    if len(limits) != 2 or not limits[0] < limits[1]:
        raise PostError(f"{name} takes two numbers, the lower one first; it was given {', '.join(map(str, limits))}")


class Run:
    """The frames and rows that existed when it was opened. Use it in a `with` block, or close it.

    It reads a piece of a frame at a time, without xarray. For most work `open_run` is handier.

    >>> from r2ch_post import Run
    >>> with Run("output/hump") as run:
    ...     run.read("u", frame=0, start=0, stop=100).shape
    (100,)
    """

    def __init__(self, path: PathLike) -> None:
        path = user_path(path)
        self._locate(path / "solution.h5" if path.is_dir() else path)
        if not self.path.is_file():
            raise PostError(f"there is no run at {path}: give a run's folder or its solution.h5")
        if self.path.suffix.lower() in (".yaml", ".yml"):
            raise PostError(
                f"{path} is a case, and not a run. Solve it with `r2ch {path}`, "
                f"and then give the folder that r2ch writes, which is output/{path.stem} unless you name another",
                4,
            )
        try:
            self.stream = Stream(self.path)
            self.file = h5py.File(self.stream, "r")
            self.attrs = {name: _plain(value) for name, value in self.file.attrs.items()}
            if self.attrs["format_version"] > FORMAT:
                raise PostError(f"{self.path} has format {self.attrs['format_version']}; use a newer r2ch-post", 4)
            self.time = _finite_start(self.file["time"][:])
            self.series_time = _finite_start(self.file["series/time"][:])
            self._measure()
        except (OSError, KeyError) as error:
            raise PostError(f"{self.path} is damaged, or not a solution of r2ch ({error})", 4) from error

    def _locate(self, path: Path) -> None:
        self.path = path
        self.folder = self.path.parent
        self.name = self.folder.resolve().name if self.path.name == "solution.h5" else self.path.stem

    def _measure(self) -> None:
        self.nx: int = self.attrs["nx"]
        self.fields = tuple(field for field in FIELDS if field in self.file)  # that the frames hold
        self.width = len(self.file["x"])  # and their points
        self.stride: int = self.attrs.get("save_stride", 1)
        self.spacing: float = self.attrs["h"] * self.stride
        self.length: float = self.attrs["xmax"] - self.attrs["xmin"]
        self.alpha: float = self.attrs.get("alpha", 1.0)
        self.is_ring = self.width * self.stride == self.nx  # whether the frames go evenly round the domain
        self._data = {field: self.file[field] for field in self.fields}
        self._first = round((self.file["x"][0] - self.attrs["xmin"]) / self.attrs["h"]) if self.width else 0

    def __enter__(self) -> Run:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.file.close()
        self.stream.close()

    def x(self, index: Any) -> Any:
        """The position of a frame's point, or of an array of them."""
        return self.attrs["xmin"] + (self._first + index * self.stride) * self.attrs["h"]

    def wrapped(self, x: Any) -> Any:
        return self.attrs["xmin"] + (x - self.attrs["xmin"]) % self.length

    def read(self, field: str, frame: int, start: int, stop: int) -> np.ndarray:
        """Points of a frame, as doubles. They may go round the ring."""
        first, count = start % self.width, stop - start
        if count > self.width:
            return np.resize(np.roll(self._data[field][frame], -first), count).astype(float)
        values = self._data[field][frame, first : first + count]
        if len(values) < count:
            values = np.concatenate([values, self._data[field][frame, : count - len(values)]])
        return values.astype(float, copy=False)

    def rounding(self) -> float:
        """The relative precision of the frames."""
        return float(np.finfo("float32" if self.attrs.get("save_precision") == "single" else "float64").eps)

    def nonlinearity(self) -> tuple[float, ...]:
        """c1, c2 and c3."""
        given = self.attrs.get("nonlinearity", 3)
        numbers = [float(word) for word in given.split(",")] if isinstance(given, str) else np.ravel(given).tolist()
        return (*numbers, 0.0, 0.0)[:3]

    def is_dry(self) -> bool:
        """Whether rho is zero throughout."""
        return not self.series("min_rho").any() and not abs(self.series("mass")).max(initial=0) > 1e-13 * self.length

    def lacking_fields(self) -> list[str]:
        """Those that the state needs, and the frames do not hold."""
        needed = ["u"] if self.is_dry() else FIELDS
        return [field for field in needed if field not in self.fields]

    def points(self, xlim: Sequence[float] | None = None) -> range:
        """A frame's points between two positions, or all."""
        if not self.fields:
            raise PostError(f"the frames of {self.name} hold neither u nor rho, since it has save_fields none")
        if xlim is None:
            return range(self.width)
        check_limits("xlim", xlim)
        first, last = (np.clip((x - self.x(0)) / self.spacing, -1, self.width) for x in xlim)
        points = range(max(int(np.ceil(first - 1e-9)), 0), min(int(np.floor(last + 1e-9)) + 1, self.width))
        if len(points) < 2:
            raise PostError(
                f"{self.name} has fewer than two points between x = {xlim[0]:g} and {xlim[1]:g}; "
                f"its frames go from {self.x(0):g} to {self.x(self.width - 1):g}"
            )
        return points

    def frames_at(self, times: Iterable[float]) -> list[int]:
        """The frame nearest each time, which must lie within the saved ones."""
        frames = []
        for time in times:
            if time < self.time[0] - self.attrs["dt"]:
                raise PostError(f"{self.name} has no frame at t = {time:g}: its frames start at t = {self.time[0]:g}")
            if not time <= self.time[-1] + self.attrs["dt"]:
                raise PostError(f"{self.name} has no frame at t = {time:g}: it has reached t = {self.time[-1]:g}")
            frames.append(int(np.argmin(abs(self.time - time))))
        return frames

    def frames(self, times: Any = None, count: int | None = None) -> list[int]:
        """In order, those nearest a time or several. Without times: so many, evenly spread in time, or else all."""
        if times is None and count is None:
            return list(range(len(self.time)))
        if times is None:
            times = np.linspace(self.time[0], self.time[-1], count or 1)
        if not np.size(times):
            raise PostError("times is empty; give at least one, or leave it out")
        return sorted(set(self.frames_at(np.ravel(times).tolist())))

    def equations(self) -> dict[str, Any]:
        """Each key that defines the equations, with its value. That of a formula which the run lacks is None."""
        keys = self.attrs["equation_keys"].split() if "equation_keys" in self.attrs else OLDER_EQUATIONS
        values = {key: self.attrs.get(key, OLDER_EQUATIONS.get(key)) for key in keys}
        return {**values, "nonlinearity": self.nonlinearity()}

    def about(self) -> dict[str, Any]:
        """The attributes of whatever is drawn from this run: its name, its equations and its error."""
        equations = {key: value for key, value in self.equations().items() if value is not None}
        estimate_u, estimate_rho = self.latest_estimate()
        bound = {"error_bound": np.array(self.latest_bound())} if "error_bound" in self.attrs else {}
        return {
            "name": self.name,
            "equation_keys": " ".join(self.equations()),
            **equations,
            "error": self.error_text(with_rho=not self.is_dry()),
            "error_estimate_u": estimate_u,
            "error_estimate_rho": estimate_rho,
            **bound,
            "accurate_until": self.trusted_until(),
        }

    def columns(self) -> list[str]:
        """The names of the series' quantities that have one value a row, the invariants first."""
        rest = [name for name in self.file["series"] if name != "time" and not name.startswith("probe")]
        late = LATE_COLUMNS + LAST_COLUMNS
        order = (*INVARIANTS, *(name for name in rest if name not in INVARIANTS + late), *late)
        present = (name for name in order if name in rest)
        return sorted(present, key=lambda name: (name in LAST_COLUMNS, name.startswith("integral_")))

    def series(self, name: str) -> np.ndarray:
        return self.file["series"][name][: len(self.series_time)]

    def estimate(self, field: str) -> np.ndarray:
        """The estimate of a field's error at each row; NaN where there is none."""
        name = f"error_estimate_{field}"
        if name not in self.file["series"]:
            return np.full(len(self.series_time), np.nan)
        is_compared = self.series("error_estimate_u") + self.series("error_estimate_rho") != 0
        return np.where(is_compared | (self.series_time == 0), self.series(name), np.nan)

    def latest_estimate(self) -> tuple[float, float]:
        """Of the errors in u and rho. A finished run's last comparison comes after its last row."""
        if self.attrs["status"] == "finished" and "estimate_error" in self.attrs:
            return float(self.attrs["estimate_error"][0]), float(self.attrs["estimate_error"][1])
        return float(self.estimate("u")[-1:].sum()), float(self.estimate("rho")[-1:].sum())

    def latest_bound(self) -> tuple[float, float]:
        """Likewise. It is NaN before format 5."""
        if self.attrs["status"] == "finished" and "error_bound" in self.attrs:
            return float(self.attrs["error_bound"][0]), float(self.attrs["error_bound"][1])
        if "error_bound_u" not in self.file["series"]:
            return np.nan, np.nan
        return float(self.series("error_bound_u")[-1:].sum()), float(self.series("error_bound_rho")[-1:].sum())

    def bound_text(self, with_rho: bool = True) -> str:
        """The latest bound, in words; empty if there is none."""
        u, rho = self.latest_bound()
        if not u > 0:
            return ""
        return f"at most about {u:.1e} in u" + (f" and {rho:.1e} in rho" if with_rho else "")

    def error_text(self, with_rho: bool = True) -> str:
        """The latest estimate, in words."""
        if self.attrs.get("estimate_doubt"):
            return f"not known, as {self.attrs['estimate_doubt']}"
        u, rho = self.latest_estimate()
        if np.isnan(u) or not self.series_time.size:
            return "no estimate"
        of_u = f"{'at least' if self.attrs['estimate_is_lower_bound'] else 'about'} {u:.1e} in u"
        return f"{of_u} and {rho:.1e} in rho" if with_rho else of_u

    def trusted_until(self) -> float:
        """Until when r2ch found the run accurate: infinite if that is to its last row, and 0 without an estimate."""
        until = float(np.nan_to_num(self.attrs.get("accurate_until", 0)))
        # Formats 1 and 2 did not store it, and a live run renews it only at checkpoints.
        if "accurate_until" not in self.attrs or self.attrs["status"] == "running":
            until = max(until, self.series_time[self._accurate_rows()].max(initial=0))
            return np.inf if until > 0 and until >= self.series_time[-1] else until
        return np.inf if until >= max(self.series_time.max(initial=0), self.time.max(initial=0)) else until

    def _accurate_rows(self) -> np.ndarray:
        """Those whose bound is within `accuracy`; or else whose estimate is within 1% of the largest |u| so far."""
        if "accuracy" in self.attrs and "error_bound_u" in self.file["series"]:
            return np.maximum(self.series("error_bound_u"), self.series("error_bound_rho")) <= self.attrs["accuracy"]
        return self.estimate("u") <= 0.01 * np.maximum.accumulate(self.series("max_abs_u"))

    def probes(self) -> np.ndarray:
        return self.file["series"]["probe"][:] if "probe" in self.file["series"] else np.empty(0)

    def is_open(self) -> bool:
        """Whether anything adds energy, or takes it out."""
        return any(self.attrs.get(key) for key in SOURCES)

    def drift(self, name: str) -> np.ndarray:
        """An invariant's change since the start, as a share of the energy. The energy's leaves out what was added."""
        values, energy = self.series(name), self.series("energy")
        if name == "energy" and self.is_open():
            values = values - self.series("energy_added")
        return (values - values[:1]) / ((energy.max(initial=0) if self.is_open() else energy[:1].sum()) or 1.0)

    def drifts(self) -> dict[str, np.ndarray]:
        """Those of the quantities that should stay."""
        if self.is_open():
            return {"energy - energy_added": self.drift("energy")}
        return {name: self.drift(name) for name in INVARIANTS}


def worth_showing(runs: Sequence[Run], fields: Sequence[str]) -> list[str]:
    """Leaves out a rho that is zero throughout, unless there is nothing else."""
    is_dry = all(run.is_dry() for run in runs)
    return [field for field in fields if field == "u" or not is_dry] or list(fields)


def fields_of(runs: Sequence[Run], field: str | None = None) -> list[str]:
    """The field that is asked for, or else those worth showing that the frames of all the runs hold."""
    for run in runs:
        run.points()
        if field and field not in run.fields:
            raise PostError(f"the frames of {run.name} do not hold {field}")
    if shared := [name for name in FIELDS if all(name in run.fields for run in runs)]:
        return [field] if field else worth_showing(runs, shared)
    raise PostError("these runs have no field in common, since their save_fields differ")
