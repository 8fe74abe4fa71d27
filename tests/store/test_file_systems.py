"""Syncs and locks, on a file system that MPI takes for NFS."""
from pathlib import Path

import h5py
import pytest
from harness import assert_identical, case, r2ch, read, shim, solve

SMALL = (case("dam_break_d"), "-dt", "0.05")


@pytest.mark.heavy
def test_every_rank_syncs_though_mpi_does_not():
    r2ch(*SMALL, output="out", ranks=3, env=shim("file_systems", NFS=1, SYNC_LOG="syncs"))
    synced = [line.split() for line in Path("syncs").read_text().splitlines()]
    for rank in "012":
        names = [name for who, name in synced if who == rank]
        drafts = [name for name in names if name.startswith(".draft")]
        assert names.count("solution.h5") >= 3, rank  # the frames, their times, and the status
        assert len(drafts) == 3 and len(set(drafts)) == 2, rank  # the first frame and its time; the checkpoint


@pytest.mark.heavy
@pytest.mark.parametrize("ranks", [1, 2])
def test_nfs_without_locks_draws_a_warning_on_one_node(ranks):
    done = r2ch(*SMALL, output="out", ranks=ranks, env=shim("file_systems", NFS=1, NO_LOCKS=1))
    assert "has no locks" in done.stderr
    assert_identical(read("out"), solve(*SMALL, ranks=ranks))


@pytest.mark.heavy
def test_a_colon_does_not_drop_the_locks_of_nfs():
    for folder in ("a/out", "12:30/out"):
        r2ch(*SMALL, output=folder, ranks=2, env=shim("file_systems", NFS=1, LOCK_LOG=f"{folder[0]}.log"))
    plain, with_colon = (len(Path(log).read_text().split()) for log in ("a.log", "1.log"))
    assert with_colon > plain / 2 > 20


def test_a_readers_lock_does_not_keep_a_run_from_its_file():
    r2ch(*SMALL, output="out", max_steps=3, status=75)
    with h5py.File("out/solution.h5", locking=True):
        r2ch(resume=True, output="out", env={"HDF5_USE_FILE_LOCKING": "TRUE"})
    assert read("out").attrs["status"] == "finished"
