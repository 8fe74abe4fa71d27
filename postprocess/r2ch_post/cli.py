"""The r2ch-post command line."""
from __future__ import annotations

import argparse
import os
import re
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Callable, Iterable, Sequence

from . import animate, converge, convert, export, info, panels, paper, plot, scaling, sweep, waves
from .files import user_path
from .launch import Launcher
from .run import PostError, Run

Options = argparse.Namespace


def _announce(paths: Iterable[Path]) -> None:
    for path in paths:
        print(f"Wrote {path}", flush=True)


def _info(options: Options, runs: list[Run]) -> None:
    print("\n\n".join(map(info.info, runs)))


def _export(options: Options, runs: list[Run]) -> None:
    run = runs[0]
    points = range(0) if options.series else run.points(options.xlim)
    frames = run.frames_at(options.times) if options.times else range(len(run.time))
    if options.output and options.output.suffix == ".h5":
        raise PostError(f"--output {options.output} would put CSV in an HDF5 file's place; name a .csv")
    with ExitStack() as stack:
        out = stack.enter_context(open(options.output, "w")) if options.output else sys.stdout
        if options.series:
            export.export_series(run, out)
        else:
            export.export_frames(run, frames, points, out)
    _announce([options.output] if options.output else [])


def _import(options: Options, runs: list[Run]) -> None:
    names = {name: vars(options)[name] for name in convert.NAMES}
    _announce([convert.convert(options.file, options.output, names, options.frames)])


def _plot(options: Options, runs: list[Run]) -> None:
    _announce(plot.plot(runs, options.kind, plot.View(options.times, options.xlim), options.output, options.format))


def _animate(options: Options, runs: list[Run]) -> None:
    _announce([animate.animate(runs[0], options.output, options.fps, options.frames, options.xlim)])


def _converge(options: Options, runs: list[Run]) -> None:
    folder = options.output or Path("output", f"{options.case.stem}_converge")
    launcher = Launcher(options.ranks, options.launcher)
    result = converge.study(options.case, options.refine, options.levels, launcher, folder, options.keys)
    print(converge.table(result))
    _announce(converge.write(result, options.case.stem, folder))


def _waves(options: Options, runs: list[Run]) -> None:
    run, output = runs[0], options.output or runs[0].folder / "waves.csv"
    if output.suffix in (".h5", ".png"):
        raise PostError(f"--output {output} is for the table; name a .csv")
    threshold = options.threshold or waves.default_threshold(run)
    found = waves.follow(run, threshold, options.xlim, options.times)
    print(f"{found.count()} waves above the threshold {threshold:.3g}; the run's error: {run.error_text()}")
    for side, direction in sweep.DIRECTIONS.items():
        if (k := found.leader(direction)) is not None:
            print(
                f"At t = {found.last_time:g} the {side}-going leader is wave {found.wave[k]}: "
                f"x = {waves.wrapped(run, found.x[k]):.6g}, height {found.height[k]:.6g}, speed {found.speed[k]:.6g}"
            )
    for note in found.notes:
        print(f"Note: {note}")
    output.parent.mkdir(parents=True, exist_ok=True)
    with open(output, "w") as out:
        waves.write_csv(run, found, out)
    tracks = panels.save(plot.tracks_figure(runs, [found], plot.View(xlim=options.xlim)), output.with_suffix(".png"))
    heights = panels.save(plot.heights_figure(runs, [found]), output.with_name(f"{output.stem}_heights.png"))
    _announce([output, tracks, heights])


def _sweep(options: Options, runs: list[Run]) -> None:
    if options.case.is_dir() and not options.key:
        folder = options.output or options.case
        key, rows = sweep.gather(options.case, options.threshold)
    elif options.values:
        key, folder = options.key, options.output or Path("output", f"{options.case.stem}_sweep")
        launcher, jobs = Launcher(options.ranks, options.launcher), options.jobs or max(_cores() // options.ranks, 1)
        values = [value.strip() for value in options.values]
        rows = sweep.launch(options.case, key, values, options.keys, folder, launcher, jobs, options.threshold)
    else:
        raise PostError("give a case file, a key and its values; or the folder of a sweep")
    if all(row.status == "refused" for row in rows):
        raise PostError(rows[0].message)
    print(sweep.table(key, rows))
    _announce(sweep.write(key, rows, folder))
    if unfinished := sum(row.status != "finished" for row in rows):
        raise PostError(f"{unfinished} of the {len(rows)} runs did not finish as asked; the table has the rest", 1)


def _scaling(options: Options, runs: list[Run]) -> None:
    result = scaling.measure(runs)
    print(scaling.table(result))
    _announce(scaling.write(result, options.output or runs[0].folder.parent))


def _paper(options: Options, runs: list[Run]) -> None:
    paper.reproduce(options.cases, options.output, options.jobs)


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a positive whole number")
    return int(text)


def _threshold(text: str) -> float:
    if not 0 < float(text) < float("inf"):
        raise argparse.ArgumentTypeError(f"'{text}' is not a positive number")
    return float(text)


def _cores() -> int:
    return len(os.sched_getaffinity(0))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="r2ch-post", description="Plots, exports and studies the runs of r2ch.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(
        name: str,
        action: Callable[[Options, list[Run]], None],
        text: str,
        runs: Any = None,
        output: str | None = None,
        view: bool = False,
    ) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        sub.set_defaults(action=action, runs=[])
        sub._negative_number_matcher = re.compile(r"-\.?\d")  # argparse would take -1e3 for an option
        if runs:
            sub.add_argument("runs", nargs=runs, type=user_path, metavar="RUN", help="a run's folder")
        if output:
            sub.add_argument("--output", type=user_path, help=output)
        if view:
            sub.add_argument("--xlim", nargs=2, type=float, metavar="X", help="only this stretch of the domain")
        return sub

    command("info", _info, "the case, status, frames, error, drift and launches", "+")

    sub = command("export", _export, "frames or the series as CSV", 1, "the file (default: standard output)", True)
    what = sub.add_mutually_exclusive_group()
    what.add_argument("--series", action="store_true", help="the series instead of frames")
    what.add_argument(
        "--times", nargs="+", type=float, metavar="T", help="the frames nearest these times (default: all)"
    )

    sub = command(
        "import",
        _import,
        "initial data from NetCDF, .npy, .npz, .mat, Excel or a compressed table",
        output="the HDF5 file to write (default: FILE's name with .h5)",
    )
    sub.add_argument("file", type=user_path, metavar="FILE")
    for name in convert.NAMES:
        sub.add_argument(f"--{name}", metavar="NAME", help=f"the variable or column that holds {name}")
    sub.add_argument("--frames", choices=["rows", "columns"], help="how the frames lie in a square array")

    sub = command(
        "plot",
        _plot,
        "figures of a run, or of several side by side",
        "+",
        "the folder (default: the first run's)",
        True,
    )
    sub.add_argument(
        "--kind",
        nargs="+",
        choices=[*plot.KINDS, "all"],
        help="default: spacetime profiles invariants, and any error or probes",
    )
    sub.add_argument(
        "--times", nargs="+", type=float, metavar="T", help="of profiles and heights (default: start, middle and end)"
    )
    sub.add_argument("--format", choices=["png", "pdf"], default="png")

    sub = command(
        "animate", _animate, "a GIF or MP4 of u and rho", 1, "a .gif or .mp4 (default: MP4 if ffmpeg exists)", True
    )
    sub.add_argument("--fps", type=_positive, default=20, help="frames a second (default: 20)")
    sub.add_argument("--frames", type=_positive, default=200, help="show at most so many (default: 200)")

    sub = command(
        "converge",
        _converge,
        "errors and observed orders as a case is refined; keys for r2ch follow a --",
        output="the folder (default: output/CASE_converge)",
    )
    sub.add_argument("case", type=user_path, metavar="CASE")
    sub.add_argument("--refine", choices=["space", "time", "both"], default="space", help="default: space")
    sub.add_argument("--levels", type=_positive, default=4, help="rows of the table (default: 4)")
    sub.add_argument("--ranks", type=_positive, default=1, help="a grid too small for them gets fewer (default: 1)")
    sub.add_argument("--launcher", default=Launcher.command, help="takes -n RANKS (default: %(default)s)")

    ripples = f"ignore waves lower than this (default: {100 * waves.SHARE:g}%% of the largest |u|)"
    text = "the tracks, speeds and heights of the crests and troughs of u"
    sub = command("waves", _waves, text, 1, "the table (default: RUN/waves.csv)", True)
    sub.add_argument("--times", nargs="+", type=float, metavar="T", help="the frames nearest these (default: all)")
    sub.add_argument("--threshold", type=_threshold, help=ripples)

    sub = command(
        "sweep",
        _sweep,
        "a run for each value of a key, with their errors and leading waves; keys for r2ch follow a --",
        output="the folder (default: output/CASE_sweep)",
    )
    sub.add_argument(
        "case", type=user_path, metavar="CASE", help="a case file, or the folder of a sweep that has been run"
    )
    sub.add_argument("key", nargs="?", metavar="KEY", help="a key or a parameter")
    sub.add_argument("values", nargs="*", metavar="VALUE")
    sub.add_argument("--threshold", type=_threshold, help=ripples)
    sub.add_argument("--jobs", type=_positive, help="runs at a time (default: as the cores allow)")
    sub.add_argument("--ranks", type=_positive, default=1, help="for each run (default: 1)")
    sub.add_argument("--launcher", default=Launcher.command, help="takes -n RANKS (default: %(default)s)")

    command(
        "scaling",
        _scaling,
        "time, speed-up and efficiency of runs, or of a folder of runs",
        "+",
        "the folder (default: the one that holds the runs)",
    )

    sub = command(
        "paper", _paper, "recompute the paper's tables and figures", output="the folder (default: output/paper)"
    )
    sub.set_defaults(output=Path("output/paper"))
    sub.add_argument("--cases", type=user_path, help="the folder of case files (default: the one that came with r2ch)")
    sub.add_argument("--jobs", type=_positive, default=min(_cores(), 8), help="runs at a time")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    cut = words.index("--") if words[:1] in (["converge"], ["sweep"]) and "--" in words else len(words)
    if words[:1] == ["sweep"]:  # with a space before it, argparse takes -pi/20 for a value
        words[:cut] = [re.sub(r"^-(?!-|h$)", " -", word) for word in words[:cut]]
    options = _parser().parse_args(words[:cut], Options(keys=words[cut + 1 :]))
    try:
        with ExitStack() as stack:
            paths = scaling.find_runs(options.runs) if options.action is _scaling else options.runs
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
