"""The explicit scheme."""
import re
from pathlib import Path

import numpy as np
import pytest
from claims import truths
from harness import INVARIANTS, assert_identical, case, drift, fails, gap, heavy, r2ch, read, shim, solve

HUMP = {"kappa": 0.4, "sigma": 1.2, "mu": 0.6, "omega": 0.1, "xmin": -20, "xmax": 20, "t_end": 4}
HUMP.update(u0="0.3*exp(-x^2/4)", rho0="1 + 0.3*exp(-(x - 1)^2/3)")
RUN = {**HUMP, "scheme": "explicit", "save_every": 2, "estimate": "off"}
OPEN = [
    {"damping": 0.3},
    {"viscosity": 0.05},
    {"filter": 1},
    {"forcing_u": "0.1*exp(-x^2)*cos(2*t)", "forcing_rho": "0.05*exp(-x^2/2)*sin(t)"},
    {"forcing_u": "0.1*exp(-x^2)", "damping": 0.1, "u0": "0", "rho0": "0"},
]
GAS = (case("soliton_gas"), "-t_end", "5", "-save_every", "5")


def error(run, keys=HUMP):
    return truths.true_error(run, keys)


@pytest.mark.parametrize("order", [4, 6, 8, 10, 12])
def test_its_order_in_space(order):
    """On one harmonic and for a short time, so that the orders show above rounding."""
    keys = {**HUMP, "xmin": 0, "xmax": 2 * np.pi, "u0": "0.1*sin(x)", "rho0": "1 + 0.1*cos(x)", "t_end": 0.02}
    coarse, fine = (error(solve(**keys, scheme="explicit", order_x=order, nx=n, dt=0.02), keys) for n in (28, 42))
    assert np.log(coarse / fine) / np.log(1.5) == pytest.approx(order, rel=0.05)


def test_its_order_in_time():
    keys = {**RUN, "nx": 100, "save_every": 4}
    exact = solve(**keys, dt=0.02)
    coarse, fine = (abs(solve(**keys, dt=dt).rho[-1] - exact.rho[-1]).max() for dt in (0.4, 0.2))
    assert np.log2(coarse / fine) == pytest.approx(8, abs=0.5)


@pytest.mark.parametrize("unit", ["plain", "auto"])
@pytest.mark.parametrize("ranks", [1, 3])
def test_it_agrees_with_the_conservative_scheme(unit, ranks):
    keys = {**RUN, "nx": 803, "dt": 0.05, "order_x": 12, "order_t": 8}
    run = solve(**keys, vector_unit=unit, ranks=ranks)
    assert gap(run, solve(**{**keys, "scheme": "conservative"})) < 1e-10
    assert np.array_equal(run.u[0], solve(**keys, max_steps=0, status=75).u[0])


@pytest.mark.parametrize("h", [0.02, 1, 1.9, 2.5, 50])
def test_any_spacing_will_do(h):
    keys = {"xmin": 0, "xmax": 200 * h, "u0": f"0.01*sin(pi*x/{50 * h})", "t_end": 1, "kappa": 0.5}
    assert error(solve(**keys, scheme="explicit", nx=200, dt=0.05), keys) < 1e-11


@pytest.mark.heavy
@pytest.mark.parametrize("keys", [{}, {"rho0": "1 + 0.1*noise(x, 4, 2)", "omega": 0.05, "viscosity": 0.01}])
def test_windows_change_nothing(keys):
    """One rank has 16000 points in one piece, and three have windows."""
    whole = solve(*GAS, xmax=3200, **keys)
    assert gap(whole, solve(*GAS, xmax=3200, **keys, ranks=3)) < 1e-13
    tiled = {"u0": "0.3*sin(pi*x/20)", "rho0": "1 + 0.2*cos(pi*x/10)"}
    small, large = solve(*GAS, xmax=40, **tiled), solve(*GAS, xmax=8000, **tiled)
    assert abs(np.tile(small.u, 200) - large.u).max() < 1e-11


@pytest.mark.heavy
@pytest.mark.parametrize("ranks, steps", [(1, 100_000), (2, 2000)])
def test_it_keeps_the_invariants_however_long(ranks, steps):
    run = solve(**{**RUN, "t_end": steps / 5, "save_every": 1e9}, nx=128, dt=0.2, series_every=steps / 505, ranks=ranks)
    assert max(drift(run, name) for name in INVARIANTS) < 1e-13
    assert abs(run.rho.sum(axis=1) * run.attrs["h"] - run.series["mass"][0]).max() < 1e-12
    momentum = (run.u + 0.1 * run.rho**2).sum(axis=1) * run.attrs["h"]
    assert abs(momentum - run.series["momentum"][0]).max() < 1e-12


def test_the_frames_keep_the_energy_that_long_steps_would_lose():
    """The series' energy is what the projection sets, so this takes the frames' own."""
    run = solve(**{**RUN, "t_end": 30}, nx=500, dt=0.5)
    u_x = np.fft.irfft(2j * np.pi * np.fft.rfftfreq(500, run.attrs["h"]) * np.fft.rfft(run.u))
    energy = (run.u**2 + u_x**2 + (1 - 2 * 0.1 * 0.4) * run.rho**2).sum(axis=1) * run.attrs["h"] / 2
    corrected = float(re.search(r"by (\S+) in total", run.stdout)[1])
    assert np.ptp(energy) < 1e-12 < corrected / 100


def test_the_error_on_a_solitary_wave_grows_only_linearly():
    run = solve(
        case("solitary_wave"), scheme="explicit", order_x=12, order_t=8, nx=464, dt=0.5, t_end=8000, estimate="off"
    )
    errors = run.series["error_u"]
    assert 2 < errors.max() / errors[: len(errors) // 4].max() < 4.5


def test_steps_between_projections_lose_no_accuracy():
    """Any viscosity at all has every step projected."""
    keys = {"scheme": "explicit", "order_x": 12, "order_t": 8, "nx": 464, "dt": 0.5, "t_end": 200, "estimate": "off"}
    seldom, always = (solve(case("solitary_wave"), **keys, viscosity=nu).series["error_u"].max() for nu in (0, 1e-30))
    assert seldom == pytest.approx(always, rel=0.1)


@pytest.mark.parametrize("terms", OPEN)
def test_open_systems_are_right_and_keep_their_budget(terms):
    run = solve(**{**RUN, **terms}, nx=500, dt=0.05, ranks=2)
    assert error(run, {**HUMP, **terms}) < 1e-8
    kept = run.series["energy"] - run.series["energy_added"]
    assert np.ptp(kept) < 1e-13 * run.series["energy"].max() < abs(run.series["energy_added"][-1]) + 1e-11


def test_waves_may_die_out_and_water_may_be_still():
    run = solve(**{**RUN, "t_end": 60, "rho0": 0}, damping=2, nx=200, dt=0.1)
    assert abs(run.u[-1]).max() < 1e-50 and not run.stderr
    run = solve(**{**RUN, "u0": 0.3, "rho0": 1.7, "t_end": 100}, nx=203, dt=0.1)
    assert abs(run.u - 0.3).max() + abs(run.rho - 1.7).max() < 1e-13 and not run.stderr


@pytest.mark.parametrize(
    "terms", [{}, {"viscosity": 0.5}, {"forcing_u": "30*exp(-x^2/9)*exp(-100*(t - 1)^2)", "sigma": 0}]
)
def test_a_step_past_the_limit_is_taken_in_parts(terms):
    keys = {**RUN, "nx": 800, "t_end": 2, "save_every": 1, **terms}
    run = solve(**keys, dt=0.05 if "forcing_u" in terms else 1)
    assert run.stdout.count("taken in substeps") == 1 and gap(run, solve(**keys, dt=0.002)) < 1e-3


def test_the_projection_hides_no_loss():
    keys = {"xmin": 0, "xmax": "2*pi", "u0": "1 + 1e-3*sin(20*x)", "rho0": 0, "sigma": 1, "nx": 100, "t_end": 20}
    assert "use a smaller dt" in solve(**keys, scheme="explicit", dt=0.125, estimate="off").stderr


@pytest.mark.parametrize("ranks, terms", [(1, {}), heavy(3, {}), heavy(2, OPEN[3]), (1, {"dt": 2})])
def test_resuming_is_bit_identical(ranks, terms):
    keys = {**HUMP, "scheme": "explicit", "nx": 400, "dt": 0.1, "probes": 1, "t_end": 6, **terms, "ranks": ranks}
    while r2ch(**keys, output="out", resume=True, max_steps=2 if "dt" in terms else 23, status=None).returncode == 75:
        pass
    assert_identical(read("out"), solve(**keys))


def test_the_output_does_not_change_the_solution():
    often, rarely = (solve(**{**RUN, "save_every": t}, nx=400, dt=0.1, series_every=t) for t in (0.1, 4))
    assert np.array_equal(often.u[-1], rarely.u[-1])


@pytest.mark.heavy
def test_its_memory_and_checkpoint():
    def size(points):
        return solve(*GAS, xmax=points / 5, estimate="off", max_steps=2, save_stride=99, status=75).attrs["peak_memory"]

    assert (size(3e6) - size(1e6)) / 2e6 <= 64
    assert Path("solved/checkpoint.h5").stat().st_size <= 17e6


@pytest.mark.parametrize("ranks", [3, heavy(16)])
def test_a_step_on_long_pieces_has_one_message_to_each_neighbour(ranks):
    def counts(steps):
        keys = {"xmax": 2000 * ranks, "t_end": steps / 10, "dt": 0.1, "save_every": 1e3, "series_every": 1e3}
        env = shim("count_messages", COUNT_FILE=f"counts_{steps}")
        solve(
            case("dam_train"), **keys, scheme="explicit", estimate="off", checkpoint_every="none", ranks=ranks, env=env
        )
        return np.loadtxt(f"counts_{steps}").max(axis=0)

    messages, _, reductions = (counts(96) - counts(32)) / 64
    assert messages == pytest.approx(2, abs=0.1) and 0.25 <= reductions <= 0.5


@pytest.mark.parametrize(
    "keys, phrase",
    [({"order_x": 2}, "order_x 4 to 12"), ({"order_t": 4}, "order_t 8"), ({"solver": "newton"}, "solver auto")],
)
def test_what_it_cannot_do_is_refused(keys, phrase):
    fails(2, ["scheme explicit", phrase], **RUN, nx=100, dt=0.1, **keys)


def test_a_forcing_that_fails_on_one_rank_keeps_the_last_state():
    said = fails(3, "not finite", **RUN, nx=200, dt=0.1, forcing_u="x > 5 ? sqrt(0.55 - t) : 0", ranks=2, output="out")
    assert 0.55 < float(re.search(r"and t = ([\d.]+\d)", said)[1]) <= 0.6 and read("out").time[-1] == 0.5


def test_the_log_shows_where_the_time_goes():
    said = solve("-log_view", **{**RUN, **OPEN[3]}, nx=400, dt=0.1, ranks=2).stdout
    calls = {name: int(count) for name, count in re.findall(r"(?m)^R2CH(\w+) +(\d+)", said)}
    assert calls["Step"] == calls["Stages"] == 40 and calls["Checkpoint"] == 1
    assert {"Project", "Forcing", "Exchange", "Reduce", "Measure", "Output"} <= set(calls)


def test_the_explicit_scheme_advises_no_solver():
    said = solve("-snes_monitor", scheme="explicit", xmin=-20, xmax=20, nx=200, t_end=0.02, dt=0.01).stderr
    assert "solves no system" in said and "newton" not in said
