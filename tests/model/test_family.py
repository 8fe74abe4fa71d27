"""The rest of the Camassa-Holm family: the keys alpha, nonlinearity, terms_u and terms_rho."""
import h5py
import numpy as np
import pytest
from harness import INVARIANTS, assert_identical, case, drift, fails, heavy, post, r2ch, read, solve
from scipy.special import erf

HUMP = {"xmin": -20, "xmax": 20, "nx": 240, "dt": 0.1, "t_end": 2, "u0": "0.3*exp(-x^2/4)", "rho0": "1 + 0.2*exp(-x^2)"}
CUBIC = {"nonlinearity": "1, -2, 3", "kappa": -1, "sigma": 0.5, "mu": 0.2}


def in_units(alpha, scheme):
    """One problem, with x and t in units of 1/alpha."""
    keys = {"xmin": -20 * alpha, "xmax": 20 * alpha, "t_end": 2 * alpha, "alpha": alpha, "kappa": 0.3, "omega": 0.1}
    keys.update(m0="0.3*exp(-(x/alpha)^2)", rho0="1 + 0.2*exp(-(x/alpha)^2)", scheme=scheme, save_every=alpha)
    if scheme != "characteristics":
        keys.update(sigma=0.8, mu=0.3 * alpha**2, viscosity=0.02 * alpha, damping=0.1 / alpha)
        keys["forcing_u"] = "0.01/alpha*exp(-(x/alpha)^2)*sin(t/alpha)"
    return keys


@pytest.mark.heavy
@pytest.mark.parametrize("scheme", ["conservative", "crank-nicolson", "three-level", "explicit", "characteristics"])
def test_alpha_is_a_change_of_units(scheme):
    found = []
    for alpha in (1, 0.01, 100):
        run = solve(**in_units(alpha, scheme), nx=240, dt=0.1 * alpha, crests=1, probes=1.3 * alpha)
        with h5py.File("solved/solution.h5") as file:
            crest = [file["crests/x"][-1, 0] / alpha, file["crests/speed"][-1, 0], file["series/probe_u"][-1, 0]]
        found.append((np.r_[run.u[-1], run.rho[-1], run.series["energy"] / alpha], crest, run.attrs["estimate_error"]))
    for state, crest, estimate in found[1:]:
        assert state == pytest.approx(found[0][0], abs=1e-9 if scheme == "characteristics" else 1e-12)
        assert crest == pytest.approx(found[0][1], abs=1e-6) and estimate == pytest.approx(
            found[0][2], rel=0.1, abs=1e-8
        )


@pytest.mark.parametrize("scheme", ["explicit", heavy("conservative"), heavy("characteristics")])
def test_a_search_takes_the_same_course_in_any_units(scheme):
    runs = [solve(**in_units(alpha, scheme), accuracy=1e-5) for alpha in (1, 0.01, 100)]
    assert len({(run.attrs["accuracy_status"], run.attrs["nx"], len(run.series["time"])) for run in runs}) == 1


@pytest.mark.heavy
def test_waves_are_followed_in_the_users_units():
    wave = {"u0": "solitary_u(x, 1.4)", "rho0": "solitary_rho(x, 1.4)", "alpha": 20, "mu": 100, "omega": 0.05}
    solve(**wave, xmin=-800, xmax=800, nx=800, dt=2, t_end=40, scheme="explicit")
    post("waves", "solved")
    found = np.genfromtxt("solved/waves.csv", delimiter=",", names=True)
    assert found["speed"] == pytest.approx(1.4, abs=1e-4) and found["x"] == pytest.approx(1.4 * found["time"], abs=1e-3)


@pytest.mark.parametrize(
    "method",
    [{}, {"solver": "newton"}, {"solver": "two-level"}, {"scheme": "explicit"}, {"order_x": 12, "order_t": 8}]
    + [{"order_x": 12, "order_t": 8, "solver": "newton"}],
)
def test_a_cubic_nonlinearity_keeps_the_invariants(method):
    run = solve(**HUMP, **CUBIC, **method, omega=0.1, tol=1e-14)
    assert max(drift(run, name) for name in INVARIANTS) < 1e-13
    assert run.attrs["estimate_error"].max() < 1e-2 and "by 0.0e+00" not in run.stdout


@pytest.mark.parametrize(
    "order, keys", [(2, {}), (4, {"order_x": 4, "order_t": 4}), (6, {"order_x": 6, "scheme": "explicit"})]
)
def test_exact_waves_of_a_cubic_nonlinearity_converge_at_the_order(order, keys):
    wave = {
        **CUBIC,
        "rho0": 0,
        "xmin": -120,
        "xmax": 120,
        "t_end": 4,
        "u0": "soliton(x, 1.1)",
        "nonlinearity": "1, 2, 3",
    }
    runs = [solve(**wave, **keys, h=h, dt=h, u_exact="soliton(x - 1.1*t, 1.1)") for h in (0.25, 0.125)]
    errors = [run.series["error_u"].max() for run in runs]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.3)


@pytest.mark.parametrize("p, factor", [(1, -1), (2, 1), (3, 1)])
def test_the_soliton_of_the_generalised_bbm_equation_and_its_speed(p, factor):
    """u_t + u_x + a u^p u_x = u_xxt has the wave u^p = (p + 1)(p + 2)(c - 1)/(2a) sech²(p sqrt(1 - 1/c) x/2)."""
    nonlinearity = ",".join(map(str, factor * np.eye(3)[p - 1]))
    run = solve(case("generalised_bbm"), nonlinearity=nonlinearity, t_end=10, crests=1)
    shape = ((p + 1) * (p + 2) * 0.1 / np.cosh(p * np.sqrt(1 / 6) * run.x / 2) ** 2) ** (1 / p)
    assert run.u[0] == pytest.approx(factor * shape, abs=1e-11) and run.series["error_u"].max() < 1e-7
    post("waves", "solved")
    assert np.genfromtxt("solved/waves.csv", delimiter=",", names=True)["speed"] == pytest.approx(1.2, abs=1e-5)


def test_the_rlw_bore_has_the_leading_crest_of_a_fourier_solve():
    run = solve(case("rlw_bore"), crests=1)
    with h5py.File("solved/solution.h5") as file:
        assert file["crests/height"][-1, 0] == pytest.approx(0.182188, abs=1e-5) and not run.stderr
        assert file["crests/x"][-1, 0] == pytest.approx(265.855, abs=1e-3)


def test_degasperis_procesi_keeps_its_own_invariant_and_accounts_for_the_energy():
    run = solve(case("degasperis_procesi"))
    assert np.ptp(run.series["integral_cube"]) < 1e-9 and not run.stderr
    assert np.ptp(run.series["energy"] - run.series["energy_added"]) < 1e-13 < 1e-4 < np.ptp(run.series["energy"])


@pytest.mark.parametrize("has_rho", [False, True])
def test_a_sponge_reflects_next_to_nothing(has_rho):
    """The wave reaches the sponge by t = 100, and what it reflects is then still short of the sponge's other side."""
    sponge = "-0.3*exp(-((x - 140)/30)^2)*"
    wave = {"u0": "soliton(x, 1.2)", "rho0": 0, "kappa": -1}
    if has_rho:
        wave = {"u0": "solitary_u(x, 1.2)", "rho0": "solitary_rho(x, 1.2)", "terms_rho": sponge + "log(rho)"}
    run = solve(**wave, terms_u=sponge + "m", xmin=-160, xmax=280, h=0.25, dt=0.25, t_end=200, scheme="explicit")
    assert abs(run.u[run.time > 150][:, run.x < 50]).max() < 1e-4 * run.u[0].max()


def test_a_wave_maker_between_sponges_sends_out_the_waves_of_linear_theory():
    """Their amplitude is F(k) sqrt(1 + k²)/2, with F the forcing's transform. A reflection would make it vary in x."""
    frequency = 2 * np.pi / 12
    k = frequency / np.sqrt(1 - frequency**2)
    expected = 0.02 * np.sqrt(2 * np.pi) * np.exp(-(k**2) / 2) * np.sqrt(1 + k**2) / 2
    run = solve(case("wave_maker"), frequency=frequency, save_every=1, t_end=360)
    amplitude = abs(np.fft.rfft(run.u[-24:], axis=0)[2]) / 12
    assert amplitude[(abs(run.x) > 15) & (abs(run.x) < 60)] == pytest.approx(expected, rel=0.01) and not run.stderr


@pytest.mark.parametrize(
    "terms, same",
    [
        ({"terms_u": "-0.3*(u - alpha^2*uxx)"}, {"damping": 0.3}),
        ({"terms_u": "-(u^2 + 2*u^3)*ux"}, {"nonlinearity": "3, 1, 2"}),
        ({"terms_u": "0.2*ux - max(rho, 0)*rhox*0", "terms_rho": "0*rhox"}, {"kappa": 0.2}),
        ({"terms_rho": "0.1*exp(-x^2)*(x > -50)"}, {"forcing_rho": "0.1*exp(-x^2)"}),
    ],
)
def test_terms_that_other_keys_also_give(terms, same):
    keys = {**HUMP, "nx": 800, "alpha": 0.8, "scheme": "explicit"}
    assert solve(**keys, **terms).u[-1] == pytest.approx(solve(**keys, **same).u[-1], abs=1e-9)


def test_a_stiff_term_gets_shorter_steps():
    keys = {**HUMP, "scheme": "explicit", "rho0": 0, "u0": "1e-6*exp(-x^2/4)", "t_end": 0.2, "save_every": 0.1}
    run = solve(**keys, terms_u="-2000*(m - 1e-6)")
    assert "taken in substeps" in run.stdout and run.u[-1] == pytest.approx(1e-6, rel=1e-6)
    carried = solve(**{**HUMP, "scheme": "explicit", "u0": 0, "rho0": "1e-9*sin(pi*x/20)"}, terms_rho="-20*rhox")
    assert carried.rho[-1] == pytest.approx(carried.rho[0], abs=1e-15)


@pytest.mark.parametrize("term, phrase", [("sqrt(0.35 - u)", "has no value"), ("50*m^3", "blow up")])
def test_a_term_without_a_value_ends_with_the_last_good_state(term, phrase):
    fails(3, ["terms_u", phrase, "The last good state"], **HUMP, scheme="explicit", terms_u=term, output="out")
    assert np.isfinite(read("out").u).all()


def test_an_ill_posed_term_is_not_passed_over_in_silence():
    done = r2ch(**{**HUMP, "t_end": 20}, scheme="explicit", terms_u="2*rho*rhox", output="out", status=None)
    assert done.returncode == 3 or "error is not known" in done.stderr


# Linear waves that all move at the speed 1: m_t + m_x = terms_u.
CARRIED = {"kappa": -1, "mu": -1, "sigma": 0, "nonlinearity": 0, "rho0": 0, "scheme": "explicit"}
CARRIED.update(xmin=-40, xmax=40, t_end=20, save_every=20, m0="exp(-(x + 10)^2/4)")


def carried_through(strength_integral, x):
    """u at the end, where terms_u is -strength m: along its way, m falls by the integral of the strength."""
    fine = -40 + 80 * np.arange(256 * len(x)) / (256 * len(x))
    m = np.exp(-((fine - 10) ** 2) / 4 - strength_integral(fine) + strength_integral(fine - 20))
    k = 2 * np.pi * np.fft.rfftfreq(len(fine), fine[1] - fine[0])
    return np.fft.irfft(np.fft.rfft(m) / (1 + k * k))[::256]


@pytest.mark.parametrize(
    "strength, integral",
    [
        ("0.01*(x > 0)*(x < 30)", lambda x: 0.01 * np.clip(x, 0, 30)),
        ("0.1*exp(-((x - 0.045)/0.01)^2)", lambda x: 0.0005 * np.sqrt(np.pi) * erf((x - 0.045) / 0.01)),
    ],
)
def test_what_the_points_miss_of_a_term_is_counted(strength, integral):
    """With these points the twins show a quarter of the error from the jump, and none from the narrow feature."""
    run = solve(**CARRIED, nx=888, dt=0.1, terms_u=f"-{strength}*m")
    error = abs(run.u[-1] - carried_through(integral, run.x)).max()
    assert error > 1e-4 and error / 3 < run.attrs["estimate_error"][0] < 10 * error


@pytest.mark.heavy
def test_a_search_refines_for_a_narrow_term():
    run = solve(**CARRIED, accuracy=2e-4, terms_u="-0.1*exp(-((x - 0.045)/0.02)^2)*m", ranks=2)
    truth = carried_through(lambda x: 0.001 * np.sqrt(np.pi) * erf((x - 0.045) / 0.02), run.x)
    assert abs(run.u[-1] - truth).max() < 2e-4


@pytest.mark.parametrize("ranks", [1, heavy(3)])
def test_all_four_keys_resume_bit_for_bit(ranks):
    keys = {**HUMP, **CUBIC, "nx": 900, "alpha": 0.7, "scheme": "explicit", "ranks": ranks}
    keys.update(terms_u="-100*exp(-(x - 9)^2)*m + ux*uxx", terms_rho="-0.1*abs(u)*abs(x - 1)*(rho - 1)")
    r2ch(**keys, output="out", max_steps=7, status=75)
    fails(2, "terms_u was", resume=True, output="out", terms_u="0")
    r2ch(resume=True, output="out", ranks=ranks)
    assert_identical(read("out"), solve(**keys))


def test_parameters_keep_the_names_of_newer_keys_and_variables():
    names = "alpha: 0.5, nonlinearity: 1, terms_u: 1, distributions: 1, m: 2, soliton_train: 1"
    u0 = "0.6*alpha*nonlinearity*terms_u*distributions*soliton_train*exp(-x^2/4)"
    r2ch(**{**HUMP, "u0": u0}, parameters=names, integrals="a: m*rho", output="out", max_steps=3, status=75)
    r2ch(resume=True, output="out")
    run = read("out")
    assert np.array_equal(run.u, solve(**HUMP).u) and run.series["integral_a"] == pytest.approx(2 * run.series["mass"])


@pytest.mark.parametrize(
    "keys, phrase",
    [
        ({"alpha": 0}, "positive"),
        ({"nonlinearity": "1,2,3,4"}, "one to three numbers"),
        ({"nonlinearity": 2, "scheme": "characteristics"}, "needs nonlinearity 3"),
        ({"nonlinearity": 2, "scheme": "three-level"}, "nonlinearity 3"),
        ({"nonlinearity": 2, "u0": "solitary_u(x, 1.5)"}, "known only for nonlinearity 3"),
        ({"terms_u": "-m"}, "use scheme explicit"),
        ({"terms_rho": "-rho", "scheme": "characteristics"}, "use scheme explicit"),
        ({"terms_u": "-m*sin(t)", "scheme": "explicit"}, "may not depend on t"),
        ({"terms_u": "uxxx", "scheme": "explicit"}, "unknown name 'uxxx'"),
    ],
)
def test_what_cannot_be_solved_is_refused(keys, phrase):
    fails(2, phrase, **{**HUMP, **keys})
