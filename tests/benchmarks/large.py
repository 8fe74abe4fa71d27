"""The soliton gas at a large size, and what its reductions cost."""
import shutil
from functools import partial
from pathlib import Path

import h5py
from harness import case, r2ch

from .timing import head, in_turns, row

REDUCTIONS = {"integrals": "{cube: u^3, slopes: u*ux^2, square: u^2}"}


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


def reductions():
    def seconds(**keys):
        a = gas(case("soliton_gas"), xmax=4000, save_fields="none", overwrite=True, **keys)
        return (a["seconds_compute"] + a["seconds_output"]) / a["seconds_compute"]

    got = in_turns(3, plain=seconds, reduced=partial(seconds, crests=200, **REDUCTIONS))
    print(f"At the default cadence, crests and three integrals add {got['reduced'] / got['plain'] - 1:.1%}.")
