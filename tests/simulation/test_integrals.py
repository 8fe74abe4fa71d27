"""Integrals, and what characteristics record from their panels."""
import h5py
import numpy as np
import pytest
from harness import solve

HUMP = {"xmin": -20, "xmax": 20, "nx": 400, "dt": 0.1, "t_end": 1, "rho0": "1 + 0.3*exp(-x^2/4)"}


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
