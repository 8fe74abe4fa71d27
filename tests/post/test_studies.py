"""Sweeps and convergence studies from Python; their progress, and interrupting them."""
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from harness import ROOT, heavy, post, r2ch, read, wait_for
from r2ch_post import Note, PostError, converge, run_case, statistics, sweep

SMALL = {"xmin": -10, "xmax": 10, "nx": 200, "t_end": 0.2, "dt": 0.05, "u0": "exp(-x^2/4)/10"}


@pytest.mark.heavy
def test_a_sweep_over_seeds_is_an_ensemble():
    keys = {**SMALL, "parameters": {"seed": 1}, "u0": "0.01*noise(x, 3, seed)", "rho0": 0}
    with pytest.warns(Note, match=r"seed_4 \(refused\)"):
        table = sweep(None, "seed", [1, 2, 3, "1/0"], **keys)
    assert list(table.status) == ["finished", "finished", "finished", "refused"]
    with pytest.raises(PostError, match="seed_4 is refused"):
        statistics(table, pool=True)
    together = np.concatenate([read(f"output/run_sweep/seed_{k}").u[-1] for k in (1, 2)])
    assert statistics(table.isel(seed=[0, 1]), pool=True).variance_u[-1] == pytest.approx(together.var(), rel=1e-12)


@pytest.mark.filterwarnings("ignore::r2ch_post.Note")
@pytest.mark.heavy
def test_a_sweep_of_a_list():
    table = sweep(None, "nonlinearity", [[3, 1], "3,2"], **SMALL, output="lists")
    assert list(table.nonlinearity) == ["3,1", "3,2"]
    sweep(None, "nonlinearity", [2], **SMALL, output="single")
    post("sweep", "single", "--format", "pdf", "--title", "mine", "--xlim", 1, 3)
    assert Path("single/sweep.csv").read_text().splitlines()[1].startswith("2.0,finished,")
    assert Path("single/sweep.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.heavy
def test_a_sweep_of_alpha_may_scale_its_domain():
    sweep(None, "alpha", [1, 1.5], **{**SMALL, "xmin": "-10*alpha"}, output="out")
    with pytest.warns(Note, match="also differ in xmin, which is taken to follow from alpha"):
        assert list(sweep("out").alpha) == [1, 1.5]


@pytest.mark.heavy
def test_a_function_is_sampled_on_the_domain_of_each_run():
    keys = {"xmax": 10, "h": 0.1, "t_end": 0.05, "dt": 0.05, "output": "out"}
    sweep(None, "xmin", [-10, -30], **keys, u0=lambda x: np.exp(-(x**2)) / 10)
    for run in (read("out/xmin_1"), read("out/xmin_2")):
        assert run.u[0] == pytest.approx(np.exp(-(run.x**2)) / 10, abs=1e-14)
    with pytest.raises(PostError, match="^the script's array is not the data that this run began from"):
        sweep(None, "xmin", [-10.0, -30.0], **keys, u0=lambda x: np.exp(-(x**2)) / 20)


@pytest.mark.heavy
def test_each_key_of_the_equations_is_guarded_in_a_sweep():
    """The second run's file is given each key in turn, and then one that no list in Python can know."""
    sweep(None, "dt", [0.05, 0.1], **{key: SMALL[key] for key in SMALL if key != "dt"}, output="first")
    keys = read("first/dt_1").attrs["equation_keys"].split()
    assert {"kappa", "alpha", "nonlinearity", "terms_rho"} <= set(keys)
    for key in [*keys, "newcomer"]:
        shutil.copytree("first", key)
        with h5py.File(f"{key}/dt_2/solution.h5", "r+") as file:
            file.attrs["equation_keys"] = " ".join({*keys, key})
            file.attrs["defaulted"] = " ".join(set(file.attrs["defaulted"].decode().split()) - {key})
            file.attrs[key] = file.attrs[key] + 0.5 if key in file.attrs else "0.5"
        with pytest.raises(PostError, match=f"differ in {key} as well as in dt"):
            sweep(key)


@pytest.mark.heavy
def test_a_convergence_study_of_a_function():
    keys = {**SMALL, "nx": 100, "u0": lambda x: np.exp(-(x**2)) / 10}
    table = converge(None, "both", 2, **keys)
    assert list(table.nx) == [100, 200]
    assert table.order_u[-1] == pytest.approx(2, abs=0.2)
    formula = converge(None, "both", 2, **{**keys, "u0": "exp(-x^2)/10"})
    assert table.error_u.values == pytest.approx(formula.error_u.values, rel=1e-8)


def test_progress_shows_when_it_is_asked_for_or_watched(capsys, monkeypatch):
    run_case(**SMALL).close()
    assert not capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    run_case(**SMALL, max_steps=1).close()
    assert "run_2:  25%" in capsys.readouterr().err
    run_case(**SMALL, progress=False).close()
    assert not capsys.readouterr().err


def test_a_parameter_may_still_be_called_progress():
    Path("c.yaml").write_text("parameters: {progress: 1}\n")
    with run_case("c.yaml", **SMALL, progress=0.5) as run:
        assert run.attrs["parameter_progress"] == 0.5


@pytest.mark.parametrize(
    "call, folders",
    [
        heavy("run_case(output='out', ranks=2, ", ["out"]),
        heavy("sweep(None, 'omega', [0, 0.1, 0.2], jobs=2, output='out', ", ["out/omega_1", "out/omega_2"]),
    ],
)
def test_an_interrupt_of_the_whole_group_leaves_checkpoints(call, folders):
    """A terminal and Jupyter both send it so."""
    keys = {**SMALL, "t_end": 1e6, "series_every": 10, "max_wall": 100, "progress": True}
    script = f"from r2ch_post import *; {call}**{keys})"
    with open("said", "w") as said:
        process = subprocess.Popen(
            [sys.executable, "-c", script],
            stderr=said,
            env={**os.environ, "PYTHONPATH": str(ROOT / "postprocess")},
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    wait_for(lambda: all(Path(folder, "solution.h5").exists() for folder in folders))
    wait_for(lambda: all(len(read(folder).series["time"]) > 1 for folder in folders))
    if len(folders) == 1:
        wait_for(lambda: "t = " in Path("said").read_text())
    os.killpg(process.pid, signal.SIGINT)
    process.wait()
    assert [read(folder).attrs["status"] for folder in folders] == ["stopped"] * len(folders)
    assert "To continue" in Path("said").read_text().splitlines()[-1]
    assert not Path("out/omega_3").exists()
    r2ch(resume=True, output=folders[0], max_steps=1, status=75)
