"""Lets the plot of an analysis take either a run or the result of that analysis."""
from __future__ import annotations

from typing import Any

from ..io.sources import is_result
from ..messages import PostError


def is_result_with(source: Any, variable: str, **options: Any) -> bool:
    """Whether the source is a result, which must then have this variable. The options are only for analysing a run."""
    if not is_result(source):
        return False
    if variable not in source.variables:
        raise PostError(f"this result has no {variable} to draw; give a run, or the result of the plot's own analysis")
    for name, value in options.items():
        if value is not None:
            raise PostError(f"this result is already computed, so give {name} to the analysis and not to the plot")
    return True
