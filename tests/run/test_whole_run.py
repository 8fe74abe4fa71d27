"""Small runs through every part of the program. `make test-sanitized` repeats them under the sanitizers."""
import re

import numpy as np
import pytest
from harness import BUILD, case, drift, execute, heavy, r2ch, read


@pytest.mark.parametrize("ranks", [1, heavy(3)])
@pytest.mark.parametrize(
    "method",
    [
        {},
        {"solver": "newton"},
        {"solver": "two-level"},
        {"scheme": "three-level"},
        {"order_x": 8, "order_t": 6},
        {"xmax": 5000, "h": 0.1},
    ],
)
def test_stop_resume_extend_and_reuse(method, ranks):
    x = np.arange(-80, 81) / 10
    np.savetxt("start.txt", np.c_[x, 0.2 * np.exp(-x * x)], header="x u")
    keys = {"h": 0.2, **method, "ranks": ranks}
    r2ch(
        case("dam_break_d"),
        initial="start.txt",
        t_end=0.25,
        dt=1 / 64,
        probes="0, 1",
        u_exact="t*x",
        output="a",
        max_steps=12,
        status=75,
        **keys
    )
    r2ch(resume=True, output="a", t_end=0.5, save_at="0.4", ranks=ranks)
    r2ch(initial="a", t_end=0.1, dt=0.05, u0="solitary_u(x, 1.5)", output="b", ranks=ranks)
    first, second = read("a"), read("b")
    assert first.time[-1] == 0.5 and drift(first, "mass") < 1e-13
    assert np.array_equal(second.rho[0], first.rho[-1])


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("options", ["-malloc_debug", "-log_view -log_view_memory"])
def test_petsc_may_change_its_allocator(options, ranks):
    assert not r2ch(case("dam_break_c"), *options.split(), t_end=0.1, ranks=ranks).stderr


@pytest.mark.heavy
@pytest.mark.parametrize(
    "keys",
    [
        {"scheme": "characteristics", "mu": 0, "u0": "a*exp(-abs(x))", "probes": 1},
        {"filter": 1, "viscosity": 0.1, "forcing_u": "a*noise(x - t, 2, 1)", "m0": "a*exp(-x^2)", "order_x": 12},
        {"accuracy": 1e-4},
        {"scheme": "explicit", "nx": 203, "damping": 0.1, "crests": 7, "integrals": "{a: u*ux^2}", "save_stride": 3},
        {"scheme": "explicit", "xmax": 2000, "nx": 10001, "u0": "a*noise(x, 4, 1)", "crests": 99, "save_every": 0.5},
    ],
)
def test_flow_open_systems_and_the_search(keys):
    r2ch(case("dam_break_d"), parameters="a: 0.2", dt=0.05, **keys, output="a", max_steps=5, status=75, ranks=2)
    r2ch(resume=True, output="a", ranks=2)
    assert read("a").time[-1] == pytest.approx(1) and read("a").series["error_estimate_u"][-1] < 0.02


def test_mpi_is_asked_for_threads_and_for_sums_in_one_order():
    symbols = execute(["nm", "-D", BUILD / "r2ch"]).stdout.split()
    assert "MPI_Init_thread" in symbols and "MPI_Init" not in symbols
    listing = {"OMPI_MCA_mpi_show_mca_params": "enviro"}
    said = r2ch(xmin=0, xmax=1, nx=50, dt=1, t_end=1, output="out", env=listing).stderr
    assert re.search(r"coll_han_reproducible ?= ?(true|1)", said)
