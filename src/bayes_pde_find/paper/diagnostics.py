"""Smaller computations that a notebook draws and the scorecard judges."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import savgol_filter

from ..parallel import batches
from ..screening.denoise import robust_pca
from ..solve import solve
from ..terms import Term
from . import published
from .cache import cached
from .datasets import SAMPLES, Dataset, at
from .settings import workers

PROFILE_TIMES = (0, 50, 150, 500)
RATE_TIMES = (20, 250)
RESIDUAL_TIMES = np.arange(10, 1000, 10)


@cached
def solutions(case: str) -> dict[str, Any]:
    """u (t, x) up to t = 1000 for the mean-field PDE, and for the two misspecified ones."""
    model = Dataset(case).model
    better, worse = published.MISSPECIFIED[case]
    equations = {"true": model.mean_field(), "better": better, "worse": worse}
    times = np.arange(0, 1001, 2)
    return {name: solve(equation, model.initial, times) for name, equation in equations.items()}


def observed_rate(u: NDArray) -> NDArray:
    """u_t by PDE-FIND's quartics, continued into the margins that PDE-FIND drops."""
    return savgol_filter(u, 101, 4, deriv=1, delta=2, axis=0)


def predicted_rate(u: NDArray, equation: Mapping[str, float]) -> NDArray:
    """The right-hand side of `equation`, evaluated on the sample `u` in the same way."""
    rate = np.zeros_like(u)
    for name, value in equation.items():
        term = Term.parse(name)
        field = savgol_filter(u**term.power, 41, 4, term.order) if term.order else u**term.power
        rate += value * u**term.factor * field
    return rate


@cached
def low_rank_parts(figure: str) -> dict[str, Any]:
    """Robust PCA's `z` (penalty, t, x) of the first Case I sample, for Figure S8 or S9."""
    u = Dataset("I").sample(0)
    return {"z": workers().map(partial(robust_pca, u), published.PCA_PENALTIES[figure])}


def _frames(dataset: Dataset, indices: range) -> list[NDArray]:
    return [at(dataset.sample(index), RESIDUAL_TIMES) for index in indices]


@cached
def residuals() -> dict[str, Any]:
    """Case I's samples less their mean: across x at t = 250, and through time in two places."""
    task = partial(_frames, Dataset("I"))
    u = np.concatenate(workers().map(task, batches(SAMPLES, 20), "Residuals", threads=True))
    u -= u.mean(axis=0)
    return {
        "space": u[:, RESIDUAL_TIMES == 250][:, 0],
        "column": u[:, :, 99],
        "block": u[:, :, 90:110].mean(axis=2),
    }
