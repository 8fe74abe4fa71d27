"""What a sweep has run, and where.

FOLDER/.sweep/KEY_N holds the value of the run in FOLDER/KEY_N, and FOLDER/.sweep/runs lists the runs of the latest
sweep. jobscripts/sweep.sh keeps the same record. A folder from before there was one is read by its runs' names.
"""
from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any, Mapping, Sequence

from ..messages import PostError
from .run import Run, as_typed

# Besides those of the equations, the keys that make two runs different problems.
COMPARED = (
    "xmin xmax nx h t_end dt u0 m0 rho0 initial_hash initial_time initial_frame scheme order_x order_t accuracy"
).split()
FOLLOWERS = {"initial": ("initial_hash",), "nx": ("h",), "h": ("nx",), "u0": ("m0",), "m0": ("u0",)}


def stored_value(attrs: Mapping[str, Any], key: str) -> float | str | None:
    name = key.lower().replace("-", "_")
    return as_typed(attrs.get(f"parameter_{name}", attrs.get(name)))


def _numbered(folder: Path) -> list[re.Match[str]]:
    matches = (re.fullmatch(r"(.+)_([1-9]\d{0,5})", path.name) for path in folder.glob("*") if path.is_dir())
    return [match for match in matches if match]


def _unrecorded_value(run_folder: Path, key: str, values: Sequence[str]) -> str | None:
    """Which of the values an unrecorded run has, as far as that shows without evaluating a formula."""
    try:
        with Run(run_folder) as run:
            stored = stored_value(run.attrs, key)
    except PostError:
        return None
    for value in values:
        if value == stored or re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", value) and float(value) == stored:
            return value
    return None


def assign(folder: Path, key: str, values: Sequence[str]) -> list[Path]:
    """Records a sweep, and gives each value's folder: the one that it had, or else the first that is free."""
    record = folder / ".sweep"
    held = {path.name: path.read_text() for path in record.glob(f"{key}_*")}
    for match in _numbered(folder):
        if match[1] == key and match[0] not in held and (value := _unrecorded_value(folder / match[0], key, values)):
            held[match[0]] = value
    name_of = {value: name for name, value in held.items()}
    free = (name for n in range(len(held) + len(values)) if (name := f"{key}_{n + 1}") not in held)
    record.mkdir(parents=True, exist_ok=True)
    for value in values:
        name_of[value] = name_of.get(value) or next(free)
        (record / name_of[value]).write_text(value)
    (record / "runs").write_text("".join(f"{name_of[value]}\n" for value in values))
    return [folder / name_of[value] for value in values]


def is_sweep(folder: Path) -> bool:
    return not (folder / "solution.h5").exists() and ((folder / ".sweep").is_dir() or bool(_numbered(folder)))


def read(folder: Path) -> tuple[str, list[tuple[Path, str]]]:
    """The key of the latest sweep in a folder, and its runs with their values."""
    record = folder / ".sweep"
    if (record / "runs").exists() and (names := (record / "runs").read_text().split()):
        return names[0].rpartition("_")[0], [(folder / name, (record / name).read_text()) for name in names]
    found = _numbered(folder)
    keys = sorted({match[1] for match in found})
    if len(keys) != 1:
        raise PostError(
            f"{folder} must hold one sweep, in folders KEY_1, KEY_2 and so on; it has {', '.join(keys) or 'none'}"
        )
    return keys[0], [(folder / f"{keys[0]}_{n + 1}", "") for n in range(max(int(match[2]) for match in found))]


def _same(name: str, a: Mapping[str, Any], b: Mapping[str, Any]) -> bool:
    x, y = (attrs.get("dt_requested" if name == "dt" else name) for attrs in (a, b))
    if name == "h":  # it is rounded to fit the domain
        return math.isclose(a["h"], b["h"], rel_tol=1 / min(a["nx"], b["nx"]))
    return bool(x == y)


def other_differences(key: str, runs: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """Refuses runs that differ in more than the key. Returns the numbers that may be formulas of it.

    The attributes of each run must hold its Run.equations() and their `equation_keys`.
    A solution stores such a number and not its formula. It shows by having another value in every run.
    """
    key, all_attrs = key.lower().replace("-", "_"), list(runs.values())
    equations = list(dict.fromkeys(name for attrs in all_attrs for name in attrs["equation_keys"].split()))
    is_name = key in equations or any(f"parameter_{key}" in attrs for attrs in all_attrs)
    parameters = sorted({name for attrs in all_attrs for name in attrs if name.startswith("parameter_")})
    following = []
    for name in [*equations, *COMPARED, *parameters]:
        given = any(name in attrs and name not in attrs["defaulted"].split() for attrs in all_attrs)
        if not given or name in (key, f"parameter_{key}", *FOLLOWERS.get(key, ())) or key == "parameters":
            continue
        odd = [run for run, attrs in runs.items() if not _same(name, attrs, all_attrs[0])]
        if not odd:
            continue
        numbers = {attrs.get(name) for attrs in all_attrs if name not in attrs["defaulted"].split()}
        is_number = name != "initial_hash" and all(isinstance(number, (int, float, tuple)) for number in numbers)
        if not (is_name and is_number and len(numbers) == len(runs)):
            raise PostError(
                f"{next(iter(runs))} and {odd[0]} differ in {name.removeprefix('parameter_')} as well as in {key}, "
                "so they are not one sweep; run it again with -overwrite, or move the odd runs away"
            )
        following.append(name.removeprefix("parameter_"))
    return following
