"""Initial data from tables and HDF5 files."""
from pathlib import Path

import h5py
import numpy as np
import pytest
from harness import assert_identical, case, fails, r2ch, read, solve

SHORT = {"t_end": 0.02, "dt": 0.01}


def fields(x):
    return 0.3 * np.sin(np.pi * x / 4 + 1), 1 + 0.2 * np.cos(np.pi * x / 4)


def rows(count=32, end=False):
    x = np.linspace(-4, 4, count + end, endpoint=end)
    return np.c_[x, np.transpose(fields(x))]


def text(table, separator=" ", form="%.17e"):
    return "".join(separator.join(form % value for value in row) + "\n" for row in table)


def from_text(content, **keys):
    Path("data.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
    return solve(initial="data.txt", **SHORT, **keys)


FORMS = {
    "numpy": "# x u rho\n" + text(rows()),
    "excel": (
        "Wave ρ\r\n;;\r\nX [m];U;Rho;\r\n" + text(rows(), ";").replace(".", ",").replace("\n", ";\r\n") + ";;\r\n"
    ).encode("utf-8-sig"),
    "unicode text": ("ρ\tx\tu\n" + text(rows()[:, [2, 0, 1]], "\t").replace(".", ",")).encode("utf-16"),
    "fortran": " 32\n" + text(rows(), "", "%26.17E").replace("E", "D"),
    "pandas": ",x,u,rho\n" + "".join(f"{i},{line}" for i, line in enumerate(text(rows(), ",").splitlines(True))),
    "legacy": ("% début\r" + text(rows(), ", ").replace("\n", "\r")).encode("cp1252"),
    "text column": "x,u,rho,site\n" + text(rows(), ",").replace("\n", ",Porto Novo\n"),
    "repeated end": text(rows(end=True)),
    "extra column": "x,u,speed,rho\n" + text(rows()[:, [0, 1, 1, 2]], ","),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_run(form):
    clean = from_text(text(rows()))
    assert np.array_equal(np.c_[clean.x, clean.u[0], clean.rho[0]], rows())
    run = from_text(FORMS[form])
    assert_identical(run, clean)
    assert "rows of" in run.stdout and "interpolated" not in run.stdout and not run.stderr


@pytest.mark.parametrize(
    "x, period",
    [
        (np.arange(-60, 61) / 10, 12),
        (np.arange(-60, 60) / 10, 12),
        (np.arange(-59, 60, 2) / 10, 12),
        (np.arange(100.0), 100),
        (np.linspace(-12 * np.pi, 12 * np.pi, 378), 24 * np.pi),
        (np.linspace(0, 2 * np.pi, 64, endpoint=False), 2 * np.pi),
    ],
)
@pytest.mark.parametrize("form", ["%.17g", "%.6f"])
def test_flat_ends_take_the_rounder_period(x, period, form):
    attrs = from_text(text(np.c_[x, 0 * x, 1 + np.exp(-9 * (x - x.mean()) ** 2)], form=form)).attrs
    assert attrs["xmax"] - attrs["xmin"] == pytest.approx(period, abs=1e-13) and attrs["nx"] == round(
        period / (x[1] - x[0])
    )


def test_an_ambiguous_end_is_asked_about():
    Path("data.txt").write_text(text([[x, 0, 1] for x in range(65)]))
    fails(2, ["-xmax 64", "-xmax 65"], initial="data.txt", **SHORT)
    assert [len(solve(initial="data.txt", xmax=xmax, **SHORT).x) for xmax in (64, 65)] == [64, 65]


def test_a_formula_sets_its_field():
    table = rows()
    assert np.array_equal(from_text(text(table[:, :2]), rho0=0).u[0], table[:, 1])
    assert np.array_equal(from_text(text(table[:, [0, 2]]), u0=0).rho[0], table[:, 2])
    assert (from_text("x rho\n" + text(table[:, [0, 2]])).u[0] == 0).all()
    assert (from_text(text(table), rho0=2).rho[0] == 2).all()


def with_line(number, line):
    lines = text(rows(), form="%.4f").splitlines()
    lines[number - 1 : number] = [line] if line else []
    return "\n".join(lines)


@pytest.mark.parametrize(
    "content, phrases",
    [
        (with_line(5, "-3 abc 1"), ["data.txt:5", "'abc'"]),
        (with_line(5, "-3 nan 1"), ["data.txt:5", "finite"]),
        (with_line(5, "-3 1e999 1"), ["data.txt:5"]),
        (with_line(5, "-3 1"), ["data.txt:5", "2 values"]),
        (with_line(5, "-5 0 1"), ["data.txt:5", "must rise"]),
        (with_line(5, "-3 0,5 1"), ["data.txt:5", "decimal mark"]),
        (with_line(1, "-4 O.5 1"), ["data.txt:1", "damaged"]),
        (with_line(1, "-4 NaN NaN"), ["data.txt:1", "damaged"]),
        (with_line(9, ""), ["not evenly spaced"]),
        (text(rows()[:, :2]), ["data.txt:1", "u or rho"]),
        (text(rows(), ",").replace(".", ","), ["data.txt:1", "6 columns"]),
        (text(rows(100).T), ["transpose"]),
        ("x,u,depth\n" + text(rows(), ","), ["data.txt:1", "'depth'"]),
        ("# x u\n" + text(rows()), ["names 2 columns"]),
        ("u rho\n" + text(rows()[:, 1:]), ["column x"]),
        ("x u u\n" + text(rows()), ["twice"]),
        ("", ["0 rows"]),
        ("\0\1\2\0\0" * 9, ["binary"]),
    ],
    ids=range(18),
)
def test_broken_tables(content, phrases):
    Path("data.txt").write_text(content)
    fails(2, phrases, initial="data.txt", **SHORT, ranks=2)


@pytest.mark.parametrize("cell", ["#DIV/0!", "#WERT!", "#NAME?", "#N/A", "about -4", "-4 m"])
@pytest.mark.parametrize("separator, header, columns", [(",", "", 3), (",", "x,u\n", 2), (";", "x;u;rho\n", 3)])
def test_a_damaged_end_row_is_never_dropped(cell, separator, header, columns):
    for end in (0, -1):
        lines = text(rows()[:, :columns], separator).splitlines()
        lines[end] = cell + separator + lines[end].split(separator, 1)[1]
        Path("data.txt").write_text(header + "\n".join(lines))
        fails(2, f"data.txt:{end % len(lines) + 1 + bool(header)}:", initial="data.txt", **SHORT)


def write_hdf5(table, names=("x", "u", "rho"), shape=(-1,)):
    with h5py.File("data.h5", "w") as file:
        for name in names:
            file[name] = table[:, ("x", "u", "rho").index(name)].reshape(shape)
    return "data.h5"


@pytest.mark.heavy
@pytest.mark.parametrize("kind", ["table", "hdf5", "uneven"])
def test_smooth_rows_are_interpolated_far_better_than_the_schemes_order(kind):
    table = rows(48)
    if kind == "uneven":
        x = table[:, 0] + 0.2 * np.sin(np.pi * table[:, 0] / 4)
        table = np.c_[x, np.transpose(fields(x))]
    np.savetxt("data.txt", table)
    shift = 0 if kind == "uneven" else 5.3
    keys = {"xmin": shift - 4, "xmax": shift + 4, "nx": 1009, "t_end": 1e-3, "dt": 1e-3}
    run = solve(initial=write_hdf5(table) if kind == "hdf5" else "data.txt", **keys, order_x=2, ranks=3)
    assert "interpolated" in run.stdout and abs(run.u[0] - fields(run.x)[0]).max() < 1e-13


@pytest.mark.parametrize("kind", ["table", "hdf5"])
def test_many_rows_on_several_ranks(kind):
    table = rows(20011)
    np.savetxt("data.txt", table)
    run = solve(initial=write_hdf5(table) if kind == "hdf5" else "data.txt", t_end=1e-4, dt=1e-4, ranks=3)
    assert np.array_equal(run.u[0], table[:, 1]) and np.array_equal(run.rho[0], table[:, 2])


@pytest.mark.parametrize("shape", [(-1,), (1, -1), (-1, 1)])
def test_plain_hdf5(shape):
    path = write_hdf5(rows(), ("u", "rho"), shape)
    fails(2, "must give xmin and xmax", initial=path, **SHORT)
    assert np.array_equal(solve(initial=path, xmin=-4, xmax=4, ranks=2, **SHORT).u[0], rows()[:, 1])


def test_broken_hdf5():
    table = rows()
    table[20, 1] = np.inf
    fails(2, "/u is not finite at index 20", initial=write_hdf5(table), ranks=3, **SHORT)
    fails(2, "neither /u nor /rho", initial=write_hdf5(table, ["x"]), **SHORT)


@pytest.mark.heavy
def test_any_frame_of_an_earlier_run():
    r2ch(case("dam_break_b"), output="first", save_every=0.25, max_steps=300, status=75)
    first = read("first")
    for keys, frame in (({}, 4), ({"initial_time": 0.5}, 2), ({"initial_frame": 1}, 1), ({"initial_frame": -2}, 3)):
        run = solve(initial="first", ranks=2, **SHORT, **keys)
        assert np.array_equal(run.u[0], first.u[frame]) and np.array_equal(run.x, first.x)
    fails(2, "from t = 0 to 1", initial="first/solution.h5", initial_time=1.5, **SHORT)
    fails(2, "5 frames", initial="first", initial_frame=5, **SHORT)


def test_a_run_from_a_file_resumes_without_it():
    np.savetxt("data.txt", rows(), header="x u rho")
    whole = solve(initial="data.txt", **SHORT)
    r2ch(initial="data.txt", output="out", max_steps=1, status=75, **SHORT)
    Path("data.txt").unlink()
    r2ch(resume=True, output="out")
    assert_identical(read("out"), whole)


def test_a_jump_at_the_seam_draws_a_warning():
    assert "u0 jumps from 0.58 to -0.6" in solve(case("dam_break_a"), u0="x/10", ranks=2, **SHORT).stderr
    assert "rho0 jumps" in from_text(text([[x, 0, 1 + np.tanh(x)] for x in np.arange(-50, 50) / 10])).stderr
