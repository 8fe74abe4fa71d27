"""What a figure shows, and its options."""
import re
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from harness import case, post, r2ch, solve
from matplotlib.figure import Figure
from r2ch_post import Note, Run, open_run, plot
from r2ch_post.plotting import canvas, figures, thin

WAVE = {"xmin": -30, "xmax": 30, "u0": "solitary_u(x, 1.5)", "rho0": "solitary_rho(x, 1.5)", "scheme": "explicit"}
WAVE.update(dt=0.05, t_end=5, estimate="off")
HUMP = {"xmin": -20, "xmax": 20, "nx": 400, "dt": 0.1, "t_end": 1, "rho0": "1 + 0.3*exp(-x^2/4)"}


def figure_of(kind, **view):
    with Run("solved") as run:
        return figures.KINDS[kind]([run], figures.View(**view))


@pytest.mark.heavy
def test_a_dry_run_is_drawn_without_rho_and_on_its_own_scale():
    solve(**{**HUMP, "rho0": 0}, u0="0.2 + 0.26*exp(-x^2/4)", integrals="cube: u^3")
    assert [axes.get_ylabel() for axes in figure_of("profiles").axes] == ["u"]
    assert figure_of("spacetime").axes[0].collections[0].get_clim() == pytest.approx((0.2, 0.46), abs=0.02)
    assert "integrals.png" in post("plot", "solved").stdout


def test_the_options_of_plot():
    r2ch(**WAVE, h=0.1, output="solved")
    figure = figure_of("spacetime", field="rho", speed=1.5, clim=(1, 2), title="$1 $2")
    assert figure.axes[0].collections[0].get_clim() == (1, 2) and figure.axes[0].get_xlabel() == "x − 1.5 t"
    assert figure.texts[0].get_text() == r"\$1 \$2" and figure.axes[1].get_ylabel() == "ρ"
    with Run("solved") as run:
        picture = thin.picture(run, "u", run.points(), 600, 50, 1.5)
    assert abs(picture.x[picture.values.argmax(axis=1)]).max() < 0.11
    assert "--clim takes" in post("plot", "solved", "--clim", 2, 1, status=2).stderr
    assert "not a finite number" in post("plot", "solved", "--speed", "nan", status=2).stderr
    assert "not a number, or a formula" in post("plot", "solved", "--times", "2*y", status=2).stderr


@pytest.mark.heavy
def test_the_tracks_of_a_gas_are_few_enough_to_tell_apart():
    r2ch(case("soliton_train"), xmax=5000, t_end=1, output="solved")
    axes = figure_of("waves").axes[0]
    assert np.ptp(axes.get_xlim()) <= 25 * canvas.MOST_TRACKS and "of the domain" in axes.get_xlabel()
    profile = figure_of("profiles").axes[0]
    assert np.ptp(profile.get_xlim()) <= 25 * canvas.MOST_TRACKS and "of the domain" in profile.get_xlabel()


def test_a_train_of_waves_in_calm_water_is_drawn_whole():
    solve(**{**HUMP, "nx": 2000, "t_end": 0.01}, u0="0.01*sin(40*x)*exp(-(x/10)^8)")
    assert figure_of("profiles").axes[0].get_xlim() == pytest.approx((-20, 20), abs=0.1)


@pytest.mark.heavy
def test_no_axis_magnifies_the_rounding_of_a_steady_wave():
    solve(case("ch_peakon"), scheme="characteristics", nx=400, dt=0.1, t_end=1, save_every=0.5)
    figure = figure_of("heights")
    assert np.ptp(figure.axes[0].get_xlim()) > 1e-3 and "rho" not in figure.axes[0].get_title()
    assert not post("spectrum", "solved").stderr


@pytest.mark.heavy
def test_frames_of_one_point_are_plotted():
    solve(**{**HUMP, "nx": 100}, save_range="0,0.1")
    assert "invariants.png" in post("plot", "solved", "--kind", "all").stdout
    assert "have one point" in post("plot", "solved", "--kind", "contours", status=2).stderr


@pytest.fixture(scope="module")
def hump(tmp_path_factory):
    folder = tmp_path_factory.mktemp("figures") / "hump"
    r2ch(**HUMP, probes="0,5", integrals="cube: u^3", output=folder)
    return folder


def new_axes():
    return Figure(layout="constrained").subplots()


@pytest.mark.parametrize(
    "kind", ["spacetime", "contours", "profiles", "invariants", "drift", "error", "probes", "diagnostics", "integrals"]
)
def test_a_plot_draws_into_the_callers_axes(hump, kind):
    axes = new_axes()
    with open_run(hump) as run:
        assert getattr(plot, kind)(run, axes, title="mine", ylim=(0.1, 0.6)) is axes
    assert axes.has_data()
    assert axes.get_title() == "mine"
    assert axes.get_ylim() == (0.1, 0.6)


def test_a_slice_is_drawn_as_sliced(hump):
    with open_run(hump) as run:
        part = run.sel(x=slice(0, 5), time=slice(0.45, 1))
        lines = plot.profiles(part, new_axes(), field="rho").lines
        assert lines[0].get_label() == "t = 0.5"
        assert np.array_equal(lines[0].get_ydata()[::2], part.rho[0])


@pytest.mark.parametrize("kind", ["profiles", "invariants", "error", "probes"])
def test_a_legend_covers_no_data(hump, kind):
    axes = getattr(plot, kind)(hump, new_axes())
    axes.figure.draw_without_rendering()
    assert axes.get_legend().get_window_extent().x0 >= axes.get_window_extent().x1
    assert axes.get_legend().get_window_extent().x1 <= axes.figure.bbox.x1


def test_limits_go_to_the_kinds_whose_axes_they_suit(hump):
    view = figures.View(xlim=(-5, 5), ylim=(-0.01, 0.01))
    with Run(hump) as run:
        drawn = dict(figures.figures([run], ["profiles", "invariants", "spacetime"], view))
        alone = dict(figures.figures([run], ["error"], figures.View(xlim=(0.2, 0.5))))
    assert drawn["profiles"].axes[0].get_ylim() == (-0.01, 0.01)
    assert drawn["profiles"].axes[1].get_ylim()[0] > 0.9
    assert drawn["spacetime"].axes[0].get_ylim() == (0, 1)
    assert drawn["invariants"].axes[0].get_xlim() == (0, 1)
    assert alone["error"].axes[0].get_xlim() == (0.2, 0.5)


@pytest.mark.parametrize(
    "words, cause",
    [
        (["--speed", "1e308"], "too large"),
        (["--kind", "waves", "--speed", "-1e30"], "too large"),
        (["--xlim", "0", "nan"], "the lower one first"),
        (["--ylim", "1", "1"], "the lower one first"),
        (["--kind", "spacetime", "--ylim", "5", "inf"], "no frames between"),
    ],
)
def test_a_view_that_cannot_be_drawn_is_refused(hump, words, cause):
    assert cause in post("plot", hump, *words, status=2).stderr


def test_an_infinite_limit_leaves_that_end(hump):
    post("plot", hump, "--kind", "error", "--xlim", "0.5", "inf", "--format", "svg", "--output", ".")
    assert "<svg" in Path("error.svg").read_text()
    assert plot.error(hump, new_axes(), xlim=(0.5, np.inf)).get_xlim() == (0.5, 1)


def test_the_advised_save_every_gives_a_smooth_picture():
    keys = {**WAVE, "h": 0.2, "t_end": 30}
    r2ch(**keys, save_every=6, output="sparse")
    with pytest.warns(Note, match="frames are 6 apart") as notes:
        plot.spacetime("sparse", new_axes())
    advised = re.search(r"save_every (\S+) would do", str(notes[0].message))[1]
    r2ch(**keys, save_every=advised, output="dense")
    with warnings.catch_warnings():
        warnings.simplefilter("error", Note)
        plot.spacetime("dense", new_axes())
        plot.spacetime("sparse", new_axes(), speed=1.5)  # from there the wave stands still


@pytest.mark.parametrize("height", [0.13, 0.3, 0.55, 1.1])
def test_no_contour_lies_on_still_water(height):
    r2ch(**{**HUMP, "t_end": 0.1, "rho0": f"1 + {height}*(exp(-(x - 5)^2) - 0.4*exp(-(x + 5)^2))"}, output="out")
    axes = new_axes()
    with mock.patch.object(axes, "contourf", wraps=axes.contourf) as contourf:
        plot.contours("out", axes, field="rho")
    levels = contourf.call_args.kwargs["levels"]
    assert abs(levels - 1).min() > np.diff(levels)[0] / 20
