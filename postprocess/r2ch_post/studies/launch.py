"""Starts the r2ch program. Arguments go to it as they are, through no shell."""
from __future__ import annotations

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Mapping, Sequence

from ..messages import PostError

STOPPED = 75
WARNING = "r2ch: warning: "
# Open MPI 4 and 5 spell these differently as options, and other launchers have neither.
LAUNCHER_SETTINGS = {
    "OMPI_MCA_orte_execute_quiet": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    # Launchers know nothing of each other, and would all bind to the first cores.
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
}
# What a launcher tells its ranks. A program that inherits it takes itself for one of them.
RANK_MARKS = ("PMIX_RANK", "PMI_RANK", "OMPI_COMM_WORLD_RANK")
RANK_VARIABLES = re.compile(
    r"PMIX?_|PRTE_(?!MCA_)|OMPI_(?!MCA_|ALLOW_)|OMPI_MCA_(orte|ess|pmix|shmem|initial_wdir)|HYDR?A?_"
    r"|SLURM_(STEP|PROCID|LOCALID|SRUN|PMI|MPI_TYPE|CPU_BIND)"
)
TETHER = Path(__file__).with_name("tether.py")


def cores() -> int:
    return len(os.sched_getaffinity(0))


def _environment() -> dict[str, str]:
    inside = any(mark in os.environ for mark in RANK_MARKS)
    return {**LAUNCHER_SETTINGS, **{k: v for k, v in os.environ.items() if not (inside and RANK_VARIABLES.match(k))}}


def _execute(words: Sequence[str]) -> tuple[int, str]:
    """The exit code and the error output. However this process ends, the run stops with a checkpoint."""
    if not shutil.which(words[0]):
        raise PostError(f"cannot find the launcher {words[0]}; name another with --launcher")
    with tempfile.TemporaryFile("w+", errors="replace") as errors:  # a pipe would break under a run that is stopping
        process = subprocess.Popen(
            [sys.executable, "-I", "-S", str(TETHER), str(os.getpid()), *words],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=errors,
            env=_environment(),
            close_fds=False,  # so Python spawns it; a fork can deadlock while another thread is in OpenBLAS
        )
        try:
            process.wait()
        except BaseException:
            process.send_signal(signal.SIGUSR1)
            process.wait()
            raise
        errors.seek(0)
        return process.returncode, errors.read()


def _without(arguments: Sequence[str], keys: set[str]) -> list[str]:
    """The arguments less those that set one of the keys, since r2ch refuses a key given twice."""
    kept, dropping, awaited = [], False, False
    for word in arguments:
        option = re.match(r"--?([A-Za-z][\w-]*)(=|$)", word)
        if option and not awaited:
            dropping = option[1].lower().replace("-", "_") in keys
        awaited = bool(dropping and option and not awaited and not option[2])
        if not dropping:
            kept.append(word)
    return kept


def _program() -> str:
    """The one that R2CH names; else PATH's, or the one that came with this package."""
    folder = Path(__file__).resolve().parents[3]
    usual = ["r2ch", f"{folder}/build/r2ch", f"{folder}/../../bin/r2ch"]
    found = [shutil.which(place) for place in ([os.environ["R2CH"]] if os.environ.get("R2CH") else usual)]
    program = next((path for path in found if path), None)
    if program is None:
        raise PostError("cannot find the r2ch program; put it on PATH, or name it in the variable R2CH")
    return program


@dataclass
class Outcome:
    status: int
    message: str
    warnings: list[str]

    def require(self, *allowed: int) -> None:
        if self.status not in (0, *allowed):
            raise PostError(self.message, self.status if self.status in (2, 3, 4) else 1)


@dataclass
class Launcher:
    ranks: int = 1
    command: str = "mpirun"  # takes -n

    def attempt(
        self,
        case: Path | None,
        keys: Mapping[str, object],
        arguments: Sequence[str] = (),
        most_ranks: int | None = None,
    ) -> Outcome:
        """Runs the case quietly. `keys` win over `arguments`."""
        ranks = max(1, min(self.ranks, most_ranks or self.ranks))
        prefix = [*shlex.split(self.command), "-n", str(ranks)] if ranks > 1 else []
        keys = {"quiet": "on", **keys}
        replaced = {*keys, *(["h"] if "nx" in keys else []), *(["save_at"] if "save_every" in keys else [])}
        words = [
            *prefix,
            _program(),
            *([os.path.join(".", case)] if case else []),
            *_without(arguments, replaced),
            *(f"-{key}={value}" for key, value in keys.items()),
        ]
        if re.search(r"^~|\$", str(keys.get("output", ""))):  # r2ch expands a path unless it exists
            os.makedirs(str(keys["output"]), exist_ok=True)
        status, errors = _execute(words)
        lines = errors.splitlines()
        lines = [line for line in lines if line.startswith("r2ch: ")] or lines  # without the launcher's own
        message = "\n".join(line for line in lines if not line.startswith(WARNING)).removeprefix("r2ch: ")
        warnings = [line.removeprefix(WARNING) for line in lines if line.startswith(WARNING)]
        return Outcome(status, message or f"r2ch ended with status {status}", warnings)

    def run(
        self,
        case: Path,
        output: Path,
        keys: Mapping[str, object],
        arguments: Sequence[str] = (),
        most_ranks: int | None = None,
    ) -> Path:
        """Runs the case into `output`, replacing any run there."""
        outcome = self.attempt(case, {**keys, "output": output, "overwrite": "on"}, arguments, most_ranks)
        also_good = [STOPPED] if "max_steps" in keys else []
        outcome.require(*also_good)
        return output
