"""usage: make bench [BENCH="section ..."]"""
import os
import sys

from . import (
    accuracy,
    analyses,
    default_scheme,
    everyday,
    large,
    model,
    network,
    peakons,
    small_searches,
    speed,
    writing,
)
from .timing import FOLDER

SECTIONS = {
    "speed": speed.sizes,
    "speedup": speed.speedup,
    "orders": speed.orders,
    "accuracy": accuracy.report,
    "long_steps": default_scheme.long_steps,
    "default_scheme": default_scheme.to_accuracy,
    "short_steps": default_scheme.short_steps,
    "output": default_scheme.output,
    "many_waves": accuracy.many_waves,
    "search": accuracy.search,
    "small_searches": small_searches.report,
    "second_rank": everyday.second_rank,
    "sources": everyday.sources,
    "small_grids": everyday.small_grids,
    "gas": everyday.gas,
    "ladders": accuracy.ladders,
    "estimate": accuracy.estimate,
    "peakons": peakons.report,
    "writing": writing.report,
    "model": model.report,
    "model_explicit": model.explicit,
    "plan": large.plans,
    "reductions": large.reductions,
    "analyses": analyses.report,
    "large": large.sizes,
    "network": network.report,
}

unknown = set(sys.argv[1:]) - set(SECTIONS)
if unknown:
    sys.exit(f"no section {unknown.pop()}; there are: {' '.join(SECTIONS)}")
FOLDER.mkdir(parents=True, exist_ok=True)
os.chdir(FOLDER)
for name in sys.argv[1:] or [name for name in SECTIONS if name != "network" or os.geteuid() == 0]:
    print(f"\n## {name}\n", flush=True)
    SECTIONS[name]()
