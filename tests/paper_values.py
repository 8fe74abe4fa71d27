"""An independent solve of the paper's scheme, in NumPy. It gives the column `independent` of errors.csv, and the last
max|u| of dam break F, which the paper does not print.

usage: python3 tests/paper_values.py    (takes a few minutes)
"""
import csv
from functools import lru_cache
from pathlib import Path

import numpy as np

TABLE = Path(__file__).resolve().parents[1] / "postprocess/r2ch_post/studies/paper/errors.csv"
EARTH = 73e-6
# The dam's half-width, kappa, mu, omega, the domain's half-length, and t_end. Every case has sigma = 1.
DAM_BREAKS = {
    "A": (0.1, 0, 0, 0, 6, 20),
    "B": (4, 0, 0, 0, 12 * np.pi, 2),
    "C": (0.2, 0, 1, EARTH, 8, 1),
    "D": (1, 1, 1, EARTH, 8, 1),
    "F": (1, 1, 1, EARTH, 100, 1000),
}


def levels(case, nx, steps):
    """(u, rho) at each time level. The midpoint values come from a fixed-point iteration."""
    a, kappa, mu, omega, half, t_end = DAM_BREAKS[case]
    h, dt = 2 * half / nx, t_end / steps
    x = -half + h * np.arange(nx)
    helmholtz = 1 + (2 / h * np.sin(np.pi * np.arange(nx // 2 + 1) / nx)) ** 2
    ahead, behind = np.roll(np.arange(nx), -1), np.roll(np.arange(nx), 1)

    def d1(f):
        return (f[ahead] - f[behind]) / (2 * h)

    def psi(p, q):
        return (p * d1(q) + d1(p * q)) / 3

    def rates(v, r):
        bend = (v[ahead] - 2 * v + v[behind]) / h**2
        left = -kappa * d1(v) + 3 * psi(v, v) - 3 * psi(bend, v) + mu * d1(bend)
        left += (1 - 2 * omega * kappa) * r * d1(r) - 2 * omega * r * d1(r * v)
        return -np.array([np.fft.irfft(np.fft.rfft(left) / helmholtz, nx), d1(r * v)])

    state, half_step = np.array([0 * x, 1 + np.tanh(x + a) - np.tanh(x - a)]), 0
    yield state
    for _ in range(steps):
        for _ in range(1000):
            before, half_step = half_step, dt / 2 * rates(*(state + half_step))
            if abs(half_step - before).max() < 1e-14:
                break
        else:
            raise ArithmeticError(f"case {case} does not converge with {nx} points and {steps} steps")
        state = state + 2 * half_step
        yield state


@lru_cache(maxsize=2)
def history(case, nx, steps):
    return np.array(list(levels(case, nx, steps)))


def error(row):
    """The largest difference in time from the run refined twofold: in the max norm for u, and in L2 for rho."""
    case, nx, steps = row["case"], int(row["nx"]), int(row["steps"])
    coarse = history(case, nx, steps)
    fine = history(case, 2 * nx, steps)[..., ::2] if row["refined"] == "space" else history(case, nx, 2 * steps)[::2]
    if row["field"] == "u":
        return abs(coarse - fine)[:, 0].max()
    h = 2 * DAM_BREAKS[case][4] / nx
    return np.sqrt(h * ((coarse - fine)[:, 1] ** 2).sum(axis=1)).max()


def rows():
    with open(TABLE) as file:
        return list(csv.DictReader(file))


if __name__ == "__main__":
    for row in rows():
        print(*(row[name] for name in ("refined", "case", "field", "nx", "steps")), f"{error(row):.6e}", sep=",")
    for last in levels("F", 2000, 50_000):
        pass
    print(f"Dam break F ends with max|u| = {abs(last[0]).max():.10f}")
