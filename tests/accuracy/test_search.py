"""A search gives up only for a reason in the problem, and refines what is to blame."""
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from claims import truths
from claims.truths import true_error
from harness import ROOT, case, contents, execute, fails, heavy, r2ch, r2ch_command, read, solve

LINE = {"xmin": -20, "xmax": 20}
EXPLICIT = {"scheme": "explicit"}
ATTEMPT = r"attempt \d+: nx = (\d+), dt = (\S+);"
BBM = {**EXPLICIT, "kappa": -1, "sigma": 0, "rho0": 0}
HUMP = {"xmin": -20, "xmax": 20, "rho0": "1 + 0.2*exp(-x^2)", "scheme": "explicit"}


def steps(run):
    return round(run.time[-1] / run.attrs["dt"])


@pytest.mark.parametrize("ranks", [1, 2, heavy(5)])
@pytest.mark.parametrize("fixture", ["format_2_search", "format_3/search", "format_4/search", "format_5/search"])
def test_a_search_in_progress_resumes_on_any_ranks(fixture, ranks):
    shutil.copytree(ROOT / "tests/fixtures" / fixture, "old")
    assert read("old").attrs["accuracy_status"] == "searching"
    r2ch(resume=True, output="old", ranks=ranks)
    run = read("old")
    assert run.attrs["accuracy_status"] == "met" and run.time[-1] == run.attrs["accurate_until"] == 16
    assert max(run.series["error_u"].max(), run.series["error_rho"].max()) < 1e-5


def test_a_search_refines_where_more_ranks_leave_its_twins_too_few_points():
    keys = {**LINE, "u0": "0.1*exp(-x^2/16)", "t_end": 8}
    r2ch(**keys, **EXPLICIT, accuracy=1e-4, max_steps=2, output="out", status=75)
    assert read("out").attrs["nx"] < 100
    r2ch(resume=True, output="out", ranks=2)
    assert true_error(read("out"), keys) < 1e-4


@pytest.mark.heavy
def test_a_disk_without_room_for_the_twins_stops_a_search_and_changes_nothing():
    r2ch(case("dam_train"), xmax=2000, t_end=2, save_every=2, accuracy=1e-3, max_steps=0, output="out", status=75)
    before, limit = contents("out"), 400 * read("out").attrs["nx"] // 512  # blocks: enough without the twins
    words = r2ch_command(resume=True, output="out")
    execute(["sh", "-c", f'ulimit -f {limit} && exec "$@"', "sh", *words], 4)
    assert contents("out")["checkpoint.h5"] == before["checkpoint.h5"]
    execute(words)
    assert read("out").attrs["accuracy_status"] == "met"


def test_a_smooth_run_is_continued_on_a_modest_grid():
    keys = {**LINE, "u0": "0.2*exp(-x^2/4)"}
    r2ch(**keys, nx=200, dt=0.05, t_end=1, output="earlier")
    run = solve(initial="earlier", t_end=2, accuracy=1e-5)
    earlier = read("earlier")
    state = np.array([earlier.u[-1], earlier.rho[-1]])
    assert run.attrs["nx"] < 400 and true_error(run, keys, start=lambda x: truths.on_points(state, len(x))) < 1e-5


@pytest.mark.heavy
def test_a_search_that_gives_up_finishes_on_the_attempt_that_holds_longest():
    """Side bands grow from rounding, which is larger on a finer grid."""
    keys = {**BBM, "u0": "0.6*cos(2*x)", "xmin": 0, "xmax": 4 * np.pi, "t_end": 1000}
    run = solve(**keys, accuracy=1e-4, status=3, timeout=60)
    held = np.array(re.findall(r"met until t = ([\d.]+)", run.stdout), float)
    assert "has not lowered the bound" in run.stderr
    assert run.attrs["accurate_until"] > held.max() * (1 - 1e-5)
    assert run.attrs["nx"] < int(re.findall(ATTEMPT, run.stdout)[-1][0])


def test_a_search_that_succeeds_has_foretold_no_failure():
    said = solve(case("dam_break_e"), **EXPLICIT, accuracy=1e-3, t_end=6).stdout
    assert "max_nx" not in said
    assert len(re.findall(ATTEMPT, said)) > 2


@pytest.mark.heavy
def test_a_search_never_lengthens_dt():
    keys = {**BBM, "nonlinearity": 1, "xmin": -100, "xmax": 100, "t_end": 40}
    run = solve(**keys, u0="soliton(x+20,25/9)+soliton(x-20,-2.2)", accuracy=1e-8)
    lengths = [float(dt) for _, dt in re.findall(ATTEMPT, run.stdout)] + [float(f"{run.attrs['dt']:.4g}")]
    assert len(lengths) > 2
    assert lengths == sorted(lengths, reverse=True)


@pytest.mark.parametrize(
    "source, target",
    [
        ({"u0": "0.3*exp(-(x+15)^2/9)", "terms_u": "0.3*(abs(x-15)<15)*ux"}, 1e-3),
        heavy({"forcing_u": "0.01*(abs(x)<3.1)"}, 1e-3),
        heavy({"u0": "0.3*exp(-(x-15)^2/9)", "terms_u": "-0.01*max(abs(x)-30,0)^2*m"}, 1e-6),
    ],
)
def test_slow_convergence_is_progress(source, target):
    """A run on three times the points stands in for the truth."""
    keys = {**BBM, "xmin": -40, "xmax": 40, "t_end": 27, "save_every": 9, **source}
    run = solve(**keys, accuracy=target)
    finer = solve(**keys, nx=3 * len(run.x), dt=run.attrs["dt"], estimate="off")
    assert not run.stderr
    assert abs(run.u - finer.u[:, ::3]).max() < target * 2 / 3


@pytest.mark.heavy
@pytest.mark.parametrize("scheme", ["explicit", "conservative"])
def test_a_search_starts_from_the_scales_of_its_data(scheme):
    """128 points and 40 steps are enough by hand, and a point in each length alpha would be 4,000. To about alpha²/10,
    this is a soliton of Korteweg-de Vries."""
    keys = {**LINE, "t_end": 2, "alpha": 0.01, "mu": 1, "sigma": 0, "nonlinearity": 6, "rho0": 0}
    keys["u0"] = "0.5/cosh(x/2)^2"
    run = solve(**keys, scheme=scheme, accuracy=1e-4, save_every=1, max_steps=2000)
    assert run.attrs["nx"] < 2 * 128
    assert true_error(run, keys, truths.manufactured, exact=("0.5/cosh((x - t)/2)^2", "0*t")) < 1e-4


def test_an_attempt_stops_once_its_growth_shows_a_miss():
    keys = {"xmin": -60, "xmax": 60, "kappa": -2, "rho0": 0, "u0": "soliton(x, 2.5)", "t_end": 1000}
    said = solve(**keys, **EXPLICIT, accuracy=1e-5).stdout
    stops = np.array(re.findall(r"the bound reached \S+ at t = ([\d.]+)", said), float)
    assert 0 < stops.max() < 500


def test_a_range_narrower_than_a_cell_saves_its_nearest_point():
    run = solve(**LINE, **EXPLICIT, rho0="exp(-x^2/4)", t_end=4, accuracy=1e-4, save_range="1.001 1.002")
    assert run.attrs["search_attempt"] > 0 and len(run.x) == 1 and abs(run.x[0] - 1) < 0.51 * 40 / run.attrs["nx"]


def test_an_error_in_space_does_not_shorten_the_steps():
    """They stay at the fewest that are stable, or at the next multiple of the twins' period of 9."""
    keys = {**LINE, "rho0": "exp(-x^2/4)", "t_end": 4}
    run = solve(**keys, **EXPLICIT, accuracy=1e-4)
    longest = re.search(r"dt = (\S+) would avoid", solve(**keys, **EXPLICIT, nx=len(run.x), dt=4).stdout)
    assert steps(run) <= 2.25 * 4 / float(longest[1]) + 9
    assert true_error(run, keys) < 1e-4


@pytest.mark.heavy
def test_an_error_in_time_does_not_refine_the_grid():
    keys = {**LINE, "forcing_u": "0.1*cos(pi*x/20)*sin(9*t)", "t_end": 4}
    run = solve(**keys, **EXPLICIT, accuracy=1e-11)
    assert run.attrs["nx"] < 100 and true_error(run, keys) < 1e-11


@pytest.mark.heavy
def test_a_corner_of_the_forcing_falls_on_the_edge_of_a_step():
    keys = {**LINE, "forcing_u": "0.02*exp(-x^2)*min(t,1)", "t_end": 5}
    run = solve(**keys, **EXPLICIT, accuracy=1e-8)
    assert steps(run) <= 90
    assert true_error(run, {**keys, "forcing_u": "0.02*exp(-x^2)*minimum(t,1)"}, breaks=[1]) < 1e-8


def test_characteristics_meet_a_tight_target():
    keys = {**LINE, "u0": "0.3*exp(-x^2/4)", "t_end": 5}
    assert true_error(solve(**keys, scheme="characteristics", accuracy=1e-10), keys) < 1e-10


def test_a_search_with_too_few_points_for_any_twins_is_refused():
    fails(2, "twins", **LINE, u0="0.1*exp(-x^2/9)", t_end=1, accuracy=1e-3, max_nx=16, output="out")


def test_a_fixed_dt_that_sets_the_error_is_not_answered_with_ever_finer_grids():
    wave = {"u0": "solitary_u(x, 1.5)", "rho0": "solitary_rho(x, 1.5)", "xmin": -30, "xmax": 30, "t_end": 2}
    run = solve(**wave, dt=0.1, order_t=2, order_x=8, accuracy=1e-5, status=3)
    grids = [int(nx) for nx, _ in re.findall(ATTEMPT, run.stdout)]
    assert "Leave dt open" in run.stderr
    assert max(grids) < 7 * run.attrs["nx"]  # it refines 4-fold in vain, and by at most 2.5 at a time


def test_a_search_takes_its_first_dt_again_after_a_division():
    Path("case.yaml").write_text("".join(f"{k}: {v}\n" for k, v in {**HUMP, "t_end": 4, "accuracy": 1e-4}.items()))
    r2ch("case.yaml", max_steps=3, output="out", status=75)
    first = read("out").attrs["dt"]
    r2ch(resume=True, output="out", dt=first / 2, max_steps=2, status=75)
    r2ch("case.yaml", resume=True, output="out", dt=first)
    assert read("out").attrs["dt"] == first / 2
