"""What each command of r2ch-post does with its options, and what it prints."""
from __future__ import annotations

import argparse
import os
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Iterable

from . import animate, converge, convert, distribution_figures, distributions, export, info, panels, paper, plot
from . import scaling, solitons, spectrum, sweep, waves
from .launch import Launcher
from .run import PostError, Run, counted
from .tracks import Shift, Waves

Options = argparse.Namespace
SHIFTS_SHOWN = 10  # the table has them all


def cores() -> int:
    return len(os.sched_getaffinity(0))


def _announce(paths: Iterable[Path]) -> None:
    for path in paths:
        print(f"Wrote {path}", flush=True)


def do_info(options: Options, runs: list[Run]) -> None:
    print("\n\n".join(map(info.info, runs)))


def do_export(options: Options, runs: list[Run]) -> None:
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


def do_import(options: Options, runs: list[Run]) -> None:
    names = {name: vars(options)[name] for name in convert.NAMES}
    _announce([convert.convert(options.file, options.output, names, options.frames)])


def do_plot(options: Options, runs: list[Run]) -> None:
    view = plot.View(options.times, options.xlim, options.field, options.speed, options.clim, options.title)
    _announce(plot.plot(runs, options.kind, view, options.output, options.format))


def do_animate(options: Options, runs: list[Run]) -> None:
    _announce([animate.animate(runs[0], options.output, options.fps, options.frames, options.xlim)])


def do_converge(options: Options, runs: list[Run]) -> None:
    folder = options.output or Path("output", f"{options.case.stem}_converge")
    launcher = Launcher(options.ranks, options.launcher)
    result = converge.study(options.case, options.refine, options.levels, launcher, folder, options.keys)
    print(converge.table(result))
    _announce(converge.write(result, options.case.stem, folder))


def _table_path(options: Options, default: Path) -> Path:
    output = options.output or default
    if output.suffix in (".h5", ".png") or output.is_dir():
        raise PostError(f"--output {output} is for the table; name a .csv")
    return output


def _beside(table: Path, addition: str, suffix: str = ".csv") -> Path:
    return table.with_name(f"{table.stem}_{addition}{suffix}")


def _report_waves(run: Run, found: Waves, threshold: float) -> None:
    of_rho = " of rho" if found.field == "rho" else ""
    how_many = counted(found.count(), "wave")
    print(f"{how_many}{of_rho} above the threshold {threshold:.3g}; the run's error: {run.error_text()}")
    for side, direction in sweep.DIRECTIONS.items():
        if (k := found.leader(direction)) is not None:
            print(
                f"At t = {found.last_time:g} the {side}-going leader{of_rho} is wave {found.wave[k]}: "
                f"x = {run.wrapped(found.x[k]):.6g}, height {found.height[k]:.6g}, speed {found.speed[k]:.6g}"
            )
    for shift in found.shifts[:SHIFTS_SHOWN]:
        print(
            f"Between t = {shift.before:g} and {shift.after:g} wave {shift.wave}{of_rho}, of speed {shift.speed:.6g}, "
            f"is shifted by {shift.shift:.7g} (to about {shift.doubt:.0e})"
        )
    for note in found.notes:
        print(f"Note: {note}")


def _waves_of(field: str, options: Options, run: Run, output: Path) -> None:
    threshold = options.threshold or waves.default_threshold(run, field)
    found = waves.follow(run, threshold, options.xlim, options.times, field)
    _report_waves(run, found, threshold)
    output.parent.mkdir(parents=True, exist_ok=True)
    with open(output, "w") as out:
        waves.write_csv(run, found, out)
    view = plot.View(xlim=options.xlim)
    shifts = export.write_table(_beside(output, "shifts"), Shift._fields, found.shifts)
    tracks = panels.save(plot.tracks_figure([run], [found], view), output.with_suffix(".png"))
    heights = panels.save(plot.heights_figure([run], [found], view), _beside(output, "heights", ".png"))
    _announce([output, shifts, tracks, heights])


def do_waves(options: Options, runs: list[Run]) -> None:
    run, output = runs[0], _table_path(options, runs[0].folder / "waves.csv")
    only_rho = run.fields == ("rho",) and "crests" not in run.file
    _waves_of(options.field or ("rho" if only_rho else "u"), options, run, output)
    if not options.field and not only_rho and "rho" in run.fields and not run.is_dry():
        _waves_of("rho", options, run, _beside(output, "rho"))


def do_statistics(options: Options, runs: list[Run]) -> None:
    output, fields = _table_path(options, runs[0].folder / "statistics.csv"), distributions.fields_of(runs)
    if options.pool:
        results = [distributions.pool(runs, fields, options.times)]
    else:
        results = [distributions.of_run(run, fields, options.times) for run in runs]
    caveats = [caveat for run in runs for caveat in distributions.caveats(run)]
    for run in runs:
        print(f"{run.name}: the run's error: {run.error_text()}")
    for caveat in caveats:
        print(f"Note: {caveat}")
    title = panels.heading(runs[0]) if len(runs) == 1 else f"{len(runs)} runs"
    if options.pool:
        title += ", with standard errors"
    if caveats:
        title += "\nof the saved points alone"
    moments = distributions.write_moments(results, output)
    densities = distributions.write_densities(results, _beside(output, "densities"))
    figure = panels.save(distribution_figures.draw(results, title), output.with_suffix(".png"))
    _announce([moments, densities, figure])


def do_spectrum(options: Options, runs: list[Run]) -> None:
    output, results = _table_path(options, runs[0].folder / "spectrum.csv"), []
    for run in runs:
        for field in plot.fields_of([run], plot.View(field=options.field)):
            results.append(spectrum.of_run(run, field, options.times))
            time, strip = list(results[-1].strips.items())[-1]
            said = (
                f"{strip.width:.3g} wide, to {strip.doubt:.0e}"
                if strip.verdict == "fitted"
                else f"not known: {strip.verdict}"
            )
            print(f"{run.name}: at t = {time:g} the strip of {field} is {said}; the run's error: {run.error_text()}")
    tables = spectrum.write_spectra(results, output), spectrum.write_strips(results, _beside(output, "strip"))
    _announce([*tables, panels.save(spectrum.draw(results), output.with_suffix(".png"))])


def do_solitons(options: Options, runs: list[Run]) -> None:
    run, output = runs[0], _table_path(options, runs[0].folder / "solitons.csv")
    solitons.require_integrable(run)
    level = solitons.Background(*options.background) if options.background else solitons.background(run)
    found = solitons.count(run, options.times, level)
    print(*solitons.report(run, found, level), f"The run's error: {run.error_text()}", sep="\n")
    _announce([solitons.write(found, output), panels.save(solitons.draw(run, found), output.with_suffix(".png"))])


def do_sweep(options: Options, runs: list[Run]) -> None:
    if options.case.is_dir() and not options.key:
        folder = options.output or options.case
        key, rows = sweep.gather(options.case, options.threshold)
    elif options.values:
        key, folder = options.key, options.output or Path("output", f"{options.case.stem}_sweep")
        launcher, jobs = Launcher(options.ranks, options.launcher), options.jobs or max(cores() // options.ranks, 1)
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


def do_scaling(options: Options, runs: list[Run]) -> None:
    result = scaling.measure(runs)
    print(scaling.table(result))
    _announce(scaling.write(result, options.output or runs[0].folder.parent))


def do_paper(options: Options, runs: list[Run]) -> None:
    paper.reproduce(options.cases, options.output, options.jobs)
