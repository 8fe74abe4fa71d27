"""The options, the files and the messages that the commands share."""
from __future__ import annotations

import argparse
import re
import warnings
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Callable, Iterable, Iterator

from matplotlib.figure import Figure

from ..io.files import user_path
from ..io.run import check_limits
from ..messages import Note, PostError
from ..plotting import canvas
from ..studies.launch import Launcher
from . import values

Commands = Any  # what add_subparsers returns
Options = argparse.Namespace
FORMATS = ("png", "pdf", "svg")
STRETCH = "only this stretch of the domain"


class _Limits(argparse.Action):
    """Refuses a wrong pair before any work is done."""

    def __call__(self, parser: argparse.ArgumentParser, options: Options, limits: Any, name: Any = None) -> None:
        try:
            check_limits(name, limits)
        except PostError as error:
            parser.error(str(error))
        setattr(options, self.dest, limits)


def command(
    commands: Commands, name: str, action: Callable[[Options], None], text: str, runs: str = "", output: str = ""
) -> argparse.ArgumentParser:
    """`runs` is "one", for options.run, or "several", for options.runs. `output` is the help of --output."""
    parser = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
    parser.set_defaults(action=action)
    parser._negative_number_matcher = re.compile(r"-(\.?\d|pi\b|inf\b|\()")  # argparse would take -1e3 for an option
    if runs == "one":
        parser.add_argument("run", type=user_path, metavar="RUN", help="a run's folder")
    if runs == "several":
        parser.add_argument("runs", nargs="+", type=user_path, metavar="RUN", help="a run's folder, or a sweep's")
    if output:
        parser.add_argument("--output", type=user_path, help=output)
    return parser


def add_times(parser: Any, text: str) -> None:
    parser.add_argument("--times", nargs="+", type=values.number, metavar="T", help=text)


def add_launching(parser: argparse.ArgumentParser, ranks: str) -> None:
    parser.add_argument("--ranks", type=values.count, default=1, help=ranks)
    parser.add_argument("--launcher", default=Launcher.command, help="takes -n RANKS (default: %(default)s)")


def add_limits(parser: Any, name: str, text: str) -> None:
    parser.add_argument(name, nargs=2, type=values.number, action=_Limits, metavar=("LOW", "HIGH"), help=text)


def add_drawing(
    parser: argparse.ArgumentParser,
    xlim: str = "the ends of the horizontal axis",
    ylim: str = "the ends of the vertical axis",
) -> None:
    """The options of every command that draws. The arguments are their help."""
    group = parser.add_argument_group("the figure")
    group.add_argument("--format", choices=FORMATS, default="png", help="default: png")
    group.add_argument("--title", help="in place of the usual one; '' for none")
    add_limits(group, "--xlim", xlim)
    add_limits(group, "--ylim", ylim)


def save_figure(figure: Figure, path: Path, options: Options, limited: Iterable[canvas.Axes]) -> Path:
    """Applies the options of add_drawing, the limits to these axes. The format replaces the path's suffix."""
    for axes in limited:
        canvas.finish(axes, xlim=options.xlim, ylim=options.ylim)
    if options.title is not None:
        figure.suptitle(canvas.literal(options.title))
        for axes in figure.axes:
            axes.set_title("")
    return canvas.save(figure, path.with_suffix(f".{options.format}"))


def table_path(options: Options, default: Path) -> Path:
    output = options.output or default
    if output.suffix[1:] in ("h5", *FORMATS) or output.is_dir():
        raise PostError(f"--output {output} is for the table; name a .csv")
    return output


def beside(table: Path, addition: str, suffix: str = ".csv") -> Path:
    return table.with_name(f"{table.stem}_{addition}{suffix}")


def announce(paths: Iterable[Path]) -> None:
    for path in paths:
        print(f"Wrote {path}", flush=True)


@contextmanager
def notes_printed() -> Iterator[None]:
    """Prints the block's notes when it ends, each once. Other warnings are shown as usual."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", Note)
            yield
    finally:
        for text in dict.fromkeys(str(warning.message) for warning in caught if warning.category is Note):
            print(f"Note: {text}")
        for warning in caught:
            if warning.category is not Note:
                warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
