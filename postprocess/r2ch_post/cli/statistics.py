"""`statistics`: moments in time, and densities."""
from __future__ import annotations

from ..analysis import distributions
from ..io.run import Run
from ..io.sources import as_runs
from ..plotting import canvas
from ..plotting.statistics import draw
from .common import Commands, Options, add_drawing, add_times, announce, beside, command, save_figure, table_path


def add(commands: Commands) -> None:
    text = "moments in time, and the densities of the fields and of their crests' heights"
    output = "the table (default: RUN/statistics.csv); other files go beside it"
    parser = command(commands, "statistics", main, text, runs="several", output=output)
    add_times(parser, "of frames (default: all, and three for densities)")
    parser.add_argument("--pool", action="store_true", help="join the runs as an ensemble, with error bars")
    add_drawing(parser)


def _report(options: Options, runs: list[Run]) -> None:
    output, fields = table_path(options, runs[0].folder / "statistics.csv"), distributions.fields_of(runs)
    if options.pool:
        results = [distributions.pool(runs, fields, options.times)]
    else:
        results = [distributions.of_run(run, fields, options.times) for run in runs]
    caveats = [caveat for run in runs for caveat in distributions.caveats(run)]
    for run in runs:
        print(f"{run.name}: the run's error: {run.error_text()}")
    for caveat in caveats:
        print(f"Note: {caveat}")
    title = canvas.heading(runs[0]) if len(runs) == 1 else f"{len(runs)} runs"
    if options.pool:
        title += ", with standard errors"
    if caveats:
        title += "\nof the saved points alone"
    moments = distributions.write_moments(results, output)
    densities = distributions.write_densities(results, beside(output, "densities"))
    figure = draw(results, title)
    announce([moments, densities, save_figure(figure, output, options, figure.axes[:3])])


def main(options: Options) -> None:
    with as_runs(options.runs) as runs:
        _report(options, runs)
