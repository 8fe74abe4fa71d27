"""The characteristics against the grid, and on long trains of peakons."""
from functools import partial

from harness import case, solve

from .timing import head, in_turns, row

QUIET = {"estimate": "off", "save_every": 1e9, "series_every": 1e9}
FLOW = {"scheme": "characteristics", **QUIET}


def peakons(**keys):
    """Seconds, and the error in u on the run's own grid."""
    run = solve(case("peakons_a"), **keys)
    exact = solve(case("peakons_a"), **FLOW, nx=len(run.x), dt=0.05, tol=1e-14)
    return run.attrs["seconds_compute"], abs(run.u[-1] - exact.u[-1]).max()


def train(count, ranks=1):
    u0 = "(1 + 0.2*sin(floor(x/10))) * (exp(-abs(mod(x, 10) - 5)) - exp(-5))"
    attrs = solve(**FLOW, xmin=0, xmax=10 * count, nx=100, u0=u0, rho0=0, t_end=4, dt=0.25, ranks=ranks).attrs
    return attrs["seconds_compute"] + attrs["seconds_communication"]


def report():
    rivals = {
        "characteristics": partial(peakons, **FLOW, dt=0.5, tol=1e-9),
        "grid, order 2": partial(peakons, **QUIET, nx=25600, dt=0.001, tol=1e-7),
        "grid, order 8": partial(peakons, **QUIET, nx=6400, dt=0.002, tol=1e-7, order_x=8),
    }
    head("peakons A", "seconds", "error in u")
    for name, figures in in_turns(3, **rivals).items():
        row(name, *figures)
    got = in_turns(5, short=partial(train, 100), long=partial(train, 1000), two=partial(train, 1000, 2))
    print(f"\n1,000 peakons take {got['long']:.3g} s to t = 4, {got['long'] / got['short']:.1f} times as long as 100.")
    print(f"Two ranks are {got['long'] / got['two']:.2f} times as fast.")
