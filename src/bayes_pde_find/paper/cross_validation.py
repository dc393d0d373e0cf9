"""Choosing λ by cross-validation (supplement S4)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import check_count
from ..screening.stridge import Regression, search
from ..solve.solver import OVERSHOOT, Solver
from ..terms import PAPER_LIBRARY
from . import published
from .cache import cached
from .datasets import Dataset
from .estimates import shrunken
from .regressions import Treatment
from .settings import workers

FOLDS, TIME = 10, 250  # the supplement's
TOLERANCE = 0.01  # inferred: what Table S2's rows need
GROUPS = 5  # separate draws of ten samples, to show how much the answer moves
RIDGES = np.array(published.RIDGE_GRID)


def _fits(ridges: Sequence[float], tolerance: float, matrices: NDArray) -> list[NDArray]:
    return [search(Regression(*matrices), ridge, tolerance) for ridge in ridges]


@cached
def cross_validation(
    dataset: Dataset, ridges: Any = RIDGES, tolerance: float = TOLERANCE, groups: int = GROUPS
) -> dict[str, Any]:
    """`loss` (group, λ): one sample's equation against the nine others, averaged over the ten."""
    check_count("groups", groups)
    indices = range(groups * FOLDS)
    problems = list(shrunken(dataset, Treatment("none", 0), len(indices)))
    fits = list(workers().map(partial(_fits, ridges, tolerance), problems, "Cross-validating"))
    short = replace(dataset.model, frames=2, every=TIME)  # the same runs, stopped early
    frames = np.array([short.sample(dataset.seed, k, dataset.average)[-1] for k in indices])
    solve = cache(Solver(PAPER_LIBRARY, dataset.model.initial, [0, TIME], ceiling=OVERSHOOT))
    loss = np.full((len(indices), len(ridges)), np.inf)
    for index, equations in enumerate(fits):
        others = frames[[k for k in indices if k // FOLDS == index // FOLDS and k != index]]
        for j, xi in enumerate(equations):
            if (u := solve(tuple(xi))) is not None:
                loss[index, j] = np.linalg.norm(others - u[-1], axis=1).mean()
    loss = loss.reshape(groups, FOLDS, -1).mean(axis=1)
    return {"loss": loss, "best": np.asarray(ridges)[loss.argmin(axis=1)]}
