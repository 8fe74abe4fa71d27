"""The profiles of u and rho as a GIF or MP4."""
from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib import animation

from ..io.files import PathLike, user_path
from ..io.run import fields_of
from ..io.sources import Source, as_run
from ..messages import PostError, progress
from . import canvas, thin
from .canvas import Limits

BINS = 1500  # of points in a profile, which is about two for each pixel


def _writer(path: Path, fps: int) -> animation.AbstractMovieWriter:
    if path.suffix.lower() == ".gif":
        return animation.PillowWriter(fps=fps)
    if path.suffix.lower() != ".mp4":
        raise PostError(f"{path} must end in .gif or .mp4")
    if not animation.FFMpegWriter.isAvailable():
        raise PostError("MP4 needs ffmpeg, which is not on PATH; install it, or ask for a .gif")
    return animation.FFMpegWriter(fps=fps)


def animate(
    run: Source,
    output: PathLike | None = None,
    *,
    fps: int = 20,
    frames: int = 200,
    title: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
) -> Path:
    """Writes a film of at most so many frames, evenly chosen, and returns its path. `ylim` is for the first field.

    `output` is a .gif or a .mp4. By default it lies in the run's folder, and is an MP4 if ffmpeg exists.

    >>> from r2ch_post import plot
    >>> plot.animate("output/hump", "hump.gif", frames=3).name
    'hump.gif'
    """
    with as_run(run) as opened:
        usual = "animation.mp4" if animation.FFMpegWriter.isAvailable() else "animation.gif"
        path = user_path(output) if output else opened.folder / usual
        writer = _writer(path, fps)
        fields = fields_of([opened])
        points = opened.points(xlim)
        shown = np.unique(np.linspace(0, len(opened.time) - 1, frames).round().astype(int))
        shots = [
            [thin.profile(opened, field, frame, points, BINS) for field in fields]
            for frame in progress(shown, "reading")
        ]

    figure = canvas.new_figure(len(fields), 1, 8, 2.5)
    lines = []
    for k, axes in enumerate(figure.subplots(len(fields), 1, sharex=True, squeeze=False)[:, 0]):
        low = min(shot[k][1].min() for shot in shots)
        high = max(shot[k][1].max() for shot in shots)
        pad = (high - low) / 20 or 1
        lines += axes.plot(*shots[0][k], color=f"C{k}", linewidth=1.2)
        axes.set(ylabel=canvas.SYMBOLS[fields[k]], ylim=(low - pad, high + pad))
        axes.margins(x=0)
    axes.set_xlabel("x")
    canvas.finish(figure.axes[0], ylim=ylim)
    name = canvas.literal(opened.name if title is None else title)
    heading = figure.suptitle("t")
    figure.draw_without_rendering()
    figure.set_layout_engine("none")

    path.parent.mkdir(parents=True, exist_ok=True)
    with writer.saving(figure, str(path.resolve()), dpi=100):  # absolute, so that ffmpeg takes it for no option or URL
        for time, shot in progress(zip(opened.time[shown], shots), "drawing", len(shown)):
            for line, data in zip(lines, shot):
                line.set_data(*data)
            heading.set_text(f"{name}:  t = {time:.6g}" if name else f"t = {time:.6g}")
            writer.grab_frame()
    return path
