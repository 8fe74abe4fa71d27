"""What is drawn from a run is as right as the run, or says that it is not."""
import h5py
import numpy as np
import pytest
from harness import case, heavy, post, r2ch, solve
from r2ch_post import panels, plot, thin
from r2ch_post.run import Run

WAVE = {"xmin": -30, "xmax": 30, "u0": "solitary_u(x, 1.5)", "rho0": "solitary_rho(x, 1.5)", "scheme": "explicit"}
WAVE.update(dt=0.05, t_end=5, estimate="off")
HUMP = {"xmin": -20, "xmax": 20, "nx": 400, "dt": 0.1, "t_end": 1, "rho0": "1 + 0.3*exp(-x^2/4)"}


def table(path):
    return np.atleast_1d(np.genfromtxt(path, delimiter=",", names=True))


def figure_of(kind, **view):
    with Run("solved") as run:
        return plot.KINDS[kind]([run], plot.View(**view))


def test_the_highest_crests_are_called_so_and_name_no_leader():
    r2ch(case("soliton_gas"), xmax=400, t_end=1, crests=4, save_fields="none", output="solved")
    said = post("waves", "solved").stdout
    assert "only the highest crests" in said and "leader" not in said
    assert "highest crest of each stretch" in figure_of("heights").axes[0].get_xlabel()


def test_crests_cost_waves_no_trough():
    keys = {**HUMP, "t_end": 10, "save_every": 5, "scheme": "explicit"}
    found = []
    for crests in (0, 5):
        solve(**keys, crests=crests)
        post("waves", "solved", "--field", "u")
        found.append(table("solved/waves.csv"))
    assert found[0]["height"].min() < -0.1 and found[1]["height"] == pytest.approx(found[0]["height"], abs=1e-7)


@pytest.mark.parametrize("stride", [1, 3, 10])
def test_thinned_frames_give_true_heights_and_speeds_or_none(stride):
    r2ch(**WAVE, h=0.1, save_fields="u", save_stride=stride, output="solved")
    said, found = post("waves", "solved").stdout, table("solved/waves.csv")
    assert not (abs(found["speed"] - 1.5) > 5e-3).any() and not (abs(found["height"] - 0.5) > 2e-3).any()
    assert np.isfinite(found["speed"]).all() if stride == 1 else stride == 3 or "heights are NaN" in said


def test_single_precision_on_a_fine_grid_gives_speeds():
    r2ch(**{**WAVE, "t_end": 0.01, "dt": 0.005}, h=0.002, save_precision="single", output="solved")
    post("waves", "solved")
    for name in ("waves", "waves_rho"):
        assert table(f"solved/{name}.csv")["speed"] == pytest.approx(1.5, abs=5e-3)


def test_flat_water_is_no_wave():
    plateau = "0.1*(tanh(x + 30) - tanh(x - 30)) + 0.1*exp(-x^2) + 1e-9*cos(pi*x/10)"
    solve(xmin=-50, xmax=50, nx=1000, dt=0.01, t_end=0.01, u0=plateau, rho0=0)
    post("waves", "solved", "--times", 0)
    assert table("solved/waves.csv")["height"] == pytest.approx([0.3], abs=1e-6)


@pytest.mark.parametrize("scheme, ranks", [("explicit", 2), ("characteristics", 1)])
def test_an_integrand_that_is_not_periodic(scheme, ranks):
    run = solve(**HUMP, scheme=scheme, integrals="a: x*rho, b: x^2*rho, c: sqrt(u)", ranks=ranks)
    assert abs(run.series["integral_a"]).max() < 1e-6
    assert run.series["integral_b"][0] == pytest.approx(16000 / 3 + 0.3 * 4 * np.sqrt(np.pi), abs=1e-8)
    assert run.stderr.count("integral_c has no value") == 1


@pytest.mark.parametrize("scheme", ["explicit", "characteristics"])
def test_the_derivatives_in_integrals(scheme):
    keys = {**HUMP, "u0": "0.3*exp(-x^2/4)", "alpha": 0.8, "scheme": scheme}
    series = solve(**keys, integrals="e: (u*m + rho^2)/2, a: u*uxx + ux^2, b: rhox^2").series
    assert series["integral_e"] == pytest.approx(series["energy"], abs=1e-7) and abs(series["integral_a"]).max() < 1e-7
    assert series["integral_b"][0] == pytest.approx(0.09 * np.sqrt(np.pi / 8), abs=1e-7)
    assert series["max_rho"][0] == pytest.approx(1.3, abs=1e-3)
    assert series["max_ux"][0] == pytest.approx(0.3 * np.exp(-0.5) / np.sqrt(2), abs=1e-3)


def test_characteristics_take_integrals_and_crests_from_their_panels():
    keys = {"xmin": -30, "xmax": 30, "nx": 40, "dt": 0.1, "t_end": 2, "save_every": 0.3, "scheme": "characteristics"}
    run = solve(**keys, u0="1.3*exp(-abs(x))", rho0=0, integrals="e: (u^2 + ux^2)/2, m: m", crests=1, ranks=2)
    assert run.series["integral_e"] == pytest.approx(1.69, abs=1e-8) and "at a corner" in run.stderr
    assert run.series["wave_energy"] == pytest.approx(1.69, abs=1e-8)
    solve(**keys, u0="soliton(x, 1.6)", rho0=0, kappa=-1, crests=1)
    with h5py.File("solved/solution.h5") as file:
        assert file["crests/speed"][:, 0] == pytest.approx(1.6, abs=1e-6)
        assert file["crests/x"][:, 0] == pytest.approx(1.6 * file["time"][:], abs=1e-7)


@pytest.mark.parametrize("scheme, tolerance", [("characteristics", 1e-4), ("conservative", 0.4)])
def test_the_time_of_breaking_is_recorded_across_a_stop(scheme, tolerance):
    """A peakon and its mirror image, 2 apart, meet at acosh(e) / sqrt(1 - e^-2). A grid sees them break earlier."""
    keys = {"xmin": -25, "xmax": 25, "nx": 2000, "dt": 0.01, "t_end": 2.5, "rho0": 0, "scheme": scheme}
    r2ch(**keys, u0="exp(-abs(x + 1)) - exp(-abs(x - 1))", max_steps=220, output="out", status=75)
    r2ch(resume=True, output="out")
    with Run("out") as run:
        assert run.attrs["breaking_time"] == pytest.approx(np.arccosh(np.e) / np.sqrt(1 - np.exp(-2)), rel=tolerance)
    assert np.isnan(solve(**HUMP).attrs["breaking_time"])


@pytest.mark.parametrize("save_every", [heavy(0.5), 8])
def test_waves_keep_their_numbers_through_a_collision_and_are_shifted(save_every):
    keys = {"kappa": -2, "rho0": 0, "xmin": -150, "xmax": 150, "h": 0.04, "dt": 0.04, "t_end": 128, "estimate": "off"}
    solve(**keys, scheme="explicit", u0="soliton(x + 60, 4) + soliton(x, 3)", save_every=save_every)
    post("waves", "solved")
    waves, shifts = table("solved/waves.csv"), table("solved/waves_shifts.csv")
    for time in (0, 128):
        assert waves["speed"][waves["time"] == time] == pytest.approx([4, 3], abs=1e-3)
        assert list(waves["wave"][waves["time"] == time]) == [1, 2]
    a, b = np.sqrt(1 - 2 / 4), np.sqrt(1 - 2 / 3)
    gap = np.log((a + b) / (a - b))
    expected = 2 * gap / a - 2 * np.log((1 + b) / (1 - b)), -2 * gap / b + 2 * np.log((1 + a) / (1 - a))
    assert list(shifts["wave"]) == [1, 2] and shifts["shift"] == pytest.approx(expected, abs=1e-4)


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
    assert np.ptp(axes.get_xlim()) <= 25 * panels.MOST_TRACKS and "of the domain" in axes.get_xlabel()
    profile = figure_of("profiles").axes[0]
    assert np.ptp(profile.get_xlim()) <= 25 * panels.MOST_TRACKS and "of the domain" in profile.get_xlabel()


def test_a_train_of_waves_in_calm_water_is_drawn_whole():
    solve(**{**HUMP, "nx": 2000, "t_end": 0.01}, u0="0.01*sin(40*x)*exp(-(x/10)^8)")
    assert figure_of("profiles").axes[0].get_xlim() == pytest.approx((-20, 20), abs=0.1)


def test_no_axis_magnifies_the_rounding_of_a_steady_wave():
    solve(case("ch_peakon"), scheme="characteristics", nx=400, dt=0.1, t_end=1, save_every=0.5)
    figure = figure_of("heights")
    assert np.ptp(figure.axes[0].get_xlim()) > 1e-3 and "rho" not in figure.axes[0].get_title()
    assert not post("spectrum", "solved").stderr
