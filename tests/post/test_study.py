"""Waves, sweeps, run_case and the tutorial."""
import csv
import os
import re
from pathlib import Path

import numpy as np
import pytest
from harness import BUILD, ROOT, case, execute, post, r2ch, read, solve
from r2ch_post import PostError, run_case


def table(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def waves(*words):
    post("waves", "solved", "--output", "waves.csv", *words)
    return np.atleast_1d(np.genfromtxt("waves.csv", delimiter=",", names=True))


@pytest.mark.parametrize("save_every", [0.8, 16])
def test_a_wave_is_followed_between_points_and_across_the_boundary(save_every):
    solve(case("solitary_wave"), save_every=save_every)
    found = waves()
    assert found.dtype.names == ("wave", "time", "x", "height", "speed") and set(found["wave"]) == {1}
    assert abs((found["x"] - 1.25 * found["time"] + 1) % 100 - 1).max() < 1e-5 and found["x"].max() < 50
    assert abs(found["height"] - 0.557927816).max() < 1e-5 and abs(found["speed"] - 1.25).max() < 1e-4
    assert Path("waves.png").exists()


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
    assert "0 waves" in post("waves", "solved").stdout and not table("solved/waves.csv")


@pytest.mark.heavy
def test_the_tutorial_as_written():
    os.symlink(BUILD, "build")
    os.symlink(ROOT / "runs", "runs")
    text = (ROOT / "docs/tutorial.md").read_text()
    assert re.search(r"```yaml\n(.*?)```", text, re.S)[1] in case("gentle_dam").read_text()
    execute(["sh", "-ec", "".join(re.findall(r"```sh\n(.*?)```", text, re.S))])
    speeds = {float(row["omega"]): float(row["right_speed"]) for row in table("output/gentle_dam_sweep/sweep.csv")}
    assert speeds[0] == pytest.approx(1.28635, abs=1e-4) and speeds[0.2] == pytest.approx(1.05878, abs=1e-4)
    for speed in speeds.values():
        assert f"{speed:.3f}" in text


def test_a_failed_run_does_not_lose_the_others():
    keys = ("--", "-t_end", "10", "-accuracy", "1e-4")
    done = post("sweep", case("gentle_dam"), "rise", "0.2", "=cmd($1)", "-1/10", *keys, status=1)
    rows = table("output/gentle_dam_sweep/sweep.csv")
    assert [(row["rise"], row["status"]) for row in rows] == [
        ("0.2", "finished"),
        ("'=cmd($1)", "refused"),
        ("-0.1", "finished"),
    ]
    assert 0 < float(rows[0]["error_estimate_u"]) < 1e-4 and float(rows[0]["right_speed"]) > 0 > float(
        rows[0]["left_speed"]
    )
    assert "1 of the 3 runs" in done.stderr

    post("sweep", "output/gentle_dam_sweep", "--output", "again", status=1)
    again = table("again/sweep.csv")
    assert (again[0], again[1]["status"], again[2]) == (rows[0], "missing", rows[2]) and Path(
        "again/sweep.png"
    ).exists()


def test_run_case_takes_arrays_in_place_of_the_cases_formulas():
    x = np.arange(-80, 80) / 10
    r2ch(case("dam_break_d"), rho0="1 + 0.1*exp(-x^2)", mu=0.5, output="formula")
    for folder in ("dam_break_d", "dam_break_d_2"):
        with run_case(
            case("dam_break_d"), rho0=1 + 0.1 * np.exp(-x * x), mu=np.float64(0.5), probes=[0, 1], ranks=2
        ) as run:
            assert abs(run.u.values - read("formula").u).max() < 1e-11 and run.attrs["output"] == f"output/{folder}"


def test_run_case_passes_on_warnings_and_errors():
    with pytest.warns(UserWarning, match="above 1%"):
        run_case(case("dam_break_f"), t_end=100).close()
    with pytest.raises(PostError, match="did you mean -omega"):
        run_case(case("dam_break_a"), omga=1)
    assert os.listdir("output") == ["dam_break_f"]


@pytest.mark.parametrize(
    "name", ["damped_wave", "dispersive_shock", pytest.param("soliton_gas", marks=pytest.mark.heavy)]
)
def test_shipped_studies_are_accurate(name):
    run = solve(case(name))
    assert not run.stderr and run.series["error_estimate_u"].max() < 1e-3 * abs(run.u).max()
