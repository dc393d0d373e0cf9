"""Bands of solutions, over equations drawn from a posterior."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..data.prepare import rebin, refine
from ..errors import InferenceError
from ..results import Equations
from ..solve import Solver

MAX_VALUES = 40_000_000  # a larger prediction uses fewer draws, down to 40


@dataclass(frozen=True, eq=False)
class Prediction:
    """`mean`, `low` and `high` (t, x) of the expected profile, without a replicate's own noise.

    `failed` is the share of the posterior whose solutions blew up and are left out.
    """

    t: NDArray
    x: NDArray
    mean: NDArray
    low: NDArray
    high: NDArray
    failed: float


def predict(
    equations: Equations,
    initial: NDArray,
    x: NDArray,
    start: float,
    times: NDArray,
    boundary: str,
    level: float = 0.9,
    draws: int = 200,
    seed: int = 0,
    cells: int | None = None,
    ceiling: float | None = None,
) -> Prediction:
    """Solve from `initial` at the time `start`, on `cells` cells, and interpolate back to `x`."""
    cells = cells or x.size
    dx = (x[-1] - x[0]) / (x.size - 1) * x.size / cells
    ordered, place = np.unique(times, return_inverse=True)
    solver = Solver(
        equations.terms, rebin(initial, cells), np.append(start, ordered), dx, boundary, ceiling
    )
    draws = min(draws, max(40, MAX_VALUES // (times.size * cells)))
    # Systematic resampling: one random offset, and each equation's fair share of the draws.
    points = (np.random.default_rng(seed).random() + np.arange(draws)) / draws
    edges = np.cumsum(equations.weights)[:-1] / equations.weights.sum()
    chosen, counts = np.unique(np.searchsorted(edges, points), return_counts=True)
    runs = [solver(xi) for xi in equations.coefficients[chosen]]
    kept = [
        u[1:][place] for u, n in zip(runs, counts, strict=True) if u is not None for _ in range(n)
    ]
    if not kept:
        raise InferenceError(f"every equation's solution blows up before t = {ordered[-1]:g}")
    solutions = np.stack(kept, axis=-1)
    solutions.sort(axis=-1)
    tail = int((1 - level) / 2 * len(kept) - 1e-9)
    mean, low, high = (
        solutions.mean(axis=-1),
        solutions[..., tail].copy(),
        solutions[..., -1 - tail].copy(),
    )
    mean, low, high = (refine(field, x.size) for field in (mean, low, high))
    return Prediction(times, x, mean, low, high, 1 - len(kept) / draws)
