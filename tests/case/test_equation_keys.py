"""Every key of the equations, as the solution file lists them, is guarded."""
import re
import subprocess

import pytest
from harness import solve

SMALL = {"xmin": -10, "xmax": 10, "nx": 64, "dt": 0.01, "t_end": 0.02, "u0": "0.1*exp(-x^2)", "estimate": "off"}


def test_the_file_lists_the_keys_and_those_whose_values_are_not_the_defaults():
    run = solve(**SMALL, kappa="-0", sigma=1, nonlinearity="3, 0", alpha=2, forcing_rho="0.01*sin(t)")
    documented = "kappa sigma mu omega alpha nonlinearity damping viscosity forcing_u forcing_rho terms_u terms_rho"
    assert set(run.attrs["equation_keys"].split()) >= set(documented.split())
    assert run.attrs["equation_keys_changed"] == "forcing_rho alpha"


def test_the_file_names_its_machine_and_latency():
    attrs = solve(**SMALL, latency=2e-5, ranks=2).attrs
    launcher = subprocess.run(["mpirun", "--version"], capture_output=True, text=True).stdout
    assert attrs["latency"] == pytest.approx(2e-5)
    assert attrs["nodes"] == 1
    assert re.search(r"\d+\.\d+\.\d+", attrs["mpi_library"])[0] in launcher
    assert re.fullmatch(r"3\.\d+\.\d+", attrs["petsc_version"])
    assert attrs["processor"]
