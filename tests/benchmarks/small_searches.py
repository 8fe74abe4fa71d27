"""What a whole search costs on small smooth cases, in points times steps, against the best run by hand."""
import re
from bisect import bisect_left

import h5py
import numpy as np
from claims import truths
from harness import solve

from .timing import head, row

LINE = {"xmin": -20, "xmax": 20}
WIDE = {"xmin": -40, "xmax": 40}
CASES = {
    "a hump of water": ({**LINE, "rho0": "1 + 0.2*exp(-x^2/4)", "t_end": 10}, 1e-6),
    "a hump on dry land": ({**LINE, "rho0": "exp(-x^2/4)", "t_end": 4}, 1e-4),
    "a current": ({**LINE, "u0": "0.3*exp(-x^2/4)", "t_end": 9}, 1e-8),
    "a dam break": ({**WIDE, "rho0": "1 + 0.05*(tanh(x + 2) - tanh(x - 2))", "t_end": 30}, 1e-6),
    "rotation": ({**LINE, "kappa": 0.5, "omega": 0.2, "u0": "0.2*exp(-x^2/9)", "t_end": 20}, 1e-5),
    "a steepening sine": ({"xmin": 0, "xmax": 2 * np.pi, "rho0": 0, "u0": "sin(x)", "t_end": 0.7}, 1e-6),
    "Camassa-Holm": ({**WIDE, "kappa": -1, "rho0": 0, "u0": "0.3*exp(-x^2/16)", "t_end": 40}, 1e-6),
    "a wave of BBM": ({**WIDE, "kappa": -1, "sigma": 0, "rho0": 0, "u0": "0.5/cosh(x/3)^2", "t_end": 50}, 1e-7),
    "two modes": ({**LINE, "u0": "0.1*sin(pi*x/20) + 0.05*cos(pi*x/5)", "t_end": 25}, 1e-9),
    "damping": ({**LINE, "damping": 0.1, "u0": "0.3*exp(-x^2/4)", "t_end": 15}, 1e-6),
    "a wave maker": ({**LINE, "forcing_u": "0.02*exp(-x^2/2)*sin(t)", "t_end": 20}, 1e-7),
}
WITH_TWINS = 1 + 1.5**-2 + 1.5**-4
SPARE_STEPS = 1 + 4 / 1.5  # after an attempt: one step on its grid, and four on the first twin's
MORE_POINTS = (1, 1.04, 1.08, 1.15, 1.25, 1.4)  # than the fewest that do; they allow fewer steps
TRUTH_POINTS = 4096


def parts_taken():
    with h5py.File("solved/checkpoint.h5") as file:
        return file.attrs["step"] + file.attrs["extra_parts"]


def by_hand(keys, target):
    """The least work whose last frame is within the target."""
    truth = truths.spectral(keys, np.array([keys["t_end"]]), np.empty(TRUTH_POINTS))[0][:, 0]

    def passes(nx, steps):
        settings = {"nx": nx, "dt": f"{keys['t_end']}/{steps}", "save_every": keys["t_end"], "estimate": "off"}
        run = solve(**keys, **settings, scheme="explicit", status=None)
        return abs(np.array([run.u[-1], run.rho[-1]]) - truths.on_points(truth, nx)).max() < target

    def least_work(nx):
        steps = bisect_left(range(2048), True, 1, key=lambda steps: passes(nx, steps))
        return nx * parts_taken() if passes(nx, steps) else np.inf

    fewest = bisect_left(range(TRUTH_POINTS), True, 16, key=lambda nx: passes(nx, 2048))
    return min(least_work(round(fewest * factor)) for factor in MORE_POINTS)


def searched(*words, **keys):
    """The work of all attempts and their twins; that of the last alone; and the number of attempts."""
    run = solve(*words, **keys, scheme="explicit")
    dropped = np.array(re.findall(r"nx = (\d+), dt = (\S+); .*? at t = ([\d.e+-]+)", run.stdout), float).reshape(-1, 3)
    nx, dt, time = dropped.T
    last = run.attrs["nx"] * sum(np.ceil(parts_taken() / coarser) / coarser for coarser in (1, 1.5, 2.25))
    return last + np.sum(nx * (WITH_TWINS * time / dt + SPARE_STEPS)), last, len(dropped) + 1


def report():
    head("case", "target", "attempts", "the search's points × steps", "over its last attempt's", "over those by hand")
    ratios = []
    for title, (keys, target) in CASES.items():
        work, last, attempts = searched(**keys, accuracy=target)
        ratios.append((work / last, work / by_hand(keys, target)))
        row(title, target, attempts, round(work), *ratios[-1])
    print("\nThe medians are {:.2f} and {:.1f}.".format(*np.median(ratios, axis=0)))
