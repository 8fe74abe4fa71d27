"""Formulas that could mislead, crash or stall."""
import numpy as np
import pytest
from harness import fails, r2ch, solve

STEP = {"xmin": -20, "xmax": 20, "nx": 200, "dt": 0.01, "t_end": 0.01, "scheme": "explicit", "estimate": "off"}
HUMP = {**STEP, "u0": "0.2*exp(-x^2/4)"}
SOLITON = {**STEP, "xmin": -60, "xmax": 60, "nx": 600, "rho0": 0, "kappa": -3, "u0": "soliton(x, 5)"}

# Each of these runs takes about a second. A stalled one takes minutes.
STALLED = 30


@pytest.mark.parametrize(
    "keys, phrase",
    [
        ({"parameters": "U: 0.1", "terms_u": "-(m - U)"}, "in terms_u, u is taken for the state's u"),
        ({"parameters": "M: 2", "terms_u": "-0.5*m"}, "in terms_u, m is taken for the parameter m = 2"),
        ({"parameters": "Rho: 2", "integrals": "a: rho"}, "in integral_a, rho is taken for the state's rho"),
        ({"parameters": "alpha: 2", "rho0": "alpha"}, "alpha is taken for the parameter alpha = 2"),
    ],
)
def test_a_name_with_two_meanings_draws_a_warning(keys, phrase):
    assert phrase in solve(**HUMP, **keys).stderr


def test_a_name_with_one_meaning_where_it_is_used_draws_none():
    names = "U: 0.1, alpha: 2, gaussian_noise: 1, device_length: 1"
    run = solve(**STEP, parameters=names, u0="U*gaussian_noise*device_length", terms_u="-0.5*m")
    assert run.u[0] == pytest.approx(0.1)
    assert not run.stderr


def test_a_soliton_that_the_terms_act_on_draws_a_warning():
    run = solve(**SOLITON, nonlinearity=4, terms_u="ux*uxx")
    assert "soliton is a wave of the equations without terms_u" in run.stderr


def test_a_soliton_far_from_a_sponge_draws_none():
    assert "terms_u" not in solve(**SOLITON, terms_u="-exp(-((abs(x) - 60)/5)^2)*(m - 0.1)").stderr


def test_gaussian_noise_has_gaussian_values():
    """There are about 11,000 independent values. Each tolerance is four standard errors."""
    keys = {**STEP, "xmin": 0, "xmax": 20000, "dt": 1e-4, "t_end": 1e-4, "u0": "gaussian_noise(x, 1, 7)"}
    run = solve(**{**keys, "nx": 40000}, rho0="noise(x, 1, 7)")
    u = run.u[0]
    assert u.var() == pytest.approx(1, abs=0.05)
    assert np.mean(u**4) / u.var() ** 2 == pytest.approx(3, abs=0.15)
    assert np.mean(abs(u) > 3) == pytest.approx(0.0027, abs=0.0015)
    assert np.mean(u * np.roll(u, 2)) == pytest.approx(np.exp(-1), abs=0.04)
    assert np.mean(u * run.rho[0]) == pytest.approx(0, abs=0.04)
    assert np.array_equal(solve(**{**keys, "nx": 400}, ranks=2).u[0], u[::100])


@pytest.mark.parametrize(
    "keys, phrase",
    [
        ({"u0": "noise(x, 40, 1)"}, "u0 has noise of length 40 on a domain of length 40"),
        ({"forcing_u": "0.01*noise(5000*t, 2, 1)"}, "forcing_u has noise in time that repeats"),
    ],
)
def test_noise_that_is_not_as_random_as_it_looks_draws_a_warning(keys, phrase):
    assert phrase in solve(**STEP, **keys).stderr


def test_noise_that_travels_round_the_domain_draws_none():
    assert "noise" not in solve(**STEP, forcing_u="0.01*noise(x - 5000*t, 2, 1)").stderr


@pytest.mark.parametrize(
    "formula, phrase",
    [
        ("0.1*[x]" + "+x" * 1500, "unexpected character at '[x]"),
        ("0.1*y" + "+x" * 1500, "unknown name 'y'"),
        ("x" * 3000, "unknown name 'xxx"),
        ("x 1." + "0" * 3000, "malformed"),
    ],
    ids=["bracket", "name", "long name", "long number"],
)
def test_a_mistake_in_a_long_formula_gets_a_message(formula, phrase):
    fails(2, phrase, **STEP, u0=formula)


@pytest.mark.parametrize(
    "keys",
    [
        {"terms_u": "-0.1*(u - solitary_u(x, 0.5))"},
        {"terms_rho": "u*solitary_train_u(x, 20, 0.5, 1.5, 1)"},
    ],
)
def test_a_wave_that_does_not_exist_is_refused_in_the_terms(keys):
    fails(2, "no smooth solitary wave has the speed 0.5", **{**HUMP, "t_end": 1}, **keys, timeout=STALLED)


def test_a_wave_that_ceases_to_exist_ends_the_run():
    keys = {**HUMP, "nx": 20000, "dt": 0.001, "forcing_u": "0.01*solitary_u(x, t < 0.004 ? 1.5 : 0.5)"}
    fails(3, "no smooth solitary wave has the speed 0.5", **keys, timeout=STALLED)


@pytest.mark.parametrize("alpha", [1e-7, 1e-4])
def test_m0_with_a_short_alpha(alpha):
    k = 20 * np.pi / 40
    run = solve(**{**STEP, "estimate": "on", "dt": 1e-9, "t_end": 1e-9}, alpha=alpha, m0=f"sin({k}*x)", timeout=STALLED)
    assert run.u[0] == pytest.approx(np.sin(k * run.x) / (1 + (alpha * k) ** 2), abs=1e-12)


def test_a_train_in_the_forcing():
    """From rest, a weak steady forcing f gives m = t f."""
    keys = {**STEP, "xmin": 0, "xmax": 1000, "nx": 5000, "kappa": -1, "rho0": 0, "dt": 1e-7, "t_end": 8e-7}
    train = "soliton_train(x - t, 20, 1.3, 1.6, 1)"
    run = solve(**keys, forcing_u=train, timeout=STALLED)
    expected = solve(**keys, m0=train.replace(" - t", "")).u[0]
    assert run.u[-1] / 8e-7 == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("option, value", [("use_gpu_aware_mpi", 0), ("device_enable", "none"), ("twin_snes_rtol", 0)])
def test_options_of_petsc_reach_it(option, value):
    assert "Finished" in r2ch(**HUMP, **{option: value}).stdout
