"""Writing frames of 2e7 points, beside a plain sequential write with the same syncing."""
import os
import shutil
import time

import h5py
from harness import case, r2ch

from .timing import head, in_turns, row

POINTS, STEPS = 20_000_000, 8
FRAME = 16 * POINTS


def plain():
    """Megabytes a second, with a sync after each frame."""
    block = os.urandom(FRAME // 160)
    start = time.perf_counter()
    with open("plain", "wb", buffering=0) as file:
        for _ in range(STEPS):
            for _ in range(160):
                file.write(block)
            os.fsync(file.fileno())
    seconds = time.perf_counter() - start
    os.remove("plain")
    return STEPS * FRAME / seconds / 1e6


def frames(ranks):
    """The same for r2ch, from its time for output less that for checkpoints. That includes the series' last row."""
    r2ch(
        case("dam_train"),
        xmax=POINTS / 10,
        t_end=STEPS * 0.02,
        save_every=0.02,
        estimate="off",
        output="frames",
        overwrite=True,
        ranks=ranks,
    )
    with h5py.File("frames/solution.h5") as file:
        rate = STEPS * FRAME / (file.attrs["seconds_output"] - file.attrs["seconds_checkpoints"]) / 1e6
    shutil.rmtree("frames")
    return rate


def report():
    got = in_turns(2, plain=plain, one=lambda: frames(1), two=lambda: frames(2))
    head("plain write, MB/s", "1 rank", "ratio", "2 ranks", "ratio")
    row(got["plain"], got["one"], got["one"] / got["plain"], got["two"], got["two"] / got["plain"])
