"""Datasets like those of open_run, made from arrays, and the ways in which a run's frames may be thinned."""
import itertools
import os
import warnings

import harness  # noqa: F401 (it puts the package on the path)
import numpy as np
import xarray
from r2ch_post import Note

SEED = int(os.environ.get("R2CH_SEED", 1))
INPUTS = range(50)
RUN_IDS = itertools.count(1)


def generator(number):
    return np.random.default_rng([SEED, number])


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def grid(length, points):
    return length * (np.arange(points) / points - 0.5)


def sech(x):
    return 2 * np.exp(-abs(x)) / (1 + np.exp(-2 * abs(x)))


def periodic(shape, x, length, images=2):
    """The sum of a lone shape's images on the ring."""
    nearest = (x + length / 2) % length - length / 2
    return sum(shape(nearest + image * length) for image in range(-images, images + 1))


def noise(random, points, modes):
    """Smooth and periodic, of variance 1, with about so many waves."""
    k = np.arange(points // 2 + 1)
    coefficients = (random.normal(size=len(k)) + 1j * random.normal(size=len(k))) * np.exp(-((k / modes) ** 2))
    values = np.fft.irfft(coefficients * (k > 0), points)
    return values / values.std()


def derivative(values, length, order=1):
    k = 2 * np.pi * np.fft.rfftfreq(len(values), length / len(values))
    return np.fft.irfft((1j * k) ** order * np.fft.rfft(values), len(values))


def dataset(u, length, rho=0.0, time=None, **keys):
    """`u` is a frame on grid(length, points), or a row for each time."""
    u = np.atleast_2d(u)
    rho = np.broadcast_to(rho, u.shape)
    time = np.arange(len(u), dtype=float) if time is None else np.asarray(time, float)
    points = u.shape[1]
    series = {
        "energy": (u**2 + rho**2).mean(axis=1) * length / 2,
        "momentum": u.mean(axis=1) * length,
        "mass": rho.mean(axis=1) * length,
        "max_abs_u": abs(u).max(axis=1),
        "min_rho": rho.min(axis=1),
        "max_rho": rho.max(axis=1),
    }
    number = next(RUN_IDS)
    attrs = {"format_version": 4, "output": f"made_{number}", "run_id": number, "status": "finished", "dt": 1e-3}
    attrs.update(xmin=-length / 2, xmax=length / 2, nx=points, h=length / points)
    attrs.update({"kappa": 0.0, "sigma": 1.0, "mu": 0.0, "omega": 0.0, "alpha": 1.0, **keys})
    variables = {"u": (("time", "x"), u), "rho": (("time", "x"), rho)}
    variables.update({name: ("series_time", values) for name, values in series.items()})
    return xarray.Dataset(variables, {"time": time, "x": grid(length, points), "series_time": time}, attrs)


def single(run):
    return run.assign(u=run.u.astype("float32"), rho=run.rho.astype("float32"))


def thinned(run, number, random):
    """In turn: whole, in single precision, with a stride, as a range, and in single precision with a stride."""
    points = run.sizes["x"]
    strided = {"x": slice(None, None, int(random.choice([2, 3, 4, 8])))}
    a_range = {"x": slice(int(random.uniform(0, 0.3) * points), int(random.uniform(0.6, 0.95) * points))}
    return [run, single(run), run.isel(strided), run.isel(a_range), single(run.isel(strided))][number % 5]


def with_notes(analysis, *runs, **options):
    """The result, and its notes as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", Note)
        warnings.simplefilter("ignore", DeprecationWarning)
        result = analysis(*runs, **options)
    return result, "\n".join(str(warning.message) for warning in caught)
