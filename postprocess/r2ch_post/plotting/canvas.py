"""What all figures share: their axes, titles, limits and legends. No display is needed."""
from __future__ import annotations

import textwrap
from pathlib import Path
from typing import Any, Mapping, Optional, Sequence

import numpy as np
from matplotlib.figure import Figure

from ..io.run import Run, check_limits

Axes = Any
Limits = Optional[Sequence[float]]
SYMBOLS = {"u": "u", "rho": "ρ"}
DPI = 200
MOST_TRACKS = 60  # that can be told apart across a figure
LEAST_SPAN = 0.01  # of an axis, as a share of its values


def literal(text: str) -> str:
    """A user's text as a label that matplotlib shows as it is."""
    return "".join(c if c.isprintable() else "?" for c in text).replace("$", r"\$")


def heading(run: Run | Mapping[str, Any]) -> str:
    """The name and the error of a run, or of the run that a result's attributes describe."""
    about = run.about() if isinstance(run, Run) else run
    return literal(about["name"]) + "\n" + textwrap.fill(literal(f"error: {about['error']}"), 70)


def readable(low: float, high: float) -> tuple[float, float]:
    """The ends of an axis, widened if its ticks would differ only in their last digits."""
    middle = (low + high) / 2
    half = LEAST_SPAN * abs(middle) / 2
    return min(low, middle - half), max(high, middle + half)


def logarithmic(axes: Axes, values: np.ndarray, decades: float = np.inf) -> None:
    """Gives y a logarithmic scale that holds the positive values. It spans at least one decade, and at most so many."""
    positive = values[values > 0]
    top = positive.max() if positive.size else 1.0
    bottom = np.clip(positive.min(initial=top) / 2, top / 10**decades, top / 10)
    axes.set_ylim(bottom, 2 * top)
    axes.set_yscale("log", nonpositive="clip")


def legend(axes: Axes) -> None:
    """Beside the axes, where it covers no data."""
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False, handlelength=1.5)


def mark_trust(axes: Axes, run: Run | Mapping[str, Any], time_is_up: bool = False) -> None:
    """Draws a line at the time after which r2ch does not vouch for the run."""
    until = (run.about() if isinstance(run, Run) else run)["accurate_until"]
    first, last = axes.dataLim.intervaly if time_is_up else axes.dataLim.intervalx
    if not max(first, 0) < until < last:
        return
    line = axes.axhline if time_is_up else axes.axvline
    line(until, color="black", linestyle="--", linewidth=0.8, label=f"accurate until\nt = {until:.4g}")


def axes_for(ax: Axes | None, projection: str | None = None) -> Axes:
    """The caller's axes, or else those of a new pyplot figure, which a notebook shows."""
    if ax is not None:
        return ax
    from matplotlib import pyplot  # it chooses a back end, which the commands do not need

    return pyplot.figure(layout="constrained").add_subplot(projection=projection)


def finish(axes: Axes, title: str | None = None, xlim: Limits = None, ylim: Limits = None) -> Axes:
    """Sets those that are given. An infinite limit leaves that end as it is."""
    if title is not None:
        axes.set_title(literal(title), fontsize="medium")
    for name, limits in (("xlim", xlim), ("ylim", ylim)):
        if limits is None:
            continue
        check_limits(name, limits)
        low, high = (end if np.isfinite(end) else None for end in limits)
        if getattr(axes, f"get_{name[0]}scale")() == "log" and low is not None and low <= 0:
            low = None
        axes.set(**{name: (low, high)})
    return axes


def with_heading(axes: Axes, run: Run | Mapping[str, Any], title: str | None) -> Axes:
    """Gives the axes this title, or without one the run's name and error."""
    axes.set_title(heading(run) if title is None else literal(title), fontsize="medium")
    return axes


def new_figure(rows: int, columns: int, width: float = 6.0, height: float = 4.0) -> Figure:
    """An empty figure with room for so many panels of this size, in inches."""
    return Figure(figsize=(width * columns, height * rows), dpi=DPI, layout="constrained")


def save(figure: Figure, path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)
    return path


def place_label(speed: float, share: float = 1.0) -> str:
    """For a frame of reference with this speed, and an axis that shows the first share of the domain."""
    place = f"x {'−' if speed > 0 else '+'} {abs(speed):.6g} t" if speed else "x"
    return place if np.isclose(share, 1) else f"{place}, the first {100 * share:.2g}% of the domain"
