"""The tutorial, and the studies that are shipped."""
import csv
import os
import re

import pytest
from harness import BUILD, ROOT, case, execute, solve


def rows_of(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.heavy
def test_the_tutorial_as_written():
    os.symlink(BUILD, "build")
    os.symlink(ROOT / "runs", "runs")
    text = (ROOT / "docs/tutorial.md").read_text()
    assert re.search(r"```yaml\n(.*?)```", text, re.S)[1] in case("gentle_dam").read_text()
    execute(["sh", "-ec", "".join(re.findall(r"```sh\n(.*?)```", text, re.S))])
    speeds = {float(row["omega"]): float(row["right_speed"]) for row in rows_of("output/gentle_dam_sweep/sweep.csv")}
    assert speeds[0] == pytest.approx(1.28635, abs=1e-4) and speeds[0.2] == pytest.approx(1.05878, abs=1e-4)
    for speed in speeds.values():
        assert f"{speed:.3f}" in text


@pytest.mark.parametrize(
    "name", ["damped_wave", "dispersive_shock", pytest.param("soliton_gas", marks=pytest.mark.heavy)]
)
def test_shipped_studies_are_accurate(name):
    run = solve(case(name))
    assert not run.stderr and run.series["error_estimate_u"].max() < 1e-3 * abs(run.u).max()
