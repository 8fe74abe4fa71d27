"""`converge`: errors and observed orders as a case is refined."""
from __future__ import annotations

import math
from pathlib import Path

from ..io.export import write_table
from ..io.files import user_path
from ..io.run import FIELDS
from ..plotting import canvas, studies
from ..studies import converge
from ..studies.launch import Launcher
from . import values
from .common import Commands, Options, add_drawing, add_launching, announce, command, save_figure


def add(commands: Commands) -> None:
    text = "errors and observed orders as a case is refined; keys for r2ch follow a --"
    parser = command(commands, "converge", main, text, output="the folder (default: output/CASE_converge)")
    parser.add_argument("case", type=user_path, metavar="CASE")
    parser.add_argument("--refine", choices=converge.REFINEMENTS, default="space", help="default: space")
    parser.add_argument("--levels", type=values.count, default=4, help="rows of the table (default: 4)")
    add_launching(parser, ranks="a grid too small for them gets fewer (default: 1)")
    add_drawing(parser)


def _table(result: converge.Study) -> str:
    lines = ["       nx    steps           h          dt   u, max norm  order  rho, L2 norm  order"]
    for k, level in enumerate(result.levels):
        cells = [f"{level.nx:9d} {level.steps:8d} {level.h:11.4e} {level.dt:11.4e}"]
        for field in FIELDS:
            order = result.orders(field)[k]
            cells.append(f"{level.errors[field]:13.4e} " + (f"{'-':>6}" if math.isnan(order) else f"{order:6.2f}"))
        lines.append(" ".join(cells))
    lines += [
        f"{field} is compared with {'the exact solution' if field in result.exact else 'the next finer level'}"
        for field in FIELDS
    ]
    return "\n".join(lines + [f"warning: {caution}" for caution in converge.cautions(result)])


def main(options: Options) -> None:
    folder = options.output or Path("output", f"{options.case.stem}_converge")
    launcher = Launcher(options.ranks, options.launcher, progress=None)
    result = converge.study(options.case, options.refine, options.levels, launcher, folder, options.keys)
    print(_table(result))
    table = converge.as_dataset(result, options.case.stem)
    rows = zip(*(column.values for column in table.values()))
    path = write_table(folder / f"converge_{options.refine}.csv", list(map(str, table)), rows)
    axes = studies.converge(table, canvas.new_figure(1, 1, 7, 4.5).subplots())
    announce([path, save_figure(axes.figure, path, options, [axes])])
