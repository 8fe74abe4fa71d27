"""The parts of the equations that post-processing needs, in the names of src/model/system.h."""
from __future__ import annotations

from dataclasses import dataclass
from typing import Iterable

import numpy as np

from ..io.run import Run
from ..messages import PostError

COEFFICIENTS = ("kappa", "sigma", "mu", "omega", "alpha", "nonlinearity")  # that System knows


def require_only(run: Run, taken: Iterable[str], analysis: str) -> None:
    """Refuses a key of the equations that is off its default, unless the analysis takes it.

    Files without the attribute have only keys that are older than it, which each analysis looks at itself.
    """
    if others := [key for key in run.attrs.get("equation_keys_changed", "").split() if key not in taken]:
        raise PostError(f"{run.name} sets {others[0]}, a key of the equations that {analysis} does not take")


@dataclass(frozen=True)
class System:
    """Solved for u_t, the first equation is u_t = -drift u_x - G (pressure_x - turning), with G = (1 - α² d²/dx²)⁻¹."""

    kappa: float
    sigma: float
    mu: float  # over α²
    omega: float
    alpha: float
    nonlinearity: tuple[float, ...]

    @classmethod
    def of(cls, run: Run) -> System:
        kappa, sigma, mu, omega = (run.attrs[name] for name in ("kappa", "sigma", "mu", "omega"))
        return cls(kappa, sigma, mu / run.alpha**2, omega, run.alpha, run.nonlinearity())

    def drift(self, u: np.ndarray) -> np.ndarray:
        return self.sigma * u - self.mu

    def pressure(self, u: np.ndarray, ux: np.ndarray | float, rho: np.ndarray) -> np.ndarray:
        c1, c2, c3 = self.nonlinearity
        nonlinear = u * u * (c1 / 2 + u * (c2 / 3 + u * c3 / 4))
        of_u = (self.mu - self.kappa) * u + nonlinear + self.sigma * ((self.alpha * ux) ** 2 - u * u) / 2
        return of_u + (0.5 - self.omega * (self.kappa + u)) * rho**2

    def turning(self, ux: np.ndarray, rho: np.ndarray) -> np.ndarray:
        return self.omega * rho**2 * ux
