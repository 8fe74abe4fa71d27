"""The r2ch-post command line. Each command is a module, with `add` for its options and `main` for its work."""
from __future__ import annotations

import argparse
import os
import re
import sys
from typing import Sequence

from ..messages import PostError
from ..version import VERSION
from . import animate, converge, convert, export, info, paper, plot, scaling, solitons, spectrum, statistics
from . import sweep, waves
from .common import Options, notes_printed

MODULES = (info, export, convert, plot, animate, converge, waves, statistics, spectrum, solitons, sweep, scaling, paper)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="r2ch-post", description="Plots, exports and studies the runs of r2ch.")
    parser.add_argument("--version", action="version", version=f"r2ch-post {VERSION}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in MODULES:
        module.add(commands)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    cut = words.index("--") if words[:1] in (["converge"], ["sweep"]) and "--" in words else len(words)
    if words[:1] == ["sweep"]:  # with a space before it, argparse takes -pi/20 for a value
        words[:cut] = [re.sub(r"^-(?!-|h$)", " -", word) for word in words[:cut]]
    options = _parser().parse_args(words[:cut], Options(keys=words[cut + 1 :]))
    try:
        with notes_printed():
            options.action(options)
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (PostError, OSError) as error:
        print(f"r2ch-post: {error}", file=sys.stderr)
        return error.status if isinstance(error, PostError) else 4
    except ModuleNotFoundError as error:  # some are imported only by the commands that need them
        print(f"r2ch-post: {sys.executable} lacks the package {error.name}", file=sys.stderr)
        return 1
    except KeyboardInterrupt as interrupt:
        print(f"r2ch-post: {str(interrupt) or 'interrupted'}", file=sys.stderr)
        return 130
    return 0
