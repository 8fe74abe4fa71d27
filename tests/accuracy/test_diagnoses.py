"""A message names a cause only with its evidence, or with its condition."""
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from harness import case, post, r2ch_command, read, solve, wait_for
from r2ch_post.studies.paper import trust
from r2ch_post.studies.paper.lab import Lab


def test_a_steep_front_with_rho_is_not_said_to_break():
    keys = {"xmin": -20, "xmax": 20, "u0": "-2*x*exp(-x^2)", "rho0": "1-0.8*exp(-x^2)", "t_end": 2}
    run = solve(**keys, scheme="explicit", nx=2000, dt=0.01)
    assert "is too steep for the grid" in run.stderr
    assert "is breaking" not in run.stderr
    assert np.isnan(run.attrs["breaking_time"])
    assert "breaks" not in post("info", "solved").stdout


def test_the_proof_is_said_to_need_a_smooth_solution():
    assert "covers this run if its solution is smooth" in solve(case("ch_peakon"), t_end=0.01).stdout


@pytest.mark.heavy
def test_a_healthy_live_run_is_not_said_to_be_accurate_only_at_its_start():
    words = r2ch_command(case("solitary_wave"), t_end=1e5, series_every=100, save_every=1e5, output="out")
    with subprocess.Popen(words, stdout=subprocess.DEVNULL) as process:
        wait_for(lambda: Path("out/solution.h5").exists() and len(read("out").series["time"]) > 1)
        process.send_signal(signal.SIGSTOP)
        said = post("info", "out").stdout
        process.kill()
    assert "accurate so far" in said
    assert "at most about" in said


def test_the_reference_of_the_papers_peakons_has_a_bound():
    found = trust.peakons(Lab(case("peakons_a").parent, Path("paper")), "a", 0.2, 0.01)
    assert found.reference_error < found.error["u"] / 100


@pytest.mark.parametrize("time", [1.22, 8.125 / 2])
def test_a_jump_of_the_forcing_is_found_wherever_it_falls(time):
    keys = {"xmin": -20, "xmax": 20, "t_end": 8.125, "forcing_u": f"0.05*exp(-x^2/6)*(t > {time})", "nx": 200}
    said = solve(**keys, scheme="explicit", dt="8.125/9").stderr
    assert f"the forcing jumps within a step, at t = {time:.7g}" in said
