"""The commands of the README, the tutorial and the gallery, and the cases that are shipped."""
import csv
import re
from pathlib import Path

import numpy as np
import pages
import pytest
from figures import PICTURES
from harness import ROOT, case, heavy, read, solve

CASES = sorted(path.stem for path in (ROOT / "runs").glob("*.yaml"))
MANUAL = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Shorter domains for the large cases, with the same spacing and step.
SMALLER = {
    "dam_train": {"xmax": 100},
    "scaling": {"xmax": 100},
    "solitary_train": {"xmax": 400, "nx": 1792},
    "soliton_gas": {"xmax": 1000},
    "soliton_train": {"xmax": 1000},
}


def missing_pictures(page):
    return [source for source in PICTURES[page].values() if not Path(source).exists()]


def wording(line):
    """A line of output, without its numbers and its spacing."""
    return " ".join(re.sub(r"\d[\d.]*(e[-+]\d+)?", "#", line).split())


@pytest.mark.heavy
def test_the_readme_as_written():
    pages.run(pages.script("README.md").replace("dam_break_f.yaml", "dam_break_f.yaml -t_end 20"))
    assert missing_pictures("README") == []


@pytest.mark.heavy
def test_the_tutorial_as_written():
    page = "docs/tutorial.md"
    hump, dam = pages.blocks(page, "yaml")
    assert hump in case("hump").read_text()
    assert dam in case("gentle_dam").read_text()

    done = pages.run(pages.script(page))
    assert missing_pictures("tutorial") == []
    assert "exit code 75" in done.stdout

    # The first line names the commit and the processor.
    shown = "".join(pages.blocks(page, "text")).splitlines()[1:]
    printed = {wording(line) for line in (done.stdout + done.stderr).splitlines()}
    assert [line for line in shown if wording(line) not in printed] == []

    straight, resumed = read("output/hump"), read("output/paused")
    assert np.array_equal(resumed.u[: len(straight.u)], straight.u)

    with open("output/gentle_dam_sweep/sweep.csv", newline="") as file:
        speeds = [float(row["right_speed"]) for row in csv.DictReader(file)]
    assert (speeds[0], speeds[-1]) == pytest.approx((1.28635, 1.05878), abs=1e-4)
    assert " | ".join(f"{speed:.3f}" for speed in speeds) in (ROOT / page).read_text()


@pytest.mark.heavy
def test_the_gallery_as_written():
    done = pages.run(pages.script("docs/gallery.md"))
    assert missing_pictures("gallery") == []
    assert "too far between frames" not in done.stdout + done.stderr


@pytest.mark.heavy
@pytest.mark.parametrize("name", CASES)
def test_a_shipped_case_warns_only_if_its_file_says_so(name):
    expected = "the run warns" in case(name).read_text()
    run = solve(case(name), **SMALLER.get(name, {}))
    assert bool(run.stderr) == expected, run.stderr


@pytest.mark.parametrize("name", ["damped_wave", "dispersive_shock", heavy("soliton_gas")])
def test_shipped_studies_are_accurate(name):
    run = solve(case(name), **SMALLER.get(name, {}))
    assert not run.stderr
    assert run.series["error_estimate_u"].max() < 1e-3 * abs(run.u).max()


def test_the_gallery_names_every_case():
    gallery = (ROOT / "docs/gallery.md").read_text()
    first_of_a_set = {re.sub(r"_[a-f]$", "_a", name) for name in CASES}
    assert [name for name in first_of_a_set if f"{name}.yaml" not in gallery] == []


def test_make_figures_draws_every_picture_but_the_timings():
    drawn = {name for pictures in PICTURES.values() for name in pictures}
    assert {path.stem for path in (ROOT / "docs/figures").iterdir()} - drawn == {"accuracy", "scaling"}


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_link_of_the_manual_leads_somewhere():
    broken = []
    for page in MANUAL:
        for file, anchor in re.findall(r"\]\((?!https:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []
