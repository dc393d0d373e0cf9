"""Bands of solutions, over equations drawn from a posterior."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InferenceError
from ..results import resample

LEVEL, DRAWS = 0.9, 200
MOST_FAILED = 0.5  # share of the equations that may blow up, if the rest are to give a band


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

    In the mean, a value outside the band counts as the band's edge.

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
    failed = 1 - len(kept) / draws
    if failed > MOST_FAILED:
        raise InferenceError(
            f"{failed:.0%} of the equations blow up before the last of the times. Try an earlier "
            "time, or a start that is nearer to the data's"
        )
    solutions = np.stack(kept, axis=-1)
    solutions.sort(axis=-1)
    tail = int((1 - level) / 2 * len(kept) - 1e-9)
    low, high = solutions[..., tail].copy(), solutions[..., -1 - tail].copy()
    # A solution that is about to blow up could drag a plain mean out of the band.
    solutions.clip(low[..., None], high[..., None], out=solutions)
    return Band(solutions.mean(axis=-1).clip(low, high), low, high, failed)
