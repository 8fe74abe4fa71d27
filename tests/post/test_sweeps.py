"""A sweep's record of what it ran, and the processes that it starts."""
import csv
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from harness import BUILD, ROOT, case, execute, post, read, wait_for

CASE = "parameters: {a: 0.1, b: 2*a}\nxmin: -10\nxmax: 10\nnx: 200\nt_end: 0.2\ndt: 0.05\nrho0: 1 + b*exp(-x^2)\n"


def rows_of(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(autouse=True)
def case_file(in_scratch_folder):
    Path("c.yaml").write_text(CASE)


def sweep(*words, status=0):
    done = post("sweep", *words, status=status)
    if status == 2:
        return done.stderr
    with open("output/c_sweep/sweep.csv", newline="") as file:
        return [(float(row["a"]), row["run"]) for row in csv.DictReader(file)]


@pytest.mark.heavy
@pytest.mark.parametrize("recorded", [True, False])
def test_a_value_may_be_put_in_the_middle(recorded):
    sweep("c.yaml", "a", "0.1", "0.3")
    if not recorded:
        shutil.rmtree("output/c_sweep/.sweep", ignore_errors=True)
    expected = [(0.1, "a_1"), (-np.pi / 20, "a_3"), (0.3, "a_2")]
    assert sweep("c.yaml", "a", "0.1", "-pi/20", "0.3") == sweep("output/c_sweep") == expected


@pytest.mark.heavy
def test_a_shorter_sweep_leaves_the_other_runs_out():
    sweep("c.yaml", "a", "0.1", "0.2", "0.3")
    sweep("c.yaml", "a", "0.1", "0.2", "--", "-overwrite", "-omega", "0.2")
    assert sweep("output/c_sweep") == [(0.1, "a_1"), (0.2, "a_2")]
    shutil.rmtree("output/c_sweep/.sweep")
    assert "differ in omega" in sweep("output/c_sweep", status=2)


@pytest.mark.heavy
def test_a_last_run_that_is_missing_has_its_row():
    sweep("c.yaml", "a", "0.1", "0.2")
    shutil.rmtree("output/c_sweep/a_2")
    assert sweep("output/c_sweep", status=1) == [(0.1, "a_1"), (0.2, "a_2")]


def test_old_rows_are_not_returned_for_other_data_or_settings():
    x = np.arange(-100, 100) / 10
    np.savetxt("u.txt", np.c_[x, 0.1 * np.exp(-x * x)], header="x u")
    words = ("c.yaml", "a", "0.1", "--", "-initial", "u.txt")
    sweep(*words)
    assert "another tol" in sweep(*words, "-tol", "1e-6", status=2)
    np.savetxt("u.txt", np.c_[x, 0.2 * np.exp(-x * x)], header="x u")
    assert "is not the data that this run began from" in sweep(*words, status=2)


@pytest.mark.parametrize("name", ["omega", "-omega", "b", "t_end", "omega=0.1"])
def test_a_second_key_is_not_taken_for_a_value(name):
    assert "a sweep varies one key" in sweep("c.yaml", "a", "0.1", name, "0.05", status=2)
    assert not Path("output").exists()


@pytest.mark.parametrize("folder", ["~/s", "$HOME/s"])
def test_the_home_folder(folder, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    post("sweep", "c.yaml", "a", "0.1", f"--output={folder}")
    assert sorted(os.listdir()) == ["c.yaml", "home"] and Path("home/s/sweep.csv").exists()


@pytest.mark.heavy
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_runs_stop_with_their_sweep_and_are_not_pinned_together(number, monkeypatch):
    for name in ("OMPI_MCA_hwloc_base_binding_policy", "PRTE_MCA_hwloc_default_binding_policy"):
        monkeypatch.delenv(name)
    Path("ranks").write_text(f'#!/bin/sh\nnproc >>cores\nexec "{BUILD}/r2ch" "$@"\n')
    Path("ranks").chmod(0o755)
    monkeypatch.setenv("R2CH", "./ranks")
    words = "sweep c.yaml a 0.1 0.2 0.3 --ranks 2 --jobs 2 -- -t_end 1e6 -max_wall 100".split()
    process = subprocess.Popen([BUILD / "r2ch-post", *words], preexec_fn=lambda: signal.signal(2, signal.SIG_DFL))
    runs = [Path(f"output/c_sweep/a_{k}") for k in (1, 2)]
    wait_for(lambda: all((run / "solution.h5").exists() for run in runs))
    process.send_signal(number)
    process.wait()
    wait_for(lambda: all(read(run).attrs["status"] == "stopped" for run in runs), 60)
    assert not Path("output/c_sweep/a_3").exists()
    assert set(Path("cores").read_text().split()) == {str(len(os.sched_getaffinity(0)))}


@pytest.mark.heavy
def test_a_failed_run_does_not_lose_the_others():
    keys = ("--", "-t_end", "10", "-accuracy", "1e-4")
    done = post("sweep", case("gentle_dam"), "rise", "0.2", "=cmd($1)", "-1/10", *keys, status=1)
    rows = rows_of("output/gentle_dam_sweep/sweep.csv")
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
    again = rows_of("again/sweep.csv")
    assert (again[0], again[1]["status"], again[2]) == (rows[0], "missing", rows[2]) and Path(
        "again/sweep.png"
    ).exists()


@pytest.mark.heavy
def test_a_sweep_starts_its_runs_without_forking_python():
    """A fork runs OpenBLAS's handlers, which can deadlock with a thread that is in it."""
    Path("case.yaml").write_text("xmin: -10\nxmax: 10\nnx: 100\nt_end: 0.1\ndt: 0.05\nrho0: 1 + 0.1*exp(-x^2)\n")
    script = (
        "import os, sys; from r2ch_post.cli import main; os.register_at_fork(before=lambda: print('forked')); "
        "sys.exit(main(['sweep', 'case.yaml', 'omega', '0', '0.1']))"
    )
    done = execute([sys.executable, "-c", script], env={**os.environ, "PYTHONPATH": str(ROOT / "postprocess")})
    assert "finished" in done.stdout and "forked" not in done.stdout
