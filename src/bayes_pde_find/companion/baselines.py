"""Other ways to learn the equation, each tried at many settings so that it can be tuned."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..data.ensemble import Ensemble
from ..screening.derivatives import library_matrix
from ..screening.stridge import Regression, search

PAPER_TOLERANCES, DELTAS = (0.001, 0.01), (0.005, 0.05, 0.2, 0.35, 0.5)
WINDOWS = ((14, 25), (14, 100), (28, 60))  # half-widths in x and in t
THRESHOLDS = np.geomspace(0.02, 0.5, 8)  # on columns and a target of unit norm
DOMAINS, MODELS = 300, 12
# pysindy orders the library 1, u, u^2, u_x, u_xx, u u_x, u^2 u_x, u u_xx, u^2 u_xx.
TO_PAPER_ORDER = [0, 1, 2, 3, 5, 6, 4, 7, 8]


def paper_estimates(data: Ensemble) -> NDArray:
    """PDE-FIND's coefficients (tolerance, replicate, term)."""
    problems = [Regression.of(*library_matrix(u, data.t[1] - data.t[0], data.dx)) for u in data.u]
    return np.array([[search(p, tolerance=d) for p in problems] for d in PAPER_TOLERANCES])


def paper_equations(estimates: NDArray) -> NDArray:
    """(setting, term): the mean non-zero estimate of each term whose ratio is above δ."""
    counts = np.count_nonzero(estimates, axis=1)
    means = estimates.sum(axis=1) / counts.clip(1)
    return np.concatenate([means * (counts > delta * estimates.shape[1]) for delta in DELTAS])


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """pysindy draws from NumPy's global generator."""
    state = np.random.get_state()
    np.random.seed(seed)
    try:
        yield
    finally:
        np.random.set_state(state)


def weak_library(x: NDArray, t: NDArray, window: tuple[int, int], seed: int) -> Any:
    """pysindy's WeakPDELibrary, with bumps of these half-widths at random places."""
    import pysindy

    with _seeded(seed):
        library = pysindy.WeakPDELibrary(
            function_library=pysindy.PolynomialLibrary(2, include_bias=False),
            derivative_order=2,
            spatiotemporal_grid=np.stack(np.meshgrid(x, t, indexing="ij"), axis=-1),
            include_bias=True,
            K=DOMAINS,
            H_xt=np.array(window, float),
        )
    # Plain arrays pick the same points in a third less time than pysindy's labelled ones.
    library.inds_k = [[np.asarray(axis) for axis in bump] for bump in library.inds_k]
    return library


def weak_system(library: Any, data: Ensemble) -> tuple[NDArray, NDArray]:
    """Theta and u_t for the mean of the replicates."""
    u = data.u.mean(axis=0).T[..., None]
    theta = np.asarray(library.fit_transform([u])[0])
    return theta[:, TO_PAPER_ORDER], np.asarray(library.convert_u_dot_integral(u)).ravel()


def sparse_fit(theta: NDArray, u_t: NDArray, threshold: float, seed: int, bagged: bool) -> NDArray:
    """STLSQ's coefficients (model, term): one model, or an EnsembleOptimizer's many."""
    import pysindy

    from ..screening.stlsq import RIDGE_OPTIONS, unchecked

    norms, size = np.linalg.norm(theta, axis=0), np.linalg.norm(u_t)
    optimizer = pysindy.STLSQ(threshold, alpha=1e-5, ridge_kw=RIDGE_OPTIONS, unbias=False)
    with _seeded(seed), unchecked():
        if bagged:
            optimizer = pysindy.EnsembleOptimizer(optimizer, bagging=True, n_models=MODELS)
        optimizer.fit(theta / norms, u_t / size)
    return np.vstack(optimizer.coef_list if bagged else optimizer.coef_) * size / norms
