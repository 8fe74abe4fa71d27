"""How the package finds and opens files."""
from __future__ import annotations

import io
import os
from pathlib import Path
from typing import Any, Union

import h5py

from ..messages import PostError

PathLike = Union[str, "os.PathLike[str]"]


def user_path(path: PathLike) -> Path:
    """As r2ch reads a path: ~ and $NAME are expanded, unless it exists as it is written."""
    return Path(path if os.path.lexists(path) else os.path.expanduser(os.path.expandvars(path)))


class Stream(io.RawIOBase):
    """A solution file for HDF5 to read through.

    HDF5 then takes no lock, and shares no stale cache with other readers of the same file. The position is this
    object's own and not the descriptor's, so forked processes do not move each other's. It pickles as its path.
    """

    def __init__(self, path: PathLike, origin: tuple[int, int] | None = None) -> None:
        self.path, self.position, self.descriptor = os.path.abspath(path), 0, -1
        self.descriptor = os.open(path, os.O_RDONLY)
        with h5py.File(self, "r") as file:
            self.origin = (int(file.attrs.get("run_id", 0)), int(file.attrs.get("search_attempt", 0)))
        self.position = 0
        if origin not in (None, self.origin):
            raise PostError(f"{self.path} now holds another run; open it again", 4)

    def __reduce__(self) -> tuple[Any, ...]:
        return Stream, (self.path, self.origin)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        end = os.fstat(self.descriptor).st_size if whence == os.SEEK_END else 0
        self.position = offset + (self.position if whence == os.SEEK_CUR else end)
        return self.position

    def readinto(self, buffer: Any) -> int:
        view, done = memoryview(buffer).cast("B"), 0
        while done < len(view) and (count := os.preadv(self.descriptor, [view[done:]], self.position + done)):
            done += count
        self.position += done
        return done

    def close(self) -> None:
        if self.descriptor >= 0:
            os.close(self.descriptor)
        self.descriptor = -1
        super().close()
