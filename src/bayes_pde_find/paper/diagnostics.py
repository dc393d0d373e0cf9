"""Smaller computations that a notebook draws and the scorecard judges."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import scipy  # loads its parts as they are used
from numpy.typing import NDArray

from .._util.parallel import batches
from ..screening.denoise import robust_pca
from ..solve import solve
from ..terms import Term
from . import published
from .cache import cached
from .datasets import FRAME_STEP, LAST_TIME, REPLICATES, Dataset, at
from .settings import workers

PROFILE_TIMES = (0, 50, 150, 500)
RATE_TIMES = (20, 250)
# The windows of PDE-FIND's quartics, with one more point to make them symmetric.
TIME_WINDOW, SPACE_WINDOW = 101, 41
RESIDUAL_TIMES = np.arange(10, 1000, 10)


def solutions(case: str) -> dict[str, NDArray]:
    """u (t, x) at every frame for the mean-field PDE, and for the two misspecified ones."""
    model = Dataset(case).model
    better, worse = published.MISSPECIFIED[case]
    equations = {"true": model.mean_field(), "better": better, "worse": worse}
    times = np.arange(0, LAST_TIME + 1, FRAME_STEP)
    return {name: solve(equation, model.initial, times) for name, equation in equations.items()}


def observed_rate(u: NDArray) -> NDArray:
    """u_t by PDE-FIND's quartics, continued into the margins that PDE-FIND drops."""
    return scipy.signal.savgol_filter(u, TIME_WINDOW, 4, deriv=1, delta=FRAME_STEP, axis=0)


def predicted_rate(u: NDArray, equation: Mapping[str, float]) -> NDArray:
    """The right-hand side of `equation`, evaluated on the sample `u` in the same way."""
    rate = np.zeros_like(u)
    for name, value in equation.items():
        term = Term.parse(name)
        field = u**term.power
        if term.order:
            field = scipy.signal.savgol_filter(field, SPACE_WINDOW, 4, term.order)
        rate += value * u**term.factor * field
    return rate


@cached
def _low_rank_parts(dataset: Dataset, penalties: Sequence[float]) -> dict[str, Any]:
    u = dataset.sample(0)
    return {"z": np.array([robust_pca(u, penalty) for penalty in penalties])}


def low_rank_parts(figure: str) -> dict[str, NDArray]:
    """Robust PCA's `z` (penalty, t, x) of the first Case I sample, for Figure S8 or S9."""
    return _low_rank_parts(Dataset("I"), published.PCA_PENALTIES[figure])


def _frames(dataset: Dataset, indices: range) -> list[NDArray]:
    return [at(dataset.sample(index), RESIDUAL_TIMES) for index in indices]


@cached
def residuals(dataset: Dataset, replicates: int = REPLICATES) -> dict[str, Any]:
    """Samples less their mean: across x at t = 250, and through time in two places."""
    task = partial(_frames, dataset)
    frames = workers().map(task, batches(range(replicates), 20), "Residuals", threads=True)
    u = np.concatenate(list(frames))
    u -= u.mean(axis=0)
    return {
        "space": u[:, RESIDUAL_TIMES == 250][:, 0],
        "column": u[:, :, 99],
        "block": u[:, :, 90:110].mean(axis=2),
    }
