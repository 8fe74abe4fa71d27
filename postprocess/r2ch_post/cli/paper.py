"""`paper`: the paper's tables and figures."""
from __future__ import annotations

from pathlib import Path

from ..io.files import user_path
from ..studies import paper
from ..studies.launch import cores
from . import values
from .common import Commands, Options, command


def add(commands: Commands) -> None:
    text = "recompute the paper's tables and figures"
    parser = command(commands, "paper", main, text, output="the folder (default: output/paper)")
    parser.set_defaults(output=Path("output/paper"))
    text = "the folder of case files (default: the one that came with r2ch)"
    parser.add_argument("--cases", type=user_path, help=text)
    parser.add_argument("--jobs", type=values.count, default=min(cores(), 8), help="runs at a time")


def main(options: Options) -> None:
    paper.reproduce(options.cases, options.output, options.jobs)
