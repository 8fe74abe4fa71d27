"""Scaling studies: jobscripts/scaling.sh on this machine, and the table and figure of its timings."""
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from harness import ROOT, case, execute, heavy, post, r2ch, read, solve
from matplotlib.figure import Figure
from r2ch_post import Note, PostError, plot, scaling

RELEASED_COLUMNS = "ranks,nx,seconds,compute,communication,output,speedup,efficiency,efficiency_without_output"
SMALL = ("-xmax", "100", "-t_end", "1")  # 2,000 points and 40 steps


def set_attributes(folder, **attributes):
    with h5py.File(f"{folder}/solution.h5", "r+") as file:
        file.attrs.update(attributes)


def set_seconds(folder, compute, communication, output):
    set_attributes(folder, seconds_compute=compute, seconds_communication=communication, seconds_output=output)


@pytest.fixture(scope="module")
def one_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scaling") / "run"
    r2ch(case("scaling"), *SMALL, output=folder)
    return folder


@pytest.fixture
def study(one_run):
    """Three repeats on one rank and on four, and two on two. Nine tenths of each run's time are computing."""
    for ranks, repeats in {1: (360, 720, 300), 2: (190, 210), 4: (150, 100, 120)}.items():
        for repeat, seconds in enumerate(repeats):
            folder = shutil.copytree(one_run, f"study/ranks_{ranks}_{repeat}")
            set_attributes(folder, ranks=ranks, nodes=(ranks + 1) // 2)
            set_seconds(folder, 0.9 * seconds, 0.05 * seconds, 0.05 * seconds)
        Path(f"study/plan_{ranks}.yaml").write_text(f"nx: 2000\nsteps: 40\nseconds_stepping: {400 / ranks}  # a remark")
    return "study"


@pytest.mark.parametrize("mode, size", [("strong", 1), heavy("weak", 2)])
def test_a_study_without_slurm(mode, size):
    said = execute([ROOT / "jobscripts/scaling.sh", "--local", mode, case("scaling"), "my runs", "1,2", *SMALL]).stdout
    set_seconds("my runs/ranks_1", 8, 0, 2)
    set_seconds("my runs/ranks_2", 4, 1, 3)
    report = post("scaling", "my runs").stdout
    table = np.genfromtxt("my runs/scaling.csv", delimiter=",", names=True)
    assert f"{mode} scaling of scaling.yaml" in report
    assert f"give -latency {table['latency_measured'][1]:.1e}" in said
    assert ",".join(table.dtype.names).startswith(RELEASED_COLUMNS)
    assert list(table[1])[:9] == [2, 2000 * size, 8, 4, 1, 3, 1.25 * size, 0.625 * size, 0.8 * size]
    assert (table["seconds_model"] > 0).all()
    assert read("my runs/ranks_2").attrs["h"] == 0.05
    assert Path("my runs/scaling.png").exists()


def test_the_table_has_medians_their_spread_and_core_hours(study):
    with pytest.warns(Note, match="is 2 by the slowest repeats and 4 by the fastest"):
        table = scaling(study, t_end=100)
    expected = {
        "seconds": [360, 200, 120],
        "compute": [324, 180, 108],
        "seconds_low": [300, 190, 100],
        "seconds_high": [720, 210, 150],
        "repeats": [3, 2, 3],
        "nodes": [1, 1, 2],
        "points_per_rank": [2000, 1000, 500],
        "efficiency": [1, 0.9, 0.75],
        "core_hours": [0.1, 1 / 9, 2 / 15],
        "seconds_model": [400, 200, 100],
        "production_seconds": [36000, 20000, 12000],
        "production_core_hours": [10, 100 / 9, 40 / 3],
    }
    for name, values in expected.items():
        assert table[name].values == pytest.approx(values), name
    assert table.attrs["efficient_ranks"] == 2


def test_the_command_names_the_count_and_prices_the_run(study):
    said = post("scaling", study, "--t_end", "100", "--format", "pdf").stdout
    assert "80% efficient is 2, with 1,000 points a rank." in said
    assert "On 2 ranks, a run to t = 100 would take 5.556 hours and 11.11 core-hours." in said
    assert Path("study/scaling.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.filterwarnings("ignore::r2ch_post.Note")
def test_the_figure_says_what_was_run_and_marks_the_model(study, one_run):
    axes = plot.scaling(study, Figure().add_subplot(), kind="speedup")
    curves = {line.get_label(): list(line.get_ydata()) for line in axes.lines}
    assert curves["measured, median"] == pytest.approx([1, 1.8, 3])
    assert curves["modelled by -plan,\nno output"] == pytest.approx([1, 2, 4])
    title = " ".join(axes.get_title().split())
    for phrase in ("2,000 points", "40 steps", "error estimate on", " ".join(read(one_run).attrs["processor"].split())):
        assert phrase in title


@pytest.mark.parametrize(
    "attributes, phrase",
    [
        ({"status": "stopped", "timed_steps": 7}, "ranks_4_0 has not finished, and is left out"),
        ({"estimate": 0}, "runs on 4 ranks had no error estimate"),
        ({"processor": "another"}, "differ in processor"),
        ({"mu": 2.0}, "differ in mu"),
        ({"nodes": 4}, "the same count of nodes"),
        ({"launches": "ranks = 1\nranks = 4\n"}, "resumed on another count"),
    ],
)
def test_a_run_that_is_unlike_the_others_draws_a_note(study, attributes, phrase):
    set_attributes("study/ranks_4_0", **attributes)
    with pytest.warns(Note) as notes:
        scaling(study)
    assert any(phrase in str(note.message) for note in notes)


@pytest.mark.filterwarnings("ignore::r2ch_post.Note")
def test_the_plan_of_another_run_is_not_drawn(study):
    Path("study/plan_2.yaml").write_text("nx: 2000\nsteps: 80\nseconds_stepping: 1")
    assert np.isnan(scaling(study)["seconds_model"].sel(ranks=2))


def test_a_price_says_what_it_leaves_out_and_a_search_has_none(one_run):
    shutil.copytree(one_run, "run")
    set_attributes("run", estimate=0)
    set_seconds("run", 1, 0, 1)
    with pytest.warns(Note) as notes:
        scaling("run", t_end=10)
    assert "leaves out the error estimate" in str(notes[0].message)
    assert "output takes up to 50%" in str(notes[1].message)
    set_attributes("run", accuracy=1e-3)
    with pytest.raises(PostError, match="price no other run"):
        scaling("run", t_end=10)


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_a_study_of_a_released_format_gives_its_table(version):
    fixture = sorted((ROOT / f"tests/fixtures/format_{version}").rglob("solution.h5"))[0]
    for ranks, seconds in ((1, 6), (2, 4)):
        shutil.copytree(fixture.parent, f"old/ranks_{ranks}")
        set_attributes(f"old/ranks_{ranks}", ranks=ranks)
        set_seconds(f"old/ranks_{ranks}", seconds, 0, 0)
    table = scaling("old")
    assert list(table["speedup"]) == [1, 1.5]
    assert "did not record" in table.attrs["machine"]


def test_the_workload_is_resolved():
    """Its dams repeat, so one of them has the error of all. The explicit scheme on a finer grid is good to 1e-10."""
    run = solve(case("scaling"), xmax=20)
    truth = solve(case("scaling"), xmax=20, h=0.025, dt=0.025, scheme="explicit", order_x=12, order_t=8, estimate="off")
    assert not run.stderr
    assert abs(run.u[-1] - truth.u[-1, ::2]).max() < 1e-6
    assert abs(run.rho[-1] - truth.rho[-1, ::2]).max() < 1e-6
