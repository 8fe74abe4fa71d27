"""What makes a run fast must not change it: the longest stable step, forcing on arrays, and one round of messages."""
import re

import numpy as np
import pytest
from harness import case, gap, heavy, r2ch, shim, solve

DAM = {"kappa": 0.8, "mu": 0.9, "omega": 0.04, "xmin": -80, "xmax": 80, "nx": 960, "scheme": "explicit"}
DAM["rho0"] = "1+0.3*(tanh(x+1.5)-tanh(x-1.5))"


def test_a_stable_step_is_not_split():
    assert "substeps" not in solve(**DAM, t_end=500, dt="500/1200", estimate="off").stdout


def test_the_note_names_the_longest_step_that_is_whole():
    keys = {**DAM, "rho0": 1, "u0": 0.1}
    named = float(re.search(r"dt = (\S+) would avoid", solve(**keys, t_end=2, dt=2).stdout)[1])
    for dt, is_split in ((named, False), (1.05 * named, True)):
        assert ("substeps" in solve(**keys, t_end=4 * dt, dt=dt).stdout) == is_split


def test_the_step_of_bbm_does_not_depend_on_the_grid():
    keys = {"kappa": -1, "sigma": 0, "rho0": 0, "xmin": -50, "xmax": 50, "u0": "soliton(x, 1.1)", "scheme": "explicit"}
    notes = [solve(**keys, h=h, t_end=20, dt=20, estimate="off").stdout for h in (0.2, 0.005)]
    coarse, fine = (float(re.search(r"dt = (\S+) would avoid", note)[1]) for note in notes)
    assert fine == pytest.approx(coarse, rel=0.05) and fine > 5


@pytest.mark.parametrize("seed", [*range(4), *map(heavy, range(4, 24))])
def test_no_step_past_the_limit_is_wrong_in_silence(seed):
    random = np.random.default_rng(seed)
    keys = dict(zip(("kappa", "sigma", "mu"), random.uniform(-1, 1.5, 3)), omega=random.uniform(0, 0.2))
    keys.update(xmin=0, xmax=60, nx=600, scheme="explicit", t_end=12, save_every=12, estimate="off")
    keys.update(u0=f"{random.uniform(-1, 1)} + 0.05*noise(x, 4, {seed})", viscosity=0.02 * (seed % 3 == 0))
    keys["rho0"] = f"{random.uniform(0.5, 2)} + 0.05*noise(x, 4, 99)" if seed % 2 else 0
    longest = re.search(r"dt = (\S+) would avoid", solve(**keys, dt=12).stdout)
    truth = solve(**keys, dt=0.02)
    for factor in (1, 1.06, 1.13, 2.1):
        run = solve(**keys, dt=12 / np.floor(12 / float(longest[1]) / factor + 1e-9).clip(1))
        assert gap(run, truth) < 1e-3 or "the steps are too long to be accurate" in run.stderr


@pytest.mark.parametrize("scheme", ["explicit", "conservative"])
@pytest.mark.parametrize(
    "forcing",
    [
        "0.01*exp(-x^2)*sin(t)*min(t, 1)",
        "0.01*sin(pi*x/10 - t) - 0.02*cos(-(2*(x*pi/20 + t - 1))/0.5)",
        "0.01*exp(-(x - t)**2)*(x < 30) + 1e-3*t^2",
        " + ".join(f"1e-3*sin({k}*pi*x/20 - {k}*t)" for k in range(1, 8)),
    ],
)
def test_forcing_on_arrays_is_the_forcing_at_each_point(scheme, forcing):
    """A comparison around the whole formula leaves it to be evaluated a point at a time."""
    keys = {"xmin": -20, "xmax": 20, "nx": 203, "dt": 0.1, "t_end": 2, "scheme": scheme, "estimate": "off"}
    pointwise = f"x > t - 100 ? {forcing} : 0"
    runs = [solve(**keys, forcing_u=text, forcing_rho=text) for text in (forcing, pointwise)]
    assert gap(*runs) < 1e-13 and abs(runs[0].u).max() > 1e-3


@pytest.mark.heavy
def test_sources_in_windows_are_those_of_one_block():
    """The domain repeats one period, and is too long for one block."""
    keys = {"h": 0.25, "dt": 0.2, "t_end": 1, "xmin": 0, "scheme": "explicit", "viscosity": 0.01, "filter": 0.5}
    keys.update(forcing_u="0.01*sin(pi*x/10 - t)", terms_rho="-cos(pi*x/10)^2*u*(rho - 1)", rho0="1 + 0.1*sin(pi*x/5)")
    short, long = solve(**keys, xmax=20), solve(**keys, xmax=6000)
    assert long.u[-1].reshape(300, -1) == pytest.approx(np.tile(short.u[-1], (300, 1)), abs=1e-11)
    assert long.series["energy_added"] == pytest.approx(300 * short.series["energy_added"], rel=1e-9)


@pytest.mark.heavy
@pytest.mark.parametrize("scheme, most", [("explicit", 13), ("conservative", 5)])
def test_a_short_piece_takes_one_round_of_messages(scheme, most):
    keys = {"scheme": scheme, "nx": 2003, "dt": 0.02, "estimate": "off", "save_every": 100, "series_every": 100}
    for steps in (32, 64):
        run = solve(
            case("dam_break_f"), **keys, t_end=0.02 * steps, ranks=2, env=shim("count_messages", COUNT_FILE=steps)
        )
    messages = (np.loadtxt("64")[:, 0] - np.loadtxt("32")[:, 0]).max() / 32
    assert messages <= most and gap(run, solve(case("dam_break_f"), **keys, t_end=0.02 * 64)) < 1e-12


@pytest.mark.heavy
@pytest.mark.parametrize("scheme", ["explicit", "conservative"])
def test_64_ranks_agree_with_one(scheme):
    keys = {"xmax": 3000, "t_end": 0.5, "dt": 0.125, "scheme": scheme, "save_every": 1, "estimate": "off"}
    keys.update({} if scheme == "explicit" else {"order_x": 2, "order_t": 2})
    assert gap(solve(case("soliton_gas"), **keys, ranks=64), solve(case("soliton_gas"), **keys)) < 1e-12


@pytest.mark.parametrize(
    "keys, notes",
    [
        ({}, ["-scheme explicit"]),
        ({"ranks": 3}, ["points a rank"]),
        ({"t_end": 10}, []),
        ({"scheme": "conservative"}, []),
        ({"viscosity": 50}, []),
        ({"order_x": 2}, []),
    ],
)
def test_a_user_who_is_losing_time_gets_one_note(keys, notes):
    said = r2ch(case("dam_break_f"), **keys, max_steps=1, status=75).stdout
    assert [note for note in ("-scheme explicit", "points a rank") if note in said] == notes
