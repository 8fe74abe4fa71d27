"""The function spectrum, against NumPy's transform of whole frames and the poles of exact shapes."""
import numpy as np
import pytest
from harness import post, r2ch
from matplotlib.figure import Figure
from r2ch_post import PostError, spectrum
from r2ch_post.analysis import fourier
from r2ch_post.analysis import spectrum as module
from r2ch_post.plotting import spectrum as plots
from synthetic import INPUTS, dataset, generator, grid, log_uniform, periodic, sech, thinned, with_notes


def humps(random):
    """A frame of sech or sech² humps, and their places and strips. sech(x/w) has poles at ±iπw/2."""
    length = log_uniform(random, 6, 2000)
    points = 24 * int(log_uniform(random, 40, 400))
    count = random.choice([1, 1, 2, 5, 20])
    places = random.uniform(-0.5, 0.5, count) * length
    widths = log_uniform(random, 2, 30) * random.uniform(1, 2, count) * length / points
    power = random.choice([1, 2])
    x = grid(length, points)
    shapes = [periodic(lambda x: sech(x / width) ** power, x - place, length) for place, width in zip(places, widths)]
    run = dataset(random.uniform(0.1, 0.5, count) @ shapes, length, alpha=log_uniform(random, 0.005, 100))
    return run, places, np.pi * widths / 2


@pytest.mark.parametrize("number", INPUTS)
def test_a_spectrum_is_within_its_doubt_of_a_plain_calculation(number):
    random = generator(number)
    whole, places, strips = humps(random)
    run = thinned(whole, number, random)
    found, notes = with_notes(spectrum, run)
    found = found.isel(time=0)
    assert ("may be rougher" in notes) == (run.sizes["x"] < whole.sizes["x"])

    covered = whole.u[0].sel(x=slice(run.x[0], run.x[-1]) if found.tapered else slice(None)).values
    plain = abs(np.fft.rfft(covered))[: found.sizes["k"]] / len(covered)
    assert (abs(found.amplitude - plain) <= found.amplitude_doubt + 1e-16).all()

    is_inside = (places >= run.x[0].item()) & (places <= run.x[-1].item()) | (not found.tapered)
    if found.verdict == "fitted":
        assert abs(found.width - strips[is_inside].min()) <= found.doubt
    else:
        assert np.isnan(found.width)


@pytest.mark.parametrize("place", [-59.5, -58, -52, 0, 45, 55, 58])
def test_a_taper_hides_no_singularity(place):
    x = grid(200, 4000)
    run = dataset(0.2 * sech(x / 2) + 0.2 * sech(4 * (x - place)), 200)
    found, _ = with_notes(spectrum, run.sel(x=slice(-60, 60)))
    if abs(place) < 50:
        assert found.width.item() == pytest.approx(np.pi / 8, rel=0.01)
    else:
        assert found.verdict.item() == "roughest at an end of the range"


def test_the_command_gives_no_strip_for_a_range_that_is_rough_at_its_end():
    keys = {"xmin": -100, "xmax": 100, "h": 0.05, "dt": 0.01, "t_end": 0.01, "rho0": 0, "scheme": "explicit"}
    r2ch(**keys, u0="0.2*sech(x/2) + 0.2*sech(4*(x - 58))", save_range="-60,60", output="out")
    said = post("spectrum", "out", "--times", 0).stdout
    assert "not known: roughest at an end" in said
    assert "from x = -60 to 60; the field may be rougher outside" in said


def test_a_wave_has_half_its_height_past_a_million_points():
    length = 2**15 * np.pi
    found = spectrum(dataset(0.2 * np.cos(2 * grid(length, 9 << 17)), length))
    assert found.amplitude.sel(k=2, method="nearest").item() == pytest.approx(0.1, abs=1e-9)


@pytest.mark.parametrize("waves", [4000, 4003, 4010])
def test_a_frame_that_is_too_long_to_hold_gives_the_coefficients_in_bands(waves, monkeypatch):
    monkeypatch.setattr(fourier, "LONGEST", 1 << 14)
    monkeypatch.setattr(fourier, "SEGMENT", 1 << 11)
    x = grid(1000, 50000)
    u = 0.2 * np.cos(2 * np.pi * waves * x / 1000) + sech(8 * x)
    found, notes = with_notes(spectrum, dataset(u, 1000))
    assert "in a band of k" in notes
    assert found.amplitude[0].sel(k=slice(20, None)).max().item() == pytest.approx(0.1, abs=1e-5)
    is_in_band = abs(2 * np.pi * np.arange(25001) / 1000 - found.k[40].item()) <= found.band / 2
    gathered = np.linalg.norm(np.fft.rfft(u)[is_in_band]) / len(u)
    assert found.amplitude[0, 40].item() == pytest.approx(gathered, rel=0.01)


def test_the_amplitudes_of_many_long_frames_are_not_all_kept(monkeypatch):
    monkeypatch.setattr(module, "MOST_VALUES", 1000)
    run = dataset(np.ones((21, 1)) * sech(grid(60, 300)), 60)
    found, notes = with_notes(spectrum, run)
    assert found.time.values.tolist() == [0, 4, 8, 12, 16, 20]
    assert "6 of the 21 frames" in notes
    assert spectrum(run, amplitudes=False).sizes == {"time": 21}


def test_a_field_that_is_not_there_is_refused():
    with pytest.raises(PostError, match="do not hold v"):
        spectrum(dataset(sech(grid(60, 300)), 60), field="v")


def test_the_plots_draw_the_result_into_the_callers_axes():
    found = spectrum(dataset(sech(grid(80, 800)), 80))
    left, right = Figure().subplots(1, 2)
    assert np.array_equal(plots.spectrum(found, left).lines[0].get_ydata(), found.amplitude[0])
    assert plots.strip(found, right).lines[0].get_ydata() == pytest.approx([np.pi / 2], rel=1e-3)
    with pytest.raises(PostError, match="give field to the analysis"):
        plots.spectrum(found, left, field="rho")
