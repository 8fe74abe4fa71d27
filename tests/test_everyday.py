"""Ordinary input that is easy to get wrong: measured data, other spellings, long sums and small outputs."""
import os
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from harness import BUILD, ROOT, execute, fails, post, r2ch, read, solve

SHORT = {"t_end": 0.02, "dt": 0.01}
HUMP = {"xmin": -20, "xmax": 20, "rho0": "1 + 0.2*exp(-x^2)", "scheme": "explicit"}


def neighbours_range(x, values, places, period):
    """The least and greatest of the two rows on each side of each place."""
    after = np.searchsorted(x, places % period, "right")
    near = np.take(values, after + np.arange(-2, 2)[:, None], mode="wrap")
    return near.min(axis=0), near.max(axis=0)


@pytest.mark.parametrize("keys", [{"scheme": "explicit"}, {"order_x": 6}, {"scheme": "characteristics"}])
@pytest.mark.parametrize("seed", [None, 1])
def test_uneven_or_noisy_rows_keep_to_their_neighbours_range(seed, keys):
    random = np.random.default_rng(seed or 0)
    x = np.sort(np.r_[np.arange(20), random.uniform(0, 19, 15) if seed else [9.02, 9.04]])
    u = np.round(0.1 * np.sin(np.pi * x / 10), 3) + (random.normal(0, 0.01, len(x)) if seed else 0.002 * (x == 9.02))
    np.savetxt("rows.txt", np.c_[x, u], header="x u")
    run = solve(initial="rows.txt", xmin=0, xmax=20, nx=200, rho0=1, tol=1e-6, **SHORT, **keys)
    least, greatest = neighbours_range(x, u, run.x, 20)
    room = 0.3 * (greatest - least) + 1e-3
    assert (run.u[0] >= least - room).all() and (run.u[0] <= greatest + room).all()


def test_a_square_matlab_field_is_asked_about():
    x = np.arange(16.0)
    u = 0.01 * np.outer(np.sin(np.pi * x / 8), 1 + x)  # u(x, t)
    scipy.io.savemat("square.mat", {"x": x, "u": u})
    assert "--frames columns" in post("import", "square.mat", "--output", "unsure.h5").stderr
    assert not post("import", "square.mat", "--frames", "columns").stderr
    assert np.array_equal(solve(initial="square.h5", rho0=1, **SHORT).u[0], u[:, -1])


@pytest.mark.parametrize("name", ["old.mat", "titled.txt"])
def test_matlab_4_and_a_title_that_begins_with_a_digit_are_imported(name):
    x = np.arange(16.0)
    u = 0.1 * np.sin(np.pi * x / 8)
    scipy.io.savemat("old.mat", {"x": x, "u": u}, format="4")
    np.savetxt("titled.txt", np.c_[x, u], header="2nd run in the flume\nx u", comments="")
    post("import", name, "--output", "data.h5")
    assert solve(initial="data.h5", rho0=1, **SHORT).u[0] == pytest.approx(u, abs=1e-15)


def test_a_last_row_that_differs_is_not_said_to_repeat():
    x = np.arange(21.0)
    np.savetxt("rows.txt", np.c_[x, np.r_[0.1 * np.sin(np.pi * x[:-1] / 10), -0.054]], header="x u")
    said = solve(initial="rows.txt", xmin=0, xmax=20, rho0=1, **SHORT).stdout
    assert "repeats" not in said and "its u is -0.054 and not 0" in said


def test_a_damaged_first_row_is_named_with_its_column():
    Path("rows.txt").write_text("0 NaN\n" + "".join(f"{k} 0.1\n" for k in range(1, 16)))
    fails(2, ["rows.txt:1", "'NaN' in column 2"], initial="rows.txt", rho0=1, **SHORT)


@pytest.mark.parametrize("spelling", ["{cube: u ^ 3, flux: rho * u}", "cube=u^3; flux=rho*u"])
def test_integrals_may_be_spelt_otherwise_on_resuming(spelling):
    r2ch(**HUMP, nx=100, dt=0.1, t_end=1, integrals="cube:u^3,flux:rho*u", max_steps=3, output="out", status=75)
    fails(2, "integrals was", resume=True, output="out", integrals="cube:u^2,flux:rho*u")
    r2ch(resume=True, output="out", integrals=spelling)


def test_a_search_takes_its_first_dt_again_after_a_division():
    Path("case.yaml").write_text("".join(f"{k}: {v}\n" for k, v in {**HUMP, "t_end": 4, "accuracy": 1e-4}.items()))
    r2ch("case.yaml", max_steps=3, output="out", status=75)
    first = read("out").attrs["dt"]
    r2ch(resume=True, output="out", dt=first / 2, max_steps=2, status=75)
    r2ch("case.yaml", resume=True, output="out", dt=first)
    assert read("out").attrs["dt"] == first / 2


def test_a_sum_of_many_noises():
    keys = {"xmin": 0, "xmax": 100, "nx": 400, **SHORT}
    parts = [" + ".join(f"0.001*noise(x, 3, {seed})" for seed in range(first, first + 20)) for first in (0, 20)]
    first, second, both = (solve(**keys, u0=formula).u[0] for formula in (*parts, " + ".join(parts)))
    assert both == pytest.approx(first + second, abs=1e-15)


def test_a_noise_whose_length_falls_to_nothing_is_refused():
    fails(2, "far below the seed's other lengths", xmin=0, xmax=40, nx=200, u0="noise(x, exp(-x/2.5), 1)", **SHORT)


def test_frames_of_one_point_are_plotted():
    solve(**HUMP, nx=100, dt=0.1, t_end=1, save_range="0,0.1")
    assert "invariants.png" in post("plot", "solved", "--kind", "all").stdout


def test_a_missing_package_is_named():
    Path("h5py.py").write_text("raise ModuleNotFoundError(name='h5py')")
    done = execute([BUILD / "r2ch-post", "--help"], status=1, env={**os.environ, "PYTHONPATH": os.getcwd()})
    assert len(done.stderr.splitlines()) == 1 and "lacks the package h5py" in done.stderr


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_a_run_without_fields_is_saved_as_netcdf(engine):
    import xarray
    from r2ch_post import open_run

    run = solve(**HUMP, nx=100, dt=0.1, t_end=1)
    r2ch(**HUMP, nx=100, dt=0.1, t_end=1, save_fields="none", output="bare")
    open_run("bare").to_netcdf("bare.nc", engine=engine)
    assert np.array_equal(xarray.load_dataset("bare.nc").energy, run.series["energy"])


def test_the_explicit_scheme_advises_no_solver():
    said = solve("-snes_monitor", **HUMP, nx=200, **SHORT).stderr
    assert "solves no system" in said and "newton" not in said


def test_mpi_is_asked_for_threads_and_for_sums_in_one_order():
    symbols = execute(["nm", "-D", BUILD / "r2ch"]).stdout.split()
    assert "MPI_Init_thread" in symbols and "MPI_Init" not in symbols
    assert b"OMPI_MCA_coll_han_reproducible" in (BUILD / "r2ch").read_bytes()


def test_a_sweep_starts_its_runs_without_forking_python():
    """A fork runs OpenBLAS's handlers, which can deadlock with a thread that is in it."""
    Path("case.yaml").write_text("xmin: -10\nxmax: 10\nnx: 100\nt_end: 0.1\ndt: 0.05\nrho0: 1 + 0.1*exp(-x^2)\n")
    script = (
        "import os, sys; from r2ch_post.cli import main; os.register_at_fork(before=lambda: print('forked')); "
        "sys.exit(main(['sweep', 'case.yaml', 'omega', '0', '0.1']))"
    )
    done = execute([sys.executable, "-c", script], env={**os.environ, "PYTHONPATH": str(ROOT / "postprocess")})
    assert "finished" in done.stdout and "forked" not in done.stdout
