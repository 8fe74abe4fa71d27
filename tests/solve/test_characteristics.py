"""The scheme along the flow, against exact peakons and against the grid."""
import re
from pathlib import Path

import h5py
import numpy as np
import pytest
import reference
from harness import INVARIANTS, assert_identical, case, drift, fails, gap, heavy, r2ch, read, solve

FLOW = {"scheme": "characteristics"}
PEAKON = {
    **FLOW,
    "xmin": -40,
    "xmax": 40,
    "nx": 800,
    "dt": 0.25,
    "rho0": 0,
    "u0": "exp(-abs(x - 0.3))",
    "u_exact": "exp(-abs(mod(x - 0.3 - t + 40, 80) - 40))",
}


def panels(folder="solved"):
    with h5py.File(Path(folder, "checkpoint.h5")) as file:
        return file.attrs["panels"]


def collision(fast, slow, meeting=5.1, **keys):
    peaks = reference.two_peakons(0, 0, fast, slow, meeting)[1]
    u0 = " + ".join(f"({height:.17g})*exp(-abs(x - ({place:.17g})))" for height, place in peaks)
    run = solve(**FLOW, xmin=-75, xmax=75, nx=1500, u0=u0, rho0=0, **keys)
    return run, max(
        abs(u - reference.two_peakons(run.x, t, fast, slow, meeting)[0]).max() for t, u in zip(run.time, run.u)
    )


@pytest.mark.parametrize("slow, ranks", [(-1, 1), heavy(-0.5, 3)])
def test_collisions_match_the_exact_formula(slow, ranks):
    run, error = collision(1, slow, t_end=50, dt=0.25, ranks=ranks)
    assert error < 1e-7 and max(drift(run, name) for name in INVARIANTS) < 1e-9 and not run.stderr
    ((time, place),) = re.findall(r"at t = (\S+) a wave breaks near x = (\S+),", run.stdout)
    assert abs(float(time) - 5.1) < 2e-3 and abs(float(place) - np.log(1 + 1 / -slow)) < 2e-3


@pytest.mark.parametrize("order", [2, 4, 6, 8])
def test_order_in_time(order):
    dt = 0.25 if order < 8 else 0.5
    coarse, fine = (
        collision(1, -0.5, 2.1, t_end=4, dt=step, order_t=order, tol=1e-14, save_every=4)[1] for step in (dt, dt / 2)
    )
    assert np.log2(coarse / fine) > order - 0.7


@pytest.mark.parametrize("t_end", [100, heavy(1000)])
def test_a_peakon_keeps_its_shape_and_its_cost(t_end):
    solve(**PEAKON, t_end=20, estimate="off")
    early = panels()
    run = solve(**PEAKON, t_end=t_end, estimate="off")
    assert run.series["error_u"].max() < 1e-9 * t_end and panels() < 1.3 * early
    assert abs(run.series["max_abs_u"] - 1).max() < 1e-9 and abs(run.series["min_ux"] + 1).max() < 0.02


@pytest.mark.heavy
@pytest.mark.parametrize("letter", "abcd")
def test_the_papers_peakons_converge_and_the_grid_follows(letter):
    keys = {"save_every": 2, "estimate": "off"}
    run, finer = (
        solve(case(f"peakons_{letter}"), **FLOW, **keys, dt=dt, tol=tol) for dt, tol in ((0.1, 1e-12), (0.05, 1e-14))
    )
    assert gap(run, finer) < 1e-6 and max(drift(run, name) for name in INVARIANTS) < 1e-9
    errors = [
        abs(solve(case(f"peakons_{letter}"), **keys, nx=400 * k, dt=0.02 / k).u[:, ::k] - run.u).mean() for k in (1, 4)
    ]
    assert errors[1] < errors[0] / 2


def test_it_agrees_with_the_grid_on_a_smooth_case_with_rotation():
    keys = {
        "kappa": 0.3,
        "omega": 0.15,
        "xmin": -10,
        "xmax": 10,
        "nx": 400,
        "t_end": 4,
        "dt": 0.04,
        "save_every": 1,
        "probes": "-10, 0.123, 10",
    }
    keys.update(u0="0.2*sin(pi*x/10)", rho0="1 + 0.3*exp(-x^2/2)")
    flow, grid = solve(**keys, **FLOW, ranks=2), solve(**keys, order_x=12, order_t=8)
    assert gap(flow, grid) < 1e-8
    for name in (*INVARIANTS, "wave_energy", "probe_u", "probe_rho"):
        assert abs(flow.series[name] - grid.series[name]).max() < 1e-8, name


@pytest.mark.parametrize("ranks", [1, heavy(3)])
def test_resuming_is_bit_identical(ranks):
    keys = {**FLOW, "dt": 0.1, "t_end": 3, "probes": 4.9, "ranks": ranks}
    for steps in (0, 5, 12):
        r2ch(case("peakons_b"), **keys, output="out", resume=True, max_steps=steps, status=75)
    r2ch(resume=True, output="out", ranks=ranks)
    assert_identical(read("out"), solve(case("peakons_b"), **keys))


def test_the_rank_count_may_change():
    keys = {**FLOW, "xmin": 0, "xmax": 1, "nx": 100, "dt": 0.05, "t_end": 1, "u0": 0.3, "rho0": 2}
    for ranks, status in ((1, 75), (5, 75), (2, 0)):
        r2ch(**keys, output="small", resume=True, max_steps=7, ranks=ranks, status=status)
        r2ch(**PEAKON, t_end=5, output="out", resume=True, max_steps=7, ranks=ranks, status=status)
    assert read("out").series["error_u"].max() < 1e-9
    assert abs(read("small").u - 0.3).max() < 1e-12 and abs(read("small").rho - 2).max() < 1e-12


def test_a_table_keeps_its_corner_whatever_the_output_grid():
    x = np.arange(-800, 800) / 20
    np.savetxt("a.txt", np.c_[x, np.exp(-abs(x - 0.3)), 0 * x])
    keys = {key: value for key, value in PEAKON.items() if key not in ("u0", "rho0")}
    assert solve(**{**keys, "nx": 97}, initial="a.txt", t_end=5, ranks=2).series["error_u"].max() < 1e-7


def test_corners_can_be_given_for_what_sampling_misses():
    keys = {**FLOW, "xmin": -5, "xmax": 5, "nx": 100, "dt": 0.01, "t_end": 0.01, "rho0": "1 + (abs(x - 0.14) < 1e-4)"}
    assert solve(**keys, corners="0.1399, 0.1401").series["mass"][0] == pytest.approx(10.0002, abs=1e-10)


@pytest.mark.heavy
def test_a_long_domain_does_not_overflow():
    keys = {
        **PEAKON,
        "xmin": -3000,
        "xmax": 3000,
        "nx": 6000,
        "u0": "exp(-abs(x - 2500.3))",
        "u_exact": "exp(-abs(x - 2500.3 - t))",
    }
    assert solve(**keys, t_end=1, estimate="off", ranks=2).series["error_u"].max() < 1e-8


@pytest.mark.parametrize("accuracy", [1e-4, 1e-8])
def test_accuracy(accuracy):
    run, error = collision(1, -0.5, t_end=20, accuracy=accuracy)
    assert error < accuracy and len(run.x) == 1500


def test_the_estimate_follows_the_error():
    run, error = collision(1, -0.5, t_end=12, dt=0.1, order_t=4)
    assert error / 3 < run.series["error_estimate_u"].max() < 3 * error


@pytest.mark.parametrize(
    "keys, phrases",
    [
        ({"sigma": 2}, ["sigma = 1 and mu = 0", "filter"]),
        ({"mu": 1}, ["sigma = 1 and mu = 0", "filter"]),
        ({"solver": "newton"}, "one solver"),
        ({"u0": "x/10"}, "across the periodic boundary"),
        ({"u0": "abs(x - 1) < 0.7 ? 1 : 0"}, "jumps by 1 at x = 0.3"),
        ({"corners": 99}, "outside"),
        ({"damping": 0.1}, "damping"),
        ({"filter": 1}, "filter"),
    ],
)
def test_refusals(keys, phrases):
    fails(2, phrases, case("peakons_a"), **FLOW, **keys, ranks=2)


def test_breaking_with_rotation_is_the_end():
    keys = {"omega": 0.2, "rho0": 0.01, "u0": "2*exp(-abs(x + 2)) - 2*exp(-abs(x - 2))", "dt": 0.1, "output": "out"}
    assert "a wave is breaking near" in fails(3, [], case("peakons_a"), **FLOW, **keys)
    assert read("out").attrs["status"] == "failed"


@pytest.mark.heavy
def test_the_extremes_of_the_series_do_not_depend_on_the_ranks():
    """On this data one rank and three choose different panels."""
    keys = {"xmin": -20, "xmax": 20, "nx": 400, "dt": 0.2, "t_end": 5, "u0": "0.5*sin(pi*x/10)", "estimate": "off"}
    one, three = (solve(**keys, scheme="characteristics", ranks=ranks) for ranks in (1, 3))
    assert three.series["min_rho"] == pytest.approx(three.rho.min(axis=1), abs=1e-13)
    assert three.series["max_rho"] == pytest.approx(three.rho.max(axis=1), abs=1e-13)
    assert one.series["max_ux"][0] == pytest.approx(0.05 * np.pi, abs=1e-10)
    for name in ("min_rho", "max_rho", "min_ux", "max_ux", "max_abs_u"):
        assert one.series[name] == pytest.approx(three.series[name], abs=1e-8), name
