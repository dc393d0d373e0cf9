"""What a pass of ABC leaves. It needs no pyabc, so a stored run opens quickly."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Generation:
    """The accepted draws of one pass of ABC, and what they cost.

    Args:
        coefficients: (draw, term).
        weights: Of those draws. They sum to 1.
        distances: Of every draw, accepted or not; infinite where the solution blew up.
        epsilon: The tolerance.
        complete: False if the budget ended first.
    """

    coefficients: NDArray
    weights: NDArray
    distances: NDArray
    epsilon: float
    complete: bool

    @property
    def accepted_distances(self) -> NDArray:
        """The distance of each of `coefficients`."""
        return self.distances[self.distances < self.epsilon]

    @property
    def effective_size(self) -> float:
        return float(1 / np.sum(self.weights**2)) if self.weights.size else 0.0
