"""Redraws docs/figures, each picture by the commands of the page that shows it. Arguments choose the pages.

Two pictures are measurements of time, and are left alone. `make bench BENCH=ladders` draws accuracy.png, and the study
in docs/clusters.md draws scaling.png.
"""
import os
import sys
import tempfile
from pathlib import Path

import pages
from harness import ROOT, execute
from PIL import Image

from r2ch_post.studies.paper import figures as paper  # after harness, which puts it on the path
from r2ch_post.studies.paper.lab import Lab

WIDEST = 1400  # pixels, which is more than a page shows
COLOURS = 256  # a palette, which makes the files several times smaller

# For each page, the names of its pictures and the files that its commands write.
PICTURES = {
    "README": {"dam_break": "output/example/spacetime.png"},
    "tutorial": {
        "hump": "output/hump/spacetime.png",
        "sweep": "output/gentle_dam_sweep/sweep.png",
    },
    "gallery": {
        "solitary_waves": "output/solitary_head_on/compare_spacetime.png",
        "dispersive_shock": "output/dispersive_shock/profiles.png",
        "soliton_gas": "output/soliton_train/spacetime.png",
        "paper_dam_break": "output/f_paper/compare_profiles.png",
        "paper_peakons": "output/peakons_b/compare_profiles.png",
        "degasperis_procesi": "output/degasperis_procesi/profiles.png",
        "rlw_bore": "output/rlw_bore/profiles.png",
        "damped_wave": "output/damped_wave/profiles.png",
        "wave_maker": "output/wave_maker/spacetime.png",
        "workload": "output/scaling/profiles.png",
    },
    "rough-solutions": {"collision": "output/conservative/compare_spacetime.png"},
    "python": {"ensemble": "ensemble.png"},
    "large-runs": {
        "statistics": "output/gas/statistics.png",
        "solitons": "output/gas/solitons.png",
        "spectrum": "output/spectrum.png",
    },
    "paper": {"fixed_step": "figure_1_fixed_step.png", "peakons": "figure_4_peakons_u.png"},
}


def draw(page):
    if page == "paper":
        lab = Lab(ROOT / "runs", Path.cwd())
        paper.fixed_step(lab)
        paper.peakon_profiles(lab)
    elif page == "python":
        code = "\n".join(pages.blocks("docs/python.md", "python"))
        environment = {**os.environ, "PYTHONPATH": str(ROOT / "postprocess"), "MPLBACKEND": "agg"}
        execute([sys.executable, "-c", code], env=environment)
    else:
        done = pages.run(pages.script("README.md" if page == "README" else f"docs/{page}.md"), timeout=3600)
        print(done.stdout, done.stderr, sep="", end="")


def shrink(source, target):
    picture = Image.open(source).convert("RGB")
    picture.thumbnail((WIDEST, WIDEST), Image.LANCZOS)
    picture.quantize(COLOURS, method=Image.FASTOCTREE).save(target, optimize=True)


def main(chosen):
    for page in chosen or PICTURES:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            draw(page)
            for name, source in PICTURES[page].items():
                shrink(source, ROOT / f"docs/figures/{name}.png")
                print(f"Wrote docs/figures/{name}.png")
            os.chdir(ROOT)


if __name__ == "__main__":
    main(sys.argv[1:])
