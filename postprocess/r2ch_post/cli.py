"""The r2ch-post command line."""
from __future__ import annotations

import argparse
import os
import re
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Callable, Sequence

from . import commands, convert, plot, scaling, values, waves
from .commands import Options
from .files import user_path
from .launch import Launcher
from .run import FIELDS, PostError, Run


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="r2ch-post", description="Plots, exports and studies the runs of r2ch.")
    choices = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(
        name: str,
        action: Callable[[Options, list[Run]], None],
        text: str,
        runs: Any = None,
        output: str | None = None,
        view: bool = False,
    ) -> argparse.ArgumentParser:
        sub = choices.add_parser(name, help=text, description=text, allow_abbrev=False)
        sub.set_defaults(action=action, runs=[])
        sub._negative_number_matcher = re.compile(r"-(\.?\d|pi\b|\()")  # argparse would take -1e3 for an option
        if runs:
            sub.add_argument("runs", nargs=runs, type=user_path, metavar="RUN", help="a run's folder")
        if output:
            sub.add_argument("--output", type=user_path, help=output)
        if view:
            sub.add_argument("--xlim", nargs=2, type=values.number, metavar="X", help="only this stretch of the domain")
        return sub

    command("info", commands.do_info, "the case, status, frames, error, drift and launches", "+")

    sub = command(
        "export", commands.do_export, "frames or the series as CSV", 1, "the file (default: standard output)", True
    )
    what = sub.add_mutually_exclusive_group()
    what.add_argument("--series", action="store_true", help="the series instead of frames")
    what.add_argument(
        "--times", nargs="+", type=values.number, metavar="T", help="the frames nearest these times (default: all)"
    )

    sub = command(
        "import",
        commands.do_import,
        "initial data from NetCDF, .npy, .npz, .mat, Excel or a compressed table",
        output="the HDF5 file to write (default: FILE's name with .h5)",
    )
    sub.add_argument("file", type=user_path, metavar="FILE")
    for name in convert.NAMES:
        sub.add_argument(f"--{name}", metavar="NAME", help=f"the variable or column that holds {name}")
    sub.add_argument("--frames", choices=["rows", "columns"], help="how the frames lie in a square array")

    sub = command(
        "plot",
        commands.do_plot,
        "figures of a run, or of several side by side",
        "+",
        "the folder (default: the first run's)",
        True,
    )
    sub.add_argument(
        "--kind",
        nargs="+",
        choices=[*plot.KINDS, "all"],
        help="default: spacetime profiles invariants, and any error, probes, integrals or heights",
    )
    sub.add_argument(
        "--times",
        nargs="+",
        type=values.number,
        metavar="T",
        help="of profiles and heights (default: start, middle and end)",
    )
    sub.add_argument("--field", choices=FIELDS, help="only this one (default: both, unless rho is zero)")
    sub.add_argument("--speed", type=values.finite, default=0.0, help="draw against x - SPEED t")
    sub.add_argument(
        "--clim", nargs=2, type=values.finite, metavar=("LOW", "HIGH"), help="the ends of the colour scale"
    )
    sub.add_argument("--title", help="in place of the run's name and error; '' for none")
    sub.add_argument("--format", choices=["png", "pdf"], default="png")

    sub = command(
        "animate",
        commands.do_animate,
        "a GIF or MP4 of u and rho",
        1,
        "a .gif or .mp4 (default: MP4 if ffmpeg exists)",
        True,
    )
    sub.add_argument("--fps", type=values.count, default=20, help="frames a second (default: 20)")
    sub.add_argument("--frames", type=values.count, default=200, help="show at most so many (default: 200)")

    sub = command(
        "converge",
        commands.do_converge,
        "errors and observed orders as a case is refined; keys for r2ch follow a --",
        output="the folder (default: output/CASE_converge)",
    )
    sub.add_argument("case", type=user_path, metavar="CASE")
    sub.add_argument("--refine", choices=["space", "time", "both"], default="space", help="default: space")
    sub.add_argument("--levels", type=values.count, default=4, help="rows of the table (default: 4)")
    sub.add_argument("--ranks", type=values.count, default=1, help="a grid too small for them gets fewer (default: 1)")
    sub.add_argument("--launcher", default=Launcher.command, help="takes -n RANKS (default: %(default)s)")

    ripples = f"ignore waves lower than this (default: {100 * waves.SHARE:g}%% of the largest |u|)"
    text = "the tracks, speeds and heights of the crests and troughs, and their shifts in collisions"
    sub = command("waves", commands.do_waves, text, 1, "the table (default: RUN/waves.csv)", True)
    sub.add_argument(
        "--times", nargs="+", type=values.number, metavar="T", help="the frames nearest these (default: all)"
    )
    sub.add_argument("--threshold", type=values.positive, help=ripples)
    sub.add_argument("--field", choices=FIELDS, help="only this one (default: u, and rho in waves_rho.csv)")

    def reduction(name: str, action: Any, text: str, runs: Any, frames: str) -> argparse.ArgumentParser:
        sub = command(name, action, text, runs, f"the table (default: RUN/{name}.csv); other files go beside it")
        sub.add_argument("--times", nargs="+", type=values.number, metavar="T", help=f"of frames (default: {frames})")
        return sub

    text = "moments in time, and the densities of the fields and of their crests' heights"
    sub = reduction("statistics", commands.do_statistics, text, "+", "all, and three for densities")
    sub.add_argument("--pool", action="store_true", help="join the runs as an ensemble, with error bars")

    text = "the Fourier spectrum, and the width of the strip of analyticity in time"
    sub = reduction("spectrum", commands.do_spectrum, text, "+", "all, and five for spectra")
    sub.add_argument("--field", choices=FIELDS, help="only this one")

    text = "the solitons that a frame holds, by its Lax spectrum"
    sub = reduction("solitons", commands.do_solitons, text, 1, "the first and the last")
    text = "the level that the solitons ride on (default: the first frame's flat water)"
    sub.add_argument("--background", nargs=2, type=values.finite, metavar=("U", "RHO"), help=text)

    sub = command(
        "sweep",
        commands.do_sweep,
        "a run for each value of a key, with their errors and leading waves; keys for r2ch follow a --",
        output="the folder (default: output/CASE_sweep)",
    )
    sub.add_argument(
        "case", type=user_path, metavar="CASE", help="a case file, or the folder of a sweep that has been run"
    )
    sub.add_argument("key", nargs="?", metavar="KEY", help="a key or a parameter")
    sub.add_argument("values", nargs="*", metavar="VALUE")
    sub.add_argument("--threshold", type=values.positive, help=ripples)
    sub.add_argument("--jobs", type=values.count, help="runs at a time (default: as the cores allow)")
    sub.add_argument("--ranks", type=values.count, default=1, help="for each run (default: 1)")
    sub.add_argument("--launcher", default=Launcher.command, help="takes -n RANKS (default: %(default)s)")

    command(
        "scaling",
        commands.do_scaling,
        "time, speed-up and efficiency of runs, or of a folder of runs",
        "+",
        "the folder (default: the one that holds the runs)",
    )

    sub = command(
        "paper",
        commands.do_paper,
        "recompute the paper's tables and figures",
        output="the folder (default: output/paper)",
    )
    sub.set_defaults(output=Path("output/paper"))
    sub.add_argument("--cases", type=user_path, help="the folder of case files (default: the one that came with r2ch)")
    sub.add_argument("--jobs", type=values.count, default=min(commands.cores(), 8), help="runs at a time")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    cut = words.index("--") if words[:1] in (["converge"], ["sweep"]) and "--" in words else len(words)
    if words[:1] == ["sweep"]:  # with a space before it, argparse takes -pi/20 for a value
        words[:cut] = [re.sub(r"^-(?!-|h$)", " -", word) for word in words[:cut]]
    options = _parser().parse_args(words[:cut], Options(keys=words[cut + 1 :]))
    try:
        with ExitStack() as stack:
            paths = scaling.find_runs(options.runs) if options.action is commands.do_scaling else options.runs
            options.action(options, [stack.enter_context(Run(path)) for path in paths])
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (PostError, OSError) as error:
        print(f"r2ch-post: {error}", file=sys.stderr)
        return error.status if isinstance(error, PostError) else 4
    except ModuleNotFoundError as error:  # some are imported only by the commands that need them
        print(f"r2ch-post: {sys.executable} lacks the package {error.name}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        sys.stdout.flush()
        os._exit(130)  # without waiting for the threads of a sweep, whose runs then stop
    return 0
