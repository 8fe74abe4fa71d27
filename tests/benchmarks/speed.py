"""Time per point and step on the dam train, by size, solver, rank count and order."""
import os
from functools import partial

import numpy as np
from harness import case

from .timing import head, in_turns, program, row, train

# Counted from the kernels at order 2, for a point: the guess, loading, storing and advancing; then each iteration.
FLOPS_A_STEP, FLOPS_AN_ITERATION = 48, 56
# In three steps, 12 + 2 + 3 increments are read and 3 + 1 + 1 written. Each reads two states and writes one.
BYTES_A_STEP = 16 * (22 / 3 + 3)


def sizes():
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGESIZE")
    iterated = {}
    head(
        "points", "solver", "ns, 1 rank", "ns, 2 ranks", "speed-up", "iterations", "bytes a point", "times stock PETSc"
    )
    for points in (2_000, 20_000, 200_000, 2_000_000, 20_000_000):
        rivals = {}
        for solver, cost, size in (("auto", 1, 300), ("newton", 8, 1000), ("two-level", 300, 1000), ("stock", 16, 900)):
            if size * points > 0.6 * memory or (solver == "two-level" and points > 200_000):
                continue
            steps, warm = (
                max(40_000_000 // cost // points, {"auto": 20, "two-level": 2}.get(solver, 8)),
                12 if cost < 16 else 1,
            )
            if solver == "stock":
                rivals["stock1"] = partial(train, points, steps, "stock_newton", warm)
            else:
                rivals.update(
                    {
                        f"{solver}{ranks}": partial(train, points, steps, warm=warm, solver=solver, ranks=ranks)
                        for ranks in (1, 2)
                    }
                )
        got = in_turns(7 if points <= 200_000 else 3, **rivals)
        for solver in ("auto", "newton", "two-level", "stock"):
            if f"{solver}1" in got:
                (ns, iterations, size), two = got[f"{solver}1"], got.get(f"{solver}2")
                row(
                    points,
                    solver,
                    ns,
                    *(("", "") if two is None else (two[0], ns / two[0])),
                    iterations,
                    size if points >= 2_000_000 else "",
                    got["stock1"][0] / ns if "stock1" in got else "",
                )
        iterated[points] = got.get("auto1")

    got = in_turns(
        3,
        train=partial(train, 2_000_000, 30),
        still=partial(train, 2_000_000, 30, rho0="1 + tanh(x - 1e5 + 1) - tanh(x - 1e5 - 1)"),
    )
    print(f"\nOne dam in 2e5 units of still water: {got['still'][0]:.3g} ns, beside the train's {got['train'][0]:.3g}.")
    flops, bandwidth = program("limits") / 1e9
    used = (FLOPS_A_STEP + FLOPS_AN_ITERATION * iterated[2000][1]) / iterated[2000][0]
    moved = BYTES_A_STEP / got["train"][0]
    print(f"At 2,000 points a step does {used:.3g} Gflop/s, {used / flops:.0%} of one core's {flops:.3g}.")
    print(f"At 2,000,000 it moves {moved:.3g} GB/s, {moved / bandwidth:.0%} of one core's {bandwidth:.3g}.")


def speedup():
    head("points", "solver", "speed-up", "middle half", "of the total times", "communicating or waiting")
    points = 200_000
    for solver, steps in (("auto", 64), ("newton", 16), ("explicit", 8)):
        method = {"scheme": "explicit", "dt": 0.1} if solver == "explicit" else {"solver": solver}
        runs = [
            program("speedup", 20, steps, case("dam_train"), xmax=points / 10, **method, ranks=2)
            for _ in range(3)
        ]
        alone, together, waiting = np.reshape(runs, (-1, 3)).T
        low, median, high = np.percentile(alone / together, [25, 50, 75])
        total = together.sum()
        row(points, solver, median, f"{low:.2f} to {high:.2f}", alone.sum() / total, f"{waiting.sum() / total:.0%}")


def orders():
    points = 400_000
    fixed = 100 * train(100, 1)[2]
    head("order_x", "order_t", "ns, 1 rank", "ns, 2 ranks", "iterations", "bytes a point", "Newton's ns")
    for order_x, order_t in ((2, 2), (8, 2), (4, 4), (8, 6), (12, 8)):
        run = partial(train, order_x=order_x, order_t=order_t)
        one, two, newton = in_turns(
            3,
            one=partial(run, points, 30),
            two=partial(run, points, 30, ranks=2),
            newton=partial(run, 20_000, 40, solver="newton"),
        ).values()
        row(order_x, order_t, one[0], two[0], one[1], one[2] - fixed / points, newton[0])
    print(f"\nAt {points:,} points, and Newton at 20,000. The bytes leave out a process's fixed {fixed / 1e6:.0f} MB.")
