"""Bands of solutions, over equations drawn from a posterior."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InferenceError
from ..results import resample

LEVEL, DRAWS = 0.9, 200


class Band(NamedTuple):
    """The `mean` (t, x) of many solutions, a band's edges, and the share that `failed`."""

    mean: NDArray
    low: NDArray
    high: NDArray
    failed: float


def band(
    solve: Callable[[int], NDArray | None],
    weights: NDArray,
    level: float = LEVEL,
    draws: int = DRAWS,
    seed: int = 0,
) -> Band:
    """The mean and the pointwise band of the solutions of equations drawn by their weights.

    Args:
        solve: ``solve(k)`` is equation k's solution (t, x), or None if that blows up.
        weights: Of the equations.
        level: The probability inside the band.
        draws: How many equations to draw.
        seed: Fixes the draws.
    """
    chosen, counts = np.unique(resample(weights, draws, seed), return_counts=True)
    kept = []
    for u, count in zip(map(solve, chosen), counts, strict=True):
        if u is not None:
            kept += [u] * count
    if not kept:
        raise InferenceError("every equation's solution blows up before the last of the times")
    solutions = np.stack(kept, axis=-1)
    solutions.sort(axis=-1)
    tail = int((1 - level) / 2 * len(kept) - 1e-9)
    low, high = solutions[..., tail].copy(), solutions[..., -1 - tail].copy()
    return Band(solutions.mean(axis=-1), low, high, 1 - len(kept) / draws)
