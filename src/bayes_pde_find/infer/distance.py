"""The paper's distance between an equation's solution and the data."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..solve import Solver


def summed_norms(first: NDArray, second: NDArray) -> float:
    """The sum, over times, of the 2-norm over x of the difference of two arrays (t, x)."""
    return float(np.sqrt(np.square(first - second).sum(axis=1)).sum())


@dataclass(frozen=True)
class ProfileDistance:
    """`summed_norms` from `observed`, at each of the solver's times after the first."""

    solver: Solver
    observed: NDArray

    def __call__(self, xi: NDArray) -> float:
        u = self.solver(xi)
        return np.inf if u is None else summed_norms(u[1:], self.observed)
