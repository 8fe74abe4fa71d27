"""Reads, plots and studies the runs of r2ch. It solves nothing itself."""
from .dataset import open_run
from .run import PostError, Run
from .script import run_case

__all__ = ["PostError", "Run", "open_run", "run_case"]
