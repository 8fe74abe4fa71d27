"""The estimate of a run's error, and the search for an accuracy."""
import re
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
import reference
from claims import truths
from harness import (
    INVARIANTS,
    ROOT,
    assert_identical,
    case,
    drift,
    execute,
    fails,
    heavy,
    post,
    r2ch,
    r2ch_command,
    read,
    shim,
    solve,
)
from r2ch_post.io.run import Run

HUMP = {"xmin": -20, "xmax": 20, "nx": 400, "dt": 0.1, "t_end": 1, "rho0": "1 + 0.3*exp(-x^2/4)"}


def solitary(c, **keys):
    place = f"mod(x - ({c})*t + 50, 100) - 50"
    waves = {f"{f}{end}": f"solitary_{f}({x}, {c})" for f in ("u", "rho") for end, x in (("0", "x"), ("_exact", place))}
    return {"xmin": -50, "xmax": 50, **waves, **keys}


def smooth(length, u0, rho0, **keys):
    return {"xmin": -length / 2, "xmax": length / 2, "u0": u0, "rho0": rho0, "save_every": keys["t_end"] / 4, **keys}


# A case, and the order in space, order in time, h and dt at which its estimate is checked.
CASES = [
    (solitary(1.25, kappa=0.5, mu=0.5, omega=0.05, t_end=80), (8, 6, 0.15, 0.16)),
    (solitary(1.5, t_end=20), (2, 2, 0.05, 0.02)),
    (solitary(-1.6, kappa=0.5, sigma=0.5, mu=0.5, omega=0.05, t_end=300), (4, 4, 0.2, 0.1)),
    (solitary(1.4, omega=0.1, sigma=1.3, t_end=40), (12, 8, 0.2, 0.25)),
    (solitary(2, kappa=-0.5, mu=0.3, t_end=10), (6, 2, 0.2, 0.02)),
    (smooth(16, "0", "1 + exp(-x^2)", kappa=1, mu=1, omega=73e-6, t_end=2), (2, 6, 0.05, 0.025)),
    (smooth(60, "0", "1 + 0.5*exp(-x^2/4)", omega=0.1, t_end=20), (10, 6, 0.2, 0.1)),
    (
        smooth(20, "0.3*sin(pi*x/10)", "1 + 0.4*cos(pi*x/10)^3", kappa=-0.4, sigma=1.2, mu=0.6, omega=0.1, t_end=2),
        (4, 2, 0.1, 0.02),
    ),
    (smooth(40, "0.5*exp(-x^2/4)", "0", t_end=1.5), (6, 4, 0.1, 0.05)),
    (smooth(400, "0", "1 + 0.2*sin(pi*x/50)", t_end=24), (4, 6, 1, 0.5)),
    (smooth(80, "0.6*exp(-x^2/3)", "0", sigma=0, kappa=-1, t_end=30), (8, 4, 0.2, 0.1)),
    (smooth(60, "0", "1 + 0.25*(tanh(x + 3) - tanh(x - 3))", omega=0.2, t_end=16), (8, 8, 0.15, 0.2)),
]
ESTIMATES = ("error_estimate_u", "error_estimate_rho")
WAVE = CASES[0][0]


def true_errors(run, keys):
    """The largest in u, and in rho."""
    if "u_exact" in keys:
        return run.series["error_u"].max(), run.series["error_rho"].max()

    def fields(x):
        return [eval(keys[name].replace("^", "**"), {**vars(np), "x": x}) + 0 * x for name in ("u0", "rho0")]

    u, rho = reference.spectral(run, 1024, fields)
    return abs(run.u - u).max(), abs(run.rho - rho).max()


@pytest.mark.parametrize("keys, settings", CASES)
def test_the_estimate_is_within_a_factor_of_three(keys, settings):
    run = solve(**keys, **dict(zip(("order_x", "order_t", "h", "dt"), settings)))
    errors = true_errors(run, keys)
    for name, error in zip(ESTIMATES, errors):
        assert error / 3 <= run.series[name].max() <= 3 * error, name
    assert not run.stderr or errors[0] > 1e-4 * abs(run.u).max()


@pytest.mark.parametrize("targets", [[1e-6], heavy([1e-3, 1e-4, 1e-5]), heavy([1e-7, 1e-8, 1e-9])])
def test_accuracy_is_met(targets):
    for keys, _ in CASES:
        for target in targets:
            run = solve(**keys, accuracy=target)
            assert max(true_errors(run, keys)) <= target, (keys, target)
            assert max(drift(run, name) for name in INVARIANTS) <= 1e-10 and not run.stderr, (keys, target)


def test_accuracy_is_met_when_the_crest_falls_between_the_twins_points():
    keys = smooth(40, "0", "1 + 0.37*exp(-(x/1.51)^2)", kappa=0.17, sigma=1.32, mu=0.58, omega=0.16, t_end=2)
    assert max(true_errors(solve(**keys, accuracy=1e-3), keys)) <= 1e-3


def test_accuracy_minds_the_drift_of_momentum():
    hump = "exp(-((x - {})/1.2)^2)".format
    keys = smooth(80, f"0.19*{hump(0)}", f"1.48 + 0.12*{hump(1)}", kappa=-0.86, sigma=1.01, mu=0.21, t_end=120)
    assert drift(solve(**{**keys, "save_every": 15}, omega=0.14, accuracy=1e-3), "momentum") < 1e-10


STEEPENING = smooth(40, "0.6*exp(-x^2/4)", "0", t_end=10)
PEAKON = smooth(40, "0.2*exp(-abs(x))", "0", t_end=30)


def test_accuracy_is_met_on_a_steepening_wave_until_it_breaks():
    run = solve(**{**STEEPENING, "t_end": 5}, accuracy=1e-3)
    truth, doubt = truths.lagrangian(STEEPENING, run.time, run.x)
    assert abs(run.u - truth[0]).max() + doubt <= 1e-3
    fails(3, ["out of reach", "scheme characteristics"], **STEEPENING, accuracy=1e-2, max_nx=1000, output="out")
    assert 2 < read("out").attrs["accurate_until"] < 6


@pytest.mark.parametrize("keys, nx", [(STEEPENING, 1000), (PEAKON, 983), (PEAKON, 984)])
def test_a_high_order_is_not_trusted_on_a_rough_solution(keys, nx):
    run = solve(**keys, nx=nx, dt=0.025, order_x=12, order_t=8)
    assert np.isnan(run.series["error_estimate_u"][-1]) and run.attrs["estimate_is_lower_bound"]
    assert re.search("the error is not known: .*a corner", run.stdout)


LONG_STEPS = {**WAVE, "t_end": 20, "order_x": 8, "order_t": 2, "h": 0.1, "dt": 0.1}


def test_with_long_steps_the_twin_stays_cheap_and_right():
    run = solve("-log_view", **LONG_STEPS)
    assert "PCSetUp" not in run.stdout  # no Newton
    assert 1 / 2 < run.series["error_estimate_u"].max() / run.series["error_u"].max() < 2
    while r2ch(**LONG_STEPS, output="stopped", resume=True, max_steps=67, status=None).returncode == 75:
        pass
    assert_identical(read("stopped"), run)


@pytest.mark.parametrize(
    "keys", [{}, {"ranks": 3}, {"solver": "newton"}, {"scheme": "three-level"}, {"scheme": "explicit"}]
)
def test_the_estimate_changes_no_bit(keys):
    on, off = (solve(case("dam_break_f"), t_end=4, estimate=switch, **keys) for switch in ("on", "off"))
    assert on.series["error_estimate_u"][-1] > 0
    for name in (*ESTIMATES, "error_bound_u", "error_bound_rho"):
        del on.series[name]
    assert_identical(on, off)


@pytest.mark.heavy
def test_the_estimate_survives_a_change_of_ranks():
    for ranks, status in ((1, 75), (3, 75), (2, 0)):
        r2ch(case("dam_break_f"), t_end=4, resume=True, output="out", max_steps=77, ranks=ranks, status=status)
    expected = solve(case("dam_break_f"), t_end=4).series["error_estimate_u"]
    assert read("out").series["error_estimate_u"] == pytest.approx(expected, rel=0.02)


def test_where_there_can_be_no_estimate_one_note_says_why():
    run = solve(case("dam_break_a"), nx=16, t_end=1)
    assert (
        run.stdout.count("no error estimate: there are too few points") == 1
        and np.isnan(run.series[ESTIMATES[0]]).all()
    )
    shutil.copytree(ROOT / "tests/fixtures/format_1/tuned", "old")
    assert (
        r2ch(resume=True, output="old").stdout.count("no error estimate: the run began without one, in format 1") == 1
    )


@pytest.mark.heavy
def test_a_run_that_fits_only_without_its_twin_runs():
    words = r2ch_command(case("dam_train"), xmax=800_000, t_end=0.04, save_every=1)
    assert "no error estimate: it needs" in execute(["sh", "-c", 'ulimit -v 3700000 && exec "$@"', "sh", *words]).stdout


@pytest.mark.parametrize("name", ["dam_break_f", "dam_break_e"])
def test_the_papers_long_runs_warn_once(name):
    """Their true errors are 0.42 and 0.46."""
    run = solve(case(name))
    assert len(re.findall(r"from t = \S+ the error estimate is above 1%", run.stderr)) == 1
    assert "the error is not known" in run.stdout and run.attrs["accurate_until"] < 0.1 * run.attrs["t_end"]
    assert "error   not known, as" in post("info", "solved").stdout


@pytest.mark.parametrize("order", [2, 8])
def test_past_breaking_the_warning_names_what_to_use(order):
    u0 = "exp(-abs(x+5))-exp(-abs(x-5))"
    run = solve(rho0=0, u0=u0, xmin=-25, xmax=25, nx=4000, dt=0.0025, t_end=12, order_x=order)
    (line,) = [line for line in run.stderr.splitlines() if "is too steep" in line]
    assert "characteristics" in line and "filter" in line and ("does not converge" in line) == (order > 2)
    assert "the error is not known" in run.stdout


@pytest.mark.parametrize("estimate", ["on", "off"])
def test_a_rough_start_does_not_silence_the_warnings(estimate):
    u0 = "exp(-abs(x+3))-0.5*exp(-abs(x-2))"
    run = solve(rho0=0, u0=u0, xmin=-20, xmax=20, nx=4000, dt=0.0025, t_end=8, estimate=estimate)
    assert "is too steep for the grid" in run.stderr


@pytest.mark.heavy
def test_converge_says_when_the_other_part_leads():
    keys = ("--", "-order_x", "8", "-order_t", "2", "-t_end", "8", "-u_exact", "none", "-rho_exact", "none")
    (figure,) = re.findall(
        r"the error in time leads.* about (\S+) in u",
        post("converge", case("solitary_wave"), "--levels", "2", *keys).stdout,
    )
    assert float(figure) == pytest.approx(
        solve(case("solitary_wave"), order_t=2, t_end=8).series["error_u"].max(), rel=0.2
    )


@pytest.mark.heavy
def test_the_printed_settings_give_the_same_run():
    run = solve(case("dam_break_f"), t_end=20, accuracy=1e-5, ranks=3)
    assert run.attrs["order_x"] > 2 and run.attrs["accuracy_status"] == "met"
    again = solve(case("dam_break_f"), *re.search(r"settings +(.*)", run.stdout)[1].split(), t_end=20, ranks=3)
    assert_identical(again, run)


@pytest.mark.heavy
def test_keys_that_the_user_fixed_stay():
    run = solve(**WAVE, accuracy=1e-4, order_x=6, order_t=4)
    assert (run.attrs["order_x"], run.attrs["order_t"]) == (6, 4) and max(true_errors(run, WAVE)) < 1e-4
    run = solve(**WAVE, accuracy=1e-4, nx=2000, order_t=2)
    assert run.attrs["nx"] == 2000 and max(true_errors(run, WAVE)) < 1e-4


@pytest.mark.heavy
def test_accuracy_with_a_table():
    run = solve(**{**WAVE, "t_end": 0.01}, nx=4000, dt=0.01)
    np.savetxt("a.txt", np.c_[run.x, run.u[0], run.rho[0]])
    run = solve(
        **{key: value for key, value in WAVE.items() if key[-1] != "0"}, initial="a.txt", accuracy=1e-6, ranks=2
    )
    assert max(true_errors(run, WAVE)) < 1e-6 and len(run.x) < 2000


def test_a_narrow_feature_is_not_stepped_over():
    run = solve(xmin=0, xmax=200, t_end=0.5, rho0="1 + 1e-4*exp(-((x - 33.33)/0.1)^2)", accuracy=1e-7)
    assert run.series["mass"][0] - 200 == pytest.approx(1e-5 * np.sqrt(np.pi), rel=1e-3)


@pytest.mark.heavy
def test_a_search_survives_stops_and_kills():
    keys = {**CASES[6][0], "accuracy": 1e-7, "resume": True}
    whole = solve(**CASES[6][0], accuracy=1e-7)
    assert whole.attrs["search_attempt"] > 0
    while r2ch(**keys, output="stopped", max_steps=29, status=None).returncode == 75:
        pass
    assert_identical(read("stopped"), whole)
    r2ch(**keys, output="counted", env=shim("disk_faults", COUNT_FILE="count"))
    for after in np.linspace(0.2, 0.9, 6) * int(Path("count").read_text()):
        shutil.rmtree("out", ignore_errors=True)
        r2ch(**keys, output="out", env=shim("disk_faults", KILL_AFTER=int(after)), status=-signal.SIGKILL)
        r2ch(**keys, output="out")
        assert_identical(read("out"), whole)


@pytest.mark.parametrize(
    "words, phrases",
    [
        ((case("peakons_a"), "-accuracy", "1e-6"), ["a corner", "scheme characteristics"]),
        ((case("solitary_wave"), "-accuracy", "1e-9", "-max_nx", "600"), ["max_nx is 600"]),
        ((case("solitary_wave"), "-accuracy", "1e-17", "-t_end", "2"), ["rounding errors are that large"]),
        ((case("solitary_wave"), "-accuracy", "1e-9", "-nx", "400"), ["Leave nx open"]),
    ],
)
def test_out_of_reach_keeps_its_best_run(words, phrases):
    fails(3, ["out of reach", *phrases], *words, output="out")
    run = read("out")
    assert run.time[-1] == pytest.approx(run.attrs["t_end"]) and run.attrs["accuracy_status"] == "out of reach"
    assert run.attrs["search_attempt"] <= 6  # it says so early
    fails(3, "already finished", resume=True, output="out")


def test_an_extended_run_keeps_its_frames():
    first = solve(**{**WAVE, "t_end": 2}, accuracy=1e-3, order_t=2, order_x=8)
    fails(3, ["out of reach", "An extended run keeps its settings"], resume=True, output="solved", t_end=100)
    assert np.array_equal(read("solved").u[: len(first.u)], first.u)


@pytest.mark.parametrize("scheme, tolerance", [("characteristics", 1e-4), ("conservative", 0.4)])
def test_the_time_of_breaking_is_recorded_across_a_stop(scheme, tolerance):
    """A peakon and its mirror image, 2 apart, meet at acosh(e) / sqrt(1 - e^-2). A grid sees them break earlier."""
    keys = {"xmin": -25, "xmax": 25, "nx": 2000, "dt": 0.01, "t_end": 2.5, "rho0": 0, "scheme": scheme}
    r2ch(**keys, u0="exp(-abs(x + 1)) - exp(-abs(x - 1))", max_steps=220, output="out", status=75)
    r2ch(resume=True, output="out")
    with Run("out") as run:
        assert run.attrs["breaking_time"] == pytest.approx(np.arccosh(np.e) / np.sqrt(1 - np.exp(-2)), rel=tolerance)
    assert np.isnan(solve(**HUMP).attrs["breaking_time"])
