"""A run's folder on other people's file systems, and what ties its launches together."""
import itertools
import os
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from harness import (
    assert_identical,
    case,
    command,
    contents,
    execute,
    fails,
    heavy,
    post,
    r2ch,
    r2ch_command,
    read,
    shim,
    solve,
    wait_for,
)

SMALL = (case("dam_break_d"), "-dt", "0.01", "-save_every", "0.1")
SHORT = {"t_end": 0.5, "dt": 0.05}


@pytest.mark.heavy
def test_cached_names_spoil_no_checkpoint_and_no_frame():
    Path("cache").mkdir()
    r2ch(*SMALL, output="out", ranks=2, kappa=0, env=shim("file_systems", NAME_CACHE="cache"))
    r2ch(
        *SMALL,
        output="out",
        overwrite=True,
        checkpoint_every=0,
        max_steps=25,
        ranks=2,
        status=75,
        env=shim("file_systems", NAME_CACHE="cache"),
    )
    shutil.copytree("out", "older")
    os.remove("older/checkpoint.h5")
    assert not r2ch(resume=True, output="out", ranks=2).stderr
    assert "from step 24" in r2ch(resume=True, output="older", ranks=2).stdout
    assert_identical(read("out"), solve(*SMALL, ranks=2))


@pytest.mark.heavy
def test_resuming_waits_until_all_ranks_see_the_newest_files():
    Path("cache").mkdir()
    r2ch(*SMALL, output="out", max_steps=5, ranks=2, status=75)
    for name in ("solution.h5", "checkpoint.h5"):
        os.link(f"out/{name}", f"cache/{name}")
    r2ch(resume=True, output="out", t_end=2, max_steps=20, ranks=2, status=75)
    done = r2ch(resume=True, output="out", ranks=2, env=shim("file_systems", NAME_CACHE="cache", FORGET_AFTER=8))
    assert "checkpoint" not in done.stderr and "from step 25," in done.stdout
    assert_identical(read("out"), solve(*SMALL, t_end=2, ranks=2))


@pytest.mark.heavy
@pytest.mark.parametrize("copies", [(), ("0",), ("0", "1")])
def test_a_folder_that_the_nodes_do_not_share_is_refused(copies):
    r2ch(*SMALL, output="run", max_steps=25, ranks=2, status=75)
    for node in "01":
        Path(node).mkdir()
        if node in copies:
            shutil.copytree("run", f"{node}/out")
    words = ["-c", 'cd "$OMPI_COMM_WORLD_RANK" && exec "$@"', "sh", *r2ch_command(*SMALL, output="out", resume=True)]
    message = execute([*command("sh", 2), *words], 4).stderr
    assert f"rank 1, on the node {os.uname().nodename.split('.')[0]}" in message and "overwrite" not in message
    for node in "01":
        assert contents(f"{node}/out") == contents("run") if node in copies else not os.listdir(node)


@pytest.mark.parametrize("ranks", [1, heavy(3)])
def test_without_locks_it_warns_and_goes_on(ranks):
    for keys in ({"max_steps": 25, "status": 75}, {"t_end": 2}):
        done = r2ch(*SMALL, output="out", resume=True, ranks=ranks, env=shim("file_systems", NO_LOCKS=1), **keys)
        assert "has no locks" in done.stderr
    assert_identical(read("out"), solve(*SMALL, t_end=2, ranks=ranks))


def start_busy(ranks):
    words = r2ch_command(
        case("dam_break_f"), t_end=1e5, save_every=500, checkpoint_every=0.01, output="out", ranks=ranks
    )
    process = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    wait_for(Path("out/checkpoint.h5").exists)
    return process


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_run_follows_its_renamed_folder(ranks):
    process = start_busy(ranks)
    try:
        os.rename("out", "moved")
        r2ch(*SMALL, output="out", max_steps=25, status=75)
        before, reached = contents("out"), read("moved").attrs["checkpoint_step"]
        wait_for(lambda: read("moved").attrs["checkpoint_step"] > reached)
        process.send_signal(signal.SIGUSR1)
        process.communicate(timeout=120)
    finally:
        process.kill()
    assert process.returncode == 75
    assert contents("out") == before
    step = read("moved").attrs["checkpoint_step"]
    assert f"from step {step}," in r2ch(resume=True, output="moved", max_steps=1, status=75).stdout


def has_paused(process):
    return os.waitid(os.P_PID, process.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT).si_code == os.CLD_STOPPED


def empty(folder):
    for path in Path(folder).iterdir():
        path.rmdir() if path.is_dir() else path.unlink()


LOSSES = {"emptied": empty, "removed": shutil.rmtree, "renamed": lambda folder: os.rename(folder, "moved")}
LAUNCHES = {
    "new": SMALL,
    "overwritten": (*SMALL, "-overwrite"),
    "resumed": ("-resume",),
    "extended": ("-resume", "-t_end", "2"),
}


@pytest.mark.parametrize("loss", ["emptied", "removed"])
def test_a_run_whose_files_are_gone_stops_and_spares_its_successor(loss):
    process = start_busy(1)
    try:
        process.send_signal(signal.SIGSTOP)
        assert has_paused(process)
        LOSSES[loss]("out")
        r2ch(*SMALL, output="out", max_steps=25, status=75)
        before = contents("out")
        process.send_signal(signal.SIGCONT)
        process.communicate(timeout=120)
    finally:
        process.kill()
    assert process.returncode == 4
    assert contents("out") == before


@pytest.mark.heavy
@pytest.mark.parametrize(
    "launch, loss",
    [
        pair if pair in [("overwritten", "emptied"), ("resumed", "renamed")] else heavy(*pair)
        for pair in itertools.product(LAUNCHES, LOSSES)
    ],
)
def test_a_run_held_up_at_any_moment_spares_its_successor(launch, loss):
    whole = solve(*SMALL)
    r2ch(*SMALL, output="begun", max_steps=15, checkpoint_every=0, status=75)
    r2ch(*SMALL, u0=0.1, output="successor", max_steps=25, checkpoint_every=0, status=75)
    for moment in itertools.count(2):  # before the first, which takes the lock, the folder is not yet this run's
        for folder in ("out", "moved"):
            shutil.rmtree(folder, ignore_errors=True)
        os.mkdir("out") if launch == "new" else shutil.copytree("begun", "out")
        keys = {"output": "out", "max_steps": 2, "checkpoint_every": 0, "env": shim("pause", PAUSE_AT=moment)}
        process = subprocess.Popen(r2ch_command(*LAUNCHES[launch], **keys), stdout=subprocess.DEVNULL)
        try:
            if not has_paused(process):
                break
            LOSSES[loss]("out")
            shutil.copytree("successor", "out", dirs_exist_ok=True)
            process.send_signal(signal.SIGCONT)
            assert process.wait(timeout=120) in (2, 4, 75), moment
        finally:
            process.kill()
        assert contents("out") == contents("successor"), moment
        if loss == "renamed":
            frames = read("moved").u
            assert len(frames) and np.array_equal(frames, whole.u[: len(frames)]), moment
    assert process.wait() == 75 and moment > 15


@pytest.mark.heavy
def test_the_drafts_of_a_killed_launch_are_removed_by_the_next():
    r2ch(*SMALL, output="out", max_steps=5, status=75)
    for moment in itertools.count(1):
        r2ch(resume=True, output="out", max_steps=1, status=-signal.SIGKILL, env=shim("disk_faults", KILL_AFTER=moment))
        if any(path.is_dir() for path in Path("out").iterdir()) and list(Path("out").glob(".draft*.h5")):
            break
    r2ch(resume=True, output="out")
    assert not list(Path("out").glob(".draft*"))


def test_saved_frames_are_not_cut_off_by_an_earlier_end():
    for _ in range(2):
        r2ch(*SMALL, resume=True, output="out", max_steps=40, status=75)
    os.remove("out/checkpoint.h5")
    fails(2, "has reached t = 0.8", resume=True, output="out", t_end=0.5)


def write_job(folder, height):
    Path(folder).mkdir(exist_ok=True)
    x = np.arange(-40, 40) / 4
    np.savetxt(f"{folder}/wave.txt", np.c_[x, height * np.exp(-x * x / 4), x * 0 + 1])
    Path(folder, "case.yaml").write_text("initial: wave.txt\nt_end: 1\ndt: 0.05\nu_exact: x*0\n")


@pytest.mark.heavy
def test_texts_stay_whole_wherever_a_run_is_resumed_from():
    write_job("job", 0.1)
    execute(r2ch_command("case.yaml", output="o", max_steps=2), 75, cwd="job")
    for _ in range(2):
        assert not r2ch("job/case.yaml", output="job/o", u_exact="x  *  0", resume=True, max_steps=2, status=75).stderr
    attrs = read("job/o").attrs
    assert (attrs["initial"], attrs["output"], attrs["u_exact"]) == ("wave.txt", "job/o", "x*0")


@pytest.mark.parametrize("folder", ["a", "b"])
def test_other_initial_data_draws_a_warning_and_the_origin_stays(folder):
    write_job("a", 0.1)
    r2ch("a/case.yaml", output="out", max_steps=2, status=75)
    write_job(folder, 0.2)
    assert (
        "is not the data that this run began from"
        in r2ch(f"{folder}/case.yaml", output="out", resume=True, t_end=2).stderr
    )
    assert read("out").attrs["initial"] == "a/wave.txt"


def test_coefficients_that_do_not_carry_over_are_named():
    r2ch(case("dam_break_c"), omega=0.1, mu=0.5, t_end=0.1, output="coarse")
    run = solve(initial="coarse", nx=400, mu=0.25, **SHORT)
    assert "omega was 0.1 and is now 0" in run.stderr and "mu was" not in run.stderr and run.attrs["omega"] == 0


@pytest.mark.parametrize(
    "written, meant",
    [("~/results", "home/results"), ("$SCRATCH/a", "scratch/a"), ("${SCRATCH}_2/a", "scratch_2/a"), ("a$1", "job/a$1")],
)
def test_paths_are_expanded(written, meant, tmp_path):
    write_job("job", 0.1)
    with open("job/case.yaml", "a") as file:
        file.write(f"output: {written}\n")
    r2ch("job/case.yaml", ranks=2, env={"HOME": tmp_path / "home", "SCRATCH": tmp_path / "scratch"})
    assert Path(meant, "solution.h5").exists()


def test_an_unset_variable_is_refused():
    fails(2, "NO_SUCH_NAME in '$NO_SUCH_NAME/a' is not set", *SMALL, output="$NO_SUCH_NAME/a")


def test_launches_are_recorded():
    r2ch(*SMALL, output="out", max_steps=25, status=75)
    r2ch(resume=True, output="out", tol=1e-9, ranks=2)
    first, second = [line for line in post("info", "out").stdout.splitlines() if "launch" in line]
    assert "from t = 0;" in first and "ranks = 1" in first and "tol = 1e-12" in first
    assert "from t = 0.25;" in second and "ranks = 2" in second and "tol = 1e-09" in second
    assert r2ch("-version").stdout.strip() in second


def test_a_journal_insists_on_its_run():
    keys = {"resume": True, "journal": "journal", "max_steps": 5}
    r2ch(*SMALL, output="out", status=75, **keys)
    fails(4, "now holds no run", *SMALL, output="other", **keys)
    r2ch(*SMALL, output="other", max_steps=5, status=75)
    fails(4, "holds another run", *SMALL, output="other", **keys)
    r2ch(*SMALL, output="out", status=75, **keys)
    fails(2, "unknown option", "-nonsense", "-journal=journal")
    assert Path("journal").read_text().endswith("exit 75\nexit 2\n")


def test_a_full_disk_is_named_at_any_moment_of_creation():
    for after in (0, 1, 3):
        fails(4, "No space left", *SMALL, output=f"out{after}", env=shim("disk_faults", FULL_AFTER=after))


@pytest.mark.heavy
def test_many_runs_start_at_once():
    for _ in range(8):
        runs = [subprocess.Popen(r2ch_command("-version"), stdout=subprocess.DEVNULL) for _ in range(16)]
        assert [run.wait() for run in runs] == [0] * 16
