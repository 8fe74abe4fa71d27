"""Runs, reads, analyses and plots the cases of r2ch. It solves nothing itself."""
from .analysis.statistics import statistics
from .io.dataset import open_run
from .io.run import Run
from .messages import Note, PostError
from .studies.case import run_case

__all__ = ["Note", "PostError", "Run", "open_run", "run_case", "statistics"]
