"""Thinned frames, crests and integrals."""
import shutil
import signal
from pathlib import Path

import h5py
import numpy as np
import pytest
import reference
from harness import case, fails, heavy, post, r2ch, shim, solve
from r2ch_post import open_run
from r2ch_post.io.run import WHOLE_FRAMES

HUMP = {"xmin": -20, "xmax": 20, "nx": 401, "dt": 0.05, "t_end": 2, "save_every": 0.5, "omega": 0.1}
HUMP.update(u0="0.3*exp(-x^2/4)", rho0="1 + 0.3*exp(-(x - 1)^2/3)")
THIN = {"save_range": "-3.3, 12", "save_stride": 7, "save_precision": "single"}
WAVE = {"kappa": 0.5, "sigma": 1.2, "mu": 0.5, "omega": 0.05}
BEST = {"order_x": 12, "order_t": 8}


def stored(folder="solved"):
    found = {}
    with h5py.File(Path(folder) / "solution.h5") as file:
        file.visititems(lambda name, item: found.update({name: item[:]}) if isinstance(item, h5py.Dataset) else None)
    return found


def run(*words, **keys):
    r2ch(*words, **keys, output="solved", overwrite=True)
    return stored()


def assert_same(a, b):
    assert {name: values.tobytes() for name, values in a.items()} == {
        name: values.tobytes() for name, values in b.items()
    }


@pytest.mark.parametrize("ranks", [1, heavy(3)])
@pytest.mark.parametrize("scheme", ["conservative", "explicit", "characteristics"])
def test_thinned_frames_are_the_full_ones(scheme, ranks):
    keys = {**HUMP, "scheme": scheme, "ranks": ranks}
    full = run(**keys)
    kept = np.flatnonzero((full["x"] >= -3.3) & (full["x"] <= 12))[::7]
    thin = run(**keys, **THIN)
    assert np.array_equal(thin["x"], full["x"][kept]) and thin["u"].dtype == np.float32
    assert all(np.array_equal(thin[name], full[name][:, kept].astype(np.float32)) for name in ("u", "rho"))
    thin = run(**keys, save_range="15 20", save_stride=1000, save_fields="rho")
    assert "u" not in thin and np.array_equal(thin["rho"], full["rho"][:, full["x"] >= 15][:, :1])


@pytest.mark.heavy
@pytest.mark.parametrize("ranks", [1, 3])
def test_a_thinned_run_survives_kills_and_extension(ranks):
    table = solve(**HUMP)
    np.savetxt("start.txt", np.c_[table.x, table.u[0], table.rho[0]])
    keys = {
        "initial": "start.txt",
        "dt": 0.05,
        "save_every": 0.5,
        "crests": 5,
        "integrals": "a: u^3",
        "ranks": ranks,
        **THIN,
    }
    whole = run(**keys, t_end=2, series_every=0.1)
    r2ch(**keys, t_end=1, series_every=0.1, output="counted", env=shim("disk_faults", COUNT_FILE="count"))
    for share in (0.4, 0.7, 0.9):
        for _ in range(3):  # a slow run publishes more often, so a quicker one may end first; its count then serves
            shutil.rmtree("out", ignore_errors=True)
            env = shim("disk_faults", KILL_AFTER=int(share * int(Path("count").read_text())), COUNT_FILE="count")
            killed = r2ch(**keys, t_end=1, series_every=0.1, output="out", env=env, status=None)
            if killed.returncode:
                break
        assert killed.returncode in (-signal.SIGKILL, 128 + signal.SIGKILL)
        r2ch(**keys, t_end=2, series_every=0.1, output="out", resume=True)
        assert_same(stored("out"), whole)


@pytest.mark.parametrize(
    "keys, lacks",
    [({"save_stride": 2}, "points"), ({"save_precision": "single"}, "digits"), ({"save_fields": "u"}, "rho")],
)
def test_a_thinned_frame_is_not_taken_for_the_state(keys, lacks):
    run(**HUMP, **keys)
    fails(2, ["thinned", f"lack {lacks}"], initial="solved", dt=0.1, t_end=1)
    whole = {key: WHOLE_FRAMES[key] for key in keys}
    fails(2, [*keys, "keep it"], resume=True, output="solved", **whole)


@pytest.mark.parametrize(
    "keys, phrase",
    [
        ({"save_range": 3}, "two positions"),
        ({"save_range": "3, 30"}, "outside the domain"),
        ({"save_range": "1e-3, 2e-3"}, "no point"),
        ({"save_stride": 0}, "at least 1"),
        ({"crests": 500}, "more stretches"),
        ({"integrals": "{a: u, a: rho}"}, "twice"),
        ({"integrals": "{a/b: u}"}, "no name"),
        ({"integrals": "{a: uxxx}"}, "unknown name 'uxxx'"),
    ],
)
def test_bad_reductions_are_refused(keys, phrase):
    fails(2, phrase, **HUMP, **keys)


def test_a_parameter_keeps_a_name_that_is_now_a_key():
    keys = {**HUMP, "parameters": "{crests: 1, plan: 1}", "u0": "0.1*crests*plan*exp(-x^2)", "output": "out"}
    r2ch(**keys, max_steps=3, status=75)
    r2ch(resume=True, output="out")
    assert "crests/x" not in stored("out")


@pytest.mark.parametrize("scheme, ranks", [("explicit", 1), heavy("explicit", 3), ("conservative", 2)])
@pytest.mark.parametrize("c", [1.3, 1.5])
def test_the_crest_of_a_solitary_wave(scheme, ranks, c):
    waves = {"u0": f"solitary_u(x, {c})", "rho0": f"solitary_rho(x, {c})", "xmin": -60, "xmax": 60, "estimate": "off"}
    got = run(**WAVE, **waves, **BEST, scheme=scheme, h=0.1, dt=0.125, t_end=60, save_every=15, crests=1, ranks=ranks)
    assert abs((got["crests/x"][:, 0] - c * got["time"] + 1) % 120 - 1).max() < 1e-5
    assert abs(got["crests/height"] - reference.solitary(np.array([0.0, 1]), c, **WAVE)[0]).max() < 1e-5
    assert abs(got["crests/speed"] - c).max() < 1e-5


@pytest.mark.parametrize("ranks", [1, 2])
def test_speeds_on_a_piece_that_is_solved_in_windows(ranks):
    """Seventy like waves. One lies just inside each piece's left end, so that its speed depends on the neighbour."""
    offset = "x - 0.33 - 60*floor(x/60 + 0.5)"
    waves = {"u0": f"solitary_u({offset}, 1.5)", "rho0": f"solitary_rho({offset}, 1.5)", "xmin": 0, "xmax": 4200}
    got = run(**WAVE, **waves, scheme="explicit", estimate="off", h=0.1, dt=0.1, t_end=0.1, crests=70, ranks=ranks)
    assert abs(got["crests/speed"] - 1.5).max() < 1e-5


def test_the_crest_of_a_peakon():
    keys = {
        "xmin": -20,
        "xmax": 20,
        "rho0": 0,
        "u0": "1.3*exp(-abs(x))",
        "h": 0.1,
        "dt": 0.1,
        "t_end": 5,
        "save_every": 0.3,
    }
    got = run(**keys, scheme="characteristics", crests=1, ranks=2)
    assert abs(got["crests/x"][:, 0] - 1.3 * got["time"]).max() < 1e-5
    assert abs(got["crests/height"] - 1.3).max() < 1e-5 and abs(got["crests/speed"] - 1.3).max() < 1e-5


def test_a_speed_is_how_fast_the_crest_moves_in_an_open_system():
    terms = {
        "viscosity": 0.05,
        "damping": 0.2,
        "forcing_u": "0.2*exp(-(x - 1)^2)*cos(t)",
        "sigma": 0.7,
        "mu": 0.3,
        "kappa": 0.2,
    }
    got = run(**{**HUMP, "dt": 0.01, "save_every": 0.01, "t_end": 0.5}, **terms, **BEST, crests=1)
    x = got["crests/x"][:, 0]
    moved = (8 * (x[3:-1] - x[1:-3]) - (x[4:] - x[:-4])) / 0.12
    assert abs(moved - got["crests/speed"][2:-2, 0]).max() < 1e-5


@pytest.mark.parametrize("stretches, ranks", [(2, 5), (37, 1), (37, 3), (1500, 3)])
def test_each_stretch_has_its_highest_crest(stretches, ranks):
    got = run(case("soliton_gas"), xmax=400, t_end=1, save_every=1, crests=stretches, ranks=ranks)
    fine = np.fft.irfft(np.fft.rfft(got["u"][-1]), 400_000) * 200
    tops = np.flatnonzero((fine > np.roll(fine, 1)) & (fine >= np.roll(fine, -1)))
    expected = np.full(stretches, np.nan)
    np.fmax.at(expected, tops * stretches // len(fine), fine[tops])
    assert got["crests/height"][-1] == pytest.approx(expected, abs=1e-6, nan_ok=True)


@pytest.mark.parametrize("scheme, ranks", [("conservative", 1), ("explicit", 3)])
def test_integrals(scheme, ranks):
    formulas = {
        "cube": "u^3",
        "Plain": "-u^2*ux/(1 + rho)^1.5 - 2^-x^2*tanh(t*omega) + 3e-1 - ux^2^2*pi",
        "alone": "rho",
        "branching": "max(u, 0.1)*(x > 0)*(x < 15)",
    }
    Path("case.yaml").write_text("integrals:\n" + "".join(f"  {name}: {text}\n" for name, text in formulas.items()))
    got = run("case.yaml", **{**HUMP, "nx": 1301}, **BEST, scheme=scheme, series_every=0.5, probes=1, ranks=ranks)
    names = {**vars(np), "u": got["u"], "rho": got["rho"], "x": got["x"], "t": got["time"][:, None], "omega": 0.1}
    names.update(ux=got["u"] @ reference.differences(1301, 40 / 1301, 12)[0].T, max=np.maximum)
    for name, text in formulas.items():
        expected = eval(text.replace("^", "**"), names).sum(axis=1) * 40 / 1301
        assert got[f"series/integral_{name}"] == pytest.approx(expected, abs=1e-12), name


@pytest.mark.heavy
def test_every_command_works_on_thinned_frames():
    got = run(**HUMP, **THIN, save_fields="u", integrals="{cube: u^3}")
    assert "thinned to u at 22 points, in single precision" in post("info", "solved").stdout
    rows = np.genfromtxt(
        post("export", "solved", "--times", 2, "--xlim", 0, 5).stdout.splitlines(), delimiter=",", names=True
    )
    inside = (got["x"] >= 0) & (got["x"] <= 5)
    assert np.array_equal(rows["x"], got["x"][inside]) and np.array_equal(rows["u"], got["u"][-1, inside])
    assert "the frames lack rho" in post("waves", "solved").stdout
    assert "spacetime.png" in post("plot", "solved", "--kind", "spacetime", "profiles", "diagnostics").stdout
    post("animate", "solved", "--output", "a.gif")
    with open_run("solved") as data:
        assert np.array_equal(data.u, got["u"]) and np.array_equal(data.integral_cube, got["series/integral_cube"])
    keys = ("--", "-t_end", "0.2", "-save_stride", "3", "-save_fields", "u")
    assert (
        post("converge", case("dam_break_d"), "--levels", 1, *keys).stdout
        == post("converge", case("dam_break_d"), "--levels", 1, *keys[:3]).stdout
    )


@pytest.mark.heavy
def test_without_fields_a_command_uses_the_crests_or_says_what_it_lacks():
    got = run(**HUMP, save_fields="none", crests=4)
    for command in (["export"], ["animate"], ["plot", "--kind", "profiles"]):
        assert "save_fields none" in post(command[0], "solved", *command[1:], status=2).stderr
    assert "heights.png" in post("plot", "solved").stdout and "energy" in post("export", "solved", "--series").stdout
    post("waves", "solved", "--times", 1, 2, "--xlim", 0, 20)
    rows = np.genfromtxt("solved/waves.csv", delimiter=",", names=True)
    assert np.array_equal(rows["speed"], got["crests/speed"][[2, 4], 2]) and Path("solved/waves_heights.png").exists()
    with open_run("solved") as data:
        assert np.array_equal(data.crest_height, got["crests/height"], equal_nan=True)
    run(**HUMP, save_fields="none")
    assert "neither u in its frames nor crests" in post("waves", "solved", status=2).stderr
