"""Tells whether a run is alive. r2ch locks a file in its folder, and the kernel drops that lock when r2ch dies."""
from __future__ import annotations

import errno
import fcntl
import os
import struct
from pathlib import Path

FLOCK = struct.Struct("hhqqi4x")  # struct flock: the type, whence, the start, the length and the holder
MOUNTS = Path("/proc/self/mountinfo")
# Options of NFS and Lustre with which a node sees only its own locks. FUSE, as in sshfs, does the same unasked.
LOCAL_LOCKS = {"nolock", "local_lock=all", "local_lock=posix", "localflock"}


def _sees_other_nodes(path: Path) -> bool:
    device = path.stat().st_dev
    for line in MOUNTS.read_text(errors="replace").splitlines():
        if line.split()[2] == f"{os.major(device)}:{os.minor(device)}":
            kind, *_, options = line.partition(" - ")[2].split()
            return kind.partition(".")[0] != "fuse" and not LOCAL_LOCKS & set(options.split(","))
    return True


def is_locked(solution: Path) -> bool:
    """Asks without taking the lock, so the run is not disturbed. An OSError says why the answer cannot be known."""
    lock = solution.with_name(".lock")
    if solution.name != "solution.h5" or not lock.exists():
        raise OSError(errno.ENOENT, "this file is not in the folder that r2ch locked")
    try:
        with open(lock, "rb") as file:
            answer = fcntl.fcntl(file, fcntl.F_GETLK, FLOCK.pack(fcntl.F_RDLCK, os.SEEK_SET, 0, 0, 0))
    except OSError as error:
        raise OSError(error.errno, f"its folder's lock cannot be tested ({error.strerror})") from error
    if FLOCK.unpack(answer)[0] != fcntl.F_UNLCK:
        return True
    if not _sees_other_nodes(lock):
        raise OSError(errno.ENOLCK, "this file system does not show the locks of other machines")
    return False
