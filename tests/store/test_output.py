"""The layout of solution.h5, and what a run prints."""
import os
import pty
import subprocess
from pathlib import Path

import numpy as np
import pytest
import xarray
from harness import case, contents, execute, fails, r2ch, r2ch_command, read, solve


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_xarray_opens_it(engine):
    run = solve(case("dam_break_d"), probes="0, 1.5", save_at="0.5, 0.75", rho0="1 + exp(-x^2)/π", ranks=2)
    with xarray.open_dataset("solved/solution.h5", engine=engine) as data:
        assert data.u.dims == data.rho.dims == ("time", "x")
        assert np.array_equal(data.u, run.u) and list(data.time) == [0, 0.5, 0.75, 1]
        assert data.attrs["status"] == "finished" and data.attrs["rho0"].endswith("π") and data.attrs["nx"] == 160
    with xarray.open_dataset("solved/solution.h5", engine=engine, group="series") as series:
        assert series.energy.dims == ("time",) and series.probe_u.dims == ("time", "probe")


def test_ncdump_opens_it():
    solve(case("dam_break_a"), t_end=1)
    text = execute(["ncdump", "solved/solution.h5"]).stdout
    assert "double u(time, x)" in text and ':status = "finished"' in text


@pytest.mark.heavy
def test_attributes_hold_the_resolved_case():
    run = solve(case("dam_break_b"), h=0.3, dt=0.3, ranks=2)
    expected = {
        "format_version": 5,
        "sigma": 1,
        "xmin": -12 * np.pi,
        "nx": 251,
        "h": 24 * np.pi / 251,
        "dt": 2 / 7,
        "u0": "0",
        "order_x": 2,
        "scheme": "conservative",
        "solver": "auto",
        "tol": 1e-12,
        "save_every": 0.02,
        "checkpoint_every": 600,
        "ranks": 2,
        "timed_steps": 7,
    }
    assert {name: run.attrs[name] for name in expected} == expected
    assert f"r2ch {run.attrs['version']} ({run.attrs['commit']})\n" == r2ch("-version").stdout
    assert min(run.attrs[f"seconds_{part}"] for part in ("compute", "communication", "output")) > 0
    assert "shrinks to 0.2857142857" in run.stdout
    assert abs(run.x - np.linspace(-12 * np.pi, 12 * np.pi, 251, endpoint=False)).max() < 1e-13


@pytest.mark.parametrize(
    "keys, steps",
    [
        ({"save_every": 0.26}, [0, 3, 5, 8, 10]),
        ({"save_every": 0.01}, range(11)),
        ({"save_at": "0.72, 0.31, 0.29, 5"}, [0, 3, 7, 10]),
        ({"save_every": 9}, [0, 10]),
    ],
)
def test_frames_fall_on_the_nearest_step_once(keys, steps):
    run = solve(case("dam_break_d"), dt=0.1, **keys)
    assert list(run.time) == [step * 0.1 for step in steps] and run.slots == len(steps)


def test_series_describes_the_frames():
    run = solve(case("dam_break_d"), dt=0.05, probes="-8, -2.6, 7.95", ranks=3)
    slope = (np.roll(run.u, -1, axis=1) - np.roll(run.u, 1, axis=1)) / 0.2
    forward = (np.roll(run.u, -1, axis=1) - run.u) / 0.1
    expected = {
        "max_abs_u": abs(run.u).max(axis=1),
        "min_ux": slope.min(axis=1),
        "min_rho": run.rho.min(axis=1),
        "wave_energy": 0.05 * (run.u**2 + forward**2 + (1 - 146e-6) * (run.rho - 1) ** 2).sum(axis=1),
        "probe_u": np.c_[run.u[:, 0], run.u[:, 54], (run.u[:, -1] + run.u[:, 0]) / 2],
    }
    for name, values in expected.items():
        assert abs(run.series[name] - values).max() < 1e-13, name


@pytest.mark.heavy
def test_a_run_is_replaced_only_on_request():
    r2ch(case("dam_break_c"), checkpoint_every=0, t_end=0.1)
    before = contents("output/dam_break_c")
    fails(2, ["already holds a run", "-overwrite"], case("dam_break_c"), ranks=2)
    fails(2, "not finite", case("dam_break_c"), overwrite=True, u0="1/x")
    assert contents("output/dam_break_c") == before
    r2ch(case("dam_break_c"), overwrite=True, nx=80)
    assert len(read("output/dam_break_c").x) == 80 and not Path("output/dam_break_c/checkpoint_previous.h5").exists()


@pytest.mark.parametrize("folder", ["with space/é $(x)", "12:30:00", "a" * 200 + "/" + "b" * 200])
def test_any_folder_name(folder):
    r2ch(case("dam_break_c"), output=folder, ranks=2)
    assert sorted(os.listdir(folder)) == [".lock", "checkpoint.h5", "solution.h5"]


@pytest.mark.parametrize(
    "keys, verdict",
    [
        ({}, "proof covers"),
        ({"omega": 0.24}, "energy is too large"),
        ({"sigma": -1}, "assumes sigma > 0"),
        ({"order_x": 4}, "at order 2"),
    ],
)
def test_header_says_whether_the_proof_applies(keys, verdict):
    assert verdict in solve(case("dam_break_d"), t_end=0.1, **keys).stdout


def test_header_states_the_size():
    stated = solve(case("dam_break_f"), t_end=2).stdout.split("rows, ")[1].split(" MB")[0]
    assert float(stated) == pytest.approx(os.path.getsize("solved/solution.h5") / 1e6, rel=0.01)


@pytest.mark.heavy
@pytest.mark.parametrize("ranks", [1, 2])
def test_a_terminal_gets_a_bar_and_a_log_none(ranks, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    keys = {"t_end": 1e5, "max_wall": 1.5, "overwrite": True, "ranks": ranks}
    assert "\033" not in r2ch(case("dam_break_f"), status=75, **keys).stdout
    ours, theirs = pty.openpty()
    subprocess.run(r2ch_command(case("dam_break_f"), **keys), stdout=theirs, stdin=subprocess.DEVNULL, timeout=120)
    shown = os.read(ours, 4096)
    os.close(ours), os.close(theirs)
    assert b"\r[" in shown and b" left  drift " in shown
