"""`animate`: the profiles of u and rho as a GIF or MP4."""
from __future__ import annotations

from pathlib import Path
from typing import Sequence

import numpy as np
from matplotlib import animation

from ..io.run import Run
from ..messages import PostError, progress
from . import canvas, thin


def animate(run: Run, path: Path | None, fps: float, most: int, xlim: Sequence[float] | None) -> Path:
    """Shows at most `most` frames, evenly chosen. By default writes MP4 if ffmpeg exists, and else GIF."""
    has_ffmpeg = animation.FFMpegWriter.isAvailable()
    path = path or run.folder / ("animation.mp4" if has_ffmpeg else "animation.gif")
    movie = path.suffix.lower() == ".mp4"
    if not movie and path.suffix.lower() != ".gif":
        raise PostError(f"{path} must end in .gif or .mp4")
    if movie and not has_ffmpeg:
        raise PostError("MP4 needs ffmpeg, which is not on PATH; install it, or ask for a .gif")

    points = run.points(xlim)
    frames = np.unique(np.linspace(0, len(run.time) - 1, most).round().astype(int))
    shots = [
        [thin.profile(run, field, frame, points, 1500) for field in run.fields] for frame in progress(frames, "reading")
    ]
    figure = canvas.new_figure(len(run.fields), 1, 8, 2.5)
    lines = []
    for k, axes in enumerate(figure.subplots(len(run.fields), 1, sharex=True, squeeze=False)[:, 0]):
        low, high = min(shot[k][1].min() for shot in shots), max(shot[k][1].max() for shot in shots)
        pad = (high - low) / 20 or 1
        lines += axes.plot(*shots[0][k], color=f"C{k}", linewidth=1.2)
        axes.set(ylabel=canvas.SYMBOLS[run.fields[k]], ylim=(low - pad, high + pad))
        axes.margins(x=0)
    axes.set_xlabel("x")
    title = figure.suptitle("t")
    figure.draw_without_rendering()
    figure.set_layout_engine("none")

    path.parent.mkdir(parents=True, exist_ok=True)
    writer = (animation.FFMpegWriter if movie else animation.PillowWriter)(fps=fps)
    with writer.saving(figure, str(path.resolve()), dpi=100):  # absolute, so that ffmpeg takes it for no option or URL
        for frame, shot in progress(zip(frames, shots), "drawing", len(frames)):
            for line, data in zip(lines, shot):
                line.set_data(*data)
            title.set_text(f"{canvas.literal(run.name)}:  t = {run.time[frame]:.6g}")
            writer.grab_frame()
    return path
