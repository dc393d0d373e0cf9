"""Choosing λ by cross-validation (supplement S4)."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..screening.derivatives import library_matrix
from ..screening.stridge import Regression, search
from ..solve import Solver
from ..terms import PAPER_LIBRARY
from . import published
from .cache import cached
from .datasets import Dataset, at
from .settings import scaled, workers

FOLDS, TIME, TOLERANCE = 10, 250, 0.01
GROUPS = scaled(5, 1)  # separate draws of ten samples, to show how much the answer moves
RIDGES = np.array(published.RIDGE_GRID[:: scaled(1, 5)])


def _fits(dataset: Dataset, index: int) -> list[NDArray]:
    problem = Regression.of(*library_matrix(dataset.sample(index), 2, 1))
    return [search(problem, ridge, TOLERANCE) for ridge in RIDGES]


@cached
def cross_validation(dataset: Dataset) -> dict[str, Any]:
    """`loss` (group, λ): one sample's equation against the nine others, averaged over the ten."""
    indices = range(GROUPS * FOLDS)
    fits = workers().map(partial(_fits, dataset), indices, "Cross-validating")
    frames = np.array([at(dataset.sample(index), TIME) for index in indices])
    solver = Solver(PAPER_LIBRARY, dataset.model.initial, [0, TIME], ceiling=10)
    loss = np.full((len(indices), RIDGES.size), np.inf)
    for index, equations in enumerate(fits):
        others = frames[[k for k in indices if k // FOLDS == index // FOLDS and k != index]]
        for j, u in enumerate(map(solver, equations)):
            if u is not None:
                loss[index, j] = np.linalg.norm(others - u[-1], axis=1).mean()
    loss = loss.reshape(GROUPS, FOLDS, -1).mean(axis=1)
    return {"loss": loss, "best": RIDGES[loss.argmin(axis=1)]}
