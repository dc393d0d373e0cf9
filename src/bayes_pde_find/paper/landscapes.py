"""Loss landscapes over (c_uxx, c_uuxx) for Case I: Figures 8 and S14."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..infer.distance import summed_norms
from ..solve import Solver
from . import published
from .cache import cached
from .datasets import Dataset, at, mean_profiles

TERMS = ("u_xx", "u u_xx")
AXES = (np.linspace(0, 0.5, 41), np.linspace(0, 0.8, 41))
TIMES = np.add.outer(published.DISTANCE_TIMES, (0, 2)).ravel()  # each time, and the next frame


def _losses(model: NDArray, data: NDArray) -> tuple[float, float]:
    rates = [(u[1::2] - u[::2]) / 2 for u in (model, data)]
    return summed_norms(*rates), summed_norms(model[::2], data[::2])


@cached
def landscapes() -> dict[str, Any]:
    """For each reference, the derivative's and the profile's loss: (2, c_uuxx, c_uxx)."""
    dataset = Dataset("I")
    references = mean_profiles(dataset) | {"single": dataset.sample(0)}
    solver = Solver(TERMS, dataset.model.initial, [0, *TIMES])
    out = {name: np.full((2, AXES[1].size, AXES[0].size), np.inf) for name in references}
    for j, i in np.ndindex(AXES[1].size, AXES[0].size):
        u = solver([AXES[0][i], AXES[1][j]])
        for name, reference in references.items() if u is not None else ():
            out[name][:, j, i] = _losses(np.asarray(u)[1:], at(reference, TIMES))
    return out


def lowest(loss: NDArray) -> NDArray:
    """The (c_uxx, c_uuxx) at which a landscape is lowest."""
    j, i = np.unravel_index(loss.argmin(), loss.shape)
    return np.array([AXES[0][i], AXES[1][j]])
