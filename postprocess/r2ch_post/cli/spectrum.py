"""`spectrum`: the Fourier spectrum, and the strip of analyticity."""
from __future__ import annotations

from ..analysis import spectrum
from ..io.run import FIELDS, Run, fields_of
from ..io.sources import as_runs
from .common import Commands, Options, add_drawing, add_times, announce, beside, command, save_figure, table_path


def add(commands: Commands) -> None:
    text = "the Fourier spectrum, and the width of the strip of analyticity in time"
    output = "the table (default: RUN/spectrum.csv); other files go beside it"
    parser = command(commands, "spectrum", main, text, runs="several", output=output)
    add_times(parser, "of frames (default: all, and five for spectra)")
    parser.add_argument("--field", choices=FIELDS, help="only this one")
    add_drawing(parser)


def _report(options: Options, runs: list[Run]) -> None:
    output, results = table_path(options, runs[0].folder / "spectrum.csv"), []
    for run in runs:
        for field in fields_of([run], options.field):
            results.append(spectrum.of_run(run, field, options.times))
            time, strip = list(results[-1].strips.items())[-1]
            said = (
                f"{strip.width:.3g} wide, to {strip.doubt:.0e}"
                if strip.verdict == "fitted"
                else f"not known: {strip.verdict}"
            )
            print(f"{run.name}: at t = {time:g} the strip of {field} is {said}; the run's error: {run.error_text()}")
    tables = spectrum.write_spectra(results, output), spectrum.write_strips(results, beside(output, "strip"))
    figure = spectrum.draw(results)
    announce([*tables, save_figure(figure, output, options, figure.axes[::2])])


def main(options: Options) -> None:
    with as_runs(options.runs) as runs:
        _report(options, runs)
