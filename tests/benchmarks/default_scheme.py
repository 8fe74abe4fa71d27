"""The default scheme at long steps and at short ones, and the cost of output.

R2CH_BASELINE may name the build folder of another version, which then takes turns with this one.
"""
import os
from functools import partial
from pathlib import Path

import numpy as np
from harness import BUILD, case, execute, r2ch_command, read

from .accuracy import GAUSS, RACES, by_hand, error, spectral, theirs
from .timing import ROUNDS, each_turn, head, ratio, row, units

BASELINE = os.environ.get("R2CH_BASELINE") and Path(os.environ["R2CH_BASELINE"]).resolve()
QUIET = {"accuracy": "none", "estimate": "off", "save_every": 1e9, "series_every": 1e9}

DAM = {"kappa": 0.8, "mu": 0.9, "omega": 0.04, "xmin": -80, "xmax": 80, "t_end": 60}
DAM["rho0"] = "1 + 0.3*(tanh(x + 1.5) - tanh(x - 1.5))"
WAVE = {"xmin": -50, "xmax": 50, "t_end": 18, "u0": "solitary_u(x, 1.5)", "rho0": "solitary_rho(x, 1.5)"}
# The words, the keys and h.
LONG_CASES = {
    "a dam, 960 points": ((), DAM, 1 / 6),
    "a solitary wave, mu = 0": ((), WAVE, 0.05),
    "the dam train, 1e5 points": ((case("dam_train"),), {"xmax": 5000, "t_end": 2.4}, 0.05),
}
SHORT_STEPS, LONG_STEPS = (0.5, 1, 2), (3, 5, 8)  # in units of h

# The best settings found for the version before the preconditioner, where they are not those of RACES.
BEFORE = {
    "64 solitary waves": {"dt": "80/250", "tol": 1e-6},
    "dam break F": {"dt": "1000/10000"},
    "dam on a short ring": {"dt": "500/2700", "order_t": 6, "tol": 1e-7},
}


def run(build, *words, **keys):
    program, options = build / "r2ch", r2ch_command(*words, **keys, output="timed", overwrite=True)
    execute([program if word == str(BUILD / "r2ch") else word for word in options])
    return read("timed")


def seconds(build, *words, **keys):
    """Those of its steps, for each unit of simulated time; and its peak bytes a point."""
    done = run(build, *words, **{**QUIET, **keys})
    return done.attrs["seconds_compute"] / done.time[-1], done.attrs["peak_memory"] / len(done.x)


def long_steps():
    head("case", "orders", "unit", "best dt/h", *(f"{n}h over it" for n in LONG_STEPS), "bytes a point", "baseline")
    for title, (words, keys, h) in LONG_CASES.items():
        for order_x, order_t in ((2, 2), (8, 6), (12, 8)):
            for unit in units():
                method = {**keys, "h": h, "order_x": order_x, "order_t": order_t, "tol": 1e-10, "vector_unit": unit}
                steps = SHORT_STEPS[order_x > 2 :] + LONG_STEPS
                rivals = {str(n): partial(seconds, BUILD, *words, **method, dt=n * h) for n in steps}
                if BASELINE and order_x == 2:  # above that it takes minutes
                    old = partial(seconds, BASELINE, *words, **method)
                    rivals.update({f"old {n}": partial(old, dt=n * h) for n in LONG_STEPS})
                got = {name: np.median(turns, axis=0) for name, turns in each_turn(ROUNDS, **rivals).items()}
                best = min(steps, key=lambda n: got[str(n)][0])
                over_best = [got[str(n)][0] / got[str(best)][0] for n in LONG_STEPS]
                size = max(got[str(n)][1] for n in LONG_STEPS) if words else ""
                shares = [f"{got[str(n)][0] / got[f'old {n}'][0]:.2f}" for n in LONG_STEPS if f"old {n}" in got]
                row(title, f"{order_x}, {order_t}", unit, best, *over_best, size, ", ".join(shares))
    print("\nThe last column is the time at 3h, 5h and 8h, over the baseline's at the same step.")


def to_accuracy():
    def timed(build, name, keys, truth, fields):
        done = run(build, case(name), **{**keys, **QUIET})
        return done.attrs["seconds_compute"], error(np.array([done.u[-1], done.rho[-1]]), truth, fields)

    head("case", "unit", "seconds", "error", "times the peer's speed", "times the baseline's", "its error")
    for title, (name, keys, fields, settings, _, gauss) in RACES.items():
        truth = spectral(name, keys, 2 * settings[0], 2 * settings[1], 1)[1]
        rivals = {"peer": partial(theirs, name, keys, settings, truth, fields)}
        for unit in units():
            own = by_hand(keys, gauss[:2], **GAUSS, tol=gauss[2], vector_unit=unit)
            rivals[unit] = partial(timed, BUILD, name, own, truth, fields)
            if BASELINE:
                rivals[f"old {unit}"] = partial(timed, BASELINE, name, {**own, **BEFORE.get(title, {})}, truth, fields)
        got = each_turn(ROUNDS, **rivals)
        for unit in units():
            own, old = got[unit], got.get(f"old {unit}")
            before = ("", "") if old is None else (ratio(old[:, 0], own[:, 0]), np.median(old[:, 1]))
            row(title, unit, *np.median(own, axis=0), ratio(got["peer"][:, 0], own[:, 0]), *before)


def short_steps():
    def faster(unit, name, keys, other_build, other_keys):
        own = partial(seconds, BUILD, case(name), **keys, vector_unit=unit)
        other = partial(seconds, other_build, case(name), **{**keys, **other_keys}, vector_unit=unit)
        got = each_turn(2 * ROUNDS + 1, own=own, other=other)
        return ratio(got["other"][:, 0], got["own"][:, 0])

    gas = {**GAUSS, "tol": 1e-9, "xmax": 4000, "dt": 0.125, "t_end": 12}
    races = {"rho = 0, over a trace of rho": ("soliton_gas", gas, BUILD, {"rho0": 1e-30})}
    if BASELINE:
        races["rho = 0, over the baseline"] = ("soliton_gas", gas, BASELINE, {})
        for title, keys in {
            "order 2, 2,000 points": {"xmax": 200, "t_end": 200},
            "order 2, 200,000 points": {"t_end": 2},
            "orders 12 and 8, 20,000 points": {**GAUSS, "xmax": 2000, "dt": 0.05, "t_end": 4},
            "explicit, 20,000 points": {"scheme": "explicit", "xmax": 2000, "dt": 0.1, "t_end": 20},
        }.items():
            races[f"{title}, over the baseline"] = ("dam_train", keys, BASELINE, {})
    head("times as fast", *units())
    for title, race in races.items():
        row(title, *(faster(unit, *race) for unit in units()))


def output():
    """The gas of docs/large-runs.md, at a tenth of its size. Its steps and its output are timed in the same run."""

    def timed(build, unit):
        attrs = run(build, case("soliton_train"), xmax=2e4, estimate="off", vector_unit=unit).attrs
        return attrs["seconds_compute"], attrs["seconds_compute"] + attrs["seconds_output"]

    head("unit", "build", "its steps, s", "with the default output, over that")
    for unit in units():
        builds = {"this": BUILD, "baseline": BASELINE} if BASELINE else {"this": BUILD}
        got = each_turn(ROUNDS, **{name: partial(timed, build, unit) for name, build in builds.items()})
        for name, turns in got.items():
            row(unit, name, np.median(turns[:, 0]), ratio(turns[:, 1], turns[:, 0]))
