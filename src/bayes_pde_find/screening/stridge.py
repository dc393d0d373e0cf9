"""STRidge through pysindy's STLSQ, inside the tolerance search of Rudy et al. (2017)."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

RIDGE, TOLERANCE = 0.01, 0.001
SEARCH_STEPS = 25


@lru_cache(maxsize=8)
def held_out_rows(rows: int) -> NDArray:
    """The fifth of the rows that scores a candidate. The split is part of the published method."""
    training = np.random.RandomState(0).choice(rows, int(0.8 * rows), replace=False)
    return np.setdiff1d(np.arange(rows), training)


def _gram(theta: NDArray, target: NDArray) -> NDArray:
    cross = (theta.T @ target)[:, None]
    return np.block([[theta.T @ theta, cross], [cross.T, target @ target]])


def _root(gram: NDArray) -> NDArray:
    """A square F with F'F = gram, also where columns are dependent or differ greatly in size."""
    norms = np.sqrt(np.abs(np.diag(gram)))
    norms[norms == 0] = 1
    values, vectors = np.linalg.eigh(gram / np.outer(norms, norms))
    return np.sqrt(values.clip(0))[:, None] * vectors.T * norms


@dataclass(frozen=True)
class Regression:
    """``u_t = Theta xi``, shrunk to square matrices that have the same least-squares geometry.

    Each matrix stands for ``[Theta, u_t]`` on a set of rows: it gives every xi the same residual
    norm, and so the same ridge solution, in 10 rows instead of 64,000.
    """

    everything: NDArray
    training: NDArray
    held_out: NDArray

    @classmethod
    def of(cls, theta: NDArray, target: NDArray) -> "Regression":
        rows = held_out_rows(target.size)
        whole, held = _gram(theta, target), _gram(theta.T.take(rows, axis=1).T, target[rows])
        return cls(_root(whole), _root(whole - held), _root(held))


def least_squares(matrix: NDArray, keep: NDArray | None = None) -> NDArray:
    """Regress the last column on the columns marked `keep` (all by default)."""
    xi = np.zeros(matrix.shape[1] - 1)
    columns = np.arange(xi.size) if keep is None else np.flatnonzero(keep)
    norms = np.linalg.norm(matrix[:, columns], axis=0).clip(1e-300)
    xi[columns] = np.linalg.lstsq(matrix[:, columns] / norms, matrix[:, -1])[0] / norms
    return xi


def stlsq_passes(theta: NDArray, target: NDArray, ridge: float, tolerance: float) -> list[NDArray]:
    """The coefficients after each of STLSQ's passes of ridge regression and thresholding."""
    from pysindy import STLSQ
    from sklearn import config_context

    optimizer = STLSQ(tolerance, ridge, max_iter=10, unbias=False, ridge_kw={"check_input": False})
    with (
        warnings.catch_warnings(),
        config_context(assume_finite=True, skip_parameter_validation=True),
    ):
        warnings.simplefilter("ignore")  # an empty model is an expected step of the search
        optimizer.fit(theta, target)
    return [entry[0] for entry in optimizer.history_[1:]]


def _same_answer(
    theta: NDArray, target: NDArray, ridge: float, passes: list[NDArray], tolerance: float
) -> tuple[float, float]:
    """The range of tolerances that give these same passes, so that STLSQ need not repeat them.

    It runs from the largest coefficient that was dropped to the smallest that was kept.
    """
    gram = theta.T @ theta + max(ridge, 1e-14) * np.eye(theta.shape[1])
    moments = theta.T @ target
    low, high, entering = 0.0, np.inf, np.ones(theta.shape[1], bool)
    for entry in passes:
        kept = entry != 0
        before = np.linalg.solve(gram[entering][:, entering], moments[entering])
        low = max(low, np.abs(before[~kept[entering]]).max(initial=0) * (1 + 1e-6))
        high = min(high, np.abs(entry[kept]).min(initial=np.inf))
        entering = kept
    return min(low, tolerance), high


def stridge(
    problem: Regression, ridge: float, keep_last: bool = True
) -> Callable[[float], NDArray | None]:
    """STRidge on columns of unit norm, as a function of the tolerance.

    Where a pass would drop every term, `keep_last` keeps the last non-empty set, as the paper's
    code does (None if there is no such set); otherwise the model is empty, as in STLSQ itself.
    """
    matrix = problem.everything
    theta = matrix[:, :-1] / np.linalg.norm(matrix[:, :-1], axis=0).clip(1e-300)
    known: list[tuple[float, float, NDArray | None]] = []

    def fit(tolerance: float) -> NDArray | None:
        for low, high, xi in known:
            if low <= tolerance <= high:
                return xi
        passes = stlsq_passes(theta, matrix[:, -1], ridge, tolerance)
        survivors = [entry for entry in passes if entry.any()]
        xi = None
        if survivors or not keep_last:
            xi = least_squares(matrix, (survivors if keep_last else passes)[-1] != 0)
        known.append((*_same_answer(theta, matrix[:, -1], ridge, passes, tolerance), xi))
        return xi

    return fit


def search(
    problem: Regression, ridge: float = RIDGE, tolerance: float = TOLERANCE, keep_last: bool = True
) -> NDArray:
    """PDE-FIND: raise the tolerance in steps of `tolerance` while the held-out score holds."""
    penalty = 0.001 * min(np.linalg.cond(problem.everything[:, :-1]), 1e16)

    def score(xi: NDArray) -> float:
        residual = problem.held_out[:, :-1] @ xi - problem.held_out[:, -1]
        return float(np.linalg.norm(residual) + penalty * np.count_nonzero(xi))

    fit = stridge(problem, ridge, keep_last)
    best, step = least_squares(problem.training), tolerance
    for k in range(SEARCH_STEPS):
        candidate = fit(tolerance)
        if candidate is not None and score(candidate) <= score(best):
            best = candidate
        else:
            tolerance = max(0.0, tolerance - 2 * step)
            step = 2 * step / (SEARCH_STEPS - k)
        tolerance += step
    return best


def literal(problem: Regression, ridge: float = RIDGE, tolerance: float = TOLERANCE) -> NDArray:
    """The paper's Algorithm 1 as printed: one STRidge on unscaled columns, with no search."""
    matrix = problem.everything
    return stlsq_passes(matrix[:, :-1], matrix[:, -1], ridge, tolerance)[-1]
