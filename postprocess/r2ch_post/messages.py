"""What the package tells its user: errors, notes and progress."""
from __future__ import annotations

import inspect
import sys
import warnings
from typing import Iterable, TypeVar

from tqdm import tqdm

T = TypeVar("T")


class PostError(Exception):
    """A problem that the user can mend. `status` is the exit code."""

    def __init__(self, message: str, status: int = 2) -> None:
        super().__init__(message)
        self.status = status


class Note(UserWarning):
    """A limit of a result, or a warning of r2ch. The commands print these."""


def note(text: str) -> None:
    """Warns at the line of the user's code that called the package."""
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in (__package__, "contextlib"):
        frame = frame.f_back
        level += 1
    warnings.warn(text, Note, stacklevel=level)


def is_watched() -> bool:
    """Whether a person sees the output as it comes: in a terminal, or in a notebook."""
    return sys.stderr.isatty() or "ipykernel" in sys.modules


def progress(items: Iterable[T], what: str, total: int | None = None) -> Iterable[T]:
    """Shows a bar once the work has taken two seconds; in a log, rarely."""
    return tqdm(items, desc=what, total=total, delay=2, leave=False, mininterval=0.2 if is_watched() else 30)


def counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number} {noun}s"
