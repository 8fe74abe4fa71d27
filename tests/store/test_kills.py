"""SIGKILL at seeded moments: at any of a run's file operations, or after a time. R2CH_KILLS says how many."""
import contextlib
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from harness import assert_identical, case, r2ch, r2ch_command, read, shim, solve

KILLS = int(os.environ.get("R2CH_KILLS", 24))
RUN = (case("dam_break_d"), "-dt", "0.01", "-save_every", "0.01", "-series_every", "0.02", "-output", "out", "-resume")
# What is done before the launch that gets killed, and that launch's keys. Creation and extension stop after one step,
# so that most of their operations are their own.
PHASES = {
    "creation": (None, {"max_steps": 1}),
    "frames": (None, {}),
    "checkpoints": ({"max_steps": 110}, {"checkpoint_every": 0}),
    "extension": ({"t_end": 1.1}, {"max_steps": 1}),
}


def kill_after(command, seconds):
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    time.sleep(seconds)
    for pid in [*Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split(), process.pid]:
        with contextlib.suppress(ProcessLookupError):
            os.kill(int(pid), signal.SIGKILL)
    process.wait()


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("phase", PHASES)
@pytest.mark.heavy
def test_a_kill_leaves_right_frames_and_resumes_identically(phase, ranks):
    random = np.random.default_rng([ranks, len(phase)])
    whole = solve(*RUN[:-3], t_end=1.2, ranks=ranks)
    earlier, keys = PHASES[phase]
    Path("out").mkdir()
    if earlier:
        r2ch(*RUN, **{"t_end": 1.2, **earlier}, ranks=ranks, status=None)
    os.rename("out", "start")
    keys = {**keys, "t_end": 1.2, "ranks": ranks}

    counts = []
    for rank in range(ranks):
        shutil.copytree("start", "out")
        started = time.monotonic()
        r2ch(*RUN, **keys, status=None, env=shim("disk_faults", COUNT_FILE="count", FAULT_RANK=rank))
        seconds = time.monotonic() - started
        counts.append(int(Path("count").read_text()))
        shutil.rmtree("out")

    for trial in range(KILLS // 8):
        shutil.copytree("start", "out")
        if trial % 5 == 2:
            kill_after(r2ch_command(*RUN, **keys), random.uniform(0.5, 1) * seconds)
        else:
            rank = random.integers(ranks) if trial % 2 else 0
            env = shim("disk_faults", KILL_AFTER=random.integers(counts[rank]), FAULT_RANK=rank)
            assert r2ch(*RUN, **keys, status=None, env=env).returncode in (-signal.SIGKILL, 128 + signal.SIGKILL)
        if earlier or Path("out/solution.h5").exists():
            left = read("out")
            assert len(left.time) >= (111 if earlier else 1)
            for name in ("time", "u", "rho"):
                assert np.array_equal(getattr(left, name), getattr(whole, name)[: len(left.time)])
            for name, values in left.series.items():
                assert np.array_equal(values, whole.series[name][: len(values)])
        r2ch(*RUN, t_end=1.2, ranks=ranks)
        assert_identical(read("out"), whole)
        shutil.rmtree("out")
