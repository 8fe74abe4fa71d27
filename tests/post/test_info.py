"""`info` tells a live run from a killed one."""
import os
import subprocess
from pathlib import Path

import pytest
from harness import BUILD, execute, post, r2ch_command, wait_for
from r2ch_post import __version__
from r2ch_post.io import lock

ENDLESS = {"xmin": -10, "xmax": 10, "nx": 100, "t_end": 1e6, "dt": 0.05, "u0": "exp(-x^2)/10", "max_wall": 100}


def status(path):
    return post("info", path).stdout.splitlines()[1].split(maxsplit=1)[1]


@pytest.fixture(scope="module")
def killed(tmp_path_factory):
    """The folder of a killed run, and what `info` said while it lived."""
    folder = tmp_path_factory.mktemp("info") / "out"
    with subprocess.Popen(r2ch_command(**ENDLESS, output=folder), stdout=subprocess.DEVNULL) as process:
        try:
            wait_for((folder / "solution.h5").exists)
            said = [status(folder), status(folder)]
        finally:
            process.kill()
    return folder, said


def test_a_live_run_keeps_its_lock_when_asked(killed):
    assert [line.split(":")[0] for line in killed[1]] == ["running, and alive"] * 2


def test_a_killed_run(killed):
    assert status(killed[0]).startswith("killed: no process holds")


def test_a_copy_of_the_file_is_not_judged(killed):
    Path("solution.h5").write_bytes((killed[0] / "solution.h5").read_bytes())
    assert "not known, as this file is not in the folder" in status(".")


@pytest.mark.parametrize("mount", ["lustre mgs:/scratch rw,localflock", "nfs a:/b rw,nolock", "fuse.sshfs a:b rw"])
def test_locks_that_other_machines_do_not_see_tell_nothing(killed, mount, monkeypatch):
    device = killed[0].stat().st_dev
    Path("mounts").write_text(f"36 35 {os.major(device)}:{os.minor(device)} / /scratch rw - {mount}\n")
    monkeypatch.setattr(lock, "MOUNTS", Path("mounts"))
    assert "not known, as this file system" in status(killed[0])


def test_the_version_is_the_solvers():
    assert execute([BUILD / "r2ch", "-version"]).stdout.split()[1] == __version__
    assert post("--version").stdout == f"r2ch-post {__version__}\n"
