"""The estimate and the bound under losses, forcing, split steps, resuming and files, against independent solutions."""
import re
import signal
import subprocess

import numpy as np
import pytest
from claims.truths import true_error
from harness import assert_identical, case, execute, fails, heavy, r2ch, r2ch_command, read, solve, wait_for

LINE = {"xmin": -20, "xmax": 20}
EXPLICIT = {"scheme": "explicit"}
HUMP = {"xmin": -30, "xmax": 30, "u0": "0.3*exp(-x^2/4)", "t_end": 9}


def estimate(run):
    return run.attrs["estimate_error"].max()


def bound(run):
    return run.attrs["error_bound"].max()


def write_table(x, u, rho):
    np.savetxt("table.txt", np.c_[x, u, rho], header="x u rho", comments="")


@pytest.mark.heavy
@pytest.mark.parametrize("loss", [{"viscosity": 0.3}, {"damping": 6}])
def test_an_error_that_decays_after_the_first_step_is_seen(loss):
    keys = {**LINE, **loss, "u0": "0.2*exp(-4*x^2)", "rho0": 0, "t_end": 20}
    run = solve(**keys, accuracy=1e-6, save_every=1e-3)
    run.time, run.u, run.rho = run.time[:9], run.u[:9], run.rho[:9]
    assert true_error(run, keys) < min(1e-6, bound(run))


def test_an_error_in_space_that_is_damped_after_the_first_step_is_seen():
    keys = {
        "xmin": -12,
        "xmax": 12,
        "damping": 3.33,
        "u0": "0.085*exp(-((x - 1.957)/0.763)^2)",
        "rho0": 0,
        "t_end": 3.6,
    }
    run = solve(**keys, nx=124, dt=0.4, order_x=12, order_t=8)
    assert true_error(run, keys) < bound(run)


@pytest.mark.parametrize("steps, divisor, ranks", [(4, 2, 1), (7, 3, 2), (13, 16, 1)])
def test_dividing_dt_keeps_the_error_that_the_long_steps_made(steps, divisor, ranks):
    r2ch(**HUMP, **EXPLICIT, nx=600, save_every=0.5, dt=0.5, max_steps=steps, output="out", status=75)
    r2ch(resume=True, dt=f"0.5/{divisor}", output="out", ranks=ranks)
    run = read("out")
    assert 1 / 3 < estimate(run) / true_error(run, HUMP) < 10


@pytest.mark.heavy
def test_a_run_that_mixes_whole_and_halved_steps_claims_no_less_than_its_error():
    keys = {"xmin": 0, "t_end": 4.5, "u0": "0.6*exp(-(x-100)^2/25)", "rho0": 8}
    words = r2ch_command(**keys, xmax=10000, h=0.1, dt=0.5, order_x=8, order_t=4, output="out")
    said = execute(["sh", "-c", 'ulimit -v 600000 && exec "$@"', "sh", *words]).stdout
    run = read("out")
    run.x, run.u, run.rho = run.x[:2000], run.u[:, :2000], run.rho[:, :2000]
    assert "taken in substeps" in said
    assert not bound(run) < true_error(run, {**keys, "xmax": 200})


@pytest.mark.parametrize("nx, steps", [(400, 3200), heavy(1600, 12800)])
def test_rounding_that_an_unstable_flow_amplifies_is_counted(nx, steps):
    """The true solution keeps the period pi, which only rounding breaks. Half the gap between two periods is a bound on
    the error from below."""
    keys = {"kappa": -1, "sigma": 0, "rho0": 0, "u0": "0.6*cos(2*x)", "xmin": 0, "xmax": "8*pi", "t_end": 540}
    run = solve(**keys, **EXPLICIT, nx=nx, dt=f"540/{steps}")
    least_error = np.ptp(run.u[-1].reshape(8, -1), axis=0).max() / 2
    assert least_error > 1e-6 and bound(run) > least_error


@pytest.mark.parametrize("nx", [600, 700])
def test_errors_that_cancel_in_the_first_twin_hide_nothing(nx):
    """At the first twin's dt the method's error in this wave's speed passes through zero."""
    run = solve(case("solitary_wave"), **EXPLICIT, order_x=12, order_t=8, nx=nx, t_end=4000, dt="4/9")
    assert run.series["error_rho"].max() < bound(run)


@pytest.mark.heavy
@pytest.mark.parametrize("steps_a_period", [9, 3, 18])
def test_a_forcing_in_step_with_the_comparisons_hides_nothing(steps_a_period):
    keys = {**LINE, "damping": 1, "rho0": 0, "forcing_u": "0.3*exp(-x^2/4)*sin(2*pi*t)", "t_end": 10}
    run = solve(**keys, **EXPLICIT, nx=200, dt=f"1/{steps_a_period}", save_every=1e-3)
    assert true_error(run, keys) < bound(run)


def test_the_error_of_interpolating_a_table_is_counted():
    keys = {**LINE, "rho0": "1 + 0.3*exp(-x^2)", "t_end": 3}
    for rows, target, status in [(400, 1e-9, 0), (100, 1e-9, 3)]:
        x = -20 + 40 * np.arange(rows) / rows
        write_table(x, 0 * x, 1 + 0.3 * np.exp(-x * x))
        run = solve(**LINE, **EXPLICIT, t_end=3, initial="table.txt", accuracy=target, status=status)
        assert true_error(run, keys) < (bound(run) if status else target)
    assert "the rows of the initial data" in run.stderr


def test_frames_in_single_precision_meet_no_finer_target():
    keys = {**LINE, **EXPLICIT, "t_end": 1, "rho0": "1+0.2*exp(-x^2)", "save_precision": "single"}
    fails(3, ["out of reach", "save_precision double"], **keys, accuracy=1e-10, output="out")
    run = solve(**keys, accuracy=1e-6)
    assert true_error(run, keys) < bound(run) < 1e-6


def test_a_run_from_an_earlier_one_speaks_of_the_earlier_error():
    r2ch(**HUMP, **EXPLICIT, nx=150, dt=0.5, output="earlier")
    said = r2ch(initial="earlier", t_end=1, dt=0.1, output="out", **EXPLICIT).stdout
    assert re.search(f"error of .*{estimate(read('earlier')):.1e}", said)


def test_a_corner_in_a_damped_forcing_leaves_the_error_known():
    """By t = 200 the wave is steady. A run on three times the points stands in for it, to a ninth of the error."""
    keys = {**LINE, **EXPLICIT, "damping": 0.5, "rho0": 0, "forcing_u": "0.01*exp(-abs(x))", "t_end": 200, "dt": 1}
    finer = solve(**keys, nx=3 * 448, estimate="off").u[-1, ::3]
    run = solve(**keys, nx=448)
    assert not run.stderr and 1 / 3 < estimate(run) / abs(run.u[-1] - finer).max() < 10


@pytest.mark.heavy
@pytest.mark.parametrize("forcing", ["1e-3*sin(pi*x/20)*cos(t)", "3*cos(3*t)"])
def test_an_accurate_forced_run_from_rest_draws_no_warning(forcing):
    keys = {"xmin": 0, "xmax": 40, "t_end": 20, "rho0": 0, "forcing_u": forcing}
    run = solve(**keys, **EXPLICIT, nx=200, dt=0.1)
    assert not run.stderr
    assert estimate(run) < 1e-8
    assert true_error(run, keys) < 1e-9


@pytest.mark.heavy
def test_a_run_with_a_far_smaller_dt_stops_when_it_is_told_to():
    r2ch(**HUMP, **EXPLICIT, nx=600, dt=0.5, max_steps=7, output="out", status=75)
    r2ch(resume=True, dt="0.5/1e6", max_wall=0.3, output="out", status=75, timeout=20)
    with open("log", "w") as log, subprocess.Popen(r2ch_command(resume=True, output="out"), stdout=log) as process:
        wait_for(lambda: "from step" in open("log").read())
        process.send_signal(signal.SIGTERM)
        assert process.wait(20) == 75


@pytest.mark.heavy
def test_a_forcing_with_very_many_jumps_resumes_with_the_same_estimates():
    keys = {**LINE, **EXPLICIT, "nx": 100, "dt": 0.1, "t_end": 60, "damping": 0.3}
    keys["forcing_u"] = "1e-3*exp(-x^2/9)*(sin(47*t) > 0) + 0.1*exp(-x^2/9)*sin(t)"
    r2ch(**keys, max_steps=500, output="out", status=75)
    r2ch(resume=True, output="out")
    assert_identical(read("out"), solve(**keys))


def test_a_warning_says_when_and_where_as_the_series_does():
    run = solve(xmin=-40, xmax=40, u0="exp(-(x - 20)^2/4)", rho0=0, nx=400, dt=0.05, t_end=6, series_every=0.05)
    until, place = map(float, re.search(r"accurate until t = ([\d.]+);.* near x = ([\d.]+)", run.stderr).groups())
    assert until == pytest.approx(run.attrs["accurate_until"], rel=1e-5) and 0 < until < 6
    assert (run.series["error_estimate_u"][run.series["time"] <= until] < 0.011).all()
    assert 20 < place < 28


def test_a_wave_that_breaks_under_rotation_is_not_said_to_go_on():
    keys = {"xmin": -25, "xmax": 25, "rho0": 0, "u0": "20*exp(-x^2)", "t_end": 0.15, "dt": 0.005, "nx": 400}
    assert "goes on" in solve(**keys, scheme="characteristics").stdout
    done = r2ch(**{**keys, "rho0": "1e-3"}, omega=0.1, scheme="characteristics", output="out", status=None)
    assert done.returncode == 0 or "goes on" not in done.stdout


def test_a_feature_between_the_points_is_not_taken_for_still_water():
    run = solve(xmin=-20, xmax=20, nx=400, dt=0.05, t_end=1, rho0="1 + 0.1*exp(-x^2) + 0.2*exp(-((x - 5.05)/0.01)^2)")
    assert np.isnan(run.attrs["estimate_error"]).all() and "near x = 5.05" in run.stderr


def test_a_tail_that_characteristics_tilt_away_counts_as_an_error():
    run = solve(xmin=-11, xmax=14, nx=250, dt=0.1, t_end=1, u0="exp(-abs(x))", rho0=0, scheme="characteristics")
    changed = abs(run.u[0] - np.exp(-abs(run.x))).max()
    assert changed > 1e-6 and run.attrs["estimate_error"][0] > changed / 3


def test_an_error_that_decays_after_a_switch_of_the_forcing_is_seen():
    keys = {**LINE, "damping": 6, "rho0": 0, "forcing_u": "0.3*exp(-x^2/4)*(t > 4.5)", "t_end": 9}
    run = solve(**keys, nx=200, dt=0.5, order_x=12, order_t=8, save_every=0.5)
    assert true_error(run, keys, breaks=[4.5]) < bound(run)
