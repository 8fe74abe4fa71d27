"""What a figure shows, and its options."""
import numpy as np
import pytest
from harness import case, post, r2ch, solve
from r2ch_post.plotting import canvas, thin
from r2ch_post.plotting import figures as plot
from r2ch_post.io.run import Run

WAVE = {"xmin": -30, "xmax": 30, "u0": "solitary_u(x, 1.5)", "rho0": "solitary_rho(x, 1.5)", "scheme": "explicit"}
WAVE.update(dt=0.05, t_end=5, estimate="off")
HUMP = {"xmin": -20, "xmax": 20, "nx": 400, "dt": 0.1, "t_end": 1, "rho0": "1 + 0.3*exp(-x^2/4)"}


def figure_of(kind, **view):
    with Run("solved") as run:
        return plot.KINDS[kind]([run], plot.View(**view))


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


def test_the_tracks_of_a_gas_are_few_enough_to_tell_apart():
    r2ch(case("soliton_train"), xmax=5000, t_end=1, output="solved")
    axes = figure_of("waves").axes[0]
    assert np.ptp(axes.get_xlim()) <= 25 * canvas.MOST_TRACKS and "of the domain" in axes.get_xlabel()
    profile = figure_of("profiles").axes[0]
    assert np.ptp(profile.get_xlim()) <= 25 * canvas.MOST_TRACKS and "of the domain" in profile.get_xlabel()


def test_a_train_of_waves_in_calm_water_is_drawn_whole():
    solve(**{**HUMP, "nx": 2000, "t_end": 0.01}, u0="0.01*sin(40*x)*exp(-(x/10)^8)")
    assert figure_of("profiles").axes[0].get_xlim() == pytest.approx((-20, 20), abs=0.1)


def test_no_axis_magnifies_the_rounding_of_a_steady_wave():
    solve(case("ch_peakon"), scheme="characteristics", nx=400, dt=0.1, t_end=1, save_every=0.5)
    figure = figure_of("heights")
    assert np.ptp(figure.axes[0].get_xlim()) > 1e-3 and "rho" not in figure.axes[0].get_title()
    assert not post("spectrum", "solved").stderr


def test_frames_of_one_point_are_plotted():
    solve(**{**HUMP, "nx": 100}, save_range="0,0.1")
    assert "invariants.png" in post("plot", "solved", "--kind", "all").stdout
