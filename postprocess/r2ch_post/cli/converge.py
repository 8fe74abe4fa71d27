"""`converge`: errors and observed orders as a case is refined."""
from __future__ import annotations

from pathlib import Path

from ..io.files import user_path
from ..studies import converge
from ..studies.launch import Launcher
from . import values
from .common import Commands, Options, add_launching, announce, command


def add(commands: Commands) -> None:
    text = "errors and observed orders as a case is refined; keys for r2ch follow a --"
    parser = command(commands, "converge", main, text, output="the folder (default: output/CASE_converge)")
    parser.add_argument("case", type=user_path, metavar="CASE")
    parser.add_argument("--refine", choices=["space", "time", "both"], default="space", help="default: space")
    parser.add_argument("--levels", type=values.count, default=4, help="rows of the table (default: 4)")
    add_launching(parser, ranks="a grid too small for them gets fewer (default: 1)")


def main(options: Options) -> None:
    folder = options.output or Path("output", f"{options.case.stem}_converge")
    launcher = Launcher(options.ranks, options.launcher)
    result = converge.study(options.case, options.refine, options.levels, launcher, folder, options.keys)
    print(converge.table(result))
    announce(converge.write(result, options.case.stem, folder))
