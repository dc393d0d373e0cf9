"""PDE-FIND's derivatives and library matrix."""

from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.signal import savgol_coeffs

from ..errors import InputError
from ..terms import PAPER_LIBRARY, Term


def margin(points: int) -> int:
    """How many points are lost at each end of an axis."""
    return points // 10


@lru_cache(maxsize=32)
def derivative_matrix(points: int, order: int) -> NDArray:
    """Maps an axis of unit spacing to the derivative at its inner points.

    Row j differentiates the least-squares quartic through points j - w ... j + w - 1, where
    w is `margin`. Derivatives beyond the fourth use a polynomial of their own order.
    """
    w, degree = margin(points), max(4, order)
    if 2 * w <= degree:
        raise InputError(
            f"PDE-FIND's polynomial derivatives need at least {10 * (degree // 2 + 1)} times and "
            f"as many positions, and one axis has {points}. The weak method needs fewer"
        )
    weights = savgol_coeffs(2 * w, degree, deriv=order, pos=w, use="dot")
    matrix = np.zeros((points - 2 * w, points))
    for j, row in enumerate(matrix):
        row[j : j + 2 * w] = weights
    return matrix


def library_matrix(
    u: NDArray, dt: float, dx: float, terms: Sequence[str] = PAPER_LIBRARY
) -> tuple[NDArray, NDArray]:
    """Theta (row, term) and u_t (row) for one sample `u` (t, x). Rows run over x fastest."""
    times, positions = u.shape
    inner_x = slice(margin(positions), positions - margin(positions))
    rows = u[margin(times) : times - margin(times)]
    inner = np.ascontiguousarray(rows[:, inner_x])

    @cache
    def field(power: int, order: int) -> NDArray:
        if order:
            return _differentiate((rows if power == 1 else rows**power).T, order, dx).T
        return np.ones_like(inner) if power == 0 else inner if power == 1 else inner**power

    theta = np.empty((len(terms), *inner.shape))
    for column, term in zip(theta, map(Term.parse, terms), strict=True):
        factor = field(term.factor, 0) if term.factor else 1.0
        np.multiply(field(term.power, term.order), factor, out=column)
    return theta.reshape(len(terms), -1).T, _differentiate(u[:, inner_x], 1, dt).ravel()


def _differentiate(values: NDArray, order: int, step: float) -> NDArray:
    """`derivative_matrix` applied to the first axis, in blocks that skip its zeros."""
    matrix, width = derivative_matrix(len(values), order), 2 * margin(len(values))
    out = np.empty_like(values, shape=(len(matrix), values.shape[1]))
    for start in range(0, len(matrix), width):
        block, band = slice(start, start + width), slice(start, start + 2 * width)
        np.matmul(matrix[block, band] / step**order, values[band], out=out[block])
    return out
