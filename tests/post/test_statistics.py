"""Distributions, trains of solitons, and the commands that reduce a run: statistics, spectrum and solitons."""
import re
import signal
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.stats
from harness import case, fails, heavy, post, r2ch, r2ch_command, read, solve, wait_for

RANDOM = {"xmin": 0, "xmax": 100, "nx": 500, "dt": 0.05, "t_end": 1, "save_every": 0.5, "distributions": 40}
RANDOM.update(u0="0.1*noise(x, 4, 1)", rho0="1 + 0.1*noise(x, 5, 2)")
SOLITONS = {"kappa": -1, "rho0": 0, "xmin": 0, "h": 0.1, "dt": 0.1, "scheme": "explicit", "estimate": "off"}


def distributions(folder="solved"):
    with h5py.File(f"{folder}/solution.h5") as file:
        return {name: data[:] for name, data in file["distributions"].items()}


def table(path):
    return np.atleast_1d(np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8"))


def crest_heights(values):
    """By Fourier interpolation."""
    fine = np.fft.irfft(np.fft.rfft(values), 256 * len(values)) * 256
    return fine[(fine > np.roll(fine, 1)) & (fine >= np.roll(fine, -1))]


@pytest.mark.parametrize(
    "scheme, ranks",
    [("conservative", 1), ("explicit", 3), ("characteristics", 1), ("three-level", 1), ("crank-nicolson", 1)]
    + [heavy("characteristics", 3), heavy("conservative", 3)],
)
def test_the_histograms_are_those_of_the_frames(scheme, ranks):
    run, found = solve(**RANDOM, scheme=scheme, ranks=ranks), distributions()
    for field in ("u", "rho"):
        for frame, values in enumerate(getattr(run, field)):
            edges = np.linspace(*found[f"range_{field}"][frame], 41)
            assert np.array_equal(found[field][frame], np.histogram(values, edges)[0])
            moments = values.mean(), values.var(), scipy.stats.skew(values), scipy.stats.kurtosis(values, fisher=False)
            assert found[f"moments_{field}"][frame] == pytest.approx(moments, abs=1e-11)
            for kind, sign in (("crests", 1), ("troughs", -1)):
                heights = np.clip(sign * crest_heights(sign * values), edges[0], edges[-1])
                assert np.array_equal(found[f"{kind}_{field}"][frame], np.histogram(heights, edges)[0])


@pytest.mark.heavy
def test_distributions_survive_a_kill_with_thinned_frames_and_a_search():
    keys = {**RANDOM, "t_end": 20, "scheme": "explicit", "save_fields": "none", "checkpoint_every": 0.001}
    r2ch(**keys, output="straight")
    with subprocess.Popen(r2ch_command(**keys, output="killed"), stdout=subprocess.DEVNULL) as process:
        wait_for(Path("killed/checkpoint_previous.h5").exists)
        process.send_signal(signal.SIGKILL)
    r2ch(resume=True, output="killed")
    for name, values in distributions("straight").items():
        assert np.array_equal(values, distributions("killed")[name]), name
    r2ch(resume=True, output="killed", t_end=21, ranks=3)
    assert np.array_equal(distributions("killed")["crests_u"][:41], distributions("straight")["crests_u"])

    run = solve(**{key: RANDOM[key] for key in RANDOM.keys() - {"nx", "dt"}}, scheme="explicit", accuracy=1e-7)
    assert (distributions()["u"].sum(axis=1) == len(run.x)).all()


@pytest.mark.parametrize("scheme", ["explicit", "characteristics"])
def test_separated_waves_are_counted_exactly_and_flat_water_has_no_crests(scheme):
    train = "(x, 150, 1.2, 1.4, 7)"
    keys = {"xmin": -300, "xmax": 300, "h": 0.05, "dt": 0.05, "t_end": 0.1, "save_every": 0.1, "distributions": 10}
    solve(**keys, scheme=scheme, u0="solitary_train_u" + train, rho0="solitary_train_rho" + train, estimate="off")
    found = distributions()
    for field in ("u", "rho"):
        assert list(found[f"crests_{field}"].sum(axis=1)) == [4, 4] and not found[f"troughs_{field}"].any()


def test_a_train_is_a_sum_of_solitons_in_their_cells_on_any_grid():
    keys = {**SOLITONS, "xmax": 1210, "t_end": 0.1, "save_every": 0.1}
    train = solve(**keys, u0="soliton_train(x, 100, 1.5, 1.9, 3)", crests=12)
    with h5py.File("solved/solution.h5") as file:
        places, speeds = file["crests/x"][0], 1 + file["crests/height"][0]
    assert (abs(places / (1210 / 12) % 1 - 0.5) <= 0.25).all() and (abs(speeds - 1.7) <= 0.2).all()
    assert np.ptp(speeds) > 0.2
    waves = " + ".join(f"soliton(mod(x - {x:.17g} + 605, 1210) - 605, {c:.17g})" for x, c in zip(places, speeds))
    assert abs(solve(**keys, u0=waves).u[0] - train.u[0]).max() < 1e-6
    coarse = solve(**{**keys, "h": 0.2}, u0="soliton_train(x, 100, 1.5, 1.9, 3)", ranks=2)
    assert np.array_equal(coarse.u[0], train.u[0, ::2])


@pytest.mark.parametrize(
    "keys, phrase",
    [
        ({"u0": "soliton_train(x, 0, 1.2, 1.5, 1)"}, "positive spacing"),
        ({"u0": "soliton_train(x, 20, 1.5, 1.2, 1)"}, "c_low no greater"),
        ({"u0": "soliton_train(x, 20, 0.5, 1.5, 1)"}, "no smooth soliton has the speed 0.5"),
        ({"u0": "soliton_train(x, 20, 1.2, 1.5, x)"}, "only their first argument may vary"),
        ({"u0": "soliton_train(x, 0.01, 1.2, 1.5, 1)"}, "use a larger spacing"),
        ({"distributions": -1}, "must not be negative"),
        ({"distributions": 10**9}, "too many bins"),
    ],
)
def test_bad_trains_and_bins_are_refused(keys, phrase):
    fails(2, phrase, **SOLITONS, xmax=100, t_end=1, **keys)


@pytest.mark.heavy
def test_statistics_are_the_same_from_the_frames_and_from_the_distributions():
    r2ch(**{**RANDOM, "distributions": 100}, save_fields="none", output="reduced")
    r2ch(**{**RANDOM, "distributions": 0}, output="whole")
    post("statistics", "reduced", "whole", "--times", 0, "1/2", "--output", "=both.csv")
    moments, densities = table("=both.csv"), table("=both_densities.csv")
    assert moments["kurtosis_rho"][:2] == pytest.approx(moments["kurtosis_rho"][2:]) and Path("=both.png").exists()
    reduced, whole = (densities[densities["run"] == name] for name in ("reduced", "whole"))
    assert np.array_equal(reduced["count"], whole["count"])
    one = whole[(whole["quantity"] == "crests_u") & (whole["time"] == 0.5)]
    assert np.sum(one["density"] * (one["high"] - one["low"])) == pytest.approx(1) == one["tail"][0]


@pytest.mark.heavy
def test_an_ensemble_is_pooled_with_error_bars():
    for seed in range(3):
        r2ch(**{**RANDOM, "u0": f"0.1*noise(x, 4, {seed}) + 0.0{seed}"}, output=f"seed{seed}")
    post("statistics", "seed0", "seed1", "seed2", "--pool", "--output", "pool.csv")
    last, u = table("pool.csv")[-1], np.array([read(f"seed{seed}").u[-1] for seed in range(3)])
    assert last["kurtosis_u"] == pytest.approx(scipy.stats.kurtosis(u.ravel(), fisher=False))
    assert last["variance_u_error"] == pytest.approx(scipy.stats.sem(u.var(axis=1)))
    rows = table("pool_densities.csv")
    assert rows["count"][(rows["quantity"] == "u") & (rows["time"] == 1)].sum() == pytest.approx(1500)
    assert "two runs or more" in post("statistics", "seed0", "--pool", status=2).stderr


@pytest.mark.heavy
@pytest.mark.parametrize("thinned", [{}, {"save_range": "-50,50"}])
def test_the_strip_is_the_distance_to_the_nearest_pole(thinned):
    """sech(2x) has poles at ±iπ/4, and a Gaussian none."""
    keys = {"xmin": -60, "xmax": 60, "h": 0.04, "dt": 0.01, "t_end": 0.01, "scheme": "explicit", **thinned}
    solve(**keys, u0="0.1*sech(2*x)", rho0="1 + 0.1*exp(-x^2)")
    post("spectrum", "solved", "--times", 0)
    of_u, of_rho = table("solved/spectrum_strip.csv")
    assert of_u["width"] == pytest.approx(np.pi / 4, rel=0.01) and "faster than exponentially" in of_rho["verdict"]
    rows = table("solved/spectrum.csv")
    rows = rows[(rows["field"] == "u") & (rows["k"] < 20)]
    if not thinned:
        assert rows["amplitude"] == pytest.approx(0.1 * np.pi / 2 / np.cosh(np.pi * rows["k"] / 4) / 120, abs=1e-14)


@pytest.mark.heavy
def test_a_rough_field_is_given_no_strip():
    solve(**SOLITONS, xmax=60, t_end=0.1, u0="exp(-abs(x - 30))")
    assert "not known: not resolved" in post("spectrum", "solved", "--times", 0).stdout


def speeds_at(time):
    rows = table("solved/solitons.csv")
    return rows[rows["time"] == time]


@pytest.mark.heavy
def test_solitons_keep_their_speeds_through_collisions_and_across_the_seam():
    speeds = [-1.5, 1.2, 1.6]
    places = ["mod(x - 220 + 200, 400) - 200", "x - 160", "mod(x + 200, 400) - 200"]
    waves = {key: " + ".join(f"solitary_{f}({x}, {c})" for x, c in zip(places, speeds)) for key, f in WAVE_KEYS}
    solve(
        xmin=0, xmax=400, h=0.05, dt=0.05, t_end=120, save_every=24, scheme="explicit", **settle(waves), estimate="off"
    )
    assert "t = 24: 3 solitons" in post("solitons", "solved", "--times", 0, 24, 120).stdout
    for time in (0, 24, 120):
        assert speeds_at(time)["speed"] == pytest.approx(speeds, abs=1e-5)
    assert speeds_at(0)["height"] == pytest.approx([-0.5, 0.2, 0.6], abs=1e-5)


WAVE_KEYS = (("u0", "u"), ("rho0", "rho"))


def settle(waves):
    """Three waves of rho, each on 1, add up to a background of 3."""
    return {**waves, "rho0": waves["rho0"] + " - 2"}


@pytest.mark.parametrize("alpha, mu", [(1, 0), (0.5, 0.1)])
def test_equal_solitons_in_many_windows_are_each_counted_once(alpha, mu):
    keys = {**SOLITONS, "h": 0.2 * alpha, "alpha": alpha, "mu": mu, "xmax": 1500 * alpha, "t_end": 0.1}
    solve(**keys, u0="soliton_train(x, 100*alpha, 1.4, 1.4, 1)")
    post("solitons", "solved", "--times", 0)
    assert speeds_at(0)["speed"] == pytest.approx([1.4] * 15, abs=1e-5)


@pytest.mark.parametrize(
    "keys, phrase",
    [({"sigma": 0.5}, "sigma is 0.5"), ({"omega": 0.1}, "omega"), ({"damping": 0.1}, "open"), ({"mu": 1}, "neither mu")]
    + [({"nonlinearity": 2}, "nonlinearity"), ({"save_range": "0,50"}, "whole frames")],
)
def test_solitons_are_refused_where_the_equations_have_none(keys, phrase):
    r2ch(**{**RANDOM, "t_end": 0.05}, **keys, output="out")
    assert phrase in post("solitons", "out", status=2).stderr


@pytest.mark.heavy
@pytest.mark.parametrize("spacing, u0", [(25, "soliton_train(x, 25, 2.1, 2.7, 1) + 0"), (12, None)])
def test_a_gas_without_flat_water_stands_on_the_state_of_rest(spacing, u0):
    """Its most common value is higher, which would lower every height and hide the slow solitons."""
    solve(case("soliton_train"), xmax=600, spacing=spacing, t_end=0.25, **({"u0": u0} if u0 else {}))
    said = post("solitons", "solved", "--times", 0).stdout
    found = speeds_at(0)
    assert len(found) == 600 // spacing and found["height"] == pytest.approx(found["speed"] - 2)
    assert ("is a guess" in said) == bool(u0)


def test_a_soliton_on_a_current_has_its_height():
    """On a current U, a wave of speed c stands c + kappa - 3 U above that."""
    solve(**SOLITONS, xmax=200, t_end=0.1, u0="0.25 + soliton(x - 100, 1.4)")
    said = post("solitons", "solved", "--times", 0).stdout
    fastest = speeds_at(0)[-1]
    assert "background u = 0.25," in said and "guess" not in said
    assert fastest["height"] == pytest.approx(fastest["speed"] - 1.5)


@pytest.mark.heavy
def test_a_speed_that_a_corner_spoils_is_said_to_be_in_doubt():
    solve(case("ch_peakon"), scheme="characteristics", nx=500, dt=0.1, t_end=0.1)
    said = post("solitons", "solved", "--times", 0).stdout
    error = abs(speeds_at(0)["speed"][0] - 1)
    assert error < 3 * float(re.search(r"1 speed in doubt, by (\S+)", said)[1]) < 0.1


def test_a_gas_holds_the_same_solitons_at_its_end():
    solve(case("soliton_train"), xmax=1000, t_end=50, save_every=50)
    post("solitons", "solved")
    assert len(speeds_at(0)) == 40 and speeds_at(50)["speed"] == pytest.approx(speeds_at(0)["speed"], abs=1e-5)
