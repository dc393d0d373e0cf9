"""The sizes of known patterns of noise, by restricted maximum likelihood and Fisher scoring.

Plain maximum likelihood often gives a faint pattern the size 0, and so calls some rows exact. A
weak prior keeps each size as far from 0 as the residuals leave in doubt.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_solve

from ..errors import InferenceError
from .threads import each

STEP = 0.95  # of Fisher scoring; a full step could leave some rows with no noise
FIRST_STEPS, LATER_STEPS = 4, 2  # of that scoring: from a guess, and from an earlier fit
MOST_NEWTON_STEPS, CONVERGED = 30, 1e-3  # within one step of the scoring; relative
BLOWS_UP = "the best equation's solution blows up. Try fewer terms"


class Group(NamedTuple):
    """Residuals that are independent of all others, such as those of one well."""

    shapes: NDArray  # (pattern, row, row)
    known: NDArray  # (row, row): the rest of their covariance
    residuals: NDArray  # (row, draw)
    slopes: NDArray  # (row, parameter): of parameters with unit priors, which may explain them


def cholesky(covariance: NDArray) -> NDArray:
    """The lower factor. Only a solution that magnifies its errors beyond measure has none."""
    try:
        return np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        raise InferenceError(BLOWS_UP) from None


def inverse(covariance: NDArray) -> NDArray:
    return cho_solve((cholesky(covariance), True), np.eye(len(covariance)))


def fit_sizes(groups: Sequence[Group], sizes: NDArray, steps: int, repulsion: float) -> NDArray:
    """The sizes that best explain the residuals of all the `groups`, after `steps` from `sizes`.

    Each pattern's s.d. has a prior density that is the power `repulsion` of itself, so 0 at 0.
    A size that starts at 0 stays there.
    """
    draws = groups[0].residuals.shape[1]
    for _ in range(steps):
        precisions = [inverse(np.tensordot(sizes, g.shapes, 1) + g.known) for g in groups]
        pulls = [g.slopes.T @ precision for g, precision in zip(groups, precisions, strict=True)]
        curvature = np.sum([pull @ g.slopes for pull, g in zip(pulls, groups, strict=True)], axis=0)
        posterior = np.linalg.inv(curvature + np.eye(len(curvature)))
        shift = posterior @ sum(pull @ g.residuals for pull, g in zip(pulls, groups, strict=True))

        information = np.sum(each(_information, groups, precisions), axis=0)
        score = np.zeros(sizes.size)
        for group, precision, pull in zip(groups, precisions, pulls, strict=True):
            left = precision @ (group.residuals - group.slopes @ shift)
            absorbed = pull.T @ posterior @ pull  # by the parameters, which counts as residual too
            score += np.tensordot(group.shapes, left @ left.T / draws + absorbed - precision, 2)
        target = _positive_solution(
            information, information @ sizes + score, repulsion / draws, sizes
        )
        sizes = STEP * target + (1 - STEP) * sizes
    return sizes


def _information(group: Group, precision: NDArray) -> NDArray:
    """Twice Fisher's information on the sizes."""
    products = group.shapes @ precision
    flat = products.reshape(len(products), -1)
    return flat @ products.swapaxes(1, 2).reshape(flat.shape).T


def _positive_solution(matrix: NDArray, right: NDArray, repulsion: float, s: NDArray) -> NDArray:
    """The positive s with ``matrix @ s = right + repulsion / s``, by damped Newton steps."""
    for _ in range(MOST_NEWTON_STEPS):
        slope = s * (matrix @ s - right) / repulsion - 1
        step = np.linalg.solve(matrix * np.outer(s, s) / repulsion + np.eye(len(s)), slope)
        s = s * (1 - step / max(1.0, 2 * step.max()))  # no size falls by more than half
        if np.abs(step[s > 0]).max() < CONVERGED:
            break
    return s
