"""Speed as people use it: on a second rank, on small grids, with sources, and in reducing a gas."""
import os
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from harness import case, post, r2ch, solve

from .timing import ROUNDS, each_turn, head, in_turns, program, ratio, row, units

TURNS = 2 * ROUNDS + 1  # these runs are short
SOURCES = {
    "damping": {"damping": 0.01},
    "viscosity": {"viscosity": 0.001},
    "the filter": {"filter": 0.1},
    "a wave maker f(x) g(t)": {"forcing_u": "0.01*exp(-(x-100)^2)*sin(t)"},
    "sin(k x - t)": {"forcing_u": "0.001*sin(pi*x/20-t)"},
    "a cubic nonlinearity": {"nonlinearity": "3,0.1,0.1"},
    "a sponge": {"terms_u": "-exp(-(x-100)^2/100)*m", "terms_rho": "-exp(-(x-100)^2/100)*(rho-1)"},
}


def step(name, steps, **keys):
    return program("stepping", 12, steps, case(name), estimate="off", **keys)[0]


def halves_apart(run, nx):
    """The slower of two runs on half the domain, side by side: what two ranks would take if messages were free."""

    def on_core(core):
        os.sched_setaffinity(0, {core})
        return run(xmin=-50, xmax=50, nx=nx // 2, env={"OMPI_MCA_hwloc_base_binding_policy": "none"})

    with ThreadPoolExecutor(2) as pool:
        return max(pool.map(on_core, sorted(os.sched_getaffinity(0))[:2]))


def latency():
    return program("latency", ranks=2)[0]


def second_rank():
    head("case F", "vector unit", "us a step, one rank", "two ranks", "us a message", "speed-up", "without messages")
    for scheme, nx, dt, steps in (("explicit", 2048, 0.08, 5000), ("conservative", 2000, 0.02, 25000)):
        for unit in units():
            run = partial(step, "dam_break_f", steps, vector_unit=unit, scheme=scheme, nx=nx, dt=dt)
            rivals = {"apart": partial(halves_apart, run, nx), "one": run, "two": partial(run, ranks=2)}
            apart, one, two, message = each_turn(TURNS, **rivals, message=latency).values()
            microseconds = 1e6 * np.median([one, two, message], axis=1)
            row(f"{scheme}, {nx} points", unit, *microseconds, ratio(one, two), ratio(one, apart))


def sources():
    def over_closed(unit, more):
        run = partial(step, "dam_train", 600, vector_unit=unit, scheme="explicit", xmax=400, dt=0.05)
        got = each_turn(TURNS, closed=run, open=partial(run, **more))
        return ratio(got["open"], got["closed"])

    head("over a closed explicit step", *units())
    for title, more in SOURCES.items():
        row(title, *(over_closed(unit, more) for unit in units()))


def small_grids():
    head("points", *(f"ns a point and explicit step, {unit}" for unit in units()))
    for points in (100, 200, 400, 4000):
        keys = {"scheme": "explicit", "xmax": points / 5, "h": 0.2, "dt": 0.05}
        runs = {unit: partial(step, "dam_train", 10**6 // points, vector_unit=unit, **keys) for unit in units()}
        got = in_turns(TURNS, **runs)
        row(points, *(1e9 * seconds / points for seconds in got.values()))


def timed(action, *words, **keys):
    started = time.perf_counter()
    action(*words, **keys)
    return time.perf_counter() - started


def gas():
    def seconds(bins):
        attrs = solve(case("soliton_gas"), xmax=4000, distributions=bins).attrs
        return (attrs["seconds_compute"] + attrs["seconds_output"]) / attrs["seconds_compute"]

    got = in_turns(3, plain=partial(seconds, 0), reduced=partial(seconds, 200))
    print(f"At the default cadence, distributions add {got['reduced'] / got['plain'] - 1:.1%}.")

    keys = {"xmax": 2e6, "save_fields": "none", "estimate": "off", "output": "train", "overwrite": True}
    setting_up = timed(r2ch, case("soliton_train"), **keys, max_steps=0, status=75)
    stepping = program("stepping", 0, 4, case("soliton_gas"), xmax=2e6, estimate="off")[0]
    print(f"A train of 1e7 points is set up in {setting_up:.1f} s, which is {setting_up / stepping:.0f} steps.")
    print(f"`statistics` takes {timed(post, 'statistics', 'train'):.1f} s on it.")

    r2ch(case("soliton_train"), xmax=2e5, estimate="off", max_steps=0, output="train", overwrite=True, status=75)
    counting = timed(post, "solitons", "train")
    count = len(np.loadtxt("train/solitons.csv", delimiter=",", skiprows=1))
    print(f"`solitons` finds {count} in a frame of 1e6 points in {counting:.1f} s.")
