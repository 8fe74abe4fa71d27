"""Initial data as other programs, and people, write it."""
import gzip
import shlex
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pandas
import pytest
import scipy.io
import xarray
from harness import fails, post, solve

X = np.arange(-100, 100) / 10
U, RHO = 0.2 * np.exp(-X * X), 1 + 0.3 * np.exp(-X * X / 4)
SHORT = {"t_end": 0.02, "dt": 0.01}


def check(path, tolerance=0, **keys):
    run = solve(initial=path, **SHORT, **keys)
    assert abs(run.x - X).max() < 1e-6 and max(abs(run.u[0] - U).max(), abs(run.rho[0] - RHO).max()) <= tolerance
    return run


def dataset():
    return xarray.Dataset({"u": ("x", U), "rho": ("x", RHO)}, {"x": X})


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_packed_variables_are_unpacked(engine):
    packing = {"dtype": "int16", "scale_factor": 1e-4, "_FillValue": -9999}
    dataset().to_netcdf("a.nc", engine=engine, encoding={"u": packing, "rho": {**packing, "add_offset": 1.0}})
    check("a.nc", 5.1e-5)


@pytest.mark.parametrize(
    "attribute, value",
    [("_FillValue", -999), ("missing_value", [7, -999]), ("valid_min", -5), ("valid_range", [-5, 5])],
)
def test_missing_values_are_not_data(attribute, value):
    with h5py.File("a.h5", "w") as file:
        file.update(x=X, u=np.where(np.arange(200) == 77, -999, U), rho=RHO)
        file["u"].attrs[attribute] = value
    fails(2, "index 77, or is marked as missing", initial="a.h5", **SHORT)


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_a_dimension_without_coordinates(engine):
    dataset().drop_vars("x").to_netcdf("a.nc", engine=engine)
    fails(2, "must give xmin and xmax", initial="a.nc", **SHORT)
    check("a.nc", xmin=-10, xmax=10)


def test_variables_have_the_names_of_columns():
    with h5py.File("a.h5", "w") as file:
        file.update(X=X, u0=U, Density=RHO)
    assert not check("a.h5").stderr
    with h5py.File("b.h5", "w") as file:
        file.update(x=X, U=U, eta=RHO)
    assert "has no variable rho" in solve(initial="b.h5", quiet=True, **SHORT).stderr


@pytest.mark.parametrize(
    "header",
    [
        "x rho u at t=0",
        "1:x 2:rho 3:u",
        "3:u 1:x 2:rho",
        "[1] x [2] rho [3] u",
        "column 1: x\ncolumn 2: rho\ncolumn 3: u",
        "t = 0: x, rho(x, 0) and u(x, 0); nx=200",
        "Saved from run 7. The columns are x rho u",
        "x rho_init u_init",
    ],
)
def test_names_among_other_words_are_followed(header):
    np.savetxt("a.txt", np.c_[X, RHO, U], header=header)
    check("a.txt")


@pytest.mark.parametrize(
    "header", ["rho and u of a dam break", "x from -10 to 10, with u = 0 outside", "x u rho at t=0"]
)
def test_other_titles_leave_the_usual_order(header):
    np.savetxt("a.txt", np.c_[X, U, RHO], header=header)
    check("a.txt")


def test_unclear_names_are_refused():
    np.savetxt("a.txt", np.c_[X, RHO, U], header="x first, then rho, and last u")
    fails(2, "another order", initial="a.txt", **SHORT)


@pytest.mark.parametrize("form", ["%.18e", "%.9f", "hdf5"])
@pytest.mark.parametrize("x", [X.astype("f4"), np.arange(-10, 10, 0.1, dtype="f4")], ids=["rounded", "summed"])
def test_single_precision_keeps_its_grid(x, form):
    if form == "hdf5":
        with h5py.File("a", "w") as file:
            file.update(x=x, u=U.astype("f4"), rho=RHO.astype("f4"))
    else:
        np.savetxt("a", np.c_[x, U, RHO].astype("f4"), form)
    assert check("a", 1e-7).attrs["xmax"] == 10


@pytest.mark.parametrize(
    "columns, options, phrase",
    [
        (3, {"index": False}, "column numbers"),
        (2, {}, "column numbers|names|header"),
        (2, {"header": False}, "index=False"),
    ],
)
def test_tables_that_pandas_left_unnamed(columns, options, phrase):
    pandas.DataFrame(np.c_[X, U, RHO][:, :columns]).to_csv("a.csv", **options)
    message = fails(2, [], initial="a.csv", **SHORT)
    assert any(words in message for words in phrase.split("|")), message


FORMATS = {
    "it's.nc": ("NetCDF-3", lambda path: dataset().to_netcdf(path, engine="scipy")),
    "a.npy": (".npy", lambda path: np.save(path, np.c_[X, U, RHO])),
    "a.npz": (".npz", lambda path: np.savez(path, x=X, rho=RHO, u=U)),
    "a.mat": ("MATLAB", lambda path: scipy.io.savemat(path, {"x": X, "U": U, "rho0": RHO})),
    "a.txt.gz": ("gzip", lambda path: np.savetxt(path, np.c_[RHO, X, U], header="rho x u")),
    "a.csv.gz": ("gzip", lambda path: dataset().to_dataframe().to_csv(path)),
}


@pytest.mark.parametrize("path", FORMATS)
def test_other_formats_are_named_and_imported(path):
    name, write = FORMATS[path]
    write(path)
    post(*shlex.split(fails(2, name, initial=path, **SHORT).split("r2ch-post")[1]))
    check("initial.h5")


def test_import_refuses_what_it_cannot_tell():
    np.save("a.npy", np.c_[X, U])
    Path("b.gz").write_bytes(gzip.compress(b"x u\n1 2")[:-5])
    assert "three columns" in post("import", "a.npy", status=2).stderr
    assert "cannot import b.gz" in post("import", "b.gz", status=2).stderr
    assert "exists already" in post("import", "a.npy", "--output", "b.gz", status=2).stderr


@pytest.mark.parametrize(
    "formula, expected",
    [
        ("(-2 < x < 2)", abs(X) < 2),
        ("(2 >= abs(x) > 1 || x > 5)", (abs(X) <= 2) & (abs(X) > 1) | (X > 5)),
        ("(-3 < x < 0 < 1 ? 1 : 0)", abs(X + 1.5) < 1.5),
    ],
)
def test_chained_comparisons_are_intervals(formula, expected):
    run = solve(xmin=-10, xmax=10, nx=200, rho0=f"1 + 0.1*{formula.replace('x', '(round(10*x)/10)')}", **SHORT)
    assert np.array_equal(run.rho[0] > 1.05, expected)


def test_a_table_without_a_field_draws_a_warning():
    np.savetxt("a.txt", np.c_[X, U], header="x u")
    assert "has no variable rho" in solve(initial="a.txt", quiet=True, **SHORT).stderr
    assert not solve(initial="a.txt", rho0=1, **SHORT).stderr


@pytest.mark.parametrize("frames", [200, 3])
@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_the_names_of_dimensions_tell_points_from_frames(engine, frames):
    growth = np.linspace(0.5, 1, frames)
    fields = {"u": (("x", "time"), np.outer(U, growth)), "rho": (("time", "x"), np.outer(growth, RHO))}
    xarray.Dataset(fields, {"x": X, "time": growth}).to_netcdf("a.nc", engine=engine)
    check("a.nc", ranks=2)


def netcdf(form, kind, u, **attributes):
    with netCDF4.Dataset("a.nc", "w", format=form) as file:
        file.createDimension("x", 200), file.createDimension("time", 3)
        file.createVariable("x", "f8", "x")[:], file.createVariable("time", "f8", "time")[:2] = X, [0, 1.5]
        file.createVariable("rho", "f8", ("time", "x"))[:2] = [RHO, RHO]
        file.createVariable("u", kind, ("time", "x")).setncatts(attributes)
        file["u"][:2] = np.ma.array([u, u])


@pytest.mark.parametrize("kind", ["i2", "i4", "f4"])
def test_default_fills_are_not_data(kind):
    masked = np.ma.masked_where(np.arange(200) == 77, U)
    netcdf("NETCDF4", kind, masked, scale_factor=1e-5)
    fails(2, "index 77, or is marked as missing", initial="a.nc", **SHORT)
    netcdf("NETCDF3_CLASSIC", kind, masked, scale_factor=1e-5)
    assert "u has missing" in post("import", "a.nc", status=2).stderr


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_an_unsigned_range_and_unwritten_frames(form):
    netcdf(form, "i2", U, scale_factor=4e-6, _Unsigned="true", valid_range=np.array([0, 65000], "u2").view("i2"))
    post("import", "a.nc")
    assert "frame 1 at t = 1.5" in check("a.nc" if form == "NETCDF4" else "a.h5", 2.1e-6).stdout


def matlab_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.update(x=X[None], uu=U[None], rho=RHO[:, None])
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize("path", ["a.xlsx", "a.mat", "a.csv.gz"])
def test_a_variable_can_be_named(path):
    frame = pandas.DataFrame({"x": X, "uu": U, "rho": RHO})
    {"a.xlsx": frame.to_excel, "a.mat": matlab_73, "a.csv.gz": frame.to_csv}[path](path)
    post("import", path, "--u", "uu")
    check("a.h5", 1e-15)


@pytest.mark.parametrize("times", [2, 3])
def test_a_table_that_pandas_saved_again(times):
    pandas.DataFrame({"x": X, "u": U, "rho": RHO}).to_csv("a.csv")
    for _ in range(times - 1):
        pandas.read_csv("a.csv").to_csv("a.csv")
    check("a.csv", 1e-15)
