"""Steps that carry the flow over several cells, which the preconditioned iteration solves without a matrix."""
import re

import numpy as np
import pytest
from harness import INVARIANTS, assert_identical, drift, gap, heavy, plan, r2ch, read, solve

DAM = {"kappa": 0.8, "mu": 0.9, "omega": 0.04, "xmin": 0, "xmax": 40, "h": 0.125, "dt": 0.625, "t_end": 5}
DAM.update(rho0="1 + 0.5*exp(-(mod(x, 20) - 10)^2/4)", save_every=2.5, series_every=0.625, estimate="off")
HIGH = {"order_x": 12, "order_t": 8}
OPEN = {"damping": 0.1, "viscosity": 0.05, "filter": 1, "forcing_u": "0.02*sin(pi*x/10 - t)"}
OPEN["forcing_rho"] = "0.01*cos(pi*x/10)"
FLOW = {"kappa": 0, "mu": 0, "u0": "0.8 + 0.2*sin(pi*x/10)"}
WINDOWS = {"xmax": 4000, "t_end": 2.5}  # on three ranks too
METHODS = {
    "the paper's": {},
    "orders 12 and 8": HIGH,
    "open": {"order_x": 4, "order_t": 6, **OPEN},
    "mu = 0": {"order_x": 8, "order_t": 4, **FLOW},
    "rho = 0": {"order_x": 6, "order_t": 4, **FLOW, "rho0": 0},
    "windows": WINDOWS,
    "open windows": {"order_x": 4, "order_t": 4, **OPEN, **WINDOWS},
}
QUICK = ("the paper's", "orders 12 and 8", "open")
CASES = [
    (name, ranks) if name in QUICK and ranks == 1 else heavy(name, ranks) for name in METHODS for ranks in (1, 3)
]


def steps_with_a_matrix(run):
    return int(re.search(r"(\d+) steps needed a matrix", run.stdout)[1])


@pytest.mark.parametrize("name, ranks", CASES)
def test_long_steps_agree_with_newton_and_keep_the_invariants(name, ranks):
    keys = {**DAM, **METHODS[name]}
    run = solve(**keys, ranks=ranks)
    assert steps_with_a_matrix(run) == 0
    assert gap(run, solve(**keys, solver="newton")) < 1e-12 * keys["t_end"] / keys["dt"]  # tol in each step
    assert np.ptp(run.series["energy"] - run.series["energy_added"]) < 1e-12 * run.series["energy"][0]
    for invariant in () if "damping" in keys else INVARIANTS:
        assert drift(run, invariant) < 1e-12


@pytest.mark.parametrize("name, ranks", CASES)
def test_long_steps_resume_bit_for_bit(name, ranks):
    keys = {**DAM, **METHODS[name], "ranks": ranks}
    r2ch(**keys, output="out", max_steps=3, status=75)
    r2ch(resume=True, output="out", ranks=ranks)
    assert_identical(read("out"), solve(**keys))


@pytest.mark.parametrize("scheme", ["crank-nicolson", heavy("three-level")])
def test_the_rival_schemes_take_long_steps(scheme):
    keys = {**DAM, "dt": 0.3125, "scheme": scheme}
    run = solve(**keys)
    assert steps_with_a_matrix(run) == 0
    assert gap(run, solve(**keys, solver="newton")) < 1e-11


@pytest.mark.heavy
def test_the_shortest_pieces_take_long_steps():
    """Each of 13 ranks has 24 or 25 points, which is three to a lane."""
    run = solve(**DAM, **HIGH, ranks=13)
    assert steps_with_a_matrix(run) == 0
    assert gap(run, solve(**DAM, **HIGH)) < 1e-11


@pytest.mark.heavy
@pytest.mark.parametrize("tol", [1e-5, 1e-9])
@pytest.mark.parametrize("h, dt", [(0.125, 0.1), (0.125, 1), (1, 0.5)])
def test_a_window_overlaps_by_enough_for_its_tolerance(h, dt, tol):
    """The data repeat, so a short ring, which is one block, has the same solution."""
    keys = {**DAM, **HIGH, "h": h, "dt": dt, "t_end": dt, "tol": tol}
    ring = solve(**{**keys, "tol": 1e-13})
    run = solve("-snes_view", **{**keys, "xmax": 32000 * h})
    assert "windows of" in run.stdout
    assert abs(run.u[-1].reshape(-1, len(ring.x)) - ring.u[-1]).max() < tol
    assert abs(run.rho[-1].reshape(-1, len(ring.x)) - ring.rho[-1]).max() < tol


def test_a_grid_coarser_than_alpha_is_not_stiff():
    """The shortest waves of the equation move at mu / alpha^2 = 1e4, but this grid has none of them."""
    keys = {"xmin": -20, "xmax": 20, "nx": 128, "dt": 0.005, "t_end": 0.05, "alpha": 0.01, "mu": 1, "sigma": 0, **HIGH}
    keys.update(nonlinearity=6, rho0=0, u0="0.5/cosh(x/2)^2", estimate="off")
    run = solve(**keys)
    assert steps_with_a_matrix(run) == 0
    assert gap(run, solve(**keys, solver="newton")) < 1e-11


@pytest.mark.parametrize("keys", [{}, HIGH, heavy({**HIGH, "ranks": 3}), heavy({"scheme": "three-level"})])
def test_leaving_rho_out_changes_nothing(keys):
    keys = {**DAM, **FLOW, "dt": 0.025, "t_end": 0.5, **keys}
    run = solve(**{**keys, "rho0": 0})
    assert not run.rho.any()
    assert gap(run, solve(**{**keys, "rho0": 1e-30})) < 1e-12


@pytest.mark.parametrize("keys", [{"rho0": 0, "forcing_rho": 0.1}, heavy({"rho0": "x > 30 ? 0.05 : 0", "ranks": 3})])
def test_rho_is_computed_if_it_is_anywhere_or_is_forced(keys):
    keys = {**DAM, **FLOW, "dt": 0.025, "t_end": 0.5, **keys}
    assert gap(solve(**keys), solve(**keys, solver="newton")) < 1e-11


@pytest.mark.heavy
def test_the_plan_knows_the_memory_of_long_steps():
    keys = {**DAM, **HIGH, "xmax": 25000, "dt": 1, "t_end": 6, "save_every": 6}
    peak = solve(**keys).attrs["peak_memory"]
    assert peak < 3000 * 200_000
    assert plan(**keys)["memory_bytes"] == pytest.approx(peak, rel=0.15)
