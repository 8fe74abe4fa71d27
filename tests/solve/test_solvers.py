"""Conservation, agreement between solvers and rank counts, switching, failure, and PETSc's options."""
import re
from pathlib import Path

import numpy as np
import pytest
import reference
from harness import INVARIANTS, assert_identical, case, drift, fails, gap, heavy, r2ch, read, shim, solve

WAVES = {"kappa": -0.4, "sigma": 1.2, "mu": 0.6, "omega": 0.1, "xmin": 0}


def periodic(length, waves=1):
    k = f"2*pi*{waves}/{length}"
    return {"xmax": length, "u0": f"0.3*sin({k}*x) + 0.1*cos(2*{k}*x + 1)", "rho0": f"1 + 0.4*cos({k}*x)^3"}


@pytest.mark.parametrize("order_t", [2, 4, heavy(6), heavy(8)])
@pytest.mark.parametrize("order_x", [2, 4, heavy(6), heavy(8), heavy(10), heavy(12)])
def test_every_order_conserves_on_any_ranks_with_either_solver(order_x, order_t):
    random = np.random.default_rng([order_x, order_t])
    keys = {
        "kappa": random.uniform(-1.5, 0.5),
        "sigma": random.uniform(0.3, 2),
        "mu": random.uniform(-1, 0.3),
        "omega": 0.24 if order_x == 4 else random.uniform(0, 0.24),
        "xmin": 0,
        **periodic(21),
        "nx": 127,
        "t_end": 3,
        "dt": 0.03,
        "order_x": order_x,
        "order_t": order_t,
        "save_every": 0.3,
        "series_every": 0.3,
    }
    run = solve(**keys)
    assert "; 0 steps needed a matrix" in run.stdout
    for name, values in reference.invariants(run).items():
        assert abs(values - run.series[name]).max() < 1e-13 * run.series["energy"][0]
    for other in (run, solve(**keys, ranks=3), solve(**keys, ranks=3, solver="newton")):
        assert gap(run, other) < 1e-10
        assert max(drift(other, name) for name in INVARIANTS) <= 1e-12


# Pieces from a hundredth of the Helmholtz modes' reach to many times it: scans, neighbours only, and windows.
@pytest.mark.parametrize(
    "length, nx, order", [(2, 61, 2), (30, 307, 2), (600, 3001, 2), (12000, 120011, 2), (12500, 50021, 8)]
)
@pytest.mark.heavy
def test_rank_counts_and_solvers_agree(length, nx, order):
    keys = {
        **WAVES,
        **periodic(length, max(1, length // 13)),
        "nx": nx,
        "dt": min(0.02, 0.2 * length / nx),
        "t_end": 0.5,
        "order_x": order,
        "order_t": min(order, 4),
        "save_every": 0.25,
    }
    exact = solve(**keys, solver="newton")
    for ranks in (1, 2, 3, 7):
        assert gap(exact, solve(**keys, ranks=ranks)) < 1e-10
    for ranks in (2, 3, 7) if order == 2 else (3,):
        other = solve(**keys, ranks=ranks, solver="newton")
        assert gap(exact, other) < 1e-10
        assert abs(other.series["iterations"].mean() - exact.series["iterations"].mean()) < 0.2


@pytest.mark.parametrize("scheme", ["conservative", "three-level"])
def test_windows_hold_with_long_steps_and_rough_data(scheme):
    keys = {
        "mu": 0.3,
        "xmin": 0,
        "xmax": 2000,
        "h": 0.1,
        "dt": 0.08,
        "t_end": 2,
        "u0": "exp(-abs(mod(x, 20) - 10))",
        "rho0": 1.5,
        "scheme": scheme,
    }
    run = solve(**keys)
    assert "; 0 steps needed a matrix" in run.stdout
    assert gap(run, solve(**keys, solver="newton")) < 1e-10 and drift(run, "energy") < 1e-12


@pytest.mark.parametrize("solver", ["auto", "newton"])
@pytest.mark.heavy
def test_64_ranks(solver):
    keys = {"t_end": 0.2, "save_every": 1, "series_every": 1}
    assert gap(solve(case("dam_break_f"), **keys), solve(case("dam_break_f"), **keys, solver=solver, ranks=64)) < 1e-10


def per_step(ranks, points, rows):
    """The busiest rank's messages and collective calls in a step, from the difference of two runs."""
    totals = []
    for steps in (20, 148):
        counts = f"counts_{ranks}_{points}_{steps}"
        solve(
            case("dam_train"),
            xmax=ranks * points / 10,
            t_end=steps * 0.02,
            series_every=rows,
            scheme="conservative",  # or the longer run would measure its state once, to advise on the scheme
            estimate="off",
            checkpoint_every="none",
            ranks=ranks,
            env=shim("count_messages", COUNT_FILE=counts),
        )
        totals.append(np.loadtxt(counts).max(axis=0))
    messages, _, collectives = (totals[1] - totals[0]) / 128
    return messages, collectives


@pytest.mark.parametrize(
    "points, rows, messages, collectives", [(20000, 0.02, 4, 0.1), (20000, 1000, 2, 0.1), (200, 0.02, 26, 2)]
)
@pytest.mark.heavy
def test_messages_and_reductions_do_not_grow_with_the_ranks(points, rows, messages, collectives):
    """A row of the series costs one more message to each neighbour. Of two ranks, each has one neighbour."""
    counts = np.array([per_step(ranks, points, rows) for ranks in (2, 8, 32)])
    assert (counts[:, 0] >= [1, 2, 2]).all() and (counts[:, 0] <= messages).all(), counts
    assert counts[2, 0] <= 1.25 * counts[1, 0], counts
    assert (counts[:, 1] > 0).all() and (counts[:, 1] <= collectives).all(), counts


@pytest.mark.heavy
def test_the_first_guess_is_as_good_on_a_large_grid():
    keys = {"order_x": 8, "order_t": 6, "t_end": 0.6, "save_every": 1}
    small, large = (solve(case("dam_train"), xmax=xmax, **keys).series["iterations"].mean() for xmax in (200, 40000))
    assert large < small + 0.3


@pytest.mark.parametrize("unit, flag", [("auto", None), ("avx2", "avx2"), ("avx512", "avx512f")])
@pytest.mark.parametrize(
    "name, keys",
    [
        ("peakons_e", {"t_end": 1}),
        ("dam_train", {"xmax": 4000, "t_end": 0.5, "save_every": 0.5}),
        ("dam_train", {"xmax": 4000, "t_end": 0.5, "save_every": 0.5, "order_x": 8, "order_t": 6}),
    ],
)
def test_vector_kernels_agree_with_plain_c(unit, flag, name, keys):
    if flag and flag not in Path("/proc/cpuinfo").read_text().split():
        fails(2, f"lacks the vector_unit {unit}", case(name), **keys, vector_unit=unit)
    else:
        assert gap(*(solve(case(name), **keys, vector_unit=which) for which in (unit, "plain"))) < 1e-11


# The flow piles up water so deep that its waves are too fast for the fixed-point iteration, until it has run off.
PILE = {"xmin": 80, "xmax": 120, "h": 0.1, "dt": 0.4, "t_end": 12, "rho0": 2.8, "estimate": "off"}
PILE["u0"] = "-0.5*(x - 100)*exp(-(x - 100)^2/9)"


def test_newton_takes_over_and_hands_back():
    run = solve(**PILE, snes_converged_reason=True)
    outcomes = re.findall(r"due to (\w+)", run.stdout)
    newton, failures = outcomes.count("CONVERGED_SNORM_RELATIVE"), sum(o.startswith("DIVERGED") for o in outcomes)
    assert 0 < failures < newton / 2
    assert "CONVERGED_FNORM_ABS" in outcomes[outcomes.index("CONVERGED_SNORM_RELATIVE") :]
    assert gap(run, solve(**PILE, solver="newton")) < 1e-9


@pytest.mark.parametrize("keys", [{}, {"ranks": 2}, {"xmin": -1000, "xmax": 1000, "h": 0.1}])
def test_petsc_reports_the_fixed_point_iteration_truly(keys):
    run = solve(
        case("dam_break_f"), "-snes_monitor", "-snes_converged_reason", "-snes_view", "-log_view", t_end=0.4, **keys
    )
    counts = [int(n) for n in re.findall(r"converged due to CONVERGED_FNORM_ABS iterations (\d+)", run.stdout)]
    norms = [float(n) for n in re.findall(r"SNES Function norm (\S+)", run.stdout)]
    assert counts == list(run.series["iterations"][1:]) and len(norms) == sum(counts)
    assert max(norms[k - 1] for k in np.cumsum(counts)) <= 1e-12 < norms[0]
    assert "type: r2ch\n" in run.stdout and re.search(r"\nSNESSolve +20 ", run.stdout) and not run.stderr


@pytest.mark.parametrize(
    "options, shown",
    [
        ("-pc_type lu", "type: lu"),
        ("-ksp_type gmres", "type: r2ch_banded"),
        ("-ksp_type bcgs -pc_type bjacobi", "type: bcgs"),
        ("-snes_type newtontr", "type: newtontr"),
        ("-snes_linesearch_type bt", "type: bt"),
        ("-snes_mf_operator -ksp_type gmres", "mffd"),
    ],
)
def test_petsc_options_steer_newton(options, shown):
    run = solve(case("dam_break_d"), *options.split(), "-snes_view", t_end=0.05, dt=0.01, solver="newton", ranks=2)
    assert shown in run.stdout and gap(run, solve(case("dam_break_d"), t_end=0.05, dt=0.01)) < 1e-10


@pytest.mark.parametrize("ranks", [1, 3])
def test_overflow_on_one_rank_fails_all_with_time_and_place(ranks):
    message = fails(
        3, ["t = 0 ", "NaN"], case("dam_break_d"), u0="x > 5 && x < 6 ? 1e200 : 0", output="out", ranks=ranks
    )
    assert 4.5 < float(re.search(r"x = (\S+)", message)[1]) < 6.5
    assert read("out").attrs["status"] == "failed" and list(read("out").time) == [0]


def test_a_failed_step_keeps_the_last_good_state_and_can_be_resumed():
    keys = {"t_end": 0.5, "dt": 0.01, "output": "out"}
    r2ch(case("dam_break_d"), **keys, save_every=0.1, max_steps=13, status=75)
    fails(3, ["t = 0.13 ", "DIVERGED_MAX_IT"], resume=True, output="out", snes_max_it=1, tol=1e-15)
    assert list(read("out").time) == [0, 0.1, 0.13]
    r2ch(resume=True, output="out", tol=1e-12)
    assert gap(read("out"), solve(case("dam_break_d"), t_end=0.5, dt=0.01, save_every=0.1, save_at=0.13)) < 1e-10


@pytest.mark.parametrize(
    "keys", [{"u0": 0, "rho0": 0}, {"u0": 0, "rho0": 1}, {"u0": 3, "rho0": 0}, {"u0": 0.5, "rho0": 2000}]
)
def test_uniform_states_stay(keys):
    run = solve(xmin=0, xmax=10, nx=50, t_end=1, dt=0.01, **keys)
    assert abs(run.u - keys["u0"]).max() < 1e-12 and abs(run.rho - keys["rho0"]).max() < 1e-9 and not run.stderr


@pytest.mark.heavy
def test_memory_is_within_its_budget():
    def peak(points, solver):
        return solve(case("dam_train"), xmax=points / 10, t_end=0.26, solver=solver, estimate="off").attrs[
            "peak_memory"
        ]

    assert (peak(1_000_000, "auto") - peak(200_000, "auto")) / 800_000 <= 300
    assert (peak(500_000, "newton") - peak(100_000, "newton")) / 400_000 <= 1000


def test_peak_memory_is_not_the_launchers():
    ballast = np.ones(40_000_000)
    assert 1e6 < solve(case("dam_break_c")).attrs["peak_memory"] < ballast.nbytes


# Long enough that three ranks take windows, whose steps are provisional.
WIDE_PILE = {**PILE, "xmin": 0, "xmax": 5100, "series_every": 0.4, "save_every": 4}


@pytest.mark.heavy
def test_a_step_that_fails_on_one_rank_is_taken_again_by_all():
    """The pile grows until the fixed-point iteration gives up, in the middle of a batch of provisional steps."""
    run, alone = solve(**WIDE_PILE, ranks=3), solve(**WIDE_PILE)
    assert 0 < int(re.search(r"(\d+) steps needed a matrix", run.stdout)[1]) < 30
    assert gap(run, alone) < 1e-7 and abs(run.series["energy"] - alone.series["energy"]).max() < 1e-8
    while r2ch(**WIDE_PILE, output="out", resume=True, max_steps=7, ranks=3, status=None).returncode == 75:
        pass
    assert_identical(read("out"), run)


def test_a_provisional_step_that_cannot_be_solved_leaves_the_last_good_state():
    keys = {**WIDE_PILE, "u0": "x > 100 && x < 101 ? 1e200 : 0"}
    fails(3, ["t = 0 ", "NaN"], **keys, output="nan", ranks=3)
    assert list(read("nan").time) == list(read("nan").series["time"]) == [0]
