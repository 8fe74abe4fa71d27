"""The soliton gas at a large size, what its reductions cost, and how well `-plan` foresees a run."""
import shutil
import time
from functools import partial
from pathlib import Path

import h5py
from harness import case, plan, r2ch

from .timing import head, in_turns, row, train

REDUCTIONS = {"integrals": "{cube: u^3, slopes: u*ux^2, square: u^2}"}
PLANNED = {
    "explicit, 2e6 points, 2 ranks": ("soliton_gas", {"xmax": 4e5, "t_end": 13.5, "save_stride": 10, "ranks": 2}),
    "explicit, 2e4 points": ("soliton_gas", {"xmax": 4000}),
    "order 2, 1e6 points, 2 ranks": ("dam_train", {"xmax": 1e5, "t_end": 8, "save_every": 2, "ranks": 2}),
    "orders 8 and 6, 1e5 points": ("dam_train", {"xmax": 1e4, "t_end": 8, "dt": 0.05, "order_x": 8, "order_t": 6}),
    "characteristics": ("peakons_a", {"scheme": "characteristics", "dt": 0.002}),
}


def gas(*words, status=0, **keys):
    r2ch(*words, **keys, output="gas", status=status, timeout=3600)
    with h5py.File("gas/solution.h5") as file:
        return dict(file.attrs)


def sizes():
    """The solution has its final size from the start, so 18 steps show that and the cost of a point."""
    head("points", "ns a point and step", "bytes a point", "of them in a checkpoint", "solution, GB")
    for points in (1e7, 1e8):
        keys = {"xmax": points / 5, "save_fields": "none", "crests": int(points / 500), "series_every": 4, "ranks": 2}
        gas(case("soliton_gas"), **keys, overwrite=True, max_steps=9, status=75)
        a = gas(resume=True, max_steps=9, status=75, ranks=2)
        seconds = 2 * (a["seconds_compute"] + a["seconds_communication"]) / a["timed_steps"]
        checkpoint, solution = (Path("gas", name).stat().st_size for name in ("checkpoint.h5", "solution.h5"))
        row(f"{points:.0e}", 1e9 * seconds / points, a["peak_memory"] / points, checkpoint / points, solution / 1e9)
        shutil.rmtree("gas")
    alone = train(10_000_000, 1, warm=0, scheme="explicit")[2]
    print(f"\nWithout the estimate, 1e7 points take {alone:.0f} bytes each.")


def reductions():
    def seconds(**keys):
        a = gas(case("soliton_gas"), xmax=4000, save_fields="none", overwrite=True, **keys)
        return (a["seconds_compute"] + a["seconds_output"]) / a["seconds_compute"]

    got = in_turns(3, plain=seconds, reduced=partial(seconds, crests=200, **REDUCTIONS))
    print(f"At the default cadence, crests and three integrals add {got['reduced'] / got['plain'] - 1:.1%}.")


def plans():
    def ratios(name, keys):
        planned = plan(case(name), **keys)
        a = gas(case(name), **keys)
        disk = sum(path.stat().st_size for path in Path("gas").iterdir())
        shutil.rmtree("gas")
        true = a["seconds_compute"] + a["seconds_communication"], a["peak_memory"], disk
        return [planned[key] / value for key, value in zip(("seconds_stepping", "memory_bytes", "disk_bytes"), true)]

    shutil.rmtree("gas", ignore_errors=True)
    head("case", "planned over true time", "memory", "disk")
    for title, got in in_turns(3, **{title: partial(ratios, *run) for title, run in PLANNED.items()}).items():
        row(title, *got)
    time_a_plan()


def time_a_plan():
    def seconds():
        started = time.perf_counter()
        plan(case("soliton_train"), xmax=2e7)
        return time.perf_counter() - started

    print(f"\nThe plan of a train of 1e8 points takes {in_turns(3, train=seconds)['train']:.1f} s.")
