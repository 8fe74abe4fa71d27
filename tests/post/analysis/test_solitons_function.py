"""The function solitons, against eigenvalues of the whole frame that SciPy finds in other ways."""
import harness  # noqa: F401 (it puts the package on the path)
import numpy as np
import pytest
import scipy.linalg
from matplotlib.figure import Figure
from r2ch_post import PostError, solitons
from r2ch_post.analysis import lax
from r2ch_post.plotting.solitons import solitons as plot_solitons
from synthetic import INPUTS, dataset, derivative, generator, grid, log_uniform, noise, periodic, sech, single
from synthetic import with_notes

REFERENCE_ERROR = 2e-9  # of the calculations below, as a share of a speed
KAPPA = -2.0


def refined(values, factor):
    return factor * np.fft.irfft(np.fft.rfft(values), factor * len(values))


def potential(u, length, alpha, mu=0.0):
    return u - alpha**2 * derivative(u, length, 2) + (mu / alpha**2 - KAPPA) / 2


def speeds_on_ring(w, rho, length, modes=60):
    """By Galerkin's method on Fourier modes. With s = 1/z the problem is s² A f = s W f + R f. x is in alpha."""
    numbers = np.arange(-modes, modes + 1)
    scale = ((2 * np.pi * numbers / length) ** 2 + 0.25) ** -0.5

    def product_with(values):
        return scale[:, None] * (np.fft.fft(values) / len(values))[numbers[:, None] - numbers] * scale

    of_w = product_with(w)
    if not np.any(rho):
        return scipy.linalg.eigvalsh(of_w)[::-1] / 2
    root = scipy.linalg.cholesky(product_with(rho**2))
    return scipy.linalg.eigvalsh(np.block([[of_w, root.conj().T], [root, 0 * root]]))[::-1] / 2


def speeds_on_line(w, length, slowest):
    """For w > 0 and calm ends: LAPACK's bisection on three-point differences, extrapolated from three grids."""
    found = []
    for factor in (1, 2, 4):
        scale = refined(w, factor) ** -0.5
        h = length / len(scale)
        diagonal = (2 / h**2 + 0.25) * scale**2
        beside = -scale[1:] * scale[:-1] / h**2
        count = len(found[0]) if found else None
        which = {"select": "i", "select_range": (0, count - 1)} if found else {"select": "v"}
        which.setdefault("select_range", (0, 1 / (2 * slowest)))
        found.append(scipy.linalg.eigvalsh_tridiagonal(diagonal, beside, **which))
    return 45 / (2 * (found[0] - 20 * found[1] + 64 * found[2]))


def assert_within_doubt(found, expected):
    """A soliton that one list lacks is taken to be at the limit."""
    speed, doubt = found.speed.values[0], found.doubt.values[0] + REFERENCE_ERROR * abs(found.speed.values[0])
    for side, limit in ((1, found.speed_above), (-1, found.speed_below)):
        own = (side * speed > side * limit).nonzero()[0][::side]
        others = np.append(np.sort(side * expected[side * expected > side * limit])[::-1], [side * limit] * len(own))
        assert (abs(side * speed[own] - others[: len(own)]) <= doubt[own]).all()
        assert (others[len(own) :] <= side * limit + doubt.max(initial=1e-6)).all()


def short_input(random, alpha, has_rho):
    """A hump or random waves on a ring of 0.06 to 60 alpha. Some have m < -1, which gives solitons that run left."""
    length = alpha * log_uniform(random, 0.06, 60)
    points = 8 * int(log_uniform(random, 30, 300))
    x = grid(length, points) - random.uniform(0, length)
    hump = periodic(lambda x: sech(10 * x / length) ** 2, x, length)
    u = random.uniform(0.1, 0.6) * (hump if random.random() < 0.5 else noise(random, points, 2))
    u *= min(1, (length / alpha / 6) ** 2)
    rho = 1 + 0.3 * np.roll(hump, points // 3) if has_rho else 0 * u
    mu = 0.0 if has_rho else random.choice([0, 0.3]) * alpha**2
    speeds = speeds_on_ring(potential(u, length, alpha, mu), rho, length / alpha) - mu / alpha**2
    return dataset(u, length, rho, kappa=KAPPA, alpha=alpha, mu=mu), speeds


def long_input(random, alpha, is_gas):
    """A hump of up to 80 alpha, or a patch of gas, on a ring of 1,700 to 3,000 alpha."""
    length = random.uniform(1700, 3000)
    x = grid(length, 8 * int(length / random.uniform(2, 3)))
    if is_gas:
        places = np.cumsum(random.uniform(10, 40, 10)) - 150
        u = sum(random.uniform(0.1, 0.4) * sech((x - place) / random.uniform(4, 8)) ** 2 for place in places)
    else:
        u = random.uniform(0.1, 0.4) * sech(x / random.uniform(20, 80)) ** 2
    speeds = speeds_on_line(potential(u, length, 1), length, 2.025)
    return dataset(np.roll(u, random.integers(len(u))), alpha * length, kappa=KAPPA, alpha=alpha), speeds


@pytest.mark.parametrize("number", INPUTS)
def test_solitons_are_within_their_doubt_of_a_plain_calculation(number, monkeypatch):
    random = generator(number)
    alpha = log_uniform(random, 0.005, 100)
    kind = number // 5 % 5
    whole, expected = short_input(random, alpha, kind == 0) if kind < 3 else long_input(random, alpha, kind == 3)
    if number > 25:
        monkeypatch.setattr(lax, "CHEAP", 0)  # cut the ring into cells, as for a longer one
    strided = whole.isel(x=slice(None, None, int(random.choice([2, 4, 8]))))
    run = [whole, single(whole), strided, whole, single(strided)][number % 5]

    found, notes = with_notes(solitons, run, background=(0, float(kind == 0)))
    assert_within_doubt(found, expected)
    assert (found.doubt <= 2e-4 * abs(found.speed)).all() or "in doubt" in notes


@pytest.mark.parametrize("alpha, count", [(0.02, 15), (0.005, 58)])
@pytest.mark.parametrize("cheap", [0, lax.CHEAP])
def test_a_wide_hump_has_all_its_solitons(alpha, count, cheap, monkeypatch):
    monkeypatch.setattr(lax, "CHEAP", cheap)
    u = 0.5 * sech(grid(30, 6000)) ** 2
    found = solitons(dataset(u, 30, kappa=KAPPA, alpha=alpha))
    expected = speeds_on_line(potential(u, 30, alpha), 30 / alpha, found.speed_above)[:count]
    assert found.sizes["soliton"] == count
    assert found.height.values[0] == pytest.approx(expected + KAPPA, abs=1e-5)


@pytest.mark.heavy
def test_a_lattice_that_is_too_long_to_take_whole_is_within_its_doubt(monkeypatch):
    """Its eigenfunctions fill the ring, so they never settle in cells."""
    u = 0.2 * np.cos(np.pi * grid(90, 1800)) ** 8
    run = dataset(u, 1800, kappa=KAPPA)
    expected = with_notes(solitons, run, background=(0, 0))[0].speed.values[0]
    monkeypatch.setattr(lax, "CHEAP", 0)
    monkeypatch.setattr(lax, "WIDEST_CELL", 1)
    found, notes = with_notes(solitons, run, background=(0, 0))
    assert_within_doubt(found, expected)
    assert "spread very far" in notes


def test_a_soliton_that_meets_its_own_tail_has_its_lone_speed_within_the_doubt():
    """The potential is cut off at the ends of the short ring, where it is already level."""
    lone = solitons(dataset(0.5 * np.exp(-grid(400, 4000) ** 2 / 4), 400, kappa=KAPPA)).speed[0, 0]
    found, notes = with_notes(solitons, dataset(0.5 * np.exp(-grid(20, 200) ** 2 / 4), 20, kappa=KAPPA))
    assert 1e-4 < abs(found.speed[0, 0] - lone) < found.doubt[0, 0]
    assert "their own tails" in notes


@pytest.mark.parametrize("points", [500, 1001, 4000])
@pytest.mark.parametrize("offset", [0, 0.2, 0.5])
def test_a_peakon_is_within_its_doubt(points, offset):
    found, _ = with_notes(solitons, dataset(np.exp(-abs(grid(60, points) - offset * 60 / points)), 60))
    assert abs(found.speed[0, 0] - 1) < found.doubt[0, 0] < 0.1


def test_frames_with_fewer_solitons_are_filled_up_with_nan():
    hump = sech(grid(400, 1000) / 10) ** 2
    run = dataset([0.5 * hump, 0 * hump, 0.1 * hump], 400, kappa=KAPPA)
    found = solitons(run, times=[0, 1, 2])
    assert found.speed.count("soliton")[1] == 0
    assert (found.speed[0].diff("soliton") < 0).all()
    assert solitons(run.isel(time=2)).speed.values[0] == pytest.approx(found.speed[2].dropna("soliton").values)


def test_what_cannot_be_counted_is_refused():
    run = dataset(0.5 * sech(grid(100, 500)), 100, kappa=KAPPA)
    with pytest.raises(PostError, match="needs whole frames"):
        solitons(run.sel(x=slice(-20, 20)))
    with pytest.raises(PostError, match="sets beta, a key of the equations that solitons does not take"):
        solitons(run.assign_attrs(equation_keys_changed="kappa beta"))
    with pytest.raises(PostError, match="two finite numbers"):
        solitons(run, background=0.5)
    with pytest.raises(PostError, match="alpha long"):
        solitons(run.assign_attrs(alpha=1e-9))


def test_the_plot_draws_the_result_into_the_callers_axes():
    found = solitons(dataset(0.5 * sech(grid(400, 1000) / 10) ** 2, 400, kappa=KAPPA))
    axes = Figure().subplots()
    assert plot_solitons(found, axes) is axes
    assert np.array_equal(axes.lines[0].get_xdata(), found.speed[0])
