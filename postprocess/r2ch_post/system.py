"""The parts of the equations that post-processing needs, in the names of src/model/system.h."""
from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .run import Run


@dataclass(frozen=True)
class System:
    """Solved for u_t, the first equation is u_t = -drift u_x - G (pressure_x - turning), with G = (1 - d²/dx²)⁻¹."""

    kappa: float
    sigma: float
    mu: float
    omega: float

    @classmethod
    def of(cls, run: Run) -> System:
        return cls(*(run.attrs[name] for name in ("kappa", "sigma", "mu", "omega")))

    def drift(self, u: np.ndarray) -> np.ndarray:
        return self.sigma * u - self.mu

    def pressure(self, u: np.ndarray, ux: np.ndarray | float, rho: np.ndarray) -> np.ndarray:
        of_u = (self.mu - self.kappa + (3 - self.sigma) * u / 2) * u + self.sigma * ux**2 / 2
        return of_u + (0.5 - self.omega * (self.kappa + u)) * rho**2

    def turning(self, ux: np.ndarray, rho: np.ndarray) -> np.ndarray:
        return self.omega * rho**2 * ux
