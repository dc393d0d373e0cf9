"""The covariance of the weak form's rows, learned from the data.

A few replicates cannot fill a covariance matrix of some 360 rows. So it is written as a sum of
nine known patterns, whose sizes are fitted by maximum likelihood. Three kinds of noise, each with
a strength that may be any non-negative quadratic in u, make the nine:

- transport: a random flux, which moves material about and conserves it;
- turnover: a random source, such as births and deaths;
- measurement: an independent error in each recorded value.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter
from scipy.optimize import nnls

from ..terms import Term
from .windows import Windows

FLOOR = 0.002  # share of the range of u below which no region counts as quieter
TRUST = 24  # the fitted patterns weigh as much as the raw scatter of this many replicates


def _overlap(
    first: tuple[NDArray, NDArray], second: tuple[NDArray, NDArray], weight: NDArray
) -> NDArray:
    """Sum over t and x of weight * one test function * another, for all pairs of rows."""
    (time_a, space_a), (time_b, space_b) = first, second
    hats, splines = len(time_a), len(space_a)
    in_time = (time_a[:, None] * time_b).reshape(hats * hats, -1) @ weight
    both = in_time @ (space_a[:, None] * space_b).reshape(splines * splines, -1).T
    return both.reshape(hats, hats, splines, splines).swapaxes(1, 2).reshape(hats * splines, -1)


def patterns(windows: Windows, mean: NDArray, terms: Sequence[Term], xi: NDArray) -> NDArray:
    """The nine covariance patterns (pattern, row, row), each with a mean variance of 1."""
    smooth = gaussian_filter(mean, (0.002 * len(mean), 0.005 * mean.shape[1]), mode="nearest")
    low = min(smooth.min(), 0.0)
    level = ((smooth - low) / (smooth.max() - low or 1.0)).clip(FLOOR, 1 - FLOOR)

    # A measurement error enters a row through u_t and through each linearised term.
    slopes = np.zeros((3, *mean.shape))
    for term, value in zip(terms, xi, strict=True):
        if term.power:
            slopes[term.order] -= value * term.power * smooth ** (term.power - 1)
    routes = [((windows.change, windows.splines[0]), np.ones_like(mean))]
    routes += [((windows.weights, windows.splines[d]), s) for d, s in enumerate(slopes) if s.any()]

    faces = (windows.hats, np.diff(windows.splines[0], axis=1))
    cells = (windows.hats, windows.splines[0])
    out = []
    for strength in ((1 - level) ** 2, level * (1 - level), level**2):
        during = (strength[1:] + strength[:-1]) * windows.steps[:, None]
        out.append(_overlap(faces, faces, during[:, 1:] + during[:, :-1]))
        out.append(_overlap(cells, cells, during))
        half = sum(
            _overlap(first, second, strength * a * b) / (1 + (i == j))
            for i, (first, a) in enumerate(routes)
            for j, (second, b) in enumerate(routes[: i + 1])
        )
        out.append(half + np.transpose(half))
    return np.array([pattern / np.diag(pattern).mean() for pattern in out])


def fit_sizes(shapes: NDArray, residuals: NDArray, start: NDArray | None = None) -> NDArray:
    """The patterns' sizes that best explain `residuals` (draw, row), by Fisher scoring."""
    scale, shapes = np.mean(residuals**2), np.ascontiguousarray(shapes)
    sizes = np.full(len(shapes), scale / len(shapes)) if start is None else start
    for _ in range(4 if start is None else 2):
        inverse = np.linalg.inv(combine(shapes, sizes))
        products, whitened = inverse @ shapes, residuals @ inverse
        flat = products.reshape(len(shapes), -1)
        information = flat @ products.swapaxes(1, 2).reshape(flat.shape).T
        observed = np.tensordot(shapes, whitened.T @ whitened / len(residuals), 2)
        norms = np.sqrt(np.diag(information))
        root = np.linalg.cholesky(information / np.outer(norms, norms) + 1e-9 * np.eye(len(norms)))
        target = nnls(root.T, np.linalg.solve(root, observed / norms))[0] / norms
        sizes = 0.95 * target + 0.05 * sizes  # a full step could leave some rows with no noise
    return sizes


def combine(shapes: NDArray, sizes: NDArray) -> NDArray:
    """The covariance with these sizes, kept clear of singular."""
    covariance = np.tensordot(sizes, shapes, 1)
    return covariance + 1e-10 * np.diag(covariance).mean() * np.eye(len(covariance))


def excess_scatter(scores: NDArray) -> NDArray:
    """The covariance to add where `scores` (replicate, k) scatter more than the identity.

    Replicates may differ in their rates, or have noise of a kind that no pattern describes. An
    excess that chance could explain counts in part, and more so the more replicates there are.
    """
    freedom = max(len(scores) - 1, 1)
    values, vectors = np.linalg.eigh(scores.T @ scores / freedom)
    # The largest eigenvalue that the identity gives by chance, with two deviations to spare.
    edge = (1 + (np.sqrt(scores.shape[1]) + 2) / np.sqrt(freedom)) ** 2
    belief = np.where(values > edge, 1, freedom / (freedom + TRUST))
    return vectors * belief * (values - 1).clip(0) @ vectors.T
