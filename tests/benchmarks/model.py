"""A model of strong scaling: measured computing and counted messages, on an assumed network."""
import os
from functools import partial

import numpy as np
from harness import shim

from .timing import head, in_turns, row, train

LATENCY, BANDWIDTH = 2e-6, 1e10  # seconds a message, and bytes a second
DISK = 1e10  # bytes a second, for the whole job
STEPS = 100_000  # of the run whose output is modelled: 100 frames and 1,000 rows
MANY = 32  # from so many ranks on, the choice between windows and a block hardly changes
OVERLAPS = 2 * 430  # the points that windows compute beyond a piece
PIECES = (100, 500, 1_500, 2_000, 4_000, 8_000, 30_000, 200_000, 2_000_000)


def counted(piece, ranks, **method):
    """A rank's messages, bytes and reductions in a step."""
    totals = []
    for steps in (1, 129):
        train(
            ranks * piece,
            steps,
            ranks=ranks,
            env={**shim("count_messages", COUNT_FILE="counts"), "OMPI_MCA_mpi_yield_when_idle": 1},
            **method,
        )
        totals.append(np.loadtxt("counts").max(axis=0))
        os.remove("counts")
    return (totals[1] - totals[0]) / 128


def seconds_a_step(computing, messages, size, reductions, ranks, latency=LATENCY):
    """A rank's two neighbours are served at once, and a reduction takes log2(ranks) messages in a row."""
    return computing + (messages / 2 + reductions * np.log2(ranks)) * latency + size / BANDWIDTH


def report(work=10_000_000, rounds=7, **method):
    head("points a rank", "ns a point", "messages", "bytes", "reductions")
    # Two ranks, so that overlaps and a shared memory bus count; their own communication stays in, as a margin.
    timed = in_turns(
        rounds, **{str(n): partial(train, 2 * n, max(work // n, work // 500_000), ranks=2, **method) for n in PIECES}
    )
    pieces = []
    for piece in PIECES:
        if piece <= 30_000:
            few, many = (counted(piece, ranks, **method) for ranks in (4, MANY))
        timed_as_block = many[1] > 2 * few[1]  # windows send far more bytes
        pieces.append([2 * timed[str(piece)][0] * (1 + timed_as_block * OVERLAPS / piece), *many])
        row(piece, *pieces[-1])

    print(
        f"\nModelled time a step and efficiency, with {1e6 * LATENCY:g} us a message and {BANDWIDTH / 1e9:g} GB/s.\n"
        "It is relative to the same points at the long pieces' speed. In brackets is the efficiency with output at\n"
        f"the default cadence in {STEPS:,} steps, to a disk of {DISK / 1e9:g} GB/s.\n"
    )
    ranks = [64, 256, 1024, 4096]
    head("points", *(f"{p} ranks" for p in ranks))
    for points in (2e6, 2e7, 2e8):
        cells = []
        for p in ranks:
            compute, messages, size, reductions = (
                np.interp(np.log(points / p), np.log(PIECES), column) for column in np.transpose(pieces)
            )
            seconds = seconds_a_step(1e-9 * compute * points / p, messages, size, reductions, p)
            ideal = 1e-9 * pieces[-1][0] * points / p
            # A frame takes its bytes and a reduction, and a row about a step.
            output = (100 * (16 * points / DISK + np.log2(p) * LATENCY) + 1000 * seconds) / STEPS
            cells.append(f"{1e6 * seconds:.0f} us, {ideal / seconds:.0%} ({ideal / (seconds + output):.0%})")
        row(f"{points:.0e}", *cells)


def explicit():
    report(2_000_000, 9, scheme="explicit", dt=0.1)
