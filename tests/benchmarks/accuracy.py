"""Time to an error of 1e-6, against the spectral peer; and what the estimate and the search cost."""
from functools import partial

import numpy as np
from harness import INVARIANTS, case, drift, solve
from r2ch_post import panels

from .timing import head, in_turns, program, row, train

WIDE = {"xmin": -700, "xmax": 700, "t_end": 500}
BEST = {"order_x": 12, "order_t": 8, "tol": 1e-7}
# The case, its keys, the fields that count; the peer's best points, steps and filter; and r2ch's best, found by hand.
RACES = {
    "64 solitary waves": ("solitary_train", {}, 1, (20480, 270, 0), {}),
    "dam break F": ("dam_break_f", {}, 2, (1536, 10600, 1), {**BEST, "nx": 2048, "dt": 0.1}),
    "gentle dam break": ("gentle_dam", WIDE, 2, (4608, 1100, 0), {**BEST, "nx": 7808, "dt": 0.5}),
}
TRAIN_IN_RHO_TOO = {"nx": 36096, "dt": 0.32}  # as `accuracy` asks
# Points a wave, and steps to t = 80, that roughly balance the errors in space and time.
LADDERS = {
    (2, 2): [(1600, 1000), (3200, 2000), (6400, 4000), (12800, 8000)],
    (4, 4): [(400, 200), (800, 400), (1600, 800), (3200, 1600), (6400, 3200)],
    (8, 6): [(320, 150), (480, 270), (688, 500), (1024, 750), (1536, 1280)],
    (12, 8): [(256, 140), (336, 180), (448, 250), (640, 380), (896, 560)],
    "spectral": [(192, 130), (256, 190), (320, 270), (400, 400), (512, 600)],
}


def spectral(name, keys, nx, steps, strength):
    """Seconds of stepping, and the last u and rho."""
    start = solve(case(name), **keys, accuracy="none", nx=nx, dt=1e-3, max_steps=0, estimate="off", status=75)
    a = start.attrs
    np.r_[start.u[0], start.rho[0]].tofile("state")
    words = (
        nx,
        a["xmax"] - a["xmin"],
        a["t_end"],
        steps,
        a["kappa"],
        a["sigma"],
        a["mu"],
        a["omega"],
        strength,
        "state",
    )
    return program("spectral", *words)[0], np.fromfile("state").reshape(2, nx)


def error(state, truth, fields):
    """Against a finer spectral run, whose modes fold onto this grid's."""
    nx, fine = state.shape[1], truth.shape[1]
    folded = np.zeros((nx, 2), complex)
    np.add.at(folded, np.fft.fftfreq(fine, 1 / fine).round().astype(int) % nx, np.fft.fft(truth).T)
    return abs(np.fft.ifft(folded.T).real * nx / fine - state)[:fields].max()


def theirs(name, keys, settings, truth, fields):
    seconds, state = spectral(name, keys, *settings)
    return seconds, error(state, truth, fields)


def ours(name, keys, truth, fields):
    run = solve(case(name), **keys, save_every=1e9, series_every=1e9)
    found = error(np.array([run.u[-1], run.rho[-1]]), truth, fields)
    return run.attrs["seconds_compute"], found, max(drift(run, name) for name in INVARIANTS)


def report():
    head("case", "r2ch's settings", "seconds", "error", "drift", "peer, s", "error", "times the peer's speed")
    searches = {}
    for title, (name, keys, fields, settings, best) in RACES.items():
        truth = spectral(name, keys, 2 * settings[0], 3 * settings[1], 1)[1]
        chosen = solve(case(name), **keys, accuracy=1e-6).attrs
        found = {key: chosen[key] for key in ("nx", "dt", "order_x", "order_t", "tol")}
        fixed = {**keys, "accuracy": "none", "estimate": "off"}
        got = in_turns(
            3,
            peer=partial(theirs, name, keys, settings, truth, fields),
            hand=partial(ours, name, {**fixed, **best}, truth, fields),
            found=partial(ours, name, {**fixed, **found}, truth, fields),
            search=partial(ours, name, {**keys, "accuracy": 1e-6}, truth, fields),
            **({"both": partial(ours, name, {**fixed, **TRAIN_IN_RHO_TOO}, truth, 2)} if fields == 1 else {}),
        )
        for which, text in (("hand", "by hand"), ("both", "by hand, for rho too"), ("found", "from `accuracy`")):
            if which in got:
                row(title, text, *got[which], *got["peer"], got["peer"][0] / got[which][0])
        searches[title] = got["search"][0] / got.get("both", got["hand"])[0]
    print("\nThe search, twin included, takes these times as long as the settings by hand:")
    print("; ".join(f"{title} {ratio:.2f}" for title, ratio in searches.items()))


def ladders():
    keys = {"xmax": 800}
    truth = spectral("solitary_train", keys, 8192, 2000, 0)[1]

    def measure(method, points, steps):
        if method == "spectral":
            return theirs("solitary_train", keys, (8 * points, steps, 0), truth, 1)
        tol = min(max(1e-7 * (448 / points) ** 8, 1e-11), 1e-7) if method[0] > 8 else 1e-9
        method = {"order_x": method[0], "order_t": method[1], "tol": tol, "estimate": "off"}
        return ours("solitary_train", {**keys, **method, "nx": 8 * points, "dt": f"80/{steps}"}, truth, 1)[:2]

    figure = panels.new_figure(1, 1, 6, 4.2)
    axes = figure.subplots()
    for method, ladder in LADDERS.items():
        label = "spectral peer" if method == "spectral" else "order {} in x, {} in t".format(*method)
        points = zip(*(measure(method, *rung) for rung in ladder))
        axes.loglog(*points, "ks--" if method == "spectral" else "o-", markersize=4, label=label)
    axes.set(xlabel="seconds on one core", ylabel="max error in u", title="Eight solitary waves, to t = 80")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig("accuracy.png", dpi=100)
    print("Wrote output/bench/accuracy.png")


def estimate():
    head("order_x", "order_t", "dt", "the estimate adds to the time", "and to the memory")
    for order_x, order_t, dt in ((2, 2, 0.02), (4, 4, 0.04), (8, 2, 0.02), (8, 6, 0.05), (12, 8, 0.08)):
        keys = {"order_x": order_x, "order_t": order_t, "dt": dt}
        timed = in_turns(
            5, **{on: partial(train, 40_000, 1600 // order_t, warm=200, estimate=on, **keys) for on in ("on", "off")}
        )
        sized = {on: train(2_000_000, 4, warm=0, estimate=on, **keys)[2] for on in ("on", "off")}
        row(
            order_x, order_t, dt, f"{timed['on'][0] / timed['off'][0] - 1:.0%}", f"{sized['on'] / sized['off'] - 1:.0%}"
        )
