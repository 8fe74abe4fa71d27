"""Setting up, installing, and the library."""
import os
import re
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from claims import truths
from harness import BUILD, ROOT, case, command, execute, r2ch_command


def make(*words, **options):
    """With the flags that the build has, or it would be compiled again under the other tests."""
    strict = ["WERROR=1"] * ("-Werror" in (BUILD / "flags").read_text())
    return execute(["make", "-C", ROOT, f"BUILD={os.path.relpath(BUILD, ROOT)}", *strict, *words], **options)


@pytest.mark.heavy
def test_the_installed_tree_stands_alone(tmp_path):
    make("install", f"DESTDIR={tmp_path}/stage", "PREFIX=/opt/my r2ch")
    assert "prefix=/opt/my r2ch\n" in Path("stage/opt/my r2ch/lib/pkgconfig/r2ch.pc").read_text()
    prefix = Path(shutil.move("stage/opt/my r2ch", tmp_path / "my r2ch"))
    bare = {"PATH": "/usr/bin:/bin"}
    execute([prefix / "bin/r2ch", prefix / "share/r2ch/runs/dam_break_c.yaml"], env=bare)
    execute(
        [prefix / "bin/r2ch-post", "converge", prefix / "share/r2ch/runs/dam_break_c.yaml", "--levels", "1"], env=bare
    )
    assert Path("output/dam_break_c_converge/converge_space.png").exists() and os.access(
        prefix / "share/r2ch/jobscripts/long.sh", os.X_OK
    )

    (prefix / "share/r2ch/runs/mine.yaml").write_text("")
    make("uninstall", f"PREFIX={prefix}")
    assert [path.name for path in prefix.rglob("*") if not path.is_dir()] == ["mine.yaml"]


@pytest.fixture
def compile_client(tmp_path):
    make("install", f"PREFIX={tmp_path}/a prefix")
    flags = execute(
        ["pkg-config", "--dont-define-prefix", "--cflags", "--libs", "r2ch"],  # conda's guess would spoil the space
        env={**os.environ, "PKG_CONFIG_PATH": f"{tmp_path}/a prefix/lib/pkgconfig"},
    ).stdout
    return lambda source: execute(
        ["mpicc", "-Wall", "-Wextra", "-Werror", ROOT / source, "-o", "client", *shlex.split(flags), "-lm"]
    )


def test_the_manuals_example(compile_client):
    compile_client("docs/example.c")
    energies = re.findall(r"energy = (\S+)", execute(command("./client", 2)).stdout)
    assert [float(e) for e in energies] == pytest.approx(
        [6.426590811396586] * 5, abs=1e-12
    )  # the paper's, for dam break A


def test_two_solvers_on_a_users_communicator(compile_client):
    compile_client("tests/clients/two_solvers.c")
    done = execute([*command("./client", 3), case("dam_break_d")])
    assert done.stdout == done.stderr == ""


def test_the_library_gives_a_true_estimate_and_bound_at_each_step_and_after_a_new_state(compile_client):
    compile_client("tests/clients/estimates.c")
    keys = {"xmin": 0, "xmax": 2 * np.pi, "u0": "sin(x)", "rho0": 0}
    options = r2ch_command(**keys, nx=200, dt=0.05, t_end=10, scheme="explicit")[2:]
    done = execute(["./client", *options])
    *rows, (past_breaking, revived, h) = [np.array(line.split(), float) for line in done.stdout.splitlines()]
    figures, bounds, u = np.array(rows)[:, 0], np.array(rows)[:, 1], np.array(rows)[:, 2:]
    truth, doubt = truths.spectral(keys, 0.05 * np.arange(1, 18), u[0])
    errors = abs(u - truth[0]).max(axis=1) - doubt
    assert np.isnan(figures[:2]).all() and (3 * figures[2:] > errors[2:]).all()
    assert np.isnan(past_breaking) and errors[8] / 3 < revived < 1e-6
    assert (bounds[2:] > np.maximum(errors, figures)[2:]).all()
    assert h == pytest.approx(2 * np.pi / 200)


def test_the_library_passes_on_the_warning_that_steps_are_too_long(compile_client):
    compile_client("tests/clients/estimates.c")
    options = r2ch_command(xmin=0, xmax=40, u0="0.002*noise(x,0.3,1)", rho0=0, mu=0.6, nx=200, dt=1, t_end=200)[2:]
    assert "the steps are too long to be accurate" in execute(["./client", *options, "-scheme", "explicit"]).stderr


def test_only_the_public_names_are_exported():
    exported = {
        line.split()[-1] for line in execute(["nm", "-D", "--defined-only", BUILD / "libr2ch.so"]).stdout.splitlines()
    }
    assert exported == set(re.findall(r"\b(R2CH\w+)\(", (ROOT / "include/r2ch.h").read_text()))


def test_the_archive_holds_all_that_a_build_needs():
    make("dist")
    execute(["tar", "-xf", *BUILD.glob("r2ch-*.tar.gz")])
    (source,) = Path().iterdir()
    execute(["make", "-C", source, "-n", "install", "test-programs"])
    assert [path for path in source.rglob("*") if not path.exists()] == []  # a link that leads nowhere
    for folder in ("src", "include", "runs", "jobscripts", "docs", ".ci"):
        assert sorted(p.relative_to(source) for p in (source / folder).rglob("*")) == sorted(
            p.relative_to(ROOT) for p in (ROOT / folder).rglob("*")
        )


def stand_ins(**scripts):
    """An environment with only these programs, and the few that the set-up script itself uses."""
    Path("bin").mkdir()
    for name in ("env", "grep", "touch"):
        Path("bin", name).symlink_to(shutil.which(name))
    for name, text in scripts.items():
        Path("bin", name.replace("_", "-")).write_text(f"#!/bin/sh\n{text}\n")
        Path("bin", name.replace("_", "-")).chmod(0o755)
    return {"PATH": str(Path("bin").resolve()), "PYTHON": sys.executable}


@pytest.mark.parametrize(
    "words, user, sudo, installs",
    [([], 0, 1, True), ([], 1000, 0, True), ([], 1000, 1, False), (["--check"], 0, 0, False)],
)
def test_setup_installs_only_where_it_may(words, user, sudo, installs):
    env = stand_ins(
        id=f"echo {user}",
        sudo=f'[ "$1" = -n ] && exit {sudo}; exec "$@"',
        pkg_config="test -e installed",
        apt_get='echo "$@" >> log; [ "$1" = update ] || touch installed',
    )
    done = execute(["/bin/sh", ROOT / ".ci/setup", *words, "bench"], 0 if installs else 1, env=env)
    assert "libfftw3-dev" in (Path("log").read_text() if installs else done.stderr) and Path("log").exists() == installs


def test_a_wrong_petsc_dir_is_named():
    assert "PETSC_DIR=/nowhere" in make("PETSC_DIR=/nowhere", "requirements", status=2).stderr


def test_a_wrong_hdf5_dir_or_compiler_is_named():
    assert "no parallel HDF5 at HDF5_DIR=/nowhere" in make("HDF5_DIR=/nowhere", "requirements", status=2).stderr
    assert "CC=gcc does not find mpi.h" in make("CC=gcc", "requirements", status=2).stderr


def test_a_plain_compiler_in_the_environment_is_passed_over(tmp_path):
    plan = execute(["make", "-C", ROOT, "-n", f"BUILD={tmp_path}/build"], env={**os.environ, "CC": "gcc"}).stdout
    assert "mpicc -std=" in plan and "gcc -std=" not in plan


@pytest.mark.parametrize("way", ["HDF5_DIR", "h5pcc", "flags"])
def test_an_hdf5_without_a_package_file_is_found(way, tmp_path):
    if way == "h5pcc" and not execute(["mpicc", "-include", "hdf5.h", "-E", "-"], status=None).returncode:
        pytest.skip("the compiler has an HDF5 of its own, which comes first")
    for folder in ("include", "lib", "bin"):
        Path("site", folder).mkdir(parents=True)
    Path("site/include/hdf5.h").touch()
    Path("site/include/H5pubconf.h").write_text("#define H5_HAVE_PARALLEL 1\n")
    site = tmp_path / "site"
    Path("site/bin/h5pcc").write_text(f"#!/bin/sh\necho mpicc -I{site}/include -L{site}/lib -lhdf5_hl -lhdf5\n")
    Path("site/bin/h5pcc").chmod(0o755)
    settings = {
        "HDF5_DIR": {"HDF5_DIR": str(site)},
        "h5pcc": {"PATH": f"{site}/bin:{os.environ['PATH']}"},
        "flags": {"HDF5_CFLAGS": f"-I{site}/include", "HDF5_LIBS": f"-L{site}/lib -lhdf5_hl -lhdf5"},
    }
    plan = execute(["make", "-C", ROOT, "-n", f"BUILD={tmp_path}/build"], env={**os.environ, **settings[way]}).stdout
    assert f"-isystem {site}/include" in plan and f"-rpath,{site}/lib" in plan
