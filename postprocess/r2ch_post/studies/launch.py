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
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Iterator, Mapping, Sequence

from ..messages import PostError
from .meter import Meter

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
POLL_SECONDS = 0.01  # between looks at whether a run has ended
# A script's arrays lie in a passing file, which messages call by a name that means something to the user.
SCRATCH_PREFIX = ".r2ch-"
ARRAYS_FILE = "arrays.h5"
ARRAYS_NAME = "the script's array"
TETHER = Path(__file__).with_name("tether.py")


def cores() -> int:
    return len(os.sched_getaffinity(0))


def _environment() -> dict[str, str]:
    inside = any(mark in os.environ for mark in RANK_MARKS)
    return {**LAUNCHER_SETTINGS, **{k: v for k, v in os.environ.items() if not (inside and RANK_VARIABLES.match(k))}}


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
    printed: str

    def require(self, *allowed: int) -> None:
        if self.status not in (0, *allowed):
            raise PostError(self.message, self.status if self.status in (2, 3, 4) else 1)


@dataclass
class Request:
    """What one launch is to run. `keys` win over `arguments`."""

    case: Path | None
    keys: Mapping[str, object]
    arguments: Sequence[str] = ()
    most_ranks: int | None = None


def _text_of(file: IO[str]) -> str:
    with file:
        file.seek(0)
        return file.read()


class _Job:
    """A launch in progress. However this process ends, the run stops with a checkpoint."""

    def __init__(self, words: Sequence[str]) -> None:
        if not shutil.which(words[0]):
            raise PostError(f"cannot find the launcher {words[0]}; name another with --launcher")
        self.printed = tempfile.TemporaryFile("w+", errors="replace")  # a pipe would break under a run that is stopping
        self.errors = tempfile.TemporaryFile("w+", errors="replace")
        self.process = subprocess.Popen(
            [sys.executable, "-I", "-S", str(TETHER), str(os.getpid()), *words],
            stdin=subprocess.DEVNULL,
            stdout=self.printed,
            stderr=self.errors,
            env=_environment(),
            close_fds=False,  # so Python spawns it; a fork can deadlock while another thread is in OpenBLAS
        )

    def outcome(self) -> Outcome:
        """Waits for the end."""
        status = self.process.wait()
        lines = re.sub(rf"\S*{SCRATCH_PREFIX}\w+/{ARRAYS_FILE}", ARRAYS_NAME, _text_of(self.errors)).splitlines()
        lines = [line for line in lines if line.startswith("r2ch: ")] or lines  # without the launcher's own
        message = "\n".join(line for line in lines if not line.startswith(WARNING)).removeprefix("r2ch: ")
        warnings = [line.removeprefix(WARNING) for line in lines if line.startswith(WARNING)]
        warnings = [line for line in warnings if f"{ARRAYS_NAME} has no variable" not in line]  # one field is enough
        return Outcome(status, message or f"r2ch ended with status {status}", warnings, _text_of(self.printed))


@contextmanager
def advice_on_interrupt(advice: str) -> Iterator[None]:
    """Gives an interrupt of the block a message, which says how to go on."""
    try:
        yield
    except KeyboardInterrupt:
        raise KeyboardInterrupt(advice) from None


@dataclass
class Launcher:
    ranks: int = 1
    command: str = "mpirun"  # takes -n
    progress: bool | None = False  # whether to show a bar; None shows one in a terminal or a notebook

    def _words(self, request: Request) -> list[str]:
        ranks = max(1, min(self.ranks, request.most_ranks or self.ranks))
        prefix = [*shlex.split(self.command), "-n", str(ranks)] if ranks > 1 else []
        keys: dict[str, object] = {"quiet": "on", **request.keys}
        replaced = {*keys, *(["h"] if "nx" in keys else []), *(["save_at"] if "save_every" in keys else [])}
        if re.search(r"^~|\$", str(keys.get("output", ""))):  # r2ch expands a path unless it exists
            os.makedirs(str(keys["output"]), exist_ok=True)
        return [
            *prefix,
            _program(),
            *([os.path.join(".", request.case)] if request.case else []),
            *_without(request.arguments, replaced),
            *(f"-{key}={value}" for key, value in keys.items()),
        ]

    def attempt_all(self, requests: Sequence[Request], jobs: int = 1, what: str = "running") -> list[Outcome]:
        """Runs them quietly, so many at a time. An interrupt waits until each has written its checkpoint."""
        waiting = list(range(len(requests)))
        running: dict[int, _Job] = {}
        outcomes: dict[int, Outcome] = {}
        with Meter(what, len(requests), self.progress) as meter:
            try:
                while waiting or running:
                    while waiting and len(running) < jobs:
                        k = waiting.pop(0)
                        running[k] = _Job(self._words(requests[k]))
                    time.sleep(POLL_SECONDS)
                    for k in [k for k, job in running.items() if job.process.poll() is not None]:
                        outcomes[k] = running.pop(k).outcome()
                    stopped = [k for k, outcome in outcomes.items() if outcome.status == STOPPED]
                    folders = [str(requests[k].keys.get("output")) for k in (*running, *stopped)]
                    meter.show(len(outcomes) - len(stopped), folders, is_last=len(outcomes) == len(requests))
            finally:
                for job in running.values():
                    job.process.send_signal(signal.SIGUSR1)
                for job in running.values():
                    job.outcome()
        return [outcomes[k] for k in range(len(requests))]

    def run(
        self,
        case: Path | None,
        output: Path,
        keys: Mapping[str, object],
        arguments: Sequence[str] = (),
        most_ranks: int | None = None,
        what: str = "running",
    ) -> Path:
        """Runs the case into `output`, replacing any run there."""
        request = Request(case, {**keys, "output": output, "overwrite": "on"}, arguments, most_ranks)
        also_good = [STOPPED] if "max_steps" in keys else []
        self.attempt_all([request], what=what)[0].require(*also_good)
        return output
