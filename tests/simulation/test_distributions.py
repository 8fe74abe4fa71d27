"""Histograms and moments of fields at the ends of the range of doubles."""
import h5py
import numpy as np
import pytest
from harness import post, solve

HUMP = {"xmin": -20, "xmax": 20, "nx": 200, "dt": 0.1, "t_end": 0.2, "rho0": 0, "scheme": "explicit", "estimate": "off"}


def first_frame(name):
    with h5py.File("solved/solution.h5") as file:
        return file["distributions"][name][0]


@pytest.mark.heavy
@pytest.mark.parametrize("height", [1e-100, 1e-307])
def test_a_field_that_has_all_but_died_keeps_its_counts_and_its_shape(height):
    run = solve(**HUMP, u0=f"{height}*(1 + exp(-x^2/4))", distributions=200)
    deviation = run.u[0] / height - np.mean(run.u[0] / height)
    assert np.array_equal(first_frame("u"), np.histogram(run.u[0], 200, first_frame("range_u"))[0])
    assert first_frame("moments_u")[2] == pytest.approx(np.mean(deviation**3) / np.std(deviation) ** 3, rel=1e-12)
    assert first_frame("moments_u")[3] == pytest.approx(np.mean(deviation**4) / np.std(deviation) ** 4, rel=1e-12)
    post("statistics", "solved")
