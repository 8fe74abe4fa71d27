"""Initial data that a script gives as arrays and functions."""
import warnings

import numpy as np
import pytest
from r2ch_post import Note, PostError, plan_case, run_case
from r2ch_post.studies.arrays import ends_at_xmax

SHORT = {"xmin": -10, "xmax": 10, "t_end": 0.05, "dt": 0.05}


def hump(x):
    return 0.2 * np.exp(-(x**2) / 4)


def wave(x):
    return 0.1 * np.sin(np.pi * x / 10 + 1)


def far_hump(x):
    return 0.2 * np.exp(-((x - 1.234) ** 2))


def reading(values, nx=None):
    """Whether the last value is taken to lie at xmax, and whether that comes with a note."""
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", Note)
        return ends_at_xmax([values], nx), bool(notes)


def test_an_array_from_linspace_starts_where_it_lies():
    with run_case(**SHORT, u0=hump(np.linspace(-10, 10, 401))) as run:
        assert run.sizes["x"] == 400
        assert abs(run.u[0] - hump(run.x)).max() < 1e-14


@pytest.mark.parametrize("count", [256, 257, 333, 400, 401])
@pytest.mark.parametrize("endpoint", [True, False])
def test_an_array_is_read_rightly_or_with_a_note(count, endpoint):
    x = np.linspace(-10, 10, count, endpoint=endpoint)
    assert reading(wave(x)) == (endpoint, False)
    assert reading(hump(x))[0] == endpoint
    assert reading(np.cos(np.pi * x / 10))[0] == endpoint
    assert reading(far_hump(x))[1]


def test_the_count_decides_where_the_values_do_not():
    assert reading(far_hump(np.linspace(-10, 10, 401))) == (True, True)
    assert reading(far_hump(np.linspace(-10, 10, 400, endpoint=False))) == (False, True)
    assert reading(far_hump(np.linspace(-10, 10, 400, endpoint=False)), nx=400) == (False, False)
    assert reading(np.ones(401)) == (False, False)


def test_a_guess_is_told_at_the_callers_line():
    with pytest.warns(Note, match="taken to lie at xmax") as notes:
        run_case(**SHORT, u0=far_hump(np.linspace(-10, 10, 201))).close()
    assert notes[0].filename == __file__


def test_functions_are_sampled_on_the_cases_grid():
    with run_case(**{**SHORT, "xmax": "3*pi"}, h=0.1, u0=far_hump, rho0=lambda x: 1.5) as run:
        assert abs(run.u[0] - far_hump(run.x)).max() < 1e-14
        assert (run.rho[0] == 1.5).all()


@pytest.mark.heavy
def test_a_function_may_go_with_an_array():
    with run_case(**SHORT, u0=wave(np.linspace(-10, 10, 201)), rho0=lambda x: 1 + far_hump(x)) as run:
        assert abs(run.rho[0] - 1 - far_hump(run.x)).max() < 1e-14


@pytest.mark.heavy
def test_a_function_is_as_good_as_its_formula_on_the_grid_of_a_search():
    with run_case(xmin=-10, xmax=10, t_end=0.2, accuracy=1e-7, u0=lambda x: 0.1 * np.exp(-9 * x**2)) as run:
        assert run.attrs["accuracy_status"] == "met"
        assert abs(run.u[0] - 0.1 * np.exp(-9 * run.x**2)).max() < 1e-12


def test_only_the_initial_data_may_be_functions():
    with pytest.raises(PostError, match="only u0 and rho0"):
        run_case(**SHORT, nx=100, forcing_u=hump)
    with pytest.raises(PostError, match="m0 must be a formula"):
        run_case(**SHORT, m0=np.zeros(100))


@pytest.mark.heavy
def test_the_plan_of_a_case(tmp_path):
    plan = run_case(**{**SHORT, "t_end": 1}, h=0.05, u0=hump, plan=True, ranks=4)
    assert (plan["nx"], plan["steps"], plan["ranks"]) == (400, 20, 4)
    assert plan.keys() == plan_case(**SHORT, nx=100).keys()
    assert not list(tmp_path.iterdir())
