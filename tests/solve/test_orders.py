"""Higher orders, exact waves, and the warnings about resolution."""
import re

import numpy as np
import pytest
import reference
from harness import case, fails, solve

COEFFICIENTS = {"kappa": 0.4, "sigma": 0.8, "mu": 0.6, "omega": 0.05}


def error(**keys):
    run = solve(
        **COEFFICIENTS,
        xmin=-50,
        xmax=50,
        t_end=2,
        u0="solitary_u(x, 1.2)",
        rho0="solitary_rho(x, 1.2)",
        u_exact="solitary_u(x - 1.2*t, 1.2)",
        save_every=2,
        series_every=2,
        **keys,
    )
    return run.series["error_u"][-1]


@pytest.mark.parametrize("order", [2, 4, 6, 8])
def test_order_in_space(order):
    coarse, fine = (error(order_x=order, order_t=6, dt=0.02, nx=nx) for nx in (800, 1600))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.3)


@pytest.mark.parametrize("order", [2, 4, 6])
def test_order_in_time(order):
    coarse, fine = (error(order_x=8, order_t=order, dt=dt, nx=3200) for dt in (0.125, 0.0625))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.3)


@pytest.mark.parametrize("speed", [0.9, 1.2, 2.5, -1.7, -3])
def test_solitary_waves_are_accurate(speed):
    run = solve(
        **COEFFICIENTS,
        xmin=-60,
        xmax=60,
        nx=1201,
        t_end=1e-6,
        dt=1e-6,
        u0=f"solitary_u(x, {speed})",
        rho0=f"solitary_rho(x, {speed})",
    )
    exact = reference.solitary(run.x, speed, **COEFFICIENTS)
    assert abs(run.u[0] - exact).max() < 1e-12 and abs(run.rho[0] - speed / (speed - exact)).max() < 1e-11


def test_a_wave_that_runs_left_solves_the_system():
    run = solve(
        case("solitary_wave"),
        t_end=8,
        u0="solitary_u(x, -1.7)",
        rho0="solitary_rho(x, -1.7)",
        u_exact="solitary_u(x + 1.7*t, -1.7)",
        rho_exact="solitary_rho(x + 1.7*t, -1.7)",
    )
    assert run.series["error_u"].max() < 1e-5 and run.series["error_rho"].max() < 1e-5


def test_a_speed_without_a_wave_is_refused_with_the_range():
    fails(2, ["u0", "speed 0.5", "c < -1 and 1 < c"], case("dam_break_a"), u0="solitary_u(x, 0.5)", ranks=2)


def test_the_reported_error_is_the_true_one():
    run = solve(case("solitary_wave"), t_end=8, nx=300, ranks=3)
    u = reference.solitary((run.x - 10 + 50) % 100 - 50, 1.25, 0.5, 1, 0.5, 0.05)
    rho_error = run.rho[-1] - 1.25 / (1.25 - u)
    assert run.series["error_u"][-1] == pytest.approx(abs(run.u[-1] - u).max(), rel=1e-6)
    assert run.series["error_rho_l2"][-1] == pytest.approx(np.sqrt((rho_error**2).sum() / 3), rel=1e-6)
    assert f"{run.series['error_u'][-1]:.3e}" in run.stdout


@pytest.mark.heavy
def test_solitary_train_reaches_a_millionth():
    assert solve(case("solitary_train")).series["error_u"].max() <= 1e-6


@pytest.mark.parametrize("name", ["solitary_wave", "solitary_overtaking", "solitary_head_on"])
def test_shipped_cases_run_without_warnings(name):
    assert not solve(case(name)).stderr


@pytest.mark.parametrize(
    "keys, reason",
    [
        ({"scheme": "three-level", "order_t": 4}, "second order in time"),
        ({"scheme": "crank-nicolson", "order_t": 6}, "second order in time"),
        ({"solver": "two-level", "order_t": 4}, "midpoint"),
        ({"solver": "two-level", "scheme": "three-level"}, "conservative"),
    ],
)
def test_senseless_combinations_are_refused(keys, reason):
    fails(2, reason, case("dam_break_a"), **keys)


def test_grid_scale_of_a_sine():
    run = solve(xmin=0, xmax=16, nx=16, t_end=0.01, dt=0.01, u0="cos(pi*x/4)")
    assert run.series["grid_scale"][0] == pytest.approx(np.sin(np.pi / 8) ** 8, rel=1e-10)


def test_breaking_is_reported_once_with_time_and_place():
    """Odd Camassa-Holm data with u_x(0) = -1 breaks at its centre, by t = 2."""
    run = solve(xmin=-8, xmax=12, nx=2000, t_end=3, dt=0.002, u0="-(x - 2)*exp(-(x - 2)^2)", rho0=0, ranks=2)
    for what in (r"the solution is not resolved near x = (\S+):", r"a front near x = (\S+) is too steep"):
        ((time, place),) = re.findall(rf"t = (\S+) {what}", run.stderr)
        assert 0.5 < float(time) < 2 and abs(float(place) - 2) < 0.2
