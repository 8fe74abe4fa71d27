"""usage: make test-accuracy [SEED=1] [CASES=528]"""
import sys
from functools import partial
from multiprocessing import Pool

import numpy as np

from .families import FAMILIES
from .judge import judge

LEAST_MET, LEAST_CLOSE = 0.95, 0.8


def close(outcomes):
    return [1 / 3 <= o.ratio <= 3 for o in outcomes if np.isfinite(o.ratio)]


def row(name, outcomes):
    shares = [o.share for o in outcomes if o.met]
    ratios = [o.ratio for o in outcomes if np.isfinite(o.ratio)]
    of_bound = [o.of_bound for o in outcomes if np.isfinite(o.of_bound)]
    cells = (
        name.replace("_", " "),
        len(outcomes),
        f"{len(shares)} of {sum(o.reachable or o.met or (o.searched and not o.smooth) for o in outcomes)}",
        sum(o.by_estimate for o in outcomes),
        f"{max(shares):.2f}" if shares else "",
        len(of_bound),
        f"{max(of_bound):.2f}" if of_bound else "",
        "{:.2f}, {:.1f}, {:.0f}".format(*np.percentile(ratios, [0, 50, 100])) if ratios else "",
        f"{np.mean(close(outcomes)):.0%}" if ratios else "",
        sum(bool(o.faults) for o in outcomes),
    )
    print("| " + " | ".join(map(str, cells)) + " |")


def shortfalls(outcomes):
    """What keeps these outcomes from passing. A share of nothing is no pass."""
    if any(o.faults for o in outcomes):
        yield f"{sum(bool(o.faults) for o in outcomes)} cases have faults"
    for family in sorted({o.family for o in outcomes if o.smooth and o.searched}):
        met = [o.met for o in outcomes if o.family == family and o.reachable]
        if not met or np.mean(met) < LEAST_MET:
            yield f"{family} meets {sum(met)} of {len(met)} reachable targets"
    near = close(o for o in outcomes if o.smooth)
    if not near or np.mean(near) < LEAST_CLOSE:
        yield f"{sum(near)} of {len(near)} estimates of smooth cases are within 3×"


def main(seed, count):
    outcomes = []
    with Pool() as pool:
        for index, outcome in enumerate(pool.imap(partial(judge, seed), range(count))):
            outcomes.append(outcome)
            if outcome.faults or (outcome.reachable and not outcome.met):
                print(f"case {index}, {outcome.family}:", *outcome.faults or ["not met"])
                print(outcome.command, outcome.said, sep="\n", flush=True)
    print(
        "| Family | Cases | Targets met | With a warning | Largest error over target | Bounds "
        "| Largest error over bound | Estimate over error: least, median, most | Within 3× | Faults |\n"
        + "| --- " * 10 + "|"
    )
    for family in FAMILIES:
        row(family.__name__, [o for o in outcomes if o.family == family.__name__])
    row("all smooth ones", [o for o in outcomes if o.smooth])
    row("all", outcomes)
    found = list(shortfalls(outcomes))
    print("", *found or ["No claim is false, and none is withheld."], sep="\n")
    return bool(found)


if __name__ == "__main__":
    sys.exit(int(main(*map(int, sys.argv[1:]))))
