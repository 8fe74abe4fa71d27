"""Initial data that was measured, or typed by hand."""
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from harness import fails, post, solve

SHORT = {"t_end": 0.02, "dt": 0.01}


def neighbours_range(x, values, places, period):
    """The least and greatest of the two rows on each side of each place."""
    after = np.searchsorted(x, places % period, "right")
    near = np.take(values, after + np.arange(-2, 2)[:, None], mode="wrap")
    return near.min(axis=0), near.max(axis=0)


@pytest.mark.parametrize("keys", [{"scheme": "explicit"}, {"order_x": 6}, {"scheme": "characteristics"}])
@pytest.mark.parametrize("seed", [None, 1])
def test_uneven_or_noisy_rows_keep_to_their_neighbours_range(seed, keys):
    random = np.random.default_rng(seed or 0)
    x = np.sort(np.r_[np.arange(20), random.uniform(0, 19, 15) if seed else [9.02, 9.04]])
    u = np.round(0.1 * np.sin(np.pi * x / 10), 3) + (random.normal(0, 0.01, len(x)) if seed else 0.002 * (x == 9.02))
    np.savetxt("rows.txt", np.c_[x, u], header="x u")
    run = solve(initial="rows.txt", xmin=0, xmax=20, nx=200, rho0=1, tol=1e-6, **SHORT, **keys)
    least, greatest = neighbours_range(x, u, run.x, 20)
    room = 0.3 * (greatest - least) + 1e-3
    assert (run.u[0] >= least - room).all() and (run.u[0] <= greatest + room).all()


def test_a_square_matlab_field_is_asked_about():
    x = np.arange(16.0)
    u = 0.01 * np.outer(np.sin(np.pi * x / 8), 1 + x)  # u(x, t)
    scipy.io.savemat("square.mat", {"x": x, "u": u})
    assert "--frames columns" in post("import", "square.mat", "--output", "unsure.h5").stderr
    assert not post("import", "square.mat", "--frames", "columns").stderr
    assert np.array_equal(solve(initial="square.h5", rho0=1, **SHORT).u[0], u[:, -1])


@pytest.mark.parametrize("name", ["old.mat", "titled.txt"])
def test_matlab_4_and_a_title_that_begins_with_a_digit_are_imported(name):
    x = np.arange(16.0)
    u = 0.1 * np.sin(np.pi * x / 8)
    scipy.io.savemat("old.mat", {"x": x, "u": u}, format="4")
    np.savetxt("titled.txt", np.c_[x, u], header="2nd run in the flume\nx u", comments="")
    post("import", name, "--output", "data.h5")
    assert solve(initial="data.h5", rho0=1, **SHORT).u[0] == pytest.approx(u, abs=1e-15)


def test_a_last_row_that_differs_is_not_said_to_repeat():
    x = np.arange(21.0)
    np.savetxt("rows.txt", np.c_[x, np.r_[0.1 * np.sin(np.pi * x[:-1] / 10), -0.054]], header="x u")
    said = solve(initial="rows.txt", xmin=0, xmax=20, rho0=1, **SHORT).stdout
    assert "repeats" not in said and "its u is -0.054 and not 0" in said


def test_a_damaged_first_row_is_named_with_its_column():
    Path("rows.txt").write_text("0 NaN\n" + "".join(f"{k} 0.1\n" for k in range(1, 16)))
    fails(2, ["rows.txt:1", "'NaN' in column 2"], initial="rows.txt", rho0=1, **SHORT)
