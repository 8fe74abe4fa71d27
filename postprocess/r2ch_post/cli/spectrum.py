"""`spectrum`: the Fourier spectrum, and the strip of analyticity."""
from __future__ import annotations

from typing import TYPE_CHECKING, Any, Iterator, Sequence

from ..analysis.spectrum import SHOWN_TIMES, spectrum
from ..analysis.strip import Strip
from ..io.export import write_table
from ..io.run import FIELDS, fields_of
from ..io.sources import as_runs
from ..plotting.spectrum import overview
from .common import Commands, Options, add_drawing, add_times, announce, beside, command, notes_printed
from .common import save_figure, table_path

if TYPE_CHECKING:
    import xarray


def add(commands: Commands) -> None:
    text = "the Fourier spectrum, and the width of the strip of analyticity in time"
    output = "the table (default: RUN/spectrum.csv); other files go beside it"
    parser = command(commands, "spectrum", main, text, runs="several", output=output)
    add_times(parser, "of frames (default: all, and five for spectra)")
    parser.add_argument("--field", choices=FIELDS, help="only this one")
    add_drawing(parser, xlim="the ends of the axis of k", ylim="the ends of the axis of amplitudes")


def _summary(found: xarray.Dataset) -> str:
    time, width, doubt, verdict = (found[name].values[-1] for name in ("time", "width", "doubt", "verdict"))
    said = f"{width:.3g} wide, to {doubt:.0e}" if verdict == "fitted" else f"not known: {verdict}"
    return f"{found.attrs['name']}: at t = {time:g} the strip of {found.attrs['field']} is {said}"


def _amplitude_rows(spectra: Sequence[xarray.Dataset]) -> Iterator[tuple[Any, ...]]:
    for found in spectra:
        name, field = found.attrs["name"], found.attrs["field"]
        for time, amplitude in zip(found["time"].values.tolist(), found["amplitude"].values):
            yield from ((name, time, field, *pair) for pair in zip(found["k"].values.tolist(), amplitude.tolist()))


def _strip_rows(strips: Sequence[xarray.Dataset]) -> Iterator[tuple[Any, ...]]:
    for found in strips:
        for time, *strip in zip(*(found[name].values for name in ("time", *Strip._fields))):
            yield (found.attrs["name"], time, found.attrs["field"], *strip)


def main(options: Options) -> None:
    spectra = []
    strips = []
    with notes_printed(), as_runs(options.runs) as runs:
        output = table_path(options, runs[0].folder / "spectrum.csv")
        for run in runs:
            for field in fields_of([run], options.field):
                spectra.append(spectrum(run, field, run.time[run.frames(options.times, SHOWN_TIMES)]))
                strips.append(spectra[-1] if options.times else spectrum(run, field, amplitudes=False))
                print(f"{_summary(strips[-1])}; the run's error: {run.error_text()}")
    amplitudes = write_table(output, ["run", "time", "field", "k", "amplitude"], _amplitude_rows(spectra))
    widths = write_table(beside(output, "strip"), ["run", "time", "field", *Strip._fields], _strip_rows(strips))
    figure = overview(spectra, strips)
    announce([amplitudes, widths, save_figure(figure, output, options, figure.axes[::2])])
