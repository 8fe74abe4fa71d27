"""`scaling`: time, speed-up and efficiency against the rank count."""
from __future__ import annotations

from ..io.run import Run
from ..io.sources import as_runs
from ..studies import scaling
from .common import Commands, Options, announce, command


def add(commands: Commands) -> None:
    text = "time, speed-up and efficiency of runs, or of a folder of runs"
    command(commands, "scaling", main, text, runs="several", output="the folder (default: the one that holds the runs)")


def _report(options: Options, runs: list[Run]) -> None:
    result = scaling.measure(runs)
    print(scaling.table(result))
    announce(scaling.write(result, options.output or runs[0].folder.parent))


def main(options: Options) -> None:
    with as_runs(scaling.find_runs(options.runs)) as runs:
        _report(options, runs)
