"""Runs the benchmark programs. Rivals take turns, so that a machine's changing load falls on all alike."""
import os
from pathlib import Path

import numpy as np
from harness import BUILD, ROOT, case, command, execute

FOLDER = ROOT / "output/bench"
ROUNDS = int(os.environ.get("R2CH_ROUNDS", 3))
os.environ.update(OMPI_MCA_mpi_yield_when_idle="0", OMPI_MCA_hwloc_base_binding_policy="core:overload-allowed")


def program(name, *words, ranks=1, env=None, **keys):
    options = [f"-{key}={value}" for key, value in keys.items()]
    return np.array(
        execute([*command(BUILD / "tests/benchmarks" / name, ranks, env), *words, *options]).stdout.split(), float
    )


def train(points, steps, name="stepping", warm=12, case_name="dam_train", **keys):
    """On the dam train: ns per point and step, iterations a step, and peak bytes a point."""
    keys = {"estimate": "off", **keys}
    seconds, iterations, peak = program(name, warm, steps, case(case_name), xmax=points / 10, **keys)
    return np.array([1e9 * seconds / points, iterations, peak / points])


def units():
    """AVX2, and AVX-512 too where the processor has it."""
    flags = Path("/proc/cpuinfo").read_text().split()
    return [unit for unit, flag in (("avx2", "avx2"), ("avx512", "avx512f")) if flag in flags] or ["plain"]


def each_turn(rounds, **rivals):
    """Each rival's figures, with a row for each turn."""
    results = [{name: run() for name, run in rivals.items()} for _ in range(rounds)]
    return {name: np.array([result[name] for result in results]) for name in rivals}


def in_turns(rounds, **rivals):
    """The median of each rival's figures."""
    return {name: np.median(figures, axis=0) for name, figures in each_turn(rounds, **rivals).items()}


def ratio(above, below):
    """The median and quartiles of the ratio in each turn. Two medians may come from turns under different loads."""
    low, middle, high = np.percentile(above / below, [25, 50, 75])
    return f"{middle:.2f} ({low:.2f} to {high:.2f})"


def row(*cells):
    print(
        "| "
        + " | ".join(
            f"{cell:.3g}"
            if isinstance(cell, float) and cell < 999
            else f"{cell:.0f}"
            if isinstance(cell, float)
            else str(cell)
            for cell in cells
        )
        + " |",
        flush=True,
    )


def head(*cells):
    row(*cells)
    row(*["---"] * len(cells))
