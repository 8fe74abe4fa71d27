"""Starts the r2ch program. Arguments go to it as they are, through no shell."""
from __future__ import annotations

import os
import re
import shlex
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Mapping, Sequence

from .run import PostError

STOPPED = 75
WARNING = "r2ch: warning: "
# Open MPI 4 and 5 spell these differently as options, and other launchers have neither.
LAUNCHER_SETTINGS = {
    "OMPI_MCA_orte_execute_quiet": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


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
    folder = Path(__file__).resolve().parents[2]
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
        try:
            done = subprocess.run(
                words,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                env={**LAUNCHER_SETTINGS, **os.environ},
            )
        except FileNotFoundError as error:
            raise PostError(f"cannot find the launcher {words[0]}; name another with --launcher") from error
        lines = done.stderr.splitlines()
        lines = [line for line in lines if line.startswith("r2ch: ")] or lines  # without the launcher's own
        message = "\n".join(line for line in lines if not line.startswith(WARNING)).removeprefix("r2ch: ")
        warnings = [line.removeprefix(WARNING) for line in lines if line.startswith(WARNING)]
        return Outcome(done.returncode, message or f"r2ch ended with status {done.returncode}", warnings)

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
        outcome.require(*[STOPPED] * ("max_steps" in keys))
        return output
