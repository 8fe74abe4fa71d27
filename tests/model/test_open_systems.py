"""Damping, viscosity, forcing and the filter."""
import numpy as np
import pytest
from harness import assert_identical, case, fails, gap, heavy, post, r2ch, read, solve

SYSTEM = {"kappa": 0.3, "sigma": 0.8, "mu": 0.2, "omega": 0.1, "damping": 0.2, "viscosity": 0.03}


def manufactured(speed):
    """u = a sin(x - c t) and rho = 1 + b cos(x - c t), put into the equations as the manual prints them."""
    s, c = f"sin(x - {speed}*t)", f"cos(x - {speed}*t)"
    u, ux, rho, rho_x = f"a*{s}", f"a*{c}", f"(1 + b*{c})", f"(-b*{s})"
    flux_x = f"({rho_x}*{u} + {rho}*{ux})"
    first = f"-2*{speed}*{ux} - kappa*{ux} + 3*(1 + sigma)*{u}*{ux} - mu*{ux} + (1 - 2*omega*kappa)*{rho}*{rho_x}"
    first += f" - 2*omega*{rho}*{flux_x} + 2*({SYSTEM['damping']} + {SYSTEM['viscosity']})*{u}"
    keys = {**SYSTEM, "parameters": "{a: 0.3, b: 0.2}", "xmin": 0, "xmax": "2*pi", "estimate": "off", "tol": 1e-14}
    keys.update(u0="a*sin(x)", rho0="1 + b*cos(x)", u_exact=u, rho_exact=rho)
    return {**keys, "forcing_u": first, "forcing_rho": f"-{speed}*{rho_x} + {flux_x}"}


def error(**keys):
    series = solve(**keys).series
    return max(series["error_u"].max(), series["error_rho"].max())


def budget(run):
    return np.ptp(run.series["energy"] - run.series["energy_added"]) / run.series["energy"].max()


@pytest.mark.parametrize("ranks", [1, heavy(3)])
@pytest.mark.parametrize("order", [2, 4, 6, 8, 10, 12])
def test_order_in_space(order, ranks):
    keys = {
        **manufactured(1),
        "xmax": "8*pi",
        "order_x": order,
        "order_t": 8,
        "dt": 0.05,
        "t_end": 1,
        "filter": 1,
        "ranks": ranks,
    }
    assert np.log(error(**keys, nx=96) / error(**keys, nx=144)) / np.log(1.5) > order - 0.5


@pytest.mark.parametrize("ranks", [1, heavy(3)])
@pytest.mark.parametrize("order", [2, 4, 6, 8])
def test_order_in_time(order, ranks):
    keys = {**manufactured(6), "order_x": 12, "order_t": order, "nx": 96, "t_end": 1, "ranks": ranks}
    assert np.log2(error(**keys, dt=0.125) / error(**keys, dt=0.0625)) > order - 0.5


@pytest.mark.parametrize(
    "method",
    [
        {},
        {"order_x": 8, "order_t": 6},
        {"order_x": 4, "order_t": 8},
        {"scheme": "three-level"},
        heavy({"xmax": "400*pi", "nx": 12000}),
    ],
)
def test_the_budget_closes_and_the_solvers_agree(method):
    keys = {**manufactured(1), "nx": 90, "dt": 0.02, "t_end": 1, "filter": 1, "tol": 1e-13, "damping": 0.3, **method}
    run = solve(**keys)
    assert "; 0 steps needed a matrix" in run.stdout and "budget" in run.stdout and "drift" not in run.stdout
    for other in (run, solve(**keys, ranks=3), solve(**keys, ranks=2, solver="newton")):
        assert gap(run, other) < 1e-10 and budget(other) < 1e-12
    assert abs(run.series["energy_added"][-1]) > 1e-5


def test_strong_viscosity_stays_on_the_tuned_path():
    keys = {"viscosity": 1, "t_end": 1, "dt": 0.02, "h": 0.05}
    run = solve(case("dam_break_d"), **keys)
    assert (
        "; 0 steps needed a matrix" in run.stdout
        and gap(run, solve(case("dam_break_d"), **keys, solver="newton")) < 1e-10
    )
    assert budget(run) < 1e-12 and "budget  energy - energy_added" in post("info", "solved").stdout


def test_damping_is_a_change_of_time():
    keys = {
        "xmin": -30,
        "xmax": 30,
        "nx": 900,
        "u0": "0.4*exp(-x^2/9)",
        "rho0": 0,
        "order_x": 12,
        "order_t": 8,
        "dt": 0.05,
    }
    damped, free = solve(**keys, damping=0.3, t_end=4), solve(**keys, t_end=(1 - np.exp(-1.2)) / 0.3)
    assert abs(damped.u[-1] - np.exp(-1.2) * free.u[-1]).max() < 1e-9


@pytest.mark.parametrize("ranks", [1, heavy(2)])
def test_resuming_is_bit_identical(ranks):
    keys = {**manufactured(1), "nx": 120, "dt": 0.02, "t_end": 1, "filter": 0.5, "estimate": "on", "ranks": ranks}
    r2ch(**keys, output="out", max_steps=13, status=75)
    r2ch(resume=True, output="out", ranks=ranks)
    assert_identical(read("out"), solve(**keys))


@pytest.mark.heavy
def test_accuracy_with_forcing():
    keys = {key: value for key, value in manufactured(6).items() if key not in ("tol", "estimate")}
    assert error(**keys, t_end=5, accuracy=1e-7) < 1e-7


@pytest.mark.parametrize("order", [2, 4])
def test_the_filter_selects_the_dissipative_solution(order):
    u0 = "exp(-abs(x+5))-exp(-abs(x-5))"
    run = solve(rho0=0, u0=u0, xmin=-25, xmax=25, nx=4000, dt=0.0025, t_end=12, filter=1, order_x=order, estimate="off")
    assert abs(run.u[-1]).max() < 0.05 and budget(run) < 1e-10 and "; 0 steps needed a matrix" in run.stdout


@pytest.mark.heavy
@pytest.mark.parametrize("order", [2, 8])
def test_the_filter_removes_the_ripples(order):
    def variation(**keys):
        return abs(np.diff(solve(case("peakons_a"), save_every=8, estimate="off", **keys).rho[-1])).sum()

    true = variation(scheme="characteristics", nx=100_000, dt=0.1)
    assert max(variation(nx=nx, dt=8 / nx, filter=1, order_x=order) for nx in (400, 1600, 6400)) < 2 * true


@pytest.mark.heavy
def test_bad_terms():
    fails(2, "viscosity must not be negative", case("dam_break_a"), viscosity=-1)
    fails(2, ["forcing_u", "not finite at x = 0"], case("dam_break_a"), forcing_u="1/x", ranks=2)
    fails(
        3,
        ["forcing_rho", "not finite", "t = 0.5"],
        case("dam_break_a"),
        forcing_rho="x > 5 ? sqrt(0.5 - t) : 0",
        ranks=2,
    )
    fails(2, "did you mean -viscosity", case("dam_break_a"), nu=0.1)
