"""run_case and open_run, in the hands of NumPy, xarray, multiprocessing and MPI."""
import gc
import multiprocessing
import os
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas
import pytest
import xarray
from harness import BUILD, ROOT, case, command, execute, r2ch, read, solve
from r2ch_post import PostError, open_run, run_case

SMALL = {"xmin": -10, "xmax": 10, "nx": 200, "t_end": 0.2, "dt": 0.05}
SHARED = {}
HUMP = {"xmin": -20, "xmax": 20, "rho0": "1 + 0.2*exp(-x^2)", "scheme": "explicit"}


def frame(k):
    return SHARED["run"].u[k % 101].values


@pytest.mark.heavy
def test_forked_workers_read_the_right_frames():
    r2ch(case("dam_break_f"), t_end=2, output="out")
    with open_run("out") as SHARED["run"], multiprocessing.get_context("fork").Pool(4) as pool:
        assert np.array_equal(pool.map(frame, range(4040), 8), np.tile(read("out").u, (40, 1)))


def test_a_resumed_run_is_seen_while_the_stopped_one_is_open():
    r2ch(**SMALL, rho0="1 + exp(-x^2)/9", output="out", max_steps=1, status=75)
    with xarray.open_dataset("out/solution.h5", engine="h5netcdf"), run_case(resume=True, output="out") as run:
        assert run.attrs["status"] == "finished" and run.time[-1] == 0.2


@pytest.mark.filterwarnings("ignore:.*CachingFileManager.__del__")  # xarray's, for an object that it never finished
def test_a_run_can_be_pickled_until_it_is_replaced():
    with run_case(**SMALL, rho0="1 + exp(-x^2)/9", output="out") as run:
        pickled = pickle.dumps(run)
    with pickle.loads(pickled) as copy:
        assert np.array_equal(copy.u, read("out").u)
        height = copy.u.max()
    with run_case(**SMALL, parameters={"a": height}, output="out", overwrite=True) as run:
        assert run.attrs["parameter_a"] == height.item() > 0
    with pytest.raises(PostError, match="another run"):
        pickle.loads(pickled)
    gc.collect()


@pytest.mark.parametrize("kind", ["xarray", "pandas"])
def test_an_array_brings_its_x(kind):
    x = np.arange(-50, 150) / 10  # a quarter of the domain off
    u = 0.1 * np.exp(-x * x)
    with run_case(**SMALL, u0=xarray.DataArray(u, {"x": x}) if kind == "xarray" else pandas.Series(u, x)) as run:
        assert abs(run.u[0] - 0.1 * np.exp(-run.x**2)).max() < 1e-10


def test_masked_values_are_refused():
    with pytest.raises(PostError, match="masked"):
        run_case(**SMALL, u0=np.ma.masked_greater(np.arange(200) / 1000, 0.198))


@pytest.mark.heavy
@pytest.mark.parametrize("ranks", [1, 2])
def test_a_rank_of_another_program_can_run_a_case(ranks):
    script = (
        f"import os, sys; sys.path.insert(0, '{ROOT}/postprocess'); from r2ch_post import run_case; "
        f"run_case(**{SMALL}, ranks={ranks}, output='out' + os.environ['OMPI_COMM_WORLD_RANK'])"
    )
    execute([*command(sys.executable, 2), "-c", script])
    assert [read(f"out{k}").attrs["ranks"] for k in (0, 1)] == [ranks, ranks]


@pytest.mark.heavy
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


def test_a_missing_package_is_named():
    Path("h5py.py").write_text("raise ModuleNotFoundError(name='h5py')")
    done = execute([BUILD / "r2ch-post", "--help"], status=1, env={**os.environ, "PYTHONPATH": os.getcwd()})
    assert len(done.stderr.splitlines()) == 1 and "lacks the package h5py" in done.stderr


@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")  # importing netCDF4 says so; NumPy itself hides it
@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_a_run_without_fields_is_saved_as_netcdf(engine):
    import xarray
    from r2ch_post import open_run

    run = solve(**HUMP, nx=100, dt=0.1, t_end=1)
    r2ch(**HUMP, nx=100, dt=0.1, t_end=1, save_fields="none", output="bare")
    open_run("bare").to_netcdf("bare.nc", engine=engine)
    assert np.array_equal(xarray.load_dataset("bare.nc").energy, run.series["energy"])
