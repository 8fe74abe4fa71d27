"""A newcomer's mistakes get their cure in one message, and advice can be followed."""
import re
import shlex
from pathlib import Path

import pytest
from harness import ROOT, case, fails, r2ch, solve

DOMAIN = "-xmin -20 -xmax 20 -t_end 1"
GRID = f"{DOMAIN} -nx 100 -dt 0.1"
SHOCK = {"u0": "-2*x*exp(-x^2)", "xmin": -10, "xmax": 10, "nx": 400, "dt": 0.01, "t_end": 1, "estimate": "off"}


@pytest.mark.parametrize(
    "typed, cure",
    [
        ("-resume output/gas", "write -resume -output output/gas"),
        ("c.yaml -resume output/gas", "write -resume -output output/gas"),
        ("output/gas -resume", "give -output output/gas"),
        ("output/gas/solution.h5", "-resume -output FOLDER"),
        ("-T 5", "did you mean -t_end?"),
        ("-tmax 5", "did you mean -t_end?"),
        ("-L 40", "xmin and xmax"),
        ("-o out", "did you mean -output?"),
        ("-tau 0.1", "did you mean -dt?"),
        ("-restart", "did you mean -resume?"),
        ("-z 1", "-help lists the keys"),
        ("c.yaml omega=0.1", "write -omega 0.1"),
        ("omega 0.1", "write -omega VALUE"),
        (f"{GRID} -u0 sech^2(x)", "as in sech(x)^2"),
        (f"{GRID} -u0 exp[-x]", "as in exp(x)"),
        (f"{GRID} -u0 2sin(x)", "product with *"),
        (f"{GRID} -u0 x(1-x)", "product with *"),
        (DOMAIN, "-accuracy"),
        (f"{DOMAIN} -nx 100", "-accuracy"),
    ],
)
def test_a_first_mistake_gets_its_cure(typed, cure):
    Path("output/gas").mkdir(parents=True)
    Path("output/gas/solution.h5").touch()
    Path("c.yaml").write_text("nx: 100\n")
    fails(2, cure, *typed.split())


def test_a_case_file_may_be_named_like_a_setting():
    Path("omega=0.1").write_text(Path(case("dam_break_a")).read_text())
    assert solve("omega=0.1", t_end=0.01).attrs["nx"] == 60


def test_help_has_every_key_under_a_heading_and_an_example_that_runs():
    said = r2ch("-help").stdout
    groups = dict(re.findall(r"(?m)^(\w[\w ]+):\n((?:  -.*\n)+)", said))
    assert "  -t_end " in groups["Domain and time"]
    assert "  -omega " in groups["Equations"]
    for key in re.findall(r"(?m)^  X\((\w+),", (ROOT / "src/case/keys.h").read_text()):
        assert f"  -{key} " in "".join(groups.values())
    (example,) = re.findall(r"(?m)^  r2ch (-xmin .*)", said)
    assert r2ch(*shlex.split(example)).stderr == ""


def test_a_shock_is_not_left_to_the_filter():
    said = r2ch(case("degasperis_procesi"), **SHOCK, filter=1, status=3).stderr
    assert "keep the filter" not in said
    assert "viscosity" in said.splitlines()[-1]
    assert solve(case("degasperis_procesi"), **SHOCK, viscosity=0.1).attrs["status"] == "finished"


def test_a_blow_up_from_ripples_is_told_of_the_filter():
    keys = {"b": -3, "u0": "0.2*exp(-x^2/25)", "xmin": -40, "xmax": 40, "t_end": 160, "estimate": "off"}
    said = r2ch(case("degasperis_procesi"), **keys, status=3).stderr
    assert "try filter 1" in said.splitlines()[-1]
    assert solve(case("degasperis_procesi"), **keys, filter=1).attrs["status"] == "finished"


def test_the_explicit_scheme_is_advised_only_an_order_that_it_has():
    said = solve(case("peakons_a"), scheme="explicit", t_end=0.2).stderr
    assert set(re.findall(r"with order_x (\d+)", said)) == {"4"}


def test_a_coarse_case_says_what_to_add():
    said = solve(case("dam_break_a"), t_end=1).stderr
    assert "coarser companion runs" in said
    (target,) = re.findall(r"(?m)These settings are coarse; .* add -accuracy (\S+)$", said)
    assert r2ch(case("dam_break_a"), t_end=1, accuracy=target).stderr == ""


def test_settings_of_the_command_line_must_make_way_for_a_search():
    assert "leave out -nx and -dt" in solve(case("dam_break_a"), t_end=1, nx=60, dt=0.01).stderr


def test_lines_that_say_nothing_are_left_out():
    said = solve(*GRID.split(), u0="0.1*exp(-x^2/9)", rho0=0, scheme="explicit").stdout
    assert "  drift " in said
    assert "mass" not in said
    assert "in rho" not in said
    assert "theory" not in said


def test_a_corner_is_not_promised_that_a_search_holds_it():
    said = solve(case("peakons_a"), t_end=0.2).stderr
    assert "use scheme characteristics" in said
    assert "if that feature is smooth, add -accuracy" in said
