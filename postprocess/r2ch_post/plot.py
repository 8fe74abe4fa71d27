"""The plots. Each draws into the axes `ax`, or else into a new pyplot figure, and returns those axes.

`title` replaces the run's name and error, and `xlim` and `ylim` are the ends of the axes.
"""
from .plotting.animate import animate
from .plotting.profiles import profiles
from .plotting.scaling import scaling
from .plotting.series import diagnostics, drift, error, integrals, invariants, probes
from .plotting.sheets import contours, spacetime, surface
from .plotting.solitons import solitons
from .plotting.spectrum import spectrum, strip
from .plotting.statistics import statistics
from .plotting.studies import converge, sweep
from .plotting.waves import heights, waves

__all__ = [
    "animate",
    "contours",
    "converge",
    "diagnostics",
    "drift",
    "error",
    "heights",
    "integrals",
    "invariants",
    "probes",
    "profiles",
    "scaling",
    "solitons",
    "spacetime",
    "spectrum",
    "statistics",
    "strip",
    "surface",
    "sweep",
    "waves",
]
