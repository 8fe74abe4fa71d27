"""Case files and the command line."""
import os
import re
from pathlib import Path

import pytest
from harness import ROOT, case, execute, fails, r2ch, r2ch_command, solve

GRID = "xmin: -6\nxmax: 6\nnx: 60\nt_end: 0.1\ndt: 1/20\n"


@pytest.mark.parametrize(
    "words",
    ["-kappa -pi/2", "--kappa -pi/2", "--kappa=-pi/2", "-KAPPA=-0.5*PI", "-kappa = -acos(0)", "–kappa -pi*2**-1"],
)
def test_spellings_of_a_key(words):
    assert solve(*words.split(), case("dam_break_a"), t_end=0.1).attrs["kappa"] == -1.5707963267948966


def test_the_command_line_wins_over_a_key_and_its_alternative():
    Path("c.yaml").write_text(GRID + "save_every: 0.05\nScheme: Three_Level\nu0: x < 0 ? 0 : 0*x\n")
    run = solve("c.yaml", "-save_at", "0.1", "--t-end", "0.2", "-probes", "-1", "2", h=0.1)
    assert (len(run.x), list(run.time), list(run.attrs["probes"]), run.attrs["scheme"]) == (
        120,
        [0, 0.1, 0.2],
        [-1, 2],
        "three-level",
    )


def test_paths_in_a_case_file_are_relative_to_it():
    Path("cases").mkdir()
    Path("cases/start.txt").write_text("".join(f"{x} 0 2\n" for x in range(20)))
    Path("cases/c.yaml").write_text("initial: start.txt\noutput: here\nt_end: 1\ndt: 0.5\n")
    r2ch("cases/c.yaml", ranks=2)
    assert Path("cases/here/solution.h5").exists()


@pytest.mark.parametrize(
    "text, phrases",
    [
        ("omgea: 1", ["c.yaml:6", "did you mean 'omega'"]),
        ("NX: 80", ["c.yaml:6", "twice", "c.yaml:3"]),
        ("mu: 0,5", ["c.yaml:6", "mu", "0.5"]),
        ("mu: nan", ["c.yaml:6", "finite"]),
        ("mu: .nan", ["c.yaml:6"]),
        ("mu: 1e999", ["finite"]),
        ("mu: 2*1e999", ["c.yaml:6"]),
        ("mu: 1/0", ["finite"]),
        ("mu:", ["needs a value"]),
        ("mu: x", ["unknown name 'x'"]),
        ("mu: [1]", ["not a list"]),
        ("mu: {a: 1}", ["flat"]),
        ("mu: 0x10", ["c.yaml:6"]),
        ("u0: x=5", ["assign"]),
        ("u0: sin(x", ["c.yaml:6", "u0"]),
        ("u0: 1/x", ["c.yaml:6", "not finite at x = 0"]),
        ("rho0: sqrt(5 - x)", ["x = 5.2"]),
        ("output: a: b", ["c.yaml:6", "quotes"]),
        ("u_exact: 1/t", ["u_exact", "not finite"]),
        ("order_x: 3", ["2 4 6 8"]),
        ("solver: fast", ["auto newton"]),
        ("max_wall: soon", ["10m"]),
        ("max_wall: 1:x", ["1:30:00"]),
        ("quiet: perhaps", ["on or off"]),
        ("probes: [7]", ["outside"]),
        ("save_at: -1", ["negative"]),
        ("h: 0.1", ["disagree"]),
        ("omega: 0.5\nkappa: 1", ["1 - 2 omega kappa"]),
        ("---\nmu: 1", ["one case"]),
        ("tol: 0", ["positive"]),
        pytest.param("probes: " + "[" * 100000, ["flat"], id="deep"),
        pytest.param("#" * 1000001, ["limit of 1 MB"], id="large"),
        pytest.param("u0: " + "x+" * 9000 + "x", ["16000 characters"], id="long"),
    ],
)
def test_bad_case_files(text, phrases):
    Path("c.yaml").write_text(GRID + text)
    fails(2, phrases, "c.yaml")
    assert os.listdir() == ["c.yaml"]


@pytest.mark.parametrize(
    "words, phrases",
    [
        ("-kapa 1", "did you mean -kappa"),
        ("-snes_monitr", "did you mean -snes_monitor"),
        ("-sens_view", "did you mean -snes_view"),
        ("-frobnicate", "unknown option"),
        ("-pc_type nonesuch", "nonesuch"),
        ("-snes_max_it many", "many"),
        ("-mu 1 -mu 2", "twice"),
        ("-mu", "needs a value"),
        ("-mu -nx 5", "needs a value"),
        ("-nx 60.5", "whole number"),
        ("-nx 4", "at least 6"),
        ("-nx 0", "no points"),
        ("-nx 1e30", "too large"),
        ("-nx 4294967297", "nx|memory"),
        ("-nx 2e12", "indices|memory"),
        ("-dt -1", "positive"),
        ("-xmax -6", "greater than"),
        ("-dt 1e-300", "steps"),
        ("other.yaml", "both taken"),
        ("-u0 1 + x", "quotes"),
        ("-resume -overwrite", "one of them"),
        ("-initial_time 1", "not given"),
        ("-initial missing.txt", "No such file"),
    ],
)
def test_bad_command_lines(words, phrases):
    assert re.search(phrases, fails(2, [], case("dam_break_a"), *words.split()))
    assert not os.listdir()


@pytest.mark.heavy
def test_refusals_are_printed_once_on_any_rank_count():
    fails(2, ["too many ranks", "at most 2"], case("dam_break_a"), nx=11, ranks=3)
    fails(2, "not finite at x = 5.2", case("dam_break_a"), u0="sqrt(5.1 - x)", ranks=3)
    fails(2, "No such file", "missing.yaml", ranks=3)
    fails(2, "t_end is required", xmin=0, xmax=1, nx=10, dt=1, ranks=2)


def test_a_grid_past_the_memory_is_refused_with_the_figure():
    done = execute(["sh", "-c", 'ulimit -v 4000000 && exec "$@"', "sh", *r2ch_command(case("dam_break_a"), nx=1e8)], 2)
    assert re.fullmatch(r"r2ch: the grid needs [23]\d\.?\d* GB of memory .* allows 4.1 GB.*\n", done.stderr)


def test_an_option_that_petsc_never_reads_draws_a_warning():
    assert "did not use the option -ksp_whatever_next" in solve(case("dam_break_c"), ksp_whatever_next=1).stderr


def test_a_stray_petscrc_is_not_read():
    Path(".petscrc").write_text("-snes_max_it 1\n")
    assert solve(case("dam_break_c")).attrs["status"] == "finished"


def test_help_and_the_manual_list_the_same_keys():
    listed = re.findall(r"^  -(\w+) ", r2ch("-help", ranks=2).stdout, re.M)
    manual = (ROOT / "docs/cases.md").read_text()
    assert len(listed) == len(set(listed)) > 30 and not [key for key in listed if f"`{key}`" not in manual]


@pytest.mark.parametrize("text, seconds", [("2-0", 172800), ("1-12", 129600), ("0-1:30", 5400), ("UNLIMITED", 1e999)])
def test_wall_times_are_read_as_slurm_reads_them(text, seconds):
    assert solve(case("dam_break_c"), t_end=0.01, max_wall=text).attrs["max_wall"] == seconds


@pytest.mark.parametrize(
    "formula, value",
    [("0.5 || 0", 1), ("0.5 && (0 || -0.1) ? 3 : 4", 3), ("max(0.2 && 0.3, 0 || 0)", 1), ("2^32 && 1 < 2 || 0", 1)],
)
def test_any_number_but_zero_is_true(formula, value):
    assert solve(case("dam_break_c"), t_end=0.01, u0=f"({formula})*(1 + 0*x)").u[0, 0] == value


@pytest.mark.heavy
def test_noise_takes_a_varying_length_and_refuses_a_varying_seed():
    keys = {"xmin": 0, "xmax": 4e5, "h": 0.5, "t_end": 0.01, "dt": 0.01, "estimate": "off"}  # an hour, if quadratic
    assert 0.009 < solve(**keys, u0="0.01*noise(x, 5 + sin(2*pi*x/4e5), 1)").u[0].std() < 0.011
    fails(2, "the seed of noise takes over", **{**keys, "xmax": 4e4}, u0="noise(x, 5, x)")


def test_no_drift_is_claimed_before_it_is_measured():
    done = r2ch(case("dam_break_c"), series_every=1, max_steps=3, status=75)
    assert "drift       not yet measured" in done.stdout and "0.0e+00," not in done.stdout


def test_the_memory_check_counts_the_crests():
    """The grid alone fits this limit, and the crests add 48 MB."""
    keys = {"xmin": 0, "xmax": 2e5, "nx": 2000000, "dt": 0.01, "t_end": 0.01, "scheme": "explicit", "estimate": "off"}
    keys.update(save_fields="none", env={"SLURM_MEM_PER_NODE": 100})
    fails(2, ["with its crests", "of memory"], **keys, crests=2000000)
