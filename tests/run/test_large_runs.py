"""The plan of a run, and what carries it through hard steps."""
import os
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pages
import pytest
from harness import assert_identical, case, contents, execute, fails, gap, plan, r2ch
from harness import r2ch_command, read, solve

GAS = case("soliton_gas")
HARD = {"scheme": "conservative", "tol": 1e-10, "t_end": 5, "save_every": 1, "estimate": "off", "xmax": 8000}
# The short waves of such deep water are too fast for the fixed-point iteration.
HARD.update(dt=1, rho0=8, u0="1e-6*noise(x, 1, 1)", forcing_u="0.004*sin(pi*x/400)*cos(t)")


@pytest.mark.heavy
@pytest.mark.parametrize(
    "words, keys",
    [
        ((GAS,), {"xmax": 200_000, "t_end": 1, "save_fields": "u", "save_precision": "single", "crests": 1000}),
        ((GAS,), {"xmax": 400_000, "t_end": 0.5, "save_every": 1, "crests": 2_000_000, "estimate": "off"}),
        ((GAS,), {"xmax": 4000, "t_end": 10}),  # the scan of the data takes more than the steps
        ((case("dam_train"),), {"xmax": 40_000, "t_end": 0.4, "ranks": 2}),
        ((case("peakons_a"),), {"scheme": "characteristics", "dt": 0.1}),
    ],
)
def test_the_plan_foresees_the_memory_and_the_disk(words, keys):
    planned = plan(*words, **keys)
    assert not os.listdir() and planned["seconds_stepping"] > 0
    r2ch(*words, **keys, output="out")
    with h5py.File("out/solution.h5") as file:
        assert planned["memory_bytes"] == pytest.approx(file.attrs["peak_memory"], rel=0.15)
    assert planned["disk_bytes"] == pytest.approx(sum(path.stat().st_size for path in Path("out").iterdir()), rel=0.15)


@pytest.mark.heavy
def test_a_job_of_any_size_is_planned_in_little_memory():
    words = r2ch_command(GAS, xmax=2e8, plan=True, plan_ranks=64, accuracy=1e-3)
    said = execute(["sh", "-c", 'ulimit -v 3000000 && exec "$@"', "sh", *words]).stdout
    assert all(word in said for word in ("Measured", "Modelled", "first attempt", "ranks: 64"))
    assert float(re.search(r"memory_bytes: (\d+)", said)[1]) > 32 * float(re.search(r"nx: (\d+)", said)[1]) >= 32 * 1e8


@pytest.mark.heavy
def test_the_plan_of_a_long_train_says_how_much_of_it_was_looked_over():
    """Its 800,000 waves would take minutes to build."""
    said = r2ch(case("soliton_train"), xmax=2e7, t_end=1, plan=True, plan_ranks=10_000).stdout
    assert 0 < float(re.search(r"only the first (\S+)% of the domain", said)[1]) < 50


@pytest.mark.heavy
def test_the_planning_node_needs_no_room_for_the_crests():
    keys = {"xmax": 2e7, "u0": 0, "t_end": 0.25, "crests": 10**8, "plan_ranks": 50_000}
    assert plan(GAS, **keys, env={"SLURM_MEM_PER_NODE": 500})["nx"] == 1e8


def test_the_plan_looks_over_all_of_a_quick_formula():
    fails(2, "u0", xmin=0, xmax=1000, nx=100_000, dt=0.1, t_end=1, u0="sqrt(999.9 - x)", plan=True)


def test_the_plan_counts_the_latency_and_measures_it():
    """Each of 40 explicit steps on two short pieces takes twelve rounds, or twice as many."""
    keys = {"xmin": 0, "xmax": 20, "nx": 200, "dt": 0.025, "t_end": 1, "scheme": "explicit", "estimate": "off"}
    planned = plan(**keys, latency=100, ranks=2)
    assert 12 <= planned["seconds_stepping"] / (40 * 100) < 25
    assert planned["ranks_advised"] == 1
    assert 0 < planned["latency_measured"] < 1


@pytest.mark.heavy
def test_more_ranks_are_advised_for_more_points():
    assert plan(GAS, xmax=100, t_end=10)["ranks_advised"] == 1 < 64 <= plan(GAS, xmax=200_000, t_end=1)["ranks_advised"]
    fails(2, "too many ranks", GAS, plan=True, plan_ranks=100_000)
    fails(2, "plan_ranks is for -plan", GAS, plan_ranks=2)


@pytest.mark.parametrize(
    "keys, phrase",
    [
        ({"order_x": 4, "nx": 32, "crests": 4}, "crests needs 18 points"),
        ({"nx": 40}, "too many ranks"),
        ({"nx": 100, "u_exact": "log(x)"}, "u_exact"),
        ({"nx": 100, "forcing_u": "1/x"}, "forcing_u"),
        ({"nx": 100, "u0": "sqrt(x - 1)"}, "u0"),
        ({"nx": 100, "order_x": 12, "accuracy": 1e-3}, "steered by the error estimate"),
    ],
)
def test_the_plan_refuses_what_the_run_would(keys, phrase):
    keys = {"xmin": 0, "xmax": 20, "dt": 0.1, "t_end": 1, "scheme": "explicit", **keys}
    fails(2, phrase, **keys, ranks=2)
    fails(2, phrase, **keys, plan=True, plan_ranks=2)


def test_the_plan_of_a_stopped_run_is_for_the_rest_and_changes_nothing():
    r2ch(GAS, xmax=200, t_end=20, dt=0.25, max_steps=30, output="out", status=75)
    before = contents("out")
    assert plan(resume=True, output="out")["steps"] == 50
    assert plan(resume=True, output="out", t_end=40, dt=0.125, journal="journal")["steps"] == 260
    fails(2, "kappa was", resume=True, output="out", plan=True, kappa=0.123)
    assert contents("out") == before and Path("journal").read_text() == "exit 0\n"


@pytest.mark.heavy
@pytest.mark.parametrize("place", [100, 0.5])
def test_the_plan_finds_the_one_steep_wave(place):
    wave = f"0.6*exp(-(mod(x - {place} + 50, 4000) - 50)^2/25)"
    keys = {"xmin": 0, "xmax": 4000, "h": 0.1, "dt": 0.5, "t_end": 1, "order_x": 8, "order_t": 4, "u0": wave}
    assert plan(**keys)["memory_bytes"] == pytest.approx(solve(**keys).attrs["peak_memory"], rel=0.3)


@pytest.mark.parametrize(
    "job", [{"SLURM_MEM_PER_NODE": 30}, {"SLURM_MEM_PER_CPU": 15, "SLURM_CPUS_ON_NODE": 2}], ids=["node", "cpu"]
)
def test_the_memory_that_a_job_asked_for_must_hold_the_process_too(job):
    """The grid alone takes 26 MB."""
    fails(2, f"on a node that allows 31.5 MB ({next(iter(job))};", GAS, xmax=150_000, t_end=1, env=job)


@pytest.mark.heavy
def test_resuming_with_less_memory_goes_on_or_is_refused():
    keys = {"xmin": 0, "xmax": 3000, "h": 0.1, "dt": 0.5, "t_end": 6, "order_x": 8, "order_t": 4, "crests": 1}
    stopped = r2ch(**keys, rho0=8, u0="0.1*exp(-(x-100)^2/25)", max_steps=5, output="stopped", status=75)
    assert "a step needs Newton's method" in stopped.stdout
    outcomes = set()
    for kilobytes in range(560_000, 240_000, -20_000):
        shutil.copytree("stopped", "out", dirs_exist_ok=True)
        words = r2ch_command(resume=True, output="out", max_steps=1)
        done = execute(["sh", "-c", f'ulimit -v {kilobytes} && exec "$@"', "sh", *words], status=None)
        outcomes.add(done.returncode)
        if done.returncode != 75:
            break
    assert outcomes == {75, 2} and "of memory" in done.stderr


@pytest.mark.heavy
def test_without_memory_for_newton_a_step_is_taken_in_parts():
    free = solve(GAS, **HARD)
    size, unit = re.search(r"whose matrix takes (\S+) (.)B", free.stdout).groups()
    assert float(size) * {"M": 1e6, "G": 1e9}[unit] == pytest.approx(free.attrs["peak_memory"], rel=0.3)
    done = execute(["sh", "-c", 'ulimit -v 1000000 && exec "$@"', "sh", *r2ch_command(GAS, **HARD, output="out")])
    assert done.stdout.count("taken in substeps") == 1 and gap(read("out"), free) < 1e-4


@pytest.mark.heavy
@pytest.mark.parametrize("scheme", ["conservative", "three-level", "explicit", "characteristics"])
def test_dt_can_be_divided_on_resuming(scheme):
    keys = {"xmin": -20, "xmax": 20, "nx": 400, "t_end": 3, "rho0": "1 + 0.3*exp(-x^2/3)", "scheme": scheme}
    keys.update(save_every=0.37, series_every=0.25)
    straight = solve(**keys, dt=0.05)
    for folder in ("out", "again"):
        r2ch(**keys, dt=0.05, output=folder, max_steps=13, status=75)
    fails(2, "divide it by a whole number", resume=True, output="out", dt=0.03)
    assert "after 180 steps" in r2ch(resume=True, output="out", dt="0.05/3").stdout
    run = read("out")
    assert np.array_equal(run.series["time"], straight.series["time"]) and gap(run, straight) < 1e-3
    truth = solve(**{**keys, "scheme": "explicit", "save_every": 3}, dt=0.05)
    assert abs(run.rho[-1] - truth.rho[-1]).max() < 3 * run.attrs["estimate_error"][1] + 1e-8
    r2ch(resume=True, output="again", dt="0.05/3", max_steps=50, status=75)
    r2ch(**keys, dt=0.05, resume=True, output="again")
    assert_identical(read("again"), run)


@pytest.mark.heavy
def test_the_page_on_large_runs_at_a_small_size():
    """Its job script runs here as a plain command; test_slurm.py submits it."""
    said = pages.run(pages.script("docs/large-runs.md").replace("2e5", "2000")).stdout
    assert "disk_bytes" in said and all(f"t = {time}: {2000 // 25} solitons" in said for time in (0, 200, 400))
    kurtosis = np.genfromtxt("output/gas/statistics.csv", delimiter=",", names=True)["kurtosis_u"]
    assert kurtosis[0] > kurtosis[10:].max() > kurtosis[10:].min() > 3
    strips = np.genfromtxt("output/spectrum_strip.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    e, f = (strips["width"][np.char.endswith(strips["run"], name)] for name in "ef")
    assert e[5:11] / e[7:13] == pytest.approx(2, rel=0.05) and 0.6 < np.nanmin(f) < np.nanmax(f) < 1.6
