"""The function waves, against Fourier series of whole frames and the exact collision of two solitons."""
import numpy as np
import pytest
import scipy.signal
from harness import case, post, r2ch, solve
from matplotlib.figure import Figure
from r2ch_post import PostError, Run, plot, statistics, waves
from r2ch_post.analysis import formulas
from r2ch_post.io.run import BLOCK
from synthetic import INPUTS, dataset, derivative, generator, grid, log_uniform, noise, periodic, sech, single, thinned
from synthetic import with_notes

REFERENCE_ERROR = 1e-9
ADDED = {
    "forcing_u": ("0.05*sin(wavenumber*x - t)", lambda x, u, ux, k: 0.05 * np.sin(k * x)),
    "terms_u": ("0.2*cos(wavenumber*x)*ux - 0.1*u^3", lambda x, u, ux, k: 0.2 * np.cos(k * x) * ux - 0.1 * u**3),
    "terms_rho": ("-0.1*u*ux", lambda x, u, ux, k: -0.1 * u * ux),
}


def rates(run):
    """u_t and rho_t, from the equations as docs/equations.md prints them."""
    keys = run.attrs
    length = keys["xmax"] - keys["xmin"]
    u, rho = run.u.values[0], run.rho.values[0]
    ux, uxx, uxxx = (derivative(u, length, order) for order in (1, 2, 3))
    flux_x = derivative(rho * u, length)
    added = {key: value(run.x.values, u, ux, 2 * np.pi / length) * (key in keys) for key, (_, value) in ADDED.items()}
    m_t = (keys["kappa"] - np.polyval([*keys["nonlinearity"][::-1], 0], u)) * ux - keys["mu"] * uxxx
    m_t += keys["sigma"] * keys["alpha"] ** 2 * (2 * ux * uxx + u * uxxx) + added["forcing_u"] + added["terms_u"]
    m_t += -(1 - 2 * keys["omega"] * keys["kappa"]) * rho * derivative(rho, length) + 2 * keys["omega"] * rho * flux_x
    k = 2 * np.pi * np.fft.rfftfreq(len(u), length / len(u))
    u_t = np.fft.irfft(np.fft.rfft(m_t) / (1 + (keys["alpha"] * k) ** 2)) + keys["viscosity"] * uxx - 0.1 * u
    return {"u": u_t, "rho": added["terms_rho"] - flux_x}


def at(values, length, x, order=0):
    """The Fourier series, without the modes that hold only rounding, or its derivative."""
    coefficients = np.fft.rfft(values) / len(values)
    coefficients[1:] *= 2
    modes = np.flatnonzero(abs(coefficients) > 1e-14 * abs(coefficients).max())
    k = 2 * np.pi * modes / length
    return (np.exp(1j * np.outer(x + length / 2, k)) @ (coefficients[modes] * (1j * k) ** order)).real


def plain_waves(run, field, threshold=None):
    """Rows of x, height and speed, of all extremes, or of those that stand out by the threshold."""
    length = run.xmax - run.xmin
    values = run[field].values[0]
    tops = []
    for upright in (values, -values):
        level = np.median(upright)
        rules = {"height": level + threshold, "prominence": threshold} if threshold else {"prominence": 1e-9}
        tops += [top for top in scipy.signal.find_peaks(np.tile(upright, 3), **rules)[0] if top // len(values) == 1]
    x = run.x.values[np.array(tops, int) % len(values)]
    for _ in range(5):
        x = x - at(values, length, x, 1) / at(values, length, x, 2)
    return np.array([x, at(values, length, x), -at(rates(run)[field], length, x, 1) / at(values, length, x, 2)])


def random_frame(random):
    """A wide hump or random waves, with random equations."""
    alpha = log_uniform(random, 0.005, 100)
    length = log_uniform(random, 6, 2000)
    points = 24 * int(log_uniform(random, 20, 200))
    if random.random() < 0.4:
        x = grid(length, points) - random.uniform(0, length)
        shapes = [periodic(lambda x: sech(12 * x / length) ** 2, x + offset, length) for offset in (0, length / 20)]
    else:
        shapes = [noise(random, points, min(points / random.uniform(25, 100), 30)) for _ in range(2)]
    keys = dict(zip(("kappa", "sigma", "omega"), random.uniform([-2, 0, 0], [1, 1.5, 0.2]).tolist()))
    keys.update(alpha=alpha, mu=random.uniform(-1, 1) * alpha**2, nonlinearity=random.uniform(0, 3, 3), damping=0.1)
    keys.update(viscosity=random.choice([0, 1e-3]) * length, parameter_wavenumber=2 * np.pi / length)
    keys.update({key: text for key, (text, _) in ADDED.items() if random.random() < 0.3})
    return dataset(0.2 * shapes[0], length, 1 + 0.1 * shapes[1], **keys)


@pytest.mark.parametrize("number", INPUTS)
def test_waves_are_within_their_doubt_of_a_plain_calculation(number):
    random = generator(number)
    whole = random_frame(random)
    field = random.choice(["u", "u", "rho"])
    run = thinned(whole, number, random)
    found, notes = with_notes(waves, run, field=field)
    length = whole.xmax - whole.xmin
    if run.sizes == whole.sizes:
        assert found.sizes["entry"] == plain_waves(whole, field, found.threshold).shape[1]
    else:
        assert "these are the waves of" in notes

    x, height, speed = plain_waves(whole, field)
    apart = abs((found.x.values[:, None] - x + length / 2) % length - length / 2)
    same = apart.argmin(axis=1)
    assert (apart.min(axis=1) <= found.x_doubt + REFERENCE_ERROR * length).all()
    assert not (abs(found.height - height[same]) > found.height_doubt + REFERENCE_ERROR).any()
    assert not (abs(found.speed - speed[same]) > found.speed_doubt + 100 * REFERENCE_ERROR * abs(speed[same])).any()
    assert ("speeds are NaN" in notes) == np.isnan(found.speed).any()
    assert ("heights are NaN" in notes) == np.isnan(found.height).any()


def two_solitons(x, time, speeds):
    """Matsuno's solution of Camassa-Holm with kappa = -2, in which both meet at t = 0. x is a function of y."""
    p = np.sqrt(1 - 2 / speeds)[:, None]
    phase = np.log((1 + p) / (1 - p))
    coupling = np.log(((p[0] - p[1]) / (p[0] + p[1])) ** 2)

    def tau(y, side):
        """log f, and its derivatives by y and t."""
        first, second = p * (y - speeds[:, None] * time) + side * phase
        exponents = np.array([0 * y, first, second, first + second + coupling])
        logarithm = np.logaddexp.reduce(exponents)
        weights = np.exp(exponents - logarithm)
        shares = p * (weights[1:3] + weights[3])
        return np.array([logarithm, shares.sum(axis=0), -speeds @ shares])

    y = x.copy()
    for _ in range(7):
        offset, slope, u = tau(y, -1) - tau(y, 1)
        y -= (y + offset - x) / (1 + slope) * np.where(abs(y + offset - x) > 0.5, 0.5, 1)
    return u


def exact_shifts(speeds):
    a, b = np.sqrt(1 - 2 / speeds)
    gap = np.log((a + b) / (a - b))
    return np.array([2 * gap / a - 2 * np.log((1 + b) / (1 - b)), -2 * gap / b + 2 * np.log((1 + a) / (1 - a))])


@pytest.mark.parametrize("number", INPUTS[:15])
def test_shifts_are_within_their_doubt_of_the_exact_ones(number):
    random = generator(number)
    alpha = log_uniform(random, 0.005, 100)
    speeds = random.uniform(2.25, 2.4) + np.array([random.uniform(0.25, 0.6), 0])
    duration = random.uniform(50, 110) / np.ptp(speeds)
    times = np.linspace(-duration, duration, random.integers(8, 30))
    x = grid(360, 1200)
    drift = np.round(speeds.mean() * times / 0.3).astype(int)
    u = [np.roll(two_solitons(x + 0.3 * points, time, speeds), points) for time, points in zip(times, drift)]
    run = dataset(u, 360 * alpha, time=alpha * (times - times[0]), kappa=-2.0, alpha=alpha)
    found, notes = with_notes(waves, [run, single(run), run.isel(x=slice(None, None, 2))][number % 3])

    expected = alpha * exact_shifts(speeds)[(found.shift_speed < speeds.mean()).values.astype(int)]
    assert (abs(found["shift"] - expected) <= found.doubt).all()
    assert found.sizes["collision"] == 2 or "end early" in notes


@pytest.mark.heavy
def test_a_track_does_not_jump_to_an_equal_neighbour():
    keys = {"kappa": -2, "rho0": 0, "xmin": 0, "xmax": 400, "h": 0.125, "dt": 0.125, "t_end": 150, "estimate": "off"}
    r2ch(**keys, scheme="explicit", u0="soliton_train(x, 40, 2.5, 2.5, 2) + soliton(x - 80, 4)", output="out")
    found, _ = with_notes(waves, "out")
    of_train = found["shift"][abs(found.shift_speed - 2.5) < 0.05]
    assert of_train.min() == pytest.approx(exact_shifts(np.array([4, 2.5]))[1], abs=0.3)
    assert of_train.max() < 1


def test_the_crests_of_a_bore_with_an_inflow_are_linked():
    r2ch(case("rlw_bore"), t_end=100, save_every=2.5, estimate="off", output="out")
    found, _ = with_notes(waves, "out")
    assert found.wave.max() < 1.5 * found.sel(time=100).sizes["wave"]
    leader = found.sel(wave=found.right_leader)
    assert np.gradient(leader.x, leader.time)[-20:-1] == pytest.approx(leader.speed[-20:-1].values, abs=1e-4)


@pytest.mark.parametrize("terms, is_linked", [("2*ux", True), ("x > 1e9 ? 0 : 0*ux", False)])
def test_a_train_that_terms_move_by_a_wavelength_a_frame_is_not_aliased(terms, is_linked):
    """sin(x - c t) with c = (-kappa - 2)/2, for terms that add 2 u_x, or c = -kappa/2."""
    speed = 1 if is_linked else 2
    times = 2 * np.pi * np.arange(4)
    u = 1e-6 * np.sin(grid(8 * np.pi, 200) - speed * times[:, None])
    found, notes = with_notes(waves, dataset(u, 8 * np.pi, time=times, kappa=-4.0, terms_u=terms))
    if is_linked:
        assert found.speed.values == pytest.approx(1, abs=1e-4)
        assert np.ptp(found.x_unwrapped.sel(wave=1).values) == pytest.approx(times[-1], abs=1e-4)
    else:
        assert np.isnan(found.speed).all()
        assert "only r2ch can evaluate this terms_u" in notes
        assert "a save_every under 0.75 would link most" in notes


def test_formulas_have_the_values_that_r2ch_gives_them():
    others = {"acosh", "atan2", "pow", "min", "max", "mod"}
    calls = [f"{name}(0.3 + 0.1*x)" for name in formulas.FUNCTIONS.keys() - others]
    calls += ["acosh(2 + x)", "atan2(x, 2)", "pow(2, x)", "min(x, 0.2)", "max(x, 0.2)", "mod(x, -0.37)"]
    calls += ["-x^2", "2^-x", "2^x^2", "(-0.5 < x < 0.55)", "(x > 0.3 && x <= 0.65 || x < -0.75)", "kappa*pi*e*m"]
    text = " + ".join(f"{weight}*({call})" for weight, call in enumerate(sorted(calls), 1))
    keys = {"xmin": -1, "xmax": 1, "nx": 23, "dt": 1e-9, "t_end": 1e-9, "kappa": 0.7, "parameters": "{m: 3}"}
    solved = solve(**keys, u0=text, estimate="off")
    with Run("solved") as run:
        assert formulas.evaluate(run, "u0", {"x": solved.x, "m": 0.0}) == pytest.approx(solved.u[0], rel=1e-12)


def test_speeds_from_places_are_within_their_doubt():
    times = np.array([0, 0.5, 1.2, 1.6, 2.3, 3])
    u = sech(grid(100, 1000) - (times + 0.01 * times**3 / 3)[:, None])
    found, _ = with_notes(waves, dataset(u, 100, rho=1.0, time=times).drop_vars("rho"))
    assert (abs(found.speed - (1 + 0.01 * times**2)) < found.speed_doubt).all()


@pytest.mark.parametrize("rounding", [0, 1e-15, 1e-7])
def test_a_plateau_is_a_wave_whose_place_is_in_doubt(rounding):
    x = grid(400, 4000)
    u = 0.1 * (np.tanh(x + 30) - np.tanh(x - 90)) + rounding * generator(0).normal(size=len(x))
    found, notes = with_notes(waves, dataset(u, 400))
    assert found.height.values == pytest.approx([0.2], abs=1e-6)
    assert found.x.item() == pytest.approx(30, abs=0.01)
    assert found.x_doubt.item() == pytest.approx(58, abs=1)
    assert "tops of u are flat" in notes


def test_a_plateau_that_fills_most_of_the_domain_is_named():
    x = grid(400, 4000)
    _, notes = with_notes(waves, dataset(0.1 * (np.tanh(x + 150) - np.tanh(x - 150)), 400))
    assert "u spans 0.2 but has no wave" in notes


def test_a_hump_of_many_thousand_alpha_is_a_wave():
    found = waves(dataset(0.5 * sech(grid(2000, 2000) / 100) ** 2, 2000, alpha=0.005))
    assert found.height.values == pytest.approx([0.5])
    assert found.speed.values == pytest.approx([1.5], abs=1e-4)


def test_what_cannot_be_followed_is_refused():
    run = dataset(sech(grid(100, 500)), 100)
    with pytest.raises(PostError, match="sets beta, a key of the equations that waves does not take"):
        waves(run.assign_attrs(equation_keys_changed="damping beta"))
    with pytest.raises(PostError, match="must be a positive number"):
        waves(run, threshold=0)
    with pytest.raises(PostError, match="u or rho, and not v"):
        waves(run, field="v")


def test_the_command_takes_an_endless_limit_and_refuses_nan():
    r2ch(xmin=-20, xmax=20, nx=200, dt=0.1, t_end=0.2, rho0=0, u0="0.1*sech(x - 5) + 0.1*sech(x + 9)", output="out")
    assert post("waves", "out", "--xlim", 0, "inf").stdout.startswith("1 wave above")
    assert "--xlim takes two numbers" in post("waves", "out", "--xlim", 0, "nan", status=2).stderr


def test_the_plots_draw_the_result_into_the_callers_axes():
    found = waves(dataset(0.01 * sech(grid(100, 500) - [[0], [0.01]]), 100))
    left, right = Figure().subplots(1, 2)
    (track,) = plot.waves(found, left, speed=1).collections[0].get_segments()
    assert track[:, 0] == pytest.approx([0, -0.99], abs=1e-4)
    assert left.get_ylabel() == "t"
    assert [text.get_text() for text in left.get_legend().texts] == ["crests of u"]
    assert plot.heights(found, right).patches[0].get_data().values.sum() == 1
    with pytest.raises(PostError, match="too large"):
        plot.waves(found, left, speed=1e308)


@pytest.mark.heavy
def test_a_frame_that_is_read_in_two_pieces_has_each_wave_once():
    """A crest lies on the cut between the pieces, and another on the seam. Linear waves have c = -kappa/(1 + k²)."""
    points = BLOCK + 64 * 100
    run = dataset(1e-9 * np.cos(2 * np.pi * np.arange(points) / 64), points * np.pi / 32, kappa=-2.0)
    found = waves(run)
    assert found.sizes["entry"] == 2 * points // 64
    assert abs(found.speed - 1).max() < 1e-6
    assert statistics(run)["count"].sel(quantity="crests_u").sum() == points // 64
