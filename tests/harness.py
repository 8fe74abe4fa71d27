"""Starts the programs under test, and reads what they write."""
import hashlib
import io
import os
import re
import subprocess
import sys
import time
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / os.environ.get("R2CH_BUILD", "build")
INVARIANTS = ("energy", "momentum", "mass")
sys.path.insert(0, str(ROOT / "postprocess"))

# Open MPI on one machine, as root if need be, with more ranks than cores and without its pauses.
os.environ.update(
    {
        f"OMPI_MCA_{name}": value
        for name, value in {
            "pml": "ob1",
            "btl": "^tcp,openib,ofi,uct,usnic",
            "orte_execute_quiet": "1",
            "ess_singleton_isolated": "1",
            "rmaps_base_oversubscribe": "1",
            "hwloc_base_binding_policy": "none",
            "mpi_yield_when_idle": "1",
            "odls_base_sigkill_timeout": "0",
            "btl_vader_single_copy_mechanism": "none",
        }.items()
    }
)
os.environ.update(
    OMPI_ALLOW_RUN_AS_ROOT="1",
    OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1",
    PRTE_MCA_rmaps_default_mapping_policy=":oversubscribe",
    PRTE_MCA_hwloc_default_binding_policy="none",
    HWLOC_COMPONENTS="-linuxio,-pci,-opencl,-gl,-x86",  # looking for devices takes a fifth of a short launch
    R2CH=str(BUILD / "r2ch"),
)


def case(name):
    return ROOT / "runs" / f"{name}.yaml"


def heavy(*values):
    """Parameters that are left to `make test-heavy`."""
    return pytest.param(*values, marks=pytest.mark.heavy)


def shim(name, **settings):
    """The environment that preloads one of tests/shims."""
    return {"LD_PRELOAD": str(BUILD / "tests/shims" / f"{name}.so"), **{k: str(v) for k, v in settings.items()}}


def command(program, ranks=1, env=None):
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, "env", *(f"{k}={v}" for k, v in (env or {}).items()), str(program)]


def r2ch_command(*words, ranks=1, env=None, **keys):
    options = [
        word for key, value in keys.items() for word in ([f"-{key}"] if value is True else [f"-{key}", str(value)])
    ]
    return [*command(BUILD / "r2ch", ranks, env), *map(str, words), *options]


def execute(words, status=0, timeout=600, **options):
    done = subprocess.run(
        list(map(str, words)),
        capture_output=True,
        text=True,
        errors="replace",
        timeout=timeout,
        stdin=subprocess.DEVNULL,
        **options,
    )
    done.stderr = re.sub(r"(?ms)^-{70,}\n(prterun|mpirun) .*?^-{70,}\n", "", done.stderr)  # Open MPI 5 cannot be quiet
    done.stderr = re.sub(r"(?m)^\[\S+\] PMIX ERROR: PMIX_ERR_UNREACH .*\n", "", done.stderr)  # as it ends a failed job
    assert status is None or done.returncode == status, f"exit {done.returncode}\n{done.stdout}\n{done.stderr}"
    return done


def r2ch(*words, status=0, timeout=600, **keys):
    return execute(r2ch_command(*words, **keys), status, timeout)


def post(*words, status=0):
    """Runs r2ch-post in this process, since its imports take longer than most of its commands."""
    from r2ch_post.cli import main

    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("default", RuntimeWarning)
        try:
            code = main(list(map(str, words)))
        except SystemExit as refusal:
            code = refusal.code
    said = err.getvalue() + "".join(f"{w.message}\n" for w in warned if w.category in (RuntimeWarning, UserWarning))
    assert status is None or code == status, f"exit {code}\n{out.getvalue()}\n{said}"
    return subprocess.CompletedProcess(words, code, out.getvalue(), said)


def only_message(stderr, phrases):
    """Checks for exactly one message besides the warnings, which holds the phrases."""
    lines = [line for line in stderr.splitlines() if "r2ch: warning" not in line]
    assert len(lines) == 1 and lines[0].startswith("r2ch: "), lines
    for phrase in [phrases] if isinstance(phrases, str) else phrases:
        assert phrase in lines[0]
    return lines[0]


def fails(status, phrases, *words, **keys):
    """Checks for this exit code and exactly one message, which holds the phrases."""
    return only_message(r2ch(*words, status=status, **keys).stderr, phrases)


def read(folder):
    """The visible frames and rows."""
    with h5py.File(Path(folder) / "solution.h5", "r", locking=False) as file:
        frames, rows = np.isfinite(file["time"][:]), np.isfinite(file["series/time"][:])
        return SimpleNamespace(
            x=file["x"][:],
            time=file["time"][:][frames],
            u=file["u"][:][frames],
            rho=file["rho"][:][frames],
            slots=len(frames),
            series={name: data[:][rows] for name, data in file["series"].items() if name != "probe"},
            attrs={k: v.decode() if isinstance(v, bytes) else v for k, v in file.attrs.items()},
        )


def plan(*words, **keys):
    lines = [line.split("#")[0].strip() for line in r2ch(*words, plan=True, **keys).stdout.splitlines()]
    return {name: float(value) for name, value in (line.split(": ") for line in lines if line)}


def solve(*words, **keys):
    done = r2ch(*words, output="solved", overwrite=True, **keys)
    run = read("solved")
    run.stdout, run.stderr = done.stdout, done.stderr
    return run


def gap(a, b):
    assert np.array_equal(a.time, b.time)
    return max(abs(a.u - b.u).max(), abs(a.rho - b.rho).max())


def drift(run, name):
    return abs(run.series[name] - run.series[name][0]).max() / run.series["energy"][0]


def assert_identical(a, b):
    for name in ("x", "time", "u", "rho"):
        assert getattr(a, name).tobytes() == getattr(b, name).tobytes(), name
    assert a.series.keys() == b.series.keys()
    for name in a.series:
        assert a.series[name].tobytes() == b.series[name].tobytes(), name


def contents(folder):
    """A digest of each file, so that a failed comparison is short and names it."""
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in Path(folder).iterdir()}


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
