"""Where the paper's cases are, and where their runs and figures go."""
from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from ...io.run import Run
from ..launch import Launcher


@dataclass
class Lab:
    cases: Path
    folder: Path

    def case(self, family: str, letter: str) -> Path:
        return self.cases / f"{family}_{letter.lower()}.yaml"

    def run(self, family: str, letter: str, purpose: str, **keys: object) -> Run:
        output = self.folder / "runs" / f"{family}_{letter.lower()}_{purpose}"
        return Run(Launcher().run(self.case(family, letter), output, keys))
