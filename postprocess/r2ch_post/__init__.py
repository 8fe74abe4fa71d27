"""Runs, reads, analyses and plots the cases of r2ch. It solves nothing itself.

`run_case`, `sweep` and `converge` start r2ch, and `open_run` opens what it wrote. The analyses take a run's path or its
Dataset, and return a Dataset. The module `plot` draws runs and those results.
"""
import importlib
from types import ModuleType

from .analysis.solitons import solitons
from .analysis.spectrum import spectrum
from .analysis.statistics import statistics
from .analysis.waves import waves
from .io.dataset import open_run
from .io.run import Run
from .messages import Note, PostError
from .studies.case import plan_case, run_case
from .studies.converge import converge
from .studies.scaling import scaling
from .studies.sweep import sweep
from .version import VERSION

__version__ = VERSION
__all__ = [
    "Note",
    "PostError",
    "Run",
    "converge",
    "open_run",
    "plan_case",
    "plot",
    "run_case",
    "scaling",
    "solitons",
    "spectrum",
    "statistics",
    "sweep",
    "waves",
]


def __getattr__(name: str) -> ModuleType:
    """matplotlib is slow to import, so `plot` waits for its first use."""
    if name != "plot":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return importlib.import_module(".plot", __name__)
