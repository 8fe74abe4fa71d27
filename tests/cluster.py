"""Drives the private SLURM of cluster.sh."""
import contextlib
import os
import tempfile
from unittest import mock

from harness import ROOT, execute


def control(*words, status=0):
    return execute([ROOT / "tests/cluster.sh", *words], status)


def on(host, *words, status=0):
    return control("on", host, *words, status=status).stdout


@contextlib.contextmanager
def running():
    with tempfile.TemporaryDirectory(prefix="r2ch-") as folder, mock.patch.dict(os.environ, CLUSTER_DIR=folder):
        os.chmod(folder, 0o755)
        for name in ("pml", "btl", "ess_singleton_isolated"):  # these are for one machine
            os.environ.pop(f"OMPI_MCA_{name}", None)
        os.environ["OMPI_MCA_orte_tmpdir_base"] = "/mnt"
        try:
            control("start")
            yield
        finally:
            control("stop")
