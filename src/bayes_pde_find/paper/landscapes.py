"""Loss landscapes over the coefficients of u_xx and u u_xx: Figures 8 and S14."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..infer.distance import summed_norms
from ..screening.derivatives import library_matrix
from ..solve import Solver
from ..terms import PAPER_LIBRARY
from . import published
from .cache import cached
from .datasets import FRAME_STEP, Dataset, at, mean_profiles
from .estimates import Experiment, shrunken

TERMS = ("u_xx", "u u_xx")
AXES = (np.linspace(0, 0.5, 41), np.linspace(0, 0.8, 41))
TIMES = np.add.outer(
    published.DISTANCE_TIMES, (0, FRAME_STEP)
).ravel()  # each time, and the next frame


def _losses(model: NDArray, data: NDArray) -> tuple[float, float]:
    rates = [(u[1::2] - u[::2]) / FRAME_STEP for u in (model, data)]
    return summed_norms(*rates), summed_norms(model[::2], data[::2])


@cached
def landscapes(
    dataset: Dataset, runs: int = published.REPLICATES, sample: int = 0
) -> dict[str, Any]:
    """The derivative's and the profile's loss (2, u u_xx, u_xx).

    The references are the `mean_profiles` of `runs` runs, and the "single" `sample`.
    """
    means = mean_profiles(dataset, runs) | {"single": dataset.sample(sample)}
    references = {name: at(u, TIMES) for name, u in means.items()}
    solver = Solver(TERMS, dataset.model.initial, [0, *TIMES])
    out = {name: np.full((2, AXES[1].size, AXES[0].size), np.inf) for name in references}
    for j, i in np.ndindex(AXES[1].size, AXES[0].size):
        u = solver([AXES[0][i], AXES[1][j]])
        for name, reference in references.items() if u is not None else ():
            out[name][:, j, i] = _losses(np.asarray(u)[1:], reference)
    return out


def _residual_norms(rows: NDArray) -> NDArray:
    """The norm of ``Theta xi - U_t`` over the grid, from the columns of `TERMS` and of U_t."""
    triangle = np.asarray(np.linalg.qr(rows, mode="r"))  # three rows, with the same norms
    across, up = np.meshgrid(*AXES)
    return np.linalg.norm(np.stack([across, up, -np.ones_like(up)], axis=-1) @ triangle.T, axis=-1)


def regression_losses(screen: Experiment, mean: NDArray) -> tuple[NDArray, NDArray]:
    """The loss that PDE-FIND itself minimises, ``|Theta xi - U_t|``, over the same grid.

    Args:
        screen: The experiment whose samples PDE-FIND sees.
        mean: The mean (t, x) of many runs of its model.

    Returns:
        The loss (u u_xx, u_xx) on `mean`, and its root mean square over the samples.
    """
    frames = mean[: screen.dataset.model.frames]
    on_mean = np.column_stack(library_matrix(frames, FRAME_STEP, 1, TERMS))
    columns = [*map(PAPER_LIBRARY.index, TERMS), -1]
    each = shrunken(screen.dataset, screen.treatment, screen.replicates)[:, 0][..., columns]
    return _residual_norms(on_mean), _residual_norms(each.reshape(-1, len(columns))) / np.sqrt(
        len(each)
    )


def value_at(loss: NDArray, coefficients: NDArray) -> NDArray:
    """A landscape at the grid points nearest to `coefficients` (estimate, term of `TERMS`)."""
    across = np.abs(coefficients[:, :1] - AXES[0]).argmin(axis=1)
    up = np.abs(coefficients[:, 1:] - AXES[1]).argmin(axis=1)
    return loss[up, across]


def lowest(loss: NDArray) -> NDArray:
    """The two coefficients at which a landscape is lowest."""
    j, i = np.unravel_index(loss.argmin(), loss.shape)
    return np.array([AXES[0][i], AXES[1][j]])


def offset(loss: NDArray, truth: Mapping[str, float]) -> float:
    """How far a landscape's lowest point lies from the true coefficients."""
    return float(np.linalg.norm(lowest(loss) - [truth.get(term, 0) for term in TERMS]))


def contrast(loss: NDArray) -> float:
    """A landscape's median, as a multiple of its lowest value."""
    return float(np.median(loss) / loss.min())


def describe(losses: Mapping[str, NDArray], truth: Mapping[str, float]) -> pd.DataFrame:
    """Each landscape's lowest point, its `offset` from the truth, and its `contrast`."""
    rows = {}
    for name, loss in losses.items():
        rows[name] = {
            "Lowest at": "({:.2f}, {:.2f})".format(*lowest(loss)),
            "Offset": offset(loss, truth),
            "Contrast": contrast(loss),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Loss")
