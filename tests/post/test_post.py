"""r2ch-post."""
import io
import os
import shutil
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from harness import BUILD, case, execute, post, r2ch, read, solve
from PIL import Image
from r2ch_post import Run, open_run
from r2ch_post.plotting import thin

NAME = "a $\\frac{ $(touch x) =1"


@pytest.fixture
def stopped():
    r2ch(case("dam_break_d"), output=NAME, probes="0, 1", save_every=0.125, max_steps=140, status=75)
    return read(NAME)


def test_info(stopped):
    text = post("info", NAME).stdout
    assert "stopped" in text and "5 of 9, up to t = 0.5" in text and "kappa = 1," in text


def test_export_reads_back_exactly(stopped):
    frames = np.loadtxt(
        io.StringIO(post("export", NAME, "--times", "0.25", "0.5", "--xlim", "-1e0", "1").stdout),
        delimiter=",",
        skiprows=1,
    )
    assert (
        np.array_equal(frames[:, 2].reshape(2, -1), stopped.u[[2, 4], 70:91])
        and abs(frames[:21, 1] - stopped.x[70:91]).max() < 1e-14
    )
    post("export", NAME, "--series", "--output", "series.csv")
    series = np.genfromtxt("series.csv", delimiter=",", names=True, deletechars="")
    assert np.array_equal(series["energy"], stopped.series["energy"]) and np.array_equal(
        series["rho(x=1.0)"], stopped.series["probe_rho"][:, 1]
    )


def test_open_run(stopped):
    with open_run(NAME) as data:
        assert data.u.dims == ("time", "x") and np.array_equal(data.u, stopped.u) and data.attrs["status"] == "stopped"
        assert np.array_equal(data.energy, stopped.series["energy"]) and data.probe_u.sel(probe=1).size == 141


@pytest.mark.heavy
def test_every_kind_of_plot(stopped):
    post("plot", NAME, "--kind", "all")
    pictures = sorted(Path(NAME).glob("*.png"))
    assert [p.stem for p in pictures] == [
        "contours",
        "diagnostics",
        "error",
        "heights",
        "invariants",
        "probes",
        "profiles",
        "spacetime",
        "surface",
        "waves",
    ]
    assert all(len(Image.open(p).getcolors(1 << 24)) > 100 for p in pictures) and os.listdir() == [NAME]


@pytest.mark.heavy
def test_side_by_side_with_a_run_that_has_just_begun(stopped):
    r2ch(case("dam_break_a"), output="new", max_steps=0, status=75)
    post("plot", "new", NAME, "--format", "pdf", "--kind", "all", "--output", "figures")
    assert Path("figures/compare_contours.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("suffix", ["gif", "mp4"])
def test_animate(stopped, suffix):
    if suffix == "mp4" and not shutil.which("ffmpeg"):
        assert "needs ffmpeg" in post("animate", NAME, "--output", "film.mp4", status=2).stderr
        return
    post("animate", NAME, "--output", f"film.{suffix}")
    assert Image.open("film.gif").n_frames == 5 if suffix == "gif" else b"ftyp" in Path("film.mp4").read_bytes()[:12]


def test_narrow_peaks_survive_thinning(monkeypatch):
    monkeypatch.setattr(thin, "BLOCK", 7001)
    solve(xmin=0, xmax=1e4, nx=100003, t_end=0.01, dt=0.01)
    with h5py.File("solved/solution.h5", "r+") as file:
        file["u"][1, [7001, 77777]] = 3, -2
        file["rho"][0, 100002] = 0.25
    with Run("solved") as run:
        u, rho = (thin.picture(run, field, run.points(), 50, 1) for field in ("u", "rho"))
        assert list(np.flatnonzero(u.values)) == [3, 38] and (u.values.max(), u.values.min(), rho.values[0, -1]) == (
            3,
            -2,
            0.25,
        )
        assert set(thin.profile(run, "u", 1, run.points(), 50)[1]) == {-2, 0, 3}


@pytest.mark.heavy
def test_plotting_4_gb_takes_under_500_mb():
    solve(case("dam_break_c"), save_every=1)
    with h5py.File("solved/solution.h5", "r+") as file:  # never written, so it costs no disk
        file.attrs["nx"] = 125_000_000
        for name in ("u", "rho"):
            del file[name]
            file.create_dataset(name, (2, 125_000_000), "f8")
    # A child inherits its parent's peak, so a small new process is the parent.
    parent = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    kilobytes = execute([sys.executable, "-c", parent, BUILD / "r2ch-post", "plot", "solved"]).stdout.split()[-1]
    assert int(kilobytes) < 500_000


def orders(refine):
    return np.genfromtxt(f"out/converge_{refine}.csv", delimiter=",", names=True)


@pytest.mark.heavy
def test_converge_on_several_ranks_gives_the_papers_figures():
    text = post(
        "converge",
        case("dam_break_c"),
        "--levels",
        "2",
        "--ranks",
        "3",
        "--output",
        "out",
        "--",
        "-nx",
        "40",
        "-dt",
        "1/1000",
    ).stdout
    assert (
        "3.7012e-03" in text
        and "2.1868e-03" in text
        and sorted(os.listdir("out")) == ["converge_space.csv", "converge_space.png"]
    )


@pytest.mark.heavy
def test_converge_uses_an_exact_solution():
    text = post(
        "converge",
        case("solitary_wave"),
        "--refine",
        "time",
        "--levels",
        "2",
        "--output",
        "out",
        "--",
        "-order_t",
        "4",
        "-t_end",
        "2",
        "-dt=0.2",
    ).stdout
    direct = solve(case("solitary_wave"), order_t=4, t_end=2, dt=0.2)
    assert "exact solution" in text and orders("time")["error_u"][0] == direct.series["error_u"].max()
    assert orders("time")["order_u"][1] == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize(
    "words, status, phrase",
    [
        (["info", "nowhere"], 2, "no run at"),
        (["info", str(case("dam_break_a"))], 4, "is a case, and not a run. Solve it with `r2ch"),
        (["plot", NAME, "--times", "0.9"], 2, "reached t = 0.5"),
        (["plot", NAME, "--xlim", "20", "30"], 2, "fewer than two"),
        (["animate", NAME, "--output", "a.avi"], 2, ".gif or .mp4"),
        (["converge", "none.yaml"], 2, "No such file"),
        (["export", NAME, "--output", "/proc/a.csv"], 4, "/proc/a.csv"),
    ],
)
def test_mistakes_get_one_line(stopped, words, status, phrase):
    message = post(*words, status=status).stderr
    assert phrase in message and message.count("\n") == 1
