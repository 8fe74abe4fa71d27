"""Time to an error of 1e-6, against the spectral peer; and what the estimate and the search cost."""
from functools import partial

import numpy as np
from harness import case, solve
from r2ch_post.plotting import canvas

from .small_searches import searched
from .timing import ROUNDS, each_turn, head, in_turns, program, ratio, row, train, units

WIDE = {"xmin": -700, "xmax": 700, "t_end": 500}
# Its steps are as long as stability allows.
SHORT_RING = {"kappa": 0.8, "mu": 0.9, "omega": 0.04, "xmin": -80, "xmax": 80, "t_end": 500}
SHORT_RING["rho0"] = "1 + 0.3*(tanh(x + 1.5) - tanh(x - 1.5))"
GAUSS = {"scheme": "conservative", "order_x": 12, "order_t": 8}
# The case, its keys, the fields that count; the peer's best points, steps and filter; and those of each scheme,
# with the default one's tol.
RACES = {
    "64 solitary waves": ("solitary_train", {"t_end": 80}, 1, (20480, 160, 0), (28160, 155), (28672, 230, 3e-6)),
    "dam break F": ("dam_break_f", {"t_end": 1000}, 2, (1536, 10400, 1), (2048, 10400), (2048, 7000, 1e-7)),
    "gentle dam break": ("gentle_dam", WIDE, 2, (4096, 600, 1), (7808, 600), (7808, 1000, 1e-7)),
    "dam on a short ring": ("gentle_dam", SHORT_RING, 2, (576, 1200, 1), (960, 1200), (960, 1150, 3e-6)),
}
GAS = {"xmax": 5000, "t_end": 2000}
TRAIN_IN_RHO_TOO = (37376, 200)  # for the explicit scheme, as `accuracy` asks
# Points a wave, and steps to t = 80, that roughly balance the errors in space and time.
LADDERS = {
    (2, 2, "conservative"): [(1600, 1000), (3200, 2000), (6400, 4000)],
    (4, 4, "conservative"): [(400, 200), (800, 400), (1600, 800), (3200, 1600)],
    (8, 6, "conservative"): [(320, 150), (480, 270), (688, 500), (1024, 750), (1536, 1280)],
    (12, 8, "conservative"): [(256, 140), (336, 180), (448, 250), (640, 380), (896, 560)],
    (12, 8, "explicit"): [(256, 100), (336, 130), (440, 155), (640, 240), (896, 360)],
    "spectral": [(192, 100), (256, 130), (320, 160), (400, 240), (512, 360)],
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
    return run.attrs["seconds_compute"], found


def by_hand(keys, settings, **more):
    nx, steps = settings
    return {
        **keys,
        "scheme": "explicit",
        "accuracy": "none",
        "estimate": "off",
        "nx": nx,
        "dt": f"{keys['t_end']}/{steps}",
        **more,
    }


def report():
    head("case", "vector unit", "explicit, s", "error", "peer, s", "error", "times the peer's speed")
    for title, (name, keys, fields, settings, explicit, _) in RACES.items():
        truth = spectral(name, keys, 2 * settings[0], 2 * settings[1], 1)[1]
        rivals = {u: partial(ours, name, by_hand(keys, explicit, vector_unit=u), truth, fields) for u in units()}
        got = each_turn(ROUNDS, peer=partial(theirs, name, keys, settings, truth, fields), **rivals)
        for unit in rivals:
            own, peer = got[unit], got["peer"]
            row(title, unit, *np.median(own, 0), *np.median(peer, 0), ratio(peer[:, 0], own[:, 0]))


def many_waves():
    """The 64 waves 64 times over, far out of cache. An eighth of the steps gives the ratio; the error is the same."""
    name, _, _, (nx, steps, strength), (points, own_steps), _ = RACES["64 solitary waves"]
    keys = {"xmax": 64 * 6400, "t_end": 10, "u_exact": "none", "save_every": 10, "series_every": 10}

    def explicit(unit):
        return solve(case(name), **by_hand(keys, (64 * points, own_steps // 8), vector_unit=unit)).attrs[
            "seconds_compute"
        ]

    rivals = {unit: partial(explicit, unit) for unit in units()}
    got = in_turns(1, peer=lambda: spectral(name, keys, 64 * nx, steps // 8, strength)[0], **rivals)
    head("case", "vector unit", "seconds", "peer, s", "times the peer's speed")
    for unit in rivals:
        row("4,096 solitary waves", unit, got[unit], got["peer"], got["peer"] / got[unit])


def search():
    def seconds(name, **keys):
        return solve(case(name), **keys, series_every=1e9).attrs["seconds_compute"]

    head("case", "points × steps over the last attempt's", "over those by hand", "seconds over those by hand")
    for title, (name, keys, fields, _, explicit, _) in RACES.items():
        settings = explicit if fields == 2 else TRAIN_IN_RHO_TOO
        work, last, _ = searched(case(name), **keys, accuracy=1e-6)
        got = in_turns(
            ROUNDS,
            search=partial(seconds, name, **keys, scheme="explicit", accuracy=1e-6),
            hand=partial(seconds, name, **by_hand(keys, settings)),
        )
        row(title, work / last, work / np.prod(settings), got["search"] / got["hand"])
    work, last, _ = searched(case("soliton_train"), **GAS, accuracy=1e-6)
    row("a gas of 200 solitons, to t = 2000", work / last, "", "")


def ladders():
    keys = {"xmax": 800}
    truth = spectral("solitary_train", keys, 8192, 2000, 0)[1]

    def measure(method, points, steps):
        if method == "spectral":
            return theirs("solitary_train", keys, (8 * points, steps, 0), truth, 1)
        tol = min(max(1e-7 * (448 / points) ** 8, 1e-11), 1e-7) if method[0] > 8 else 1e-9
        method = {"scheme": method[2], "order_x": method[0], "order_t": method[1], "tol": tol, "estimate": "off"}
        return ours("solitary_train", {**keys, **method, "nx": 8 * points, "dt": f"80/{steps}"}, truth, 1)

    figure = canvas.new_figure(1, 1, 8, 4.2)
    axes = figure.subplots()
    for method, ladder in LADDERS.items():
        label = "spectral peer" if method == "spectral" else "{2}, orders {0} and {1}".format(*method)
        points = zip(*in_turns(3, **{str(rung): partial(measure, method, *rung) for rung in ladder}).values())
        axes.loglog(*points, "ks--" if method == "spectral" else "o-", markersize=4, label=label)
    axes.set(xlabel="seconds on one core", ylabel="max error in u", title="Eight solitary waves, to t = 80")
    axes.grid(alpha=0.3)
    canvas.legend(axes)
    figure.savefig("accuracy.png", dpi=100)
    print("Wrote output/bench/accuracy.png")


def estimate():
    gas = {"case_name": "soliton_gas", "h": 0.1, "dt": 0.125}
    methods = {
        "2, 2": {"dt": 0.02},
        "4, 4": {"order_x": 4, "order_t": 4, "dt": 0.04},
        "8, 6": {"order_x": 8, "order_t": 6, "dt": 0.05},
        "12, 8": {"order_x": 12, "order_t": 8, "dt": 0.08},
        "12, 8, on a steep gas": {**gas, "scheme": "conservative", "height": 0.3, "tol": 1e-10},
        "explicit": {"scheme": "explicit", "dt": 0.1},
    }
    head("orders", "the estimate adds to the time", "and to the memory")
    for title, keys in methods.items():
        name = keys.pop("case_name", "dam_train")
        steps = 48 if keys.get("order_x", 2) <= 4 and "scheme" not in keys else 54  # two comparisons
        timed = program("twins", 4 * ROUNDS, steps, case(name), xmax=2000, **keys).reshape(-1, 2)
        sized = {on: train(400_000, 18, warm=0, case_name=name, estimate=on, **keys)[2] for on in ("on", "off")}
        row(title, f"{np.median(timed[:, 0] / timed[:, 1]) - 1:.0%}", f"{sized['on'] / sized['off'] - 1:.0%}")
