"""Parameters, and what formulas may use."""
from pathlib import Path

import numpy as np
import pytest
from harness import case, fails, r2ch, solve

GRID = "xmin: -10\nxmax: 10\nnx: 200\nt_end: 0.1\ndt: 0.05\n"
SHORT = {"t_end": 0.01, "dt": 0.01}


@pytest.mark.parametrize(
    "mapping",
    ["{a: 0.5, Width: max(2*a, 0.1), nu: omega}", "\n  width: max(2*a, 0.1)\n  nu = omega\n  # a note\n  a: 0.5"],
)
def test_parameters_reach_every_formula(mapping):
    Path("c.yaml").write_text(
        f"omega: a/10\nrho0: 1 + nu*exp(-(x/width)^2)\nprobes: [a, -a]\nparameters: {mapping}\n{GRID}"
    )
    for words, a in (((), 0.5), (("-a", "-pi/10"), -np.pi / 10), (("-parameters", "{a: 2, b: 1}"), 2)):
        run = solve("c.yaml", *words, xmax="10*width")
        width = max(2 * a, 0.1)
        assert (run.attrs["omega"], run.attrs["parameter_width"], run.attrs["xmax"]) == (a / 10, width, 10 * width)
        assert abs(run.rho[0] - 1 - a / 10 * np.exp(-((run.x / width) ** 2))).max() < 1e-15 and list(
            run.attrs["probes"]
        ) == [a, -a]


def test_parameters_are_checked_on_resuming():
    Path("c.yaml").write_text("parameters: {a: 0.5}\nrho0: 1 + a*exp(-x^2)\nmu: a\n" + GRID)
    r2ch("c.yaml", a=0.25, output="out", max_steps=1, status=75)
    fails(2, "parameters was a: 0.25 and is now a: 0.5", "c.yaml", output="out", resume=True)
    r2ch("c.yaml", a="1/4", output="out", resume=True)
    r2ch(output="out", resume=True, t_end=0.2)


@pytest.mark.parametrize(
    "text, phrase",
    [
        ("parameters: {a: b, b: a}", "circle"),
        ("parameters: {a: mu}\nmu: a", "circle"),
        ("parameters: {h: 1}", "is taken"),
        ("parameters: {sin: 1}", "is taken"),
        ("parameters:\n  kappa: 1", "is taken"),
        ("parameters: {2a: 1}", "is no name"),
        ("parameters: {a: 1, A: 2}", "twice"),
        ("parameters: {a: x}", "unknown name 'x'"),
        ("parameters: {a: }", "name: value"),
        ("parameters: {a: -1}\ntol: a", "c.yaml:2: tol"),
        ("nu: 1", "did you mean 'viscosity'"),
        ("u0: x*0\nm0: 1", "not both"),
        ("u0: noise(x, 0, 1)", "positive length"),
        ("kappa: -2\nu0: soliton(x, 1)", "2 < c"),
    ],
)
def test_bad_names(text, phrase):
    Path("c.yaml").write_text(f"{text}\n{GRID}")
    fails(2, phrase, "c.yaml")


@pytest.mark.parametrize("length, nx, ranks", [(2, 40, 1), (200, 300, 3)])
def test_m0_is_u_minus_its_second_derivative(length, nx, ranks):
    k = 6 * np.pi / length
    run = solve(xmin=0, xmax=length, nx=nx, m0=f"0.1 + sin({k}*x + 1)", ranks=ranks, **SHORT)
    assert abs(run.u[0] - 0.1 - np.sin(k * run.x + 1) / (1 + k * k)).max() < 1e-11


def test_m0_along_the_characteristics():
    run = solve(xmin=0, xmax="2*pi", nx=20, m0="2*sin(x)", scheme="characteristics", **SHORT)
    assert abs(run.u[0] - np.sin(run.x)).max() < 1e-9


@pytest.mark.heavy
def test_noise():
    keys = {"xmin": -1000, "xmax": 3000, "t_end": 1e-4, "dt": 1e-4, "u0": "noise(x, 2, 7)", "rho0": "noise(x, 2, 8)"}
    fine, coarse = solve(**keys, nx=32000), solve(**keys, nx=8000, ranks=3)
    u = fine.u[0]
    assert np.array_equal(u[::4], coarse.u[0]) and abs(u.mean()) < 1e-12 and abs(u.var() - 1) < 0.1
    assert abs(np.mean(u * np.roll(u, 16)) - np.exp(-1)) < 0.07 and abs(np.mean(u * fine.rho[0])) < 0.1
    assert fine.series["grid_scale"][0] < 1e-6  # smooth, across the seam too


@pytest.mark.parametrize(
    "c, keys",
    [
        (8 / 3, {"kappa": -2}),
        (-8 / 3, {"kappa": 2}),
        (1.5, {"kappa": -1, "sigma": 0}),
        (2, {"kappa": -1.5, "mu": 0.4, "sigma": 1.3}),
    ],
)
def test_the_soliton_travels_unchanged(c, keys):
    grid = {"xmin": -80, "xmax": 80, "nx": 1600, "t_end": 5, "dt": 0.05, "order_x": 12, "order_t": 8}
    run = solve(**keys, **grid, rho0=0, u0=f"soliton(x, {c})", u_exact=f"soliton(x - ({c})*t, {c})")
    assert (
        run.u[0, 800] == pytest.approx(c + keys["kappa"], abs=1e-12)
        and run.series["error_u"].max() < 1e-9
        and not run.stderr
    )


def test_a_wave_of_the_other_system_draws_a_warning():
    assert "use soliton(x, c)" in solve(case("solitary_wave"), rho0=0, **SHORT).stderr
    assert "only where rho = 0" in solve(case("dam_break_a"), kappa=-1, u0="soliton(x, 1.5)", **SHORT).stderr


@pytest.mark.heavy
def test_a_sum_of_many_noises():
    keys = {"xmin": 0, "xmax": 100, "nx": 400, **SHORT}
    parts = [" + ".join(f"0.001*noise(x, 3, {seed})" for seed in range(first, first + 20)) for first in (0, 20)]
    first, second, both = (solve(**keys, u0=formula).u[0] for formula in (*parts, " + ".join(parts)))
    assert both == pytest.approx(first + second, abs=1e-15)


def test_a_noise_whose_length_falls_to_nothing_is_refused():
    fails(2, "far below the seed's other lengths", xmin=0, xmax=40, nx=200, u0="noise(x, exp(-x/2.5), 1)", **SHORT)
