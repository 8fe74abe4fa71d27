"""Draws what distributions.py finds."""
from __future__ import annotations

from typing import Sequence

import numpy as np
from matplotlib.figure import Figure

from ..analysis.distributions import MOMENTS, Statistics
from . import canvas


def draw_density(
    axes: canvas.Axes, results: Sequence[Statistics], quantity: str, label: str, tail: bool = False
) -> None:
    """On a logarithmic scale, which shows the rare large values."""
    drawn = []
    for result in results:
        for (time, name), histogram in result.histograms.items():
            if name != quantity or not histogram.counts.any():
                continue
            histogram = histogram if tail else histogram.for_drawing()
            values = histogram.tail() if tail else histogram.density()
            text = f"t = {time:.6g}" if len(results) == 1 else f"t = {time:.6g}, {canvas.literal(result.name)}"
            steps = axes.stairs(values, histogram.edges, baseline=None if tail else 0, label=text)
            drawn.append(values)
            if result.errors and not tail:
                centres = (histogram.edges[1:] + histogram.edges[:-1]) / 2
                axes.errorbar(centres, values, histogram.error(), fmt="none", ecolor=steps.get_edgecolor(), lw=0.6)
    axes.set(xlabel=label, ylabel="share that is higher" if tail else "probability density")
    if drawn:
        canvas.logarithmic(axes, np.concatenate(drawn))
        axes.legend(fontsize="small", loc="lower center")  # matplotlib's own choice overlooks the steps


def _draw_moment(axes: canvas.Axes, results: Sequence[Statistics], field: str, moment: str) -> None:
    for result in results:
        values = result.moments[field][:, MOMENTS.index(moment)]
        axes.plot(result.time, values, ".-" if len(values) < 20 else "-", label=canvas.literal(result.name))
        if result.errors:
            error = result.errors[field][:, MOMENTS.index(moment)]
            axes.fill_between(result.time, values - error, values + error, alpha=0.3, linewidth=0)
    if moment == "kurtosis":
        axes.axhline(3, color="grey", linestyle=":", label="Gaussian")
        axes.legend(fontsize="small")
    axes.set(xlabel="t", ylabel=f"{moment} of {canvas.SYMBOLS[field]}", ylim=canvas.readable(*axes.get_ylim()))
    axes.grid(alpha=0.3)


def draw(results: Sequence[Statistics], title: str) -> Figure:
    fields = list(results[0].moments)
    figure = canvas.new_figure(2 * len(fields), 3, 3.8, 3)
    for field, (upper, lower) in zip(fields, figure.subplots(2 * len(fields), 3).reshape(-1, 2, 3)):
        symbol = canvas.SYMBOLS[field]
        draw_density(upper[0], results, field, symbol)
        draw_density(upper[1], results, f"crests_{field}", f"height of a crest of {symbol}")
        draw_density(upper[2], results, f"crests_{field}", f"height of a crest of {symbol}", tail=True)
        for axes, moment in zip(lower, MOMENTS[1:]):
            _draw_moment(axes, results, field, moment)
    figure.suptitle(title, fontsize="medium")
    return figure
