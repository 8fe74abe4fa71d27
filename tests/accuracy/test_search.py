"""A search gives up only for a reason in the problem, and refines what is to blame."""
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from claims import truths
from harness import ROOT, case, contents, execute, fails, heavy, r2ch, r2ch_command, read, solve

LINE = {"xmin": -20, "xmax": 20}
EXPLICIT = {"scheme": "explicit"}
ATTEMPT = r"nx = (\d+) and dt = (\S+) at tol = \S+ hold until t = (\S+); at t = (\S+) (.*)"
HUMP = {"xmin": -20, "xmax": 20, "rho0": "1 + 0.2*exp(-x^2)", "scheme": "explicit"}


def error(run, keys, **options):
    truth, doubt = truths.spectral(keys, run.time, run.x, **options)
    return abs(np.array([run.u, run.rho]) - truth).max() - doubt


def steps(run):
    return round(run.time[-1] / run.attrs["dt"])


@pytest.mark.parametrize("ranks", [1, 2, heavy(5)])
@pytest.mark.parametrize("fixture", ["format_2_search", "format_3/search", "format_4/search"])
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
    assert error(read("out"), keys) < 1e-4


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
    assert run.attrs["nx"] < 400 and error(run, keys, start=lambda x: truths.on_points(state, len(x))) < 1e-5


@pytest.mark.heavy
def test_a_search_that_gives_up_finishes_on_the_attempt_that_holds_longest():
    keys = {"kappa": -1, "sigma": 0, "rho0": 0, "u0": "0.8*noise(x,2.5,3)", "xmin": 0, "xmax": 60, "t_end": 6000}
    run = solve(**keys, **EXPLICIT, accuracy=1e-3, status=3)
    held = [float(attempt[2]) for attempt in re.findall(ATTEMPT, run.stdout)]
    assert run.attrs["accurate_until"] >= max(*held, 200)


def test_a_hopeless_t_end_is_named_after_few_attempts():
    said = r2ch(case("dam_break_e"), **EXPLICIT, accuracy=1e-5, max_steps=400, output="out", status=75).stdout
    assert 0 < len(re.findall(ATTEMPT, said.split("a shorter one may do")[0])) <= 4 and "t_end = 50;" in said


def test_a_range_narrower_than_a_cell_saves_its_nearest_point():
    run = solve(**LINE, **EXPLICIT, rho0="exp(-x^2/4)", t_end=4, accuracy=1e-4, save_range="1.001 1.002")
    assert run.attrs["search_attempt"] > 0 and len(run.x) == 1 and abs(run.x[0] - 1) < 0.51 * 40 / run.attrs["nx"]


def test_no_attempt_is_said_to_fall_short_with_an_error_that_passes():
    said = solve(**LINE, **EXPLICIT, u0="0.4*exp(-x^2/2)", t_end=6, accuracy=1e-7).stdout
    figures = [float(found) for found in re.findall(r"hold until .* the error is about (\S+)", said)]
    assert figures and min(figures) > 1e-7 / 3


def test_an_error_in_space_does_not_shorten_the_steps():
    keys = {**LINE, "rho0": "exp(-x^2/4)", "t_end": 4}
    run = solve(**keys, **EXPLICIT, accuracy=1e-4)
    assert steps(run) <= 18 and error(run, keys) < 1e-4


def test_an_error_in_time_does_not_refine_the_grid():
    keys = {**LINE, "forcing_u": "0.1*cos(pi*x/20)*sin(9*t)", "t_end": 4}
    run = solve(**keys, **EXPLICIT, accuracy=1e-11)
    assert run.attrs["nx"] < 100 and error(run, keys) < 1e-11


def test_a_corner_of_the_forcing_falls_on_the_edge_of_a_step():
    keys = {**LINE, "forcing_u": "0.02*exp(-x^2)*min(t,1)", "t_end": 5}
    run = solve(**keys, **EXPLICIT, accuracy=1e-8)
    assert steps(run) <= 90
    assert error(run, {**keys, "forcing_u": "0.02*exp(-x^2)*minimum(t,1)"}, breaks=[1]) < 1e-8


def test_characteristics_work_less_for_a_looser_target():
    keys = {**LINE, "u0": "0.3*exp(-x^2/4)", "t_end": 5}
    loose, tight = (solve(**keys, scheme="characteristics", accuracy=target) for target in (1e-3, 1e-10))
    assert 1e-3 / 1e5 < error(loose, keys) < 1e-3 and error(tight, keys) < 1e-10
    assert loose.attrs["order_t"] < tight.attrs["order_t"]


def test_a_search_with_too_few_points_for_any_twins_is_refused():
    fails(2, "twins", **LINE, u0="0.1*exp(-x^2/9)", t_end=1, accuracy=1e-3, max_nx=16, output="out")


def test_a_fixed_dt_that_sets_the_error_is_not_answered_with_ever_finer_grids():
    wave = {"u0": "solitary_u(x, 1.5)", "rho0": "solitary_rho(x, 1.5)", "xmin": -30, "xmax": 30, "t_end": 2}
    fails(3, "Leave dt open", **wave, dt=0.1, order_t=2, order_x=8, accuracy=1e-5, output="out")
    assert read("out").attrs["search_attempt"] <= 2


def test_a_search_takes_its_first_dt_again_after_a_division():
    Path("case.yaml").write_text("".join(f"{k}: {v}\n" for k, v in {**HUMP, "t_end": 4, "accuracy": 1e-4}.items()))
    r2ch("case.yaml", max_steps=3, output="out", status=75)
    first = read("out").attrs["dt"]
    r2ch(resume=True, output="out", dt=first / 2, max_steps=2, status=75)
    r2ch("case.yaml", resume=True, output="out", dt=first)
    assert read("out").attrs["dt"] == first / 2
