"""A Dataset that the user has sliced or changed is read as it is, or refused."""
import numpy as np
import pytest
from harness import r2ch, read
from r2ch_post import PostError, open_run
from r2ch_post.io.sources import as_run

HUMP = {"xmin": -10, "xmax": 10, "nx": 200, "t_end": 1, "dt": 0.05, "save_every": 0.25, "rho0": "1 + exp(-x^2)/9"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("slices") / "hump"
    r2ch(**HUMP, crests=2, distributions=10, output=folder)
    return folder


@pytest.fixture
def dataset(folder):
    with open_run(folder) as dataset:
        yield dataset


def test_a_slice_in_x_has_its_own_points_and_no_reductions_of_the_whole(dataset, folder):
    saved = read(folder)
    with as_run(dataset.isel(x=slice(30, 150, 3), time=slice(2, None))) as run:
        assert np.array_equal(run.read("rho", 0, 0, run.width), saved.rho[2, 30:150:3])
        assert run.x(np.arange(run.width)) == pytest.approx(saved.x[30:150:3])
        assert not run.is_ring
        assert "distributions" not in run.file
        assert run.time[run.frames(count=2)] == pytest.approx([0.5, 1])
        with pytest.raises(PostError, match="start at t = 0.5"):
            run.frames(0)


def test_one_frame_keeps_its_reductions(dataset, folder):
    with as_run(dataset.isel(time=3)) as run:
        assert run.name == "hump"
        assert np.array_equal(run.read("u", 0, 0, 200), read(folder).u[3])
        assert run.file["distributions/moments_u"][0, 1] == pytest.approx(read(folder).u[3].var())


def test_changed_values_are_read_without_the_reductions_of_the_old_ones(dataset, folder):
    dataset["u"] *= 2
    with as_run(dataset) as run:
        assert np.array_equal(run.read("u", 4, 0, 200), 2 * read(folder).u[4])
        assert "crests" not in run.file


@pytest.mark.parametrize(
    "change, cause",
    [
        (lambda run: run.isel(x=[1, 2, 4]), "not evenly spaced"),
        (lambda run: run.isel(x=slice(None, None, -1)), "rising order"),
        (lambda run: run.isel(time=[2, 1]), "do not rise"),
        (lambda run: run.sel(time=slice(5, 6)), "no times left"),
        (lambda run: run.isel(bin=slice(3)), "a part of its distributions"),
        (lambda run: run[["u"]], "lacks series_time"),
        (lambda run: run.where(run.x > 0, drop=True), "slice it with sel"),
        (lambda run: run.u, "not a DataArray"),
    ],
)
def test_what_is_no_longer_a_run_is_refused(dataset, change, cause):
    with pytest.raises(PostError, match=cause), as_run(change(dataset)):
        pass
