"""The time that the analyses take, and how it grows with the points and the frames."""
import time
import warnings
from functools import partial

from harness import case, r2ch
from r2ch_post import Note, solitons, spectrum, statistics, waves

from .timing import ROUNDS, head, in_turns, row

QUIET = {"scheme": "explicit", "estimate": "off", "overwrite": True}
HUMP = {"kappa": -2, "rho0": 0, "u0": "0.5*sech(x)^2"}
SMALL = {  # frames of 4,096 points: the keys, and the domain's length
    "a hump, alpha = 100": ({**HUMP, "alpha": 100}, 30),
    "a hump, alpha = 0.02": ({**HUMP, "alpha": 0.02}, 30),
    "a hump, alpha = 0.005": ({**HUMP, "alpha": 0.005}, 30),
    "the same on a long domain": ({**HUMP, "alpha": 0.005}, 1000),
    "a sine": ({**HUMP, "u0": "0.3*sin(x)"}, 6.283185307179586),
    "random waves": ({**HUMP, "u0": "0.12*noise(x, 5, 1)"}, 800),
    "wide random waves": ({**HUMP, "u0": "0.12*noise(x, 100, 1)"}, 20000),
    "with two components": ({"u0": "0.12*noise(x, 10, 1)", "rho0": "1 + 0.1*noise(x, 10, 2)"}, 2000),
}


def seconds(analysis, folder, **options):
    start = time.perf_counter()
    analysis(folder, **options)
    return time.perf_counter() - start


def gas(points, frames):
    """The manual's gas, without distributions, so that statistics reads the frames."""
    folder = f"gas_{points}_{frames}"
    keys = {"xmax": points / 5, "t_end": frames - 1, "save_every": 1, "distributions": 0}
    r2ch(case("soliton_train"), **keys, **QUIET, output=folder)
    return folder, list(range(frames))


def small_frames():
    head("solitons in a frame of 4,096 points", "length / alpha", "solitons", "seconds")
    for name, (keys, length) in SMALL.items():
        r2ch(**keys, **QUIET, xmin=-length / 2, xmax=length / 2, nx=4096, dt=1e-6, t_end=1e-6, output="small")
        count = solitons("small", times=0).sizes["soliton"]
        taken = in_turns(ROUNDS, solitons=partial(seconds, solitons, "small", times=0))["solitons"]
        row(name, length / keys.get("alpha", 1.0), count, taken)


def growth():
    runs = {"short": gas(10**5, 2), "long": gas(10**6, 2), "few": gas(5000, 10), "many": gas(5000, 100)}
    head("seconds", "1e5 points", "1e6 points", "ratio", "10 frames", "100 frames", "ratio")
    for analysis in (statistics, spectrum, waves, solitons):
        analysis(runs["few"][0], times=0)  # the imports
        rivals = {
            name: partial(seconds, analysis, folder, times=times[-1:] if name in ("short", "long") else times)
            for name, (folder, times) in runs.items()
        }
        short, long, few, many = in_turns(ROUNDS, **rivals).values()
        row(analysis.__name__, short, long, long / short, few, many, many / few)


def report():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Note)
        small_frames()
        print()
        growth()
