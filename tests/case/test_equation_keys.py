"""Every key of the equations, as the solution file lists them, is guarded."""
import re
import subprocess

import numpy as np
import pytest
from harness import assert_identical, fails, r2ch, read, solve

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


def other_value(key, defaults):
    """A value that is not the key's default. The file has no attribute for a formula that is not given."""
    return float(np.ravel(defaults[key])[0]) + 0.125 if key in defaults else "0.01*cos(pi*x/10)"


@pytest.mark.heavy
def test_every_key_is_guarded_on_initial_and_on_resume():
    defaults = solve(**SMALL).attrs
    values = {key: other_value(key, defaults) for key in defaults["equation_keys"].split()}
    r2ch(**SMALL, **values, scheme="explicit", output="first", max_steps=1, status=75)
    assert read("first").attrs["equation_keys_changed"].split() == list(values)

    continued = {"initial": "first", "dt": 0.01, "t_end": 0.01, "scheme": "explicit", "estimate": "off"}
    reset = {key: np.ravel(defaults[key])[0] if key in defaults else "none" for key in values}
    warning = solve(**continued).stderr
    for key in values:
        assert f" {key} was " in warning
        fails(2, f": {key} was ", resume=True, output="first", **{key: reset[key]})
    assert "carry over" not in solve(**continued, **values).stderr
    assert "carry over" not in solve(**continued, **reset).stderr


def test_degasperis_procesi_does_not_go_on_as_camassa_holm_in_silence():
    r2ch(**SMALL, nonlinearity=4, terms_u="ux*uxx", scheme="explicit", output="first")
    warning = solve(initial="first", dt=0.01, t_end=0.01, estimate="off").stderr
    assert "nonlinearity was 4 and is now 3" in warning
    assert "terms_u was ux*uxx and is now none" in warning


def test_a_run_of_the_default_equations_continues_without_a_warning():
    r2ch(**SMALL, nonlinearity="3, 0", output="first")
    assert not solve(initial="first", dt=0.01, t_end=0.01, estimate="off").stderr


@pytest.mark.parametrize("key, value", [("u_exact", "0*t"), ("integrals", "a: u"), ("u0", "0.1*exp(-x^2)")])
def test_none_is_not_ignored_on_resuming(key, value):
    r2ch(**{**SMALL, key: value}, output="out", max_steps=1, status=75)
    fails(2, f"{key} was", resume=True, output="out", **{key: "none"})


def test_none_leaves_an_alternative_of_the_same_command():
    assert solve(**SMALL, m0="none").u[0].max() == pytest.approx(0.1)


def test_integrals_resume_in_any_order():
    r2ch(**SMALL, integrals="a: u, b: rho^2", output="out", max_steps=1, status=75)
    fails(2, "integrals was", resume=True, output="out", integrals="b: u, a: rho^2")
    r2ch(resume=True, output="out", integrals="{b: rho^2; a: u}", terms_u="none")
    assert_identical(read("out"), solve(**SMALL, integrals="a: u, b: rho^2"))


@pytest.mark.parametrize(
    "scheme, keys, phrases",
    [
        ("characteristics", {"damping": 0.1}, ["cannot take damping = 0.1", "use scheme conservative or explicit"]),
        ("conservative", {"terms_rho": "-u"}, ["cannot take", "terms_rho", "use scheme explicit"]),
    ],
)
def test_a_scheme_refuses_what_it_has_not_declared(scheme, keys, phrases):
    fails(2, phrases, **SMALL, **keys, scheme=scheme)
