"""The function statistics, against NumPy and SciPy on whole frames."""
import numpy as np
import pytest
import scipy.stats
from harness import post, r2ch
from matplotlib.figure import Figure
from r2ch_post import PostError, open_run, statistics
from r2ch_post.plotting.statistics import statistics as plot_statistics
from synthetic import INPUTS, dataset, generator, grid, log_uniform, noise, periodic, sech, single, thinned, with_notes

MOMENTS = ("mean", "variance", "skewness", "kurtosis")
SHORT_RUN = {"xmin": 0, "xmax": 100, "nx": 200, "dt": 0.1, "t_end": 0.1, "rho0": 0, "estimate": "off"}


def plain_moments(values):
    return values.mean(), values.var(), scipy.stats.skew(values), scipy.stats.kurtosis(values, fisher=False)


def crest_heights(values):
    """By Fourier interpolation, and a parabola through the three highest of those points."""
    middle = 64 * np.fft.irfft(np.fft.rfft(values), 64 * len(values))
    left, right = np.roll(middle, 1), np.roll(middle, -1)
    is_top = (middle > left) & (middle >= right)
    left, middle, right = left[is_top], middle[is_top], right[is_top]
    return middle - (right - left) ** 2 / (8 * (left - 2 * middle + right))


def counts_are_within_doubt(found, quantity, values):
    bins = found.sel(quantity=quantity).isel(density_time=0)
    edges = np.append(bins.low, bins.high[-1])
    expected = np.histogram(values.clip(edges[0], edges[-1]), edges)[0]
    return (abs(bins["count"].values - expected) <= bins.count_doubt.values + 1e-9).all()


def sample(seed, **keys):
    return dataset(noise(np.random.default_rng(seed), 400, 20), 100, **keys)


@pytest.mark.parametrize("number", INPUTS)
def test_statistics_are_within_their_doubt_of_a_plain_calculation(number):
    random = generator(number)
    alpha = log_uniform(random, 0.005, 100)
    length = log_uniform(random, 6, 2000)
    points = int(log_uniform(random, 400, 4000))
    if number % 2:
        shape = noise(random, points, points / random.uniform(30, 100))
    else:
        width = length * random.uniform(0.1, 0.2)
        shape = periodic(lambda x: sech(x / width) ** 2, grid(length, points) - random.uniform(0, length), length, 6)
    u = random.choice([0, 1]) + log_uniform(random, 1e-4, 1) * shape
    whole = dataset(u, length, alpha=alpha)
    run = thinned(whole, number, random)

    found, notes = with_notes(statistics, run)
    saved = whole.u.sel(x=run.x).values[0]
    assert ("saved points alone" in notes) == (len(saved) < points)
    for moment, expected in zip(MOMENTS, plain_moments(saved)):
        assert abs(found[f"{moment}_u"].item() - expected) <= found[f"{moment}_u_doubt"].item()
    assert counts_are_within_doubt(found, "u", saved)
    if len(saved) == points and run.u.dtype == float:
        assert counts_are_within_doubt(found, "crests_u", crest_heights(u))
        assert counts_are_within_doubt(found, "troughs_u", -crest_heights(-u))
    elif len(saved) == points:
        assert "single precision hides ripples" in notes


@pytest.mark.parametrize("points", [2000, 40000])
def test_single_precision_keeps_low_crests(points):
    run = dataset(np.zeros(points), 400, rho=1 + 1e-4 * np.cos(np.pi * grid(400, points) / 20))
    found, notes = with_notes(statistics, single(run))
    assert found["count"].sel(quantity=["crests_rho", "troughs_rho"]).sum("bin").values.tolist() == [[10, 10]]
    assert "hides ripples lower than" in notes


def test_a_field_that_rounding_has_levelled_has_no_kurtosis():
    found, _ = with_notes(statistics, single(dataset(1 + 1e-7 * np.cos(grid(2 * np.pi, 100)), 2 * np.pi)))
    assert np.isnan(found.kurtosis_u.item())


@pytest.mark.parametrize("size", [1e-100, 1e-300])
def test_a_field_that_has_decayed_keeps_its_kurtosis(size):
    found, _ = with_notes(statistics, dataset(size * np.cos(grid(2 * np.pi, 100)), 2 * np.pi))
    assert found.kurtosis_u.item() == pytest.approx(1.5)


def test_recorded_bins_that_have_all_but_vanished_give_a_finite_density():
    recorded = {f"distribution_{name}": (("time", "bin"), [[300.0, 100.0]]) for name in ("u", "crests_u", "troughs_u")}
    recorded.update(distribution_range_u=(("time", "edge"), [[0, 1e-309]]))
    recorded.update(distribution_moments_u=(("time", "moment"), [[0, 0, np.nan, np.nan]]))
    found, _ = with_notes(statistics, sample(0, distributions=2).assign(recorded))
    assert found.density.sel(quantity="u").values.tolist() == [[0, 2]]


def test_an_ensemble_is_all_its_points_together():
    runs = [sample(seed).isel(x=slice(0, 400 - 100 * seed)) for seed in range(3)]
    found, _ = with_notes(statistics, runs, pool=True)
    together = np.concatenate([run.u.values[0] for run in runs])
    assert [found[f"{moment}_u"].item() for moment in MOMENTS] == pytest.approx(plain_moments(together))
    assert found.variance_u_error.item() == pytest.approx(scipy.stats.sem([run.u.values.var() for run in runs]))
    assert counts_are_within_doubt(found, "u", together)


def test_runs_with_their_own_times_lie_side_by_side():
    found = statistics([sample(0, time=[0]), sample(1, time=[2])])
    assert np.isfinite(found.kurtosis_u.transpose("run", "time")).values.tolist() == [[True, False], [False, True]]


@pytest.mark.parametrize(
    "keys, phrase",
    [
        ({"kappa": 1.0}, "kappa is 0.0 in"),
        ({"alpha": 2.0}, "alpha is 1.0 in"),
        ({"nonlinearity": [3, 1]}, "nonlinearity is"),
        ({"forcing_u": "sin(t)"}, "forcing_u is"),
        ({"rho": 1.0}, "rho is 0 in"),
        ({"parameter_a": 2.0}, r"terms_u is a\*u with a=1.0 in"),
        ({"time": [1]}, "different times"),
    ],
)
def test_runs_of_other_equations_are_no_ensemble(keys, phrase):
    common = {"terms_u": "a*u", "parameter_a": 1.0}
    with pytest.raises(PostError, match=phrase):
        statistics([sample(0, **common), sample(1, **{**common, **keys})], pool=True)


def test_the_seed_of_a_forcing_may_make_the_ensemble():
    runs = [sample(seed, forcing_u=f"noise(x, 2, {seed})") for seed in range(2)]
    assert "only if that is by its seed" in with_notes(statistics, runs, pool=True)[1]


def test_no_sample_is_pooled_twice():
    run = sample(0)
    with pytest.raises(PostError, match="are the same run"):
        statistics([run, sample(1), run], pool=True)
    with pytest.raises(PostError, match="are the same run"):
        with_notes(statistics, [run.sel(x=slice(-50, 10)), run.sel(x=slice(0, 50))], pool=True)
    with pytest.raises(PostError, match="its own seed"):
        with_notes(statistics, [run, single(sample(0))], pool=True)


def test_a_masked_field_is_refused():
    run = sample(0)
    with pytest.raises(PostError, match="not finite"):
        statistics(run.assign(u=run.u.where(run.x > 0)))


def test_a_slice_is_not_given_the_distributions_of_the_whole():
    r2ch(**SHORT_RUN, u0="0.1*noise(x, 4, 1)", distributions=20, output="out")
    with open_run("out") as run:
        part = run.sel(x=slice(0, 30)).isel(time=-1)
        found, _ = with_notes(statistics, part)
        assert found.variance_u.item() == pytest.approx(part.u.values.var())


@pytest.mark.heavy
def test_the_command_pools_a_sweep_and_refuses_a_run_twice(tmp_path):
    keys = {**SHORT_RUN, "parameters": "{seed: 1}", "u0": "0.1*noise(x, 4, seed)"}
    (tmp_path / "case.yaml").write_text("".join(f"{key}: {value}\n" for key, value in keys.items()))
    post("sweep", "case.yaml", "seed", 1, 2, "--output", "seeds")
    post("statistics", "seeds", "--pool", "--format", "svg", "--title", "Two seeds")
    assert (tmp_path / "seeds/statistics.csv").read_text().splitlines()[1].startswith("2 runs,")
    assert "Two seeds" in (tmp_path / "seeds/statistics.svg").read_text()
    assert "the same run" in post("statistics", "seeds", "seeds/seed_1", "--pool", status=2).stderr


def test_the_plot_draws_the_result_into_the_callers_axes():
    found = statistics(sample(0))
    axes = Figure().subplots()
    assert plot_statistics(found, axes, quantity="kurtosis_u", ylim=(0, 5)) is axes
    assert axes.lines[0].get_ydata() == found.kurtosis_u.values
    assert axes.get_ylim() == (0, 5)
    with pytest.raises(PostError, match="choose one of u, crests_u"):
        plot_statistics(found, axes, quantity="rho")


def test_a_time_has_one_colour_even_if_an_earlier_one_has_no_crests():
    found = statistics(dataset([np.zeros(400), noise(generator(0), 400, 20)], 100))
    left, right = Figure().subplots(1, 2)
    plot_statistics(found, left, quantity="u")
    plot_statistics(found, right, quantity="crests_u")
    assert left.patches[-1].get_edgecolor() == right.patches[-1].get_edgecolor()


def test_no_axis_magnifies_the_skewness_of_a_symmetric_field():
    run = dataset(np.sin(grid(2 * np.pi, 400) + [[0], [0.3], [1]]), 2 * np.pi)
    assert np.ptp(plot_statistics(run, Figure().subplots(), quantity="skewness_u").get_ylim()) > 1e-6
