"""Turns whatever a user gives for a run, or for several, into what the analyses and the plots read."""
from __future__ import annotations

import os
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, Iterable, Iterator, Union

from ..messages import PostError
from . import sweep_record
from .files import PathLike, user_path
from .run import Run
from .selection import Selection

if TYPE_CHECKING:
    import xarray

Source = Union[PathLike, Run, "xarray.Dataset"]
Sources = Union[Source, Iterable[Source]]


def is_dataset(value: Any) -> bool:
    """xarray is slow to import, and most commands do without it."""
    return hasattr(value, "data_vars")


def is_result(value: Any) -> bool:
    """Whether this is the Dataset of an analysis, and not a run's or a sweep's."""
    return is_dataset(value) and not value.attrs.keys() & {"format_version", "sweep_folder"} and "error" in value.attrs


@contextmanager
def as_run(source: Any) -> Iterator[Run]:
    """Opens a path or a Dataset for the block. A Run is passed on, and left open."""
    if isinstance(source, Run):
        yield source
    elif is_dataset(source):
        yield Selection(source)
    elif isinstance(source, (str, os.PathLike)):
        with Run(source) as run:
            yield run
    else:
        raise PostError(f"a run is a path, or a whole Dataset from open_run or run_case; not a {type(source).__name__}")


def _runs_of_sweep(table: xarray.Dataset) -> list[str]:
    folders = [os.path.join(table.attrs["sweep_folder"], name) for name in table["run"].values.ravel()]
    for folder, status in zip(folders, table["status"].values.ravel()):
        if status in ("refused", "missing", "failed"):
            raise PostError(f"{folder} is {status} in this sweep; leave it out with sel, or run the sweep again")
    return folders


def _members(sources: Any) -> list[Any]:
    if isinstance(sources, (str, os.PathLike)):
        path = user_path(sources)
        return [folder for folder, _ in sweep_record.read(path)[1]] if sweep_record.is_sweep(path) else [path]
    if is_dataset(sources) and "sweep_folder" in sources.attrs:
        return _runs_of_sweep(sources)
    if isinstance(sources, Iterable) and not hasattr(sources, "dims"):
        return [member for source in sources for member in _members(source)]
    return [sources]


@contextmanager
def as_runs(sources: Sources) -> Iterator[list[Run]]:
    """Opens a run or a list of them for the block. A sweep, as its folder or its Dataset, stands for its runs."""
    members = _members(sources)
    if not members:
        raise PostError("the list of runs is empty")
    with ExitStack() as stack:
        yield [stack.enter_context(as_run(member)) for member in members]
