"""The bound on a run's error holds, and a target is met by it or with a warning."""
import re
import shutil
from functools import partial

import numpy as np
import pytest
from claims import truths
from claims.judge import BY_ESTIMATE
from claims.truths import true_error
from harness import ROOT, heavy, post, r2ch, read, solve

LINE = {"xmin": -20, "xmax": 20}
BBM = {"scheme": "explicit", "kappa": -1, "sigma": 0, "rho0": 0}
HUMP = {**LINE, "u0": "0.3*exp(-x^2/4)", "t_end": 9}
WAVE = {"xmin": -40, "xmax": 40, "u0": "solitary_u(x, 1.5)", "rho0": "solitary_rho(x, 1.5)", "t_end": 4}
WAVE.update(kappa=0, sigma=1, mu=0, omega=0)
WAVES_TRUTH = partial(truths.solitary, c=1.5)


def bound(run):
    return run.attrs["error_bound"].max()


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_bound_is_the_difference_from_a_run_half_as_fine(ranks):
    """At order 2, q - 1 is 1. This wave's error grows, so the last difference is the largest."""
    run = solve(**WAVE, nx=1600, dt=0.025, save_every=4, ranks=ranks)
    said = post("info", "solved").stdout
    coarser = solve(**WAVE, nx=800, dt=0.05, save_every=4)
    expected = [abs(run.u[-1, ::2] - coarser.u[-1]).max(), abs(run.rho[-1, ::2] - coarser.rho[-1]).max()]
    assert run.attrs["error_bound"] == pytest.approx(expected, rel=1e-6)
    assert [run.series[f"error_bound_{field}"][-1] for field in ("u", "rho")] == pytest.approx(expected, rel=0.2)
    assert "at most about {:.1e} in u and {:.1e} in rho".format(*expected) in run.stdout
    assert "at most about {:.1e} in u and {:.1e} in rho".format(*expected) in said


def test_an_error_that_is_not_known_has_no_bound():
    run = solve(**LINE, u0="exp(-x^2)", rho0=0, t_end=5, nx=400, dt=0.05)
    assert np.isnan(run.attrs["error_bound"]).all()
    assert np.isnan(run.series["error_bound_u"][-1])
    assert "at most" not in run.stdout


def test_a_lone_soliton_meets_its_target_over_a_long_time():
    keys = {"xmin": -60, "xmax": 60, "kappa": -2, "rho0": 0, "u0": "soliton(x, 2.5)", "t_end": 1000}
    run = solve(**keys, scheme="explicit", accuracy=1e-5, save_every=100)
    error = true_error(run, keys, truths.soliton, c=2.5)
    assert error < 1e-5
    assert error < bound(run) < 1e-5


@pytest.mark.heavy
def test_a_low_order_does_not_hide_under_a_high_one():
    keys = {**LINE, "t_end": 10, "rho0": "1+0.3*exp(-x^2/4)", "terms_u": "-0.01*abs(u)*u"}
    run = solve(**keys, scheme="explicit", accuracy=1e-8, save_every=1)
    assert true_error(run, keys, nx=4096) < 1e-8


def test_the_bound_holds_along_the_characteristics_for_a_large_alpha():
    keys = {"xmin": 0, "xmax": 2 * np.pi, "t_end": 2, "alpha": 1000, "rho0": 0, "u0": "0.3*sin(x)"}
    run = solve(**keys, scheme="characteristics", nx=100, dt=0.1)
    assert true_error(run, keys) < bound(run) < 1e-6


@pytest.mark.heavy
def test_a_hard_edged_sponge_leaves_the_error_known():
    """A run on three times the points stands in for the truth."""
    keys = {**BBM, "xmin": -40, "xmax": 40, "u0": "0.3*exp(-x^2/9)", "t_end": 54, "dt": 0.5, "save_every": 9}
    keys["terms_u"] = "-0.5*(abs(x)>30)*m"
    finer = solve(**keys, nx=3 * 20000, estimate="off").u[:, ::3]
    run = solve(**keys, nx=20000)
    assert not run.stderr
    assert abs(run.u - finer).max() < bound(run) < 0.01


@pytest.mark.parametrize("dt", [2, heavy(4)])
def test_a_step_that_is_too_long_for_a_twin_leaves_the_error_known(dt):
    keys = {"xmin": -200, "xmax": 200, "t_end": 100, "rho0": "1+0.1*exp(-x^2/400)"}
    settings = {"scheme": "characteristics", "nx": 400, "dt": dt, "save_every": 20}
    run = solve(**keys, **settings)
    assert not run.stderr
    assert true_error(run, keys) < bound(run) < 1e-4
    r2ch(**keys, **settings, max_steps=14, output="out", status=75)
    r2ch(resume=True, output="out")
    assert bound(read("out")) == bound(run)


@pytest.mark.heavy
@pytest.mark.parametrize("method", [{"scheme": "explicit"}, {"order_x": 12, "order_t": 8}])
def test_a_forcing_that_jumps_between_steps_is_no_error(method):
    keys = {**LINE, "kappa": -1, "sigma": 0, "rho0": 0, "t_end": 7}
    keys["forcing_u"] = "0.03*exp(-x^2/4)*sin(7*floor(t/0.1)^2)"
    settings = {**method, "h": 0.25, "dt": 0.1, "save_every": 1}
    run = solve(**keys, **settings)
    assert run.attrs["estimate_error"].max() < 1e-7
    assert true_error(run, keys, breaks=0.1 * np.arange(1, 70)) < bound(run) < 1e-6
    r2ch(**keys, **settings, max_steps=31, output="out", status=75)
    r2ch(resume=True, output="out")
    assert np.array_equal(read("out").series["error_bound_u"], run.series["error_bound_u"])


@pytest.mark.parametrize("steps", [1, 2, 3, 4])
def test_a_stop_before_the_first_comparison_changes_no_estimate(steps):
    keys = {**LINE, "scheme": "explicit", "nx": 200, "dt": 0.1, "u0": "0.2*exp(-x^2/4)", "t_end": 5}
    keys["terms_u"] = "-60*exp(-(x/3)^2)*m"
    r2ch(**keys, max_steps=steps, output="out", status=75)
    r2ch(resume=True, output="out")
    assert np.array_equal(read("out").series["error_estimate_u"], solve(**keys).series["error_estimate_u"])


@pytest.mark.parametrize(
    "limit, phrase",
    [
        ({"max_nx": 500}, "max_nx is 500"),
        ({"nx": 500}, "Leave nx open"),
        ({"scheme": "conservative", "order_x": 12, "order_t": 8, "dt": 0.4}, "Leave dt open"),
    ],
)
def test_a_target_that_only_the_estimate_can_meet_is_met_with_a_warning(limit, phrase):
    run = solve(**WAVE, **{"scheme": "explicit", **limit}, accuracy=1e-6, save_every=1)
    (warning,) = run.stderr.splitlines()
    assert BY_ESTIMATE in warning
    assert phrase in warning
    assert f"about {run.attrs['estimate_error'].max():.1e}, and at most about {bound(run):.1e}" in warning
    assert true_error(run, WAVE, WAVES_TRUTH) < 1e-6 < bound(run)
    assert run.attrs["accuracy_status"] == "met"
    assert run.attrs["accurate_until"] == pytest.approx(4)
    assert "by the estimate alone" in post("info", "solved").stdout
    assert "already finished" in r2ch(resume=True, output="solved").stdout


def test_a_target_below_the_twins_rounding_is_met_with_a_warning():
    run = solve(**{**HUMP, "t_end": 1}, scheme="explicit", accuracy=1e-12)
    assert re.search(f"{BY_ESTIMATE}.*rounding", run.stderr)


def test_an_extended_run_is_met_while_its_estimate_holds():
    keys = {**WAVE, "t_end": 400}
    r2ch(**WAVE, accuracy=1e-4, order_x=8, order_t=6, output="out")
    said = r2ch(resume=True, output="out", t_end=keys["t_end"]).stderr
    assert re.search(f"{BY_ESTIMATE}.*An extended run keeps its settings", said)
    assert true_error(read("out"), keys, WAVES_TRUTH) < 1e-4


@pytest.mark.parametrize("version", [3, 4])
def test_an_older_run_gets_the_bound_of_a_straight_one(version):
    shutil.copytree(ROOT / f"tests/fixtures/format_{version}/conservative", "old")
    r2ch(resume=True, output="old")
    assert bound(read("old")) == pytest.approx(bound(solve("old/case.yaml")), rel=0.1)


def test_the_bound_holds_where_all_three_grids_place_an_edge_alike():
    keys = {**truths.CARRIED, "t_end": 20.121, "m0": "exp(-((x + 12)/2.666)^2)"}
    keys["terms_u"] = "-0.0879*(x > -0.244)*(x < 23.556)*m"
    run = solve(**keys, scheme="explicit", nx=2470, dt=20.121 / 290, save_every=2)
    assert true_error(run, keys, truths.carried, integral=lambda x: 0.0879 * np.clip(x, -0.244, 23.556)) < bound(run)
