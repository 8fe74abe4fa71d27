"""Error against run time on the exact solitary wave, for r2ch's orders and the spectral baseline."""
from harness import case, solve
from r2ch_post import panels

from .timing import head, in_turns, program, row

# Points a wave, and steps to t = 80, that roughly balance the errors in space and time.
LADDERS = {
    (2, 2): [(1600, 1000), (3200, 2000), (6400, 4000), (12800, 8000)],
    (4, 4): [(400, 200), (800, 400), (1600, 800), (3200, 1600), (6400, 3200)],
    (6, 4): [(320, 250), (640, 700), (1280, 2000), (2560, 5600)],
    (8, 6): [(320, 150), (480, 270), (688, 500), (1024, 750), (1536, 1280), (2304, 2200)],
    "spectral": [(160, 600), (256, 1400), (320, 3000), (400, 6000), (512, 12000), (640, 24000)],
}


def measure(method, waves, points, steps):
    """Seconds of stepping, and the max error in u at the end."""
    keys = {"xmax": 100 * waves, "nx": points * waves, "dt": f"80/{steps}"}
    if method == "spectral":
        return program("spectral_rk4", case("solitary_train"), **keys)
    run = solve(case("solitary_train"), **keys, order_x=method[0], order_t=method[1], save_every=80, series_every=80)
    return run.attrs["seconds_compute"], run.series["error_u"][-1]


def report():
    head("waves", "r2ch, s", "error", "spectral RK4, s", "error", "r2ch is faster by")
    for waves in (1, 64):
        got = in_turns(
            3, ours=lambda: measure((8, 6), waves, 688, 500), theirs=lambda: measure("spectral", waves, 320, 3000)
        )
        row(waves, *got["ours"], *got["theirs"], got["theirs"][0] / got["ours"][0])

    figure = panels.new_figure(1, 1, 6, 4.2)
    axes = figure.subplots()
    for method, ladder in LADDERS.items():
        label = "spectral RK4" if method == "spectral" else "order {} in x, {} in t".format(*method)
        axes.loglog(
            *zip(*(measure(method, 8, *rung) for rung in ladder)),
            "ks--" if method == "spectral" else "o-",
            markersize=4,
            label=label,
        )
    axes.set(xlabel="seconds on one core", ylabel="max error in u", title="Eight solitary waves, to t = 80")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig("accuracy.png", dpi=100)
    print("\nWrote output/bench/accuracy.png")
