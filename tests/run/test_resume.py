"""Stopping, resuming and extending, and the faults around them."""
import fcntl
import os
import shutil
import signal
import subprocess
from itertools import product
from pathlib import Path

import h5py
import numpy as np
import pytest
from harness import (
    ROOT,
    assert_identical,
    case,
    contents,
    execute,
    fails,
    gap,
    heavy,
    only_message,
    post,
    r2ch,
    r2ch_command,
    read,
    shim,
    solve,
    wait_for,
)

SMALL = (case("dam_break_d"), "-dt", "0.01", "-save_every", "0.1", "-probes", "0.33,-2")
METHODS = [
    {},
    {"solver": "newton"},
    {"solver": "two-level"},
    {"scheme": "three-level"},
    {"scheme": "three-level", "solver": "newton"},
    {"scheme": "crank-nicolson"},
    {"order_x": 8, "order_t": 6},
    {"order_x": 4, "order_t": 4, "solver": "newton"},
    {"xmin": -2500, "xmax": 2500, "h": 0.1},
    {"nx": 2400, "mu": 0.2, "u0": "1.2*exp(-x^2)"},
]
HUMP = {"xmin": -20, "xmax": 20, "rho0": "1 + 0.2*exp(-x^2)", "scheme": "explicit"}


@pytest.mark.parametrize("ranks", [1, heavy(3)])
@pytest.mark.parametrize("method", METHODS)
def test_resuming_is_bit_identical(method, ranks):
    r2ch(*SMALL, **method, output="out", max_wall=0, ranks=ranks, status=75)
    for steps in (1, 9, 1, 26, 37):  # to steps 1, 10 (a frame), 11, 37 and 74
        r2ch(resume=True, output="out", max_steps=steps, ranks=ranks, status=75)
    assert read("out").attrs["status"] == "stopped" and len(read("out").time) == 8
    r2ch(*SMALL, **method, resume=True, output="out", ranks=ranks)
    assert_identical(read("out"), solve(*SMALL, **method, ranks=ranks))


@pytest.mark.parametrize("solver", ["auto", "newton"])
def test_the_rank_count_may_change(solver):
    for ranks, status in ((1, 75), (3, 75), (2, 0)):
        r2ch(*SMALL, solver=solver, resume=True, output="out", max_steps=35, ranks=ranks, status=status)
    assert gap(read("out"), solve(*SMALL, solver=solver)) < 1e-10


@pytest.mark.heavy
def test_a_finished_run_is_left_alone_or_extended():
    r2ch(*SMALL, output="out", ranks=2)
    before = contents("out")
    assert "already finished" in r2ch(resume=True, output="out").stdout and contents("out") == before
    r2ch(resume=True, output="out", t_end=2, ranks=2)
    assert_identical(read("out"), solve(*SMALL, t_end=2, ranks=2))


def test_output_intervals_may_change():
    r2ch(*SMALL, output="out", max_steps=25, status=75)
    r2ch(resume=True, output="out", save_at="0.05, 0.25, 0.6", series_every=0.5)
    run = read("out")
    assert np.allclose(run.time, [0, 0.1, 0.2, 0.25, 0.6, 1]) and run.slots == 6
    assert np.allclose(run.series["time"][24:], [0.24, 0.25, 0.5, 1])


def test_a_shrunken_step_is_kept():
    r2ch(case("dam_break_d"), dt=0.3, output="out")
    for t_end in (2, 3):
        r2ch(case("dam_break_d"), dt=0.3, output="out", resume=True, t_end=t_end)
    assert list(read("out").time) == [0.25 * n for n in range(13)]
    fails(2, ["does not divide", "-t_end 3.25"], resume=True, output="out", t_end=3.1)


@pytest.mark.parametrize(
    "key, was, now",
    [
        ("kappa", 1, 0.5),
        ("omega", 7.3e-05, 0),
        ("nx", 160, 320),
        ("xmax", 8, 9),
        ("dt", 0.01, 0.02),
        ("order_x", 2, 4),
        ("order_t", 2, 4),
        ("scheme", "conservative", "three-level"),
        ("u0", 0, "sin(x)"),
        ("probes", "0.33, -2", 1),
        ("t_end", 1, 0.2),
    ],
)
def test_a_changed_case_is_refused_by_name(key, was, now):
    r2ch(*SMALL, output="out", max_steps=30, status=75)
    before = contents("out")
    fails(2, f"{key} was {was} and is now {now}", resume=True, output="out", **{key: now})
    assert contents("out") == before


def test_a_key_dropped_from_the_case_file_is_a_change():
    r2ch(*SMALL, sigma=2, output="out", max_steps=3, status=75)
    fails(2, "sigma was 2 and is now 1", *SMALL, resume=True, output="out", ranks=2)


def test_resume_needs_a_run_or_a_case():
    fails(2, "no run in nowhere", resume=True, output="nowhere")
    assert not os.listdir()


def flip_a_bit(path):
    with h5py.File(path) as file:
        offset = file["history_3"].id.get_offset() + 2000
    data = bytearray(path.read_bytes())
    data[offset] ^= 1
    path.write_bytes(data)


DAMAGE = {
    "bit": flip_a_bit,
    "cut": lambda path: os.truncate(path, 9000),
    "empty": lambda path: path.write_bytes(b""),
    "gone": Path.unlink,
    "head": lambda path: path.write_bytes(path.read_bytes()[:200] + bytes(900) + path.read_bytes()[1100:]),
}


@pytest.mark.heavy
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_checkpoint_falls_back_to_the_older(damage):
    for _ in range(2):
        r2ch(*SMALL, resume=True, output="out", max_steps=25, ranks=2, status=75)
    DAMAGE[damage](Path("out/checkpoint.h5"))
    shutil.copytree("out", "worse")
    done = r2ch(resume=True, output="out", ranks=2)
    assert "checkpoint_previous.h5" in done.stderr and "from step 25" in done.stdout
    assert_identical(read("out"), solve(*SMALL, ranks=2))
    with h5py.File("out/checkpoint_previous.h5") as kept:
        assert kept.attrs["step"] == 25

    DAMAGE[damage](Path("worse/checkpoint_previous.h5"))
    before = contents("worse")
    fails(4, "no usable checkpoint", resume=True, output="worse", ranks=2)
    assert contents("worse") == before


@pytest.mark.heavy
def test_files_of_another_run_or_a_later_format_are_not_used():
    for folder in "ab":
        r2ch(*SMALL, output=folder, max_steps=5, status=75)
    shutil.copy("b/checkpoint.h5", "a")
    fails(4, "belongs to another run", resume=True, output="a")
    with h5py.File("b/solution.h5", "r+") as file:
        file.attrs["format_version"] = 99
    fails(4, "format 99", resume=True, output="b")
    Path("b/solution.h5").write_text("not HDF5")
    fails(4, "damaged", resume=True, output="b", ranks=2)
    Path("b/solution.h5").unlink()
    fails(4, "solution.h5 is missing", *SMALL, resume=True, output="b")


def start_endless(ranks=1):
    process = subprocess.Popen(
        r2ch_command(case("dam_break_f"), t_end=1e5, save_every=100, output="out", ranks=ranks),
        stdout=subprocess.PIPE,
        text=True,
    )
    assert process.stdout.readline().startswith("r2ch")
    return process


@pytest.mark.parametrize(
    "number, ranks", [(signal.SIGUSR1, 1), (signal.SIGTERM, 1), (signal.SIGINT, 1), (signal.SIGUSR1, 3)]
)
def test_a_signal_to_one_rank_stops_all_with_a_checkpoint(number, ranks):
    process = start_endless(ranks)
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    os.kill(int(children[-1]) if ranks > 1 else process.pid, number)
    assert "Stopped on request" in process.communicate(timeout=120)[0] and process.returncode == 75
    assert "Stopped by max_wall" in r2ch(resume=True, output="out", max_wall="0.5s", ranks=ranks, status=75).stdout


@pytest.mark.heavy
def test_a_live_run_admits_readers_but_no_second_writer():
    process = start_endless()
    try:
        with open("out/solution.h5") as reader:
            fcntl.flock(reader, fcntl.LOCK_SH)  # as HDF5's readers do
            wait_for(lambda: len(read("out").time) > 1)
            for how in ("resume", "overwrite"):
                fails(2, "another r2ch is writing", case("dam_break_f"), output="out", **{how: True})
            assert process.poll() is None
            process.kill()
            process.communicate()
            r2ch(resume=True, output="out", max_steps=5, status=75)
    finally:
        process.kill()


@pytest.mark.parametrize("ranks, rank", [(1, 0), (2, 0), (2, 1)])
@pytest.mark.heavy
def test_a_disk_that_fills_loses_nothing(ranks, rank):
    whole = solve(*SMALL, ranks=ranks)
    r2ch(*SMALL, output="start", max_steps=25, ranks=ranks, status=75)

    def resume(**faults):
        shutil.rmtree("out", ignore_errors=True)
        shutil.copytree("start", "out")
        env = shim("disk_faults", COUNT_FILE="count", FAULT_RANK=rank, **faults)
        return r2ch(resume=True, output="out", ranks=ranks, env=env, status=None)

    def operations():
        return int(Path("count").read_text())

    assert resume().returncode == 0
    last_ones = 12 * (1 - rank) + 1
    for after in np.linspace(0, operations() - last_ones, 7).astype(int):
        # A faster run publishes less often, and so may end before its disk is full.
        while (done := resume(FULL_AFTER=after)).returncode == 0:
            assert operations() - last_ones < after
            after = operations() - last_ones
        assert done.returncode == 4
        only_message(done.stderr, ["cannot write", "No space left"])
        kept = read("out")
        assert len(kept.time) >= 3 and np.array_equal(kept.u, whole.u[: len(kept.time)])
        r2ch(resume=True, output="out", ranks=ranks)
        assert_identical(read("out"), whole)


def test_an_unwritable_folder():
    Path("file").write_text("")
    fails(4, "cannot write to the folder file/out", *SMALL, output="file/out", ranks=2)
    fails(4, "cannot write to the folder /proc/out", *SMALL, output="/proc/out")


def test_a_run_that_cannot_fit_is_refused_at_the_start():
    fails(4, ["cannot fit", "needs 1.6 PB"], case("dam_break_f"), t_end=1e9, save_every=0.02)
    done = execute(
        ["sh", "-c", 'ulimit -f 20000 && exec "$@"', "sh", *r2ch_command(case("dam_break_f"), save_every=1)], 4
    )
    assert "ulimit -f" in done.stderr and not os.listdir()


FIXTURES = ["conservative", "crank_nicolson", "three_level", "characteristics", "high_order_open"]


@pytest.mark.parametrize(
    "version, name",
    [*product([2, 3, 4, 5], FIXTURES), (3, "explicit"), *product([4, 5], ["explicit", "wider_family"])],
)
def test_files_of_each_format_open_and_resume(version, name):
    shutil.copytree(ROOT / f"tests/fixtures/format_{version}" / name, "old")
    before = read("old")
    assert before.attrs["format_version"] == version and "stopped" in post("info", "old").stdout
    assert "from step 13" in r2ch(resume=True, output="old", ranks=2).stdout
    after, straight = read("old"), solve("old/case.yaml")
    assert np.array_equal(after.u[: len(before.u)], before.u) and gap(after, straight) < 1e-7
    newer = {"max_ux": 4, "max_rho": 4, "error_bound_u": 5, "error_bound_rho": 5}
    assert straight.series.keys() - after.series.keys() == {name for name, since in newer.items() if version < since}
    estimates = [run.series["error_estimate_u"][-1] for run in (after, straight)]
    # Format 2 stores no twins, so the errors before and after the stop are added, though they peak at different places.
    excess = 0.2 if version == 2 else 0.1
    assert 0.9 * estimates[1] - 1e-9 <= estimates[0] <= (1 + excess) * estimates[1] + 1e-9
    assert after.series["energy_added"] == pytest.approx(straight.series["energy_added"], abs=1e-10)


@pytest.mark.parametrize("name", [*FIXTURES, "explicit", "wider_family"])
def test_a_new_checkpoint_stores_what_the_fixture_of_its_format_does(name):
    """A list that gains, loses or reorders a number needs a new format."""
    fixture = ROOT / "tests/fixtures/format_5" / name
    r2ch(fixture / "case.yaml", max_steps=13, output="new", status=75)
    with h5py.File(fixture / "checkpoint.h5") as old, h5py.File("new/checkpoint.h5") as new:
        assert {key: data.shape[1:] for key, data in old.items()} == {key: data.shape[1:] for key, data in new.items()}
        assert {key: value.shape for key, value in old.attrs.items()} == {k: v.shape for k, v in new.attrs.items()}
        for key in {"projection", "twins_forcing"} & set(old.attrs):
            assert new.attrs[key] == pytest.approx(old.attrs[key], rel=1e-6, abs=1e-12)


@pytest.mark.parametrize("name", ["tuned", "newton"])
def test_format_1_files_open_and_resume(name):
    shutil.copytree(ROOT / "tests/fixtures/format_1" / name, "old")
    before = read("old")
    assert before.attrs["format_version"] == 1 and len(before.time) == 3
    assert "from step 13" in r2ch(resume=True, output="old", t_end=2, ranks=2).stdout
    after = read("old")
    assert np.array_equal(after.u[:3], before.u)
    keys = ("kappa", "mu", "omega", "xmin", "xmax", "nx", "dt", "rho0", "save_every", "order_x", "order_t", "scheme")
    assert gap(after, solve(**{key: before.attrs[key] for key in keys}, t_end=2)) < 1e-10


@pytest.mark.parametrize("version", [3, 4, 5])
def test_a_thinned_run_of_each_format_resumes(version):
    shutil.copytree(ROOT / f"tests/fixtures/format_{version}/thinned", "old")
    r2ch(resume=True, output="old", ranks=2)
    r2ch("old/case.yaml", output="straight")
    with h5py.File("old/solution.h5") as old, h5py.File("straight/solution.h5") as straight:
        newer = ["distributions/moments_u", "distributions/crests_u"] * (version >= 4)
        for name in ("x", "u", "crests/x", "crests/speed", "series/integral_cube", *newer):
            assert old[name][:] == pytest.approx(straight[name][:], abs=1e-7, nan_ok=True)


@pytest.mark.parametrize("spelling", ["{cube: u ^ 3, flux: rho * u}", "cube=u^3; flux=rho*u"])
def test_integrals_may_be_spelt_otherwise_on_resuming(spelling):
    r2ch(**HUMP, nx=100, dt=0.1, t_end=1, integrals="cube:u^3,flux:rho*u", max_steps=3, output="out", status=75)
    fails(2, "integrals was", resume=True, output="out", integrals="cube:u^2,flux:rho*u")
    r2ch(resume=True, output="out", integrals=spelling)
