"""A scaling study's time, speed-up, efficiency and cost against the count of ranks."""
from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.ticker import LogLocator, NullFormatter

from ..io.sources import is_dataset
from ..messages import PostError, counted
from ..studies import scaling as study
from . import canvas
from .canvas import Axes, Limits

if TYPE_CHECKING:
    import xarray

KINDS = ("time", "speedup", "efficiency", "cost")
TITLE_WIDTH = 75  # letters that fit over one panel
MOST_LEVEL_LABELS = 4  # that fit under it side by side


def _curves(axes: Axes, table: xarray.Dataset, kind: str) -> None:
    ranks = table["ranks"].values
    nx = table["nx"].values
    ideal = ranks / ranks[0]

    def shown(seconds: np.ndarray, base: float) -> np.ndarray:
        """`base` is the time on the first count."""
        speedup = base / seconds * nx / nx[0]
        return {"time": seconds, "speedup": speedup, "efficiency": 100 * speedup / ideal}[kind]

    total = table["seconds"].values
    stepping = (table["compute"] + table["communication"]).values
    model = table["seconds_model"].values
    ends = [shown(table[name].values, total[0]) for name in ("seconds_low", "seconds_high")]
    has_repeats = int(table["repeats"].max()) > 1

    axes.plot(ranks, shown(total, total[0]), "o-", color="C0", label="measured" + ", median" * has_repeats)
    if has_repeats:
        axes.vlines(ranks, *ends, color="C0", alpha=0.4, linewidth=7, label="range of the repeats")
    axes.plot(ranks, shown(stepping, stepping[0]), "s-", color="C1", markersize=4, label="measured, no output")
    if np.isfinite(model).any():
        axes.plot(ranks, shown(model, model[0]), "x--", color="C2", label="modelled by -plan,\nno output")
    axes.plot(ranks, shown(total[0] * nx / nx[0] / ideal, total[0]), ":", color="black", linewidth=1, label="ideal")

    axes.set_xscale("log", base=2)
    axes.set_xticks(ranks)
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)
    if kind == "efficiency":
        axes.axhline(100 * study.EFFICIENT, color="grey", linewidth=0.8, label=f"{study.EFFICIENT:.0%}")
        axes.set_ylim(0, 1.05 * axes.dataLim.ymax)
        return
    axes.set_yscale("log")
    is_narrow = axes.dataLim.ymax < 10 * axes.dataLim.ymin
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7) if is_narrow else (1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())


def _cost(axes: Axes, table: xarray.Dataset) -> None:
    """Of the production run, if there is one."""
    hours = table.get("production_core_hours", table["core_hours"])
    labels = [str(count) for count in table["ranks"].values]
    bottom = np.zeros(len(labels))
    for part, colour in zip(study.PARTS, ("C4", "C3", "C7")):
        height = (hours * table[part] / table["seconds"]).values
        axes.bar(labels, height, bottom=bottom, color=colour, label=part)
        bottom = bottom + height
    axes.set_ylim(0, 1.05 * bottom.max())


def _label_counts(axes: Axes, table: xarray.Dataset) -> None:
    """Runs of r2ch 1.0 do not know their nodes."""
    has_nodes = bool(np.isfinite(table["nodes"]).all())
    pairs = zip(table["ranks"].values, table["nodes"].values)
    labels = [f"{ranks} ({nodes:.0f})" if has_nodes else str(ranks) for ranks, nodes in pairs]
    axes.set_xticks(axes.get_xticks(), labels, rotation=90 if len(labels) > MOST_LEVEL_LABELS else 0)
    axes.set_xlabel("ranks (nodes)" if has_nodes else "ranks")


def _quantity(table: xarray.Dataset, kind: str) -> str:
    t_end = table.attrs.get("production_t_end")
    speedup = "scaled speed-up" if table.attrs["kind"] == "weak" else "speed-up"
    return {
        "time": "wall time, s",
        "speedup": f"{speedup} over {counted(int(table['ranks'][0]), 'rank')}",
        "efficiency": "efficiency, %",
        "cost": f"core-hours,\nextrapolated to t = {t_end:g}" if t_end else "core-hours",
    }[kind]


def heading(table: xarray.Dataset, width: int) -> str:
    """What was run, and on what, in lines of at most so many letters."""
    return "\n".join(textwrap.fill(canvas.literal(line), width) for line in study.describe(table).splitlines())


def scaling(
    folder: Any,
    ax: Axes | None = None,
    *,
    kind: str = "speedup",
    title: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
) -> Axes:
    """A study's "time", "speedup", "efficiency" or "cost". It takes the study's folder, or the table of scaling().

    >>> from r2ch_post import plot
    >>> axes = plot.scaling("output/strong", kind="efficiency")  # doctest: +SKIP
    """
    if kind not in KINDS:
        raise PostError(f"kind is '{kind}', and must be one of {', '.join(KINDS)}")
    table = folder if is_dataset(folder) else study.scaling(folder)
    axes = canvas.axes_for(ax)
    if kind == "cost":
        _cost(axes, table)
    else:
        _curves(axes, table, kind)
    _label_counts(axes, table)
    axes.set_ylabel(_quantity(table, kind))
    canvas.legend(axes)
    if title is None:
        axes.set_title(heading(table, TITLE_WIDTH), fontsize="small")
    return canvas.finish(axes, title, xlim, ylim)
