"""The command waves: crests, their speeds, and their tracks."""
import csv
from pathlib import Path

import numpy as np
import pytest
from harness import case, heavy, post, r2ch, solve
from r2ch_post.io.run import Run
from r2ch_post.plotting import figures as plot

WAVE = {"xmin": -30, "xmax": 30, "u0": "solitary_u(x, 1.5)", "rho0": "solitary_rho(x, 1.5)", "scheme": "explicit"}
WAVE.update(dt=0.05, t_end=5, estimate="off")
HUMP = {"xmin": -20, "xmax": 20, "nx": 400, "dt": 0.1, "t_end": 1, "rho0": "1 + 0.3*exp(-x^2/4)"}


def rows_of(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def waves(*words):
    post("waves", "solved", "--output", "waves.csv", *words)
    return np.atleast_1d(np.genfromtxt("waves.csv", delimiter=",", names=True))


def table(path):
    return np.atleast_1d(np.genfromtxt(path, delimiter=",", names=True))


def figure_of(kind, **view):
    with Run("solved") as run:
        return plot.KINDS[kind]([run], plot.View(**view))


@pytest.mark.heavy
def test_the_highest_crests_are_called_so_and_name_no_leader():
    r2ch(case("soliton_gas"), xmax=400, t_end=1, crests=4, save_fields="none", output="solved")
    said = post("waves", "solved").stdout
    assert "only the highest crests" in said and "leader" not in said
    with pytest.warns(UserWarning, match="only the highest crests"):
        assert "highest crest of each stretch" in figure_of("heights").axes[0].get_xlabel()


@pytest.mark.heavy
def test_crests_cost_waves_no_trough():
    keys = {**HUMP, "t_end": 10, "save_every": 5, "scheme": "explicit"}
    found = []
    for crests in (0, 5):
        solve(**keys, crests=crests)
        post("waves", "solved", "--field", "u")
        found.append(table("solved/waves.csv"))
    assert found[0]["height"].min() < -0.1 and found[1]["height"] == pytest.approx(found[0]["height"], abs=1e-7)


@pytest.mark.parametrize("stride", [1, 3, 10])
def test_thinned_frames_give_true_heights_and_speeds_or_none(stride):
    r2ch(**WAVE, h=0.1, save_fields="u", save_stride=stride, output="solved")
    said, found = post("waves", "solved").stdout, table("solved/waves.csv")
    assert not (abs(found["speed"] - 1.5) > 5e-3).any() and not (abs(found["height"] - 0.5) > 2e-3).any()
    assert np.isfinite(found["speed"]).all() if stride == 1 else stride == 3 or "heights are NaN" in said


def test_single_precision_on_a_fine_grid_gives_speeds():
    r2ch(**{**WAVE, "t_end": 0.01, "dt": 0.005}, h=0.002, save_precision="single", output="solved")
    post("waves", "solved")
    for name in ("waves", "waves_rho"):
        assert table(f"solved/{name}.csv")["speed"] == pytest.approx(1.5, abs=5e-3)


def test_flat_water_is_no_wave():
    plateau = "0.1*(tanh(x + 30) - tanh(x - 30)) + 0.1*exp(-x^2) + 1e-9*cos(pi*x/10)"
    solve(xmin=-50, xmax=50, nx=1000, dt=0.01, t_end=0.01, u0=plateau, rho0=0)
    post("waves", "solved", "--times", 0)
    assert table("solved/waves.csv")["height"] == pytest.approx([0.3], abs=1e-6)


@pytest.mark.parametrize("save_every", [heavy(0.5), 8])
def test_waves_keep_their_numbers_through_a_collision_and_are_shifted(save_every):
    keys = {"kappa": -2, "rho0": 0, "xmin": -150, "xmax": 150, "h": 0.04, "dt": 0.04, "t_end": 128, "estimate": "off"}
    solve(**keys, scheme="explicit", u0="soliton(x + 60, 4) + soliton(x, 3)", save_every=save_every)
    post("waves", "solved")
    waves, shifts = table("solved/waves.csv"), table("solved/waves_shifts.csv")
    for time in (0, 128):
        assert waves["speed"][waves["time"] == time] == pytest.approx([4, 3], abs=1e-3)
        assert list(waves["wave"][waves["time"] == time]) == [1, 2]
    a, b = np.sqrt(1 - 2 / 4), np.sqrt(1 - 2 / 3)
    gap = np.log((a + b) / (a - b))
    expected = 2 * gap / a - 2 * np.log((1 + b) / (1 - b)), -2 * gap / b + 2 * np.log((1 + a) / (1 - a))
    assert list(shifts["wave"]) == [1, 2] and shifts["shift"] == pytest.approx(expected, abs=1e-4)


@pytest.mark.heavy
@pytest.mark.parametrize("save_every", [0.8, 16])
def test_a_wave_is_followed_between_points_and_across_the_boundary(save_every):
    solve(case("solitary_wave"), save_every=save_every)
    found = waves()
    assert found.dtype.names == ("wave", "time", "x", "height", "speed") and set(found["wave"]) == {1}
    assert abs((found["x"] - 1.25 * found["time"] + 1) % 100 - 1).max() < 1e-5 and found["x"].max() < 50
    assert abs(found["height"] - 0.557927816).max() < 1e-5 and abs(found["speed"] - 1.25).max() < 1e-4
    assert Path("waves.png").exists()


@pytest.mark.heavy
def test_peakons_troughs_and_ripples():
    u0 = "exp(-abs(x - 10.03)) - 0.5*exp(-abs(x + 10.07)) + 0.005*exp(-(x - 35)^2)"
    solve(scheme="characteristics", xmin=-50, xmax=50, nx=1000, dt=0.11, t_end=3.3, save_every=0.33, u0=u0, rho0=0)
    found = waves()
    assert set(found["wave"]) == {1, 2} and abs(found["height"] - found["speed"]).max() < 2e-3
    assert abs(found["height"] - np.where(found["wave"] == 1, -0.5, 1)).max() < 1e-3
    assert set(waves("--threshold", "0.002")["wave"]) == {1, 2, 3}


@pytest.mark.heavy
@pytest.mark.parametrize("crests", [0, 3])
def test_frames_far_apart_alias_no_speed(crests):
    wave = {"xmin": -30, "xmax": 30, "u0": "solitary_u(x, 1.3)", "rho0": "solitary_rho(x, 1.3)", "scheme": "explicit"}
    solve(**wave, kappa=0.5, mu=0.5, omega=0.05, h=0.15, dt=0.25, t_end=3000, crests=crests)
    assert "right-going" in post("waves", "solved").stdout and abs(waves()["speed"] - 1.3).max() < 1e-4


@pytest.mark.heavy
def test_in_a_gas_speeds_and_links_are_right_or_missing():
    keys = {"xmax": 400, "t_end": 400, "estimate": "off"}
    solve(case("soliton_gas"), **keys, save_every=0.25)
    dense = waves("--times", *np.arange(200, 300.1, 0.25))
    solve(case("soliton_gas"), **keys, save_every=50)
    assert "too far apart" in post("waves", "solved").stdout
    sparse = waves("--times", 200, 250, 300)
    same = [dense[(dense["time"] == row["time"]) & (abs(dense["x"] - row["x"]) < 1e-6)][0] for row in sparse]
    for row, twin in zip(sparse, same):
        track = dense[(dense["wave"] == twin["wave"]) & (abs(dense["time"] - row["time"]) < 0.3)]
        if len(track) == 3 and row["height"] > 0.2:
            assert (track["x"][2] - track["x"][0]) % 400 / 0.5 == pytest.approx(row["speed"], abs=0.02)
    pairs = {(row["wave"], twin["wave"]) for row, twin in zip(sparse, same)}
    assert len(pairs) <= len(set(sparse["wave"])) + 1 and np.isfinite(sparse["speed"]).mean() > 0.95


def test_still_water_has_no_waves():
    solve(xmin=0, xmax=10, nx=50, t_end=1, dt=0.1)
    assert "0 waves" in post("waves", "solved").stdout and not rows_of("solved/waves.csv")
