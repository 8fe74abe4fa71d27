"""The paper's cases, figures and other methods."""
import csv

import numpy as np
import paper_values
import pytest
import reference
from harness import INVARIANTS, ROOT, case, drift, fails, gap, solve
from r2ch_post.studies.paper import report, tables
from r2ch_post.studies.paper.figures import FixedStep
from r2ch_post.studies.paper.lab import Lab

CASES = [f"dam_break_{c}" for c in "abcdef"] + [f"peakons_{c}" for c in "abcde"]


@pytest.mark.parametrize(
    "name, keys",
    [(name, {}) for name in CASES]
    + [(name, {"h": 0.02}) for name in CASES[6:]]
    + [("dam_break_a", {"nx": 3200, "dt": "5/16"})],
)
def test_case_runs_and_conserves(name, keys):
    run = solve(case(name), **keys)
    assert run.attrs["status"] == "finished"
    assert max(drift(run, invariant) for invariant in INVARIANTS) <= 1e-12
    if name == "dam_break_f":
        assert abs(run.u[-1]).max() == pytest.approx(0.5869456111, abs=2e-9)  # printed by paper_values.py


@pytest.mark.parametrize("letter", "ABCD")
def test_initial_invariants_are_the_printed_ones(letter):
    with open(ROOT / "postprocess/r2ch_post/studies/paper/invariants.csv") as file:
        printed = next(row for row in csv.DictReader(file) if row["case"] == letter)
    weight = 24 * np.pi / 377 / 0.2 if letter == "B" else 1  # the paper summed B with 0.2 for h
    run = solve(case(f"dam_break_{letter.lower()}"), t_end="1/256")
    for name in INVARIANTS:
        assert run.series[name][0] == pytest.approx(weight * float(printed[name]), rel=3e-15, abs=1e-15)


@pytest.mark.heavy
@pytest.mark.parametrize("letter", "ABCD")
def test_the_independent_errors_are_those_of_their_generator(letter):
    for row in paper_values.rows():
        if (row["refined"], row["case"]) == ("time", letter):
            assert float(row["independent"]) == pytest.approx(paper_values.error(row), rel=1e-4)


@pytest.mark.parametrize("refined, letter", [("space", "A"), ("space", "B"), ("time", "B"), ("time", "D")])
def test_convergence_table(refined, letter, tmp_path):
    errors = tables.errors(Lab(ROOT / "runs", tmp_path), refined, letter)
    assert len(errors) == 10
    for error in errors:
        assert error.ours == pytest.approx(error.independent, rel=1e-4)
        assert error.remark or error.ours == pytest.approx(error.printed, rel=2e-4)


@pytest.mark.parametrize(
    "independent, ours, passes",
    [
        (1e-3, 1.00009e-3, True),
        (1e-3, 1.0002e-3, False),
        (1e-8, 1.009e-8, True),
        (1e-8, 1.02e-8, False),
        (1e-3, float("nan"), False),
    ],
)
def test_report_fails_on_an_error_that_differs(independent, ours, passes, tmp_path):
    error = tables.Error("space", "A", "u", 20, 1000, ours, 2, independent, independent, "")
    results = report.Results([error], [tables.Invariants("A", [], [], 0)], FixedStep(tmp_path / "a.png", 0), [], [], [])
    assert all(passed for passed, _ in report.checks(results)) == passes
    assert ("DIFFERS" in report.write(results, tmp_path).read_text()) != passes


@pytest.mark.parametrize("solver", ["auto", "newton"])
@pytest.mark.parametrize("order", [2, 6])
@pytest.mark.parametrize("scheme", ["conservative", "crank-nicolson", "three-level"])
def test_steps_satisfy_the_written_scheme(scheme, order, solver):
    run = solve(
        case("dam_break_d"),
        nx=53,
        sigma=1.3,
        omega=0.2,
        u0="0.4*exp(-x^2)",
        dt=0.05,
        scheme=scheme,
        order_x=order,
        solver=solver,
        ranks=2,
    )
    assert len(run.time) == 21 and reference.scheme_residual(run) < 1e-9


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.heavy
def test_two_level_matches_the_default_solver(ranks):
    run = solve(case("dam_break_f"), t_end=2, solver="two-level", ranks=ranks)
    assert gap(run, solve(case("dam_break_f"), t_end=2)) < 1e-10
    assert 7 <= run.series["iterations"][1:].mean() <= 15  # linear convergence, from the old state


def test_two_level_says_when_it_stalls():
    fails(3, ["two-level", "stalls", "-solver newton"], case("dam_break_a"), nx=3200, dt="5/16", solver="two-level")


@pytest.mark.parametrize("scheme", ["crank-nicolson", "three-level"])
def test_other_schemes_are_second_order(scheme):
    errors = [
        solve(
            case("solitary_wave"),
            scheme=scheme,
            order_x=2,
            order_t=2,
            t_end=2,
            nx=1600 * k,
            dt=0.04 / k,
            series_every=2,
        ).series["error_u"][-1]
        for k in (1, 2)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.1)


def test_what_the_other_schemes_lose():
    crank, three = (solve(case("dam_break_e"), scheme=scheme, t_end=10) for scheme in ("crank-nicolson", "three-level"))
    assert drift(crank, "energy") > 1e-7 and drift(crank, "mass") < 1e-12
    assert drift(three, "energy") < 1e-12 and drift(three, "mass") < 1e-12 and drift(three, "momentum") > 1e-7


def test_rotation_breaks_the_peakons_symmetry():
    def asymmetry(run):
        return max(abs(run.u[:, 1:] + run.u[:, :0:-1]).max(), abs(run.rho[:, 1:] - run.rho[:, :0:-1]).max())

    assert asymmetry(solve(case("peakons_a"))) < 1e-5  # u0(-20) = -3e-7, where an odd periodic function is 0
    assert asymmetry(solve(case("peakons_b"))) > 0.1
