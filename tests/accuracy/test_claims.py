"""What r2ch says of its error is true: on a sample of `make test-accuracy`, and where the grids alone would mislead."""
import re

import numpy as np
import pytest
from claims import truths
from claims.truths import true_error
from claims.families import FAMILIES
from claims.judge import judge
from harness import case, fails, heavy, only_message, r2ch, read, solve

SAMPLE_SEED = 5
QUICK = ("smooth", "solitary", "heights", "manufactured", "from_files", "other_units", "nonlinear", "with_terms")
FLOW = {"scheme": "characteristics", "xmin": -25, "xmax": 25, "rho0": 0}
SINE = {"xmin": 0, "xmax": 2 * np.pi, "rho0": 0, "u0": "sin(x)", "t_end": 3}


def sampled(index):
    return index if FAMILIES[index % len(FAMILIES)].__name__ in QUICK else heavy(index)


@pytest.mark.parametrize("index", [sampled(index) for index in range(2 * len(FAMILIES))])
def test_a_sample_of_generated_cases(index):
    outcome = judge(SAMPLE_SEED, index)
    assert not outcome.faults and (outcome.met or not outcome.reachable), outcome


@pytest.mark.heavy
def test_a_grid_claims_nothing_past_breaking_and_its_advice_works():
    fails(3, ["out of reach", "scheme characteristics"], **SINE, accuracy=0.1, max_nx=2000, output="out")
    assert read("out").attrs["accurate_until"] < 1.4
    run = solve(**SINE, accuracy=1e-4, scheme="characteristics", probes=4)
    truth, _ = truths.lagrangian(SINE, np.array([3.0]), np.array([4.0]))
    assert run.series["probe_u"][-1] == pytest.approx(truth[0, 0], abs=1e-4)


@pytest.mark.heavy
def test_a_wave_that_steepens_late_meets_its_target():
    keys = {**SINE, "u0": "0.502*sin(x)", "t_end": 1.745}
    assert true_error(solve(**keys, accuracy=1.5e-5, save_every="1.745/7"), keys) < 1.5e-5


def test_a_tall_peakon_meets_its_target():
    run = solve(**FLOW, u0="20*exp(-abs(x))", t_end=0.25, accuracy=1e-6)
    assert abs(run.u - 20 * np.exp(-abs(run.x - 20 * run.time[:, None])))[:, 100:].max() < 1e-6
    assert "breaks" not in run.stdout


@pytest.mark.heavy
@pytest.mark.parametrize(
    "forcing, breaks, target",
    [
        ("exp(-x^2)*(7.3<t)*(t<7.35)", (7.3, 7.35), 1e-6),
        ("0.1*exp(-x^2)*(t>5.02)", (5.02,), 1e-5),
        heavy("exp(-x^2)*(7.3<t)*(t<7.31)", (7.3, 7.31), 1e-6),
    ],
)
def test_pulsed_and_switched_forcing_is_seen(forcing, breaks, target):
    keys = {"xmin": -20, "xmax": 20, "t_end": 10, "forcing_u": forcing}
    assert true_error(solve(**keys, accuracy=target), keys, breaks=breaks) < target


@pytest.mark.heavy
def test_a_jump_within_a_step_is_named_and_the_advice_works():
    keys = {"xmin": -20, "xmax": 20, "t_end": 10, "forcing_u": "0.1*exp(-x^2)*(7.2<t)*(t<7.6)", "nx": 400}
    keys.update(order_x=8, order_t=6)
    run = solve(**keys, dt=1 / 3)
    assert re.search(r"forcing jumps within a step.* t = 7\.2.* a dt that divides that time", run.stderr)
    run = solve(**keys, dt=0.4 / 4)
    assert not run.stderr and true_error(run, keys, breaks=(7.2, 7.6)) < 3 * run.attrs["estimate_error"].max() < 1e-4


@pytest.mark.heavy
def test_a_search_does_not_chase_a_jump_that_no_lattice_holds():
    keys = {"xmin": -4, "xmax": 4, "t_end": 1, "forcing_u": "0.1*cos(pi*x/4)*(t > 1/pi)", "scheme": "explicit"}
    said = fails(3, ["the forcing jumps within a step", "smooth the jump"], **keys, accuracy=1e-10, output="out")
    assert "max_nx" not in said and float(re.search(r"dt = (\S+) the error", said)[1]) > 1 / 180_000


@pytest.mark.parametrize(
    "scheme, order_x, steps", [("conservative", 2, 50), ("conservative", 4, 64), ("three-level", 4, 100)]
)
def test_a_twin_whose_substeps_are_the_steps_of_its_run_gives_no_estimate(scheme, order_x, steps):
    """The two then share their error in time, which is about 0.1."""
    wave = {"xmin": -60, "xmax": 60, "t_end": 45, "u0": "solitary_u(x, 1.3)", "rho0": "solitary_rho(x, 1.3)"}
    run = solve(**wave, scheme=scheme, order_x=order_x, nx=520, dt=f"45/{steps}")
    assert np.isnan(run.attrs["estimate_error"]).all() and "not known" in run.stdout and "above 1%" in run.stderr


PULSE = {"xmin": -20, "xmax": 20, "t_end": 6.6, "forcing_u": "0.3*exp(-x^2/6)*exp(-((t - 6.075)/0.07)^2)"}


@pytest.mark.heavy
@pytest.mark.parametrize("scheme", ["conservative", "three-level"])
def test_an_error_that_comes_and_goes_with_a_pulse_is_seen(scheme):
    keys = {**PULSE, "t_end": 2.7, "forcing_u": "0.3*exp(-x^2/6)*exp(-((t - 2.025)/0.07)^2)", "u0": "0.1*exp(-x^2/20)"}
    run = solve(**keys, scheme=scheme, nx=200, dt=0.03, order_x=12, order_t=2, save_every=0.03)
    assert 1 / 2 < run.attrs["estimate_error"].max() / true_error(run, keys, breaks=(1.8, 2, 2.2)) < 3


@pytest.mark.parametrize("keys", [{"rho0": 0, "dt": 0.03, "order_t": 8}, {"dt": 0.005}])
def test_still_water_draws_no_warning_before_its_forcing_sets_in(keys):
    run = solve(**PULSE, **keys, nx=200, order_x=12, save_every=0.6)
    assert not run.stderr
    assert true_error(run, {**PULSE, **keys}, breaks=(5.9, 6.1)) < run.attrs["error_bound"].max()


@pytest.mark.heavy
def test_a_fixed_tol_is_blamed_and_not_the_grid():
    keys = {"rho0": 0, "kappa": -0.5, "xmin": -50, "xmax": 50, "t_end": 60, "u0": "soliton(x,1)", "accuracy": 1e-4}
    fails(3, ["out of reach", "tol = 0.0001 is fixed"], **{**keys, "accuracy": 1e-5}, tol=1e-4, dt=0.2, output="out")
    for fixed in ({"tol": 1e-4}, {"dt": 0.2}):
        assert solve(**keys, **fixed, u_exact="soliton(mod(x - t + 50, 100) - 50, 1)").series["error_u"].max() < 1e-4


def test_a_coarse_run_of_high_order_is_not_made_out_worse_than_it_is():
    run = solve(case("solitary_wave"), order_x=12, order_t=8, nx=200, dt=0.25)
    assert 1 / 3 < run.attrs["estimate_error"][1] / run.series["error_rho"].max() < 4


@pytest.mark.parametrize("scheme", ["characteristics", "conservative", "explicit"])
def test_the_height_changes_no_verdict(scheme):
    def outcome(height):
        t_end = (4 if scheme == "characteristics" else 1) / height
        run = solve(**{**FLOW, "scheme": scheme}, u0=f"{height}*exp(-x^2)", t_end=t_end, accuracy=1e-5 * height)
        return run.attrs["nx"], run.attrs["dt"] * height, run.attrs["accurate_until"] * height, run.u[-1] / height

    one = outcome(1)
    for height in (0.001, 30):
        other = outcome(height)
        assert other[:3] == pytest.approx(one[:3], rel=0.01) and (
            other[0] != one[0] or abs(other[3] - one[3]).max() < 1e-6
        )


def test_breaking_is_reported_where_and_when_it_happens():
    assert "breaks" not in solve(**FLOW, u0="5*exp(-abs(x))", t_end=2, dt=0.02, nx=400).stdout
    said = solve(**FLOW, u0="20*exp(-x^2)", t_end=0.15, dt=0.005, nx=400).stdout
    ((time, place),) = re.findall(r"at t = (\S+) a wave breaks near x = ([\d.]+)", said)
    # A particle breaks when u_s changes its sign, while y_s touches 0.
    hump = {"xmin": -12, "xmax": 12, "u0": "20*exp(-x^2)"}
    before, after = truths.particles(hump, float(time) + np.r_[-1e-4, 1e-4], 4000)
    broken = [y[(w > 0) & (q < 1e-2)] for y, _, q, w, _ in (before, after)]
    assert not broken[0].size
    assert broken[1].mean() == pytest.approx(float(place), abs=5e-3)
    keys = {**FLOW, "rho0": 1, "omega": 0.1, "u0": "exp(-x^2)", "t_end": 50, "nx": 400, "output": "out"}
    assert "breaking" not in fails(3, "try a smaller dt", **keys, dt=10)


def test_characteristics_take_short_waves():
    keys = {"xmin": 0, "xmax": 1, "rho0": 0, "u0": "sin(10*pi*x)", "t_end": 0.02}
    assert true_error(solve(**keys, scheme="characteristics", nx=400, dt=0.002), keys) < 1e-6


@pytest.mark.heavy
def test_a_narrow_feature_is_not_called_rough():
    keys = {"xmin": -100, "xmax": 100, "t_end": 2, "rho0": "1+0.2*exp(-(x/5)^2)+0.5*exp(-((x-30.3)/0.02)^2)"}
    run = solve(**keys, accuracy=1e-4, save_every=2)
    finer = solve(**keys, nx=2 * len(run.x), dt=run.attrs["dt"] / 2, scheme="explicit", estimate="off", save_every=2)
    assert abs(run.rho[-1] - finer.rho[-1, ::2]).max() < 1e-4


def test_a_search_that_gives_up_says_what_applies():
    forced = {"xmin": -20, "xmax": 20, "t_end": 10, "forcing_u": "exp(-x^2)*(7.31234<t<7.32234)", "accuracy": 1e-6}
    said = fails(3, "the forcing jumps within a step", **forced, output="forced")
    assert "characteristics" not in said and read("forced").attrs["search_attempt"] < 10
    done = r2ch(**SINE, filter=1, accuracy=0.1, max_nx=2000, output="filtered", status=3)
    assert read("filtered").attrs["order_x"] <= 4 and "does not converge" not in done.stderr


def test_twins_build_no_matrix_that_the_run_does_without():
    keys = {"scheme": "conservative", "xmax": 2000, "height": 0.3, "t_end": 25, "tol": 1e-10}
    run = solve(case("soliton_gas"), "-log_view", **keys)
    assert "; 0 steps needed a matrix" in run.stdout and "PCSetUp" not in run.stdout


@pytest.mark.heavy
def test_a_chaotic_search_says_what_refining_gained_and_keeps_the_run_that_holds_longest():
    keys = {"kappa": -1, "sigma": 0, "rho0": 0, "u0": "0.6*noise(x,3,1)", "xmin": 0, "xmax": 100, "t_end": 3000}
    run = solve(**keys, accuracy=1e-4, scheme="explicit", max_nx=5000, status=3)
    said = only_message(run.stderr, ["out of reach", "max_nx is 5000", "The last refinement moved", "shorter t_end"])
    assert "corner" not in said
    assert "chaotic" not in said
    held = np.array(re.findall(r"met until t = ([\d.]+)", run.stdout), float)
    assert held.max() <= run.attrs["accurate_until"] < 1000
