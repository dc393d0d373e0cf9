"""The most probable coefficients of one set of terms, by SciPy's least squares."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from ...equation import LAG
from .mixture import SparsePrior, Support

# From coefficients (..., term) to residuals (..., residual) with independent unit noise. There may
# be one equation, or many draws at once. NaN marks a draw whose solution blows up.
Residuals = Callable[[NDArray], NDArray]

STEP = 1e-5  # of a finite difference, as a share of the prior's scale
MOST_TRIALS = 30  # steps that one search may try
FIRST_RADIUS = 0.3  # a first step may be at least this long, in the prior's standard deviations
SHORTEST_LAG = 1e-6  # likewise; zero would mark it as absent
# A search ends with a step that gains less than one residual's share of the cost. At a good fit,
# that is a step of under one standard deviation of the posterior.
LEAST_RESIDUALS = 200  # with fewer, the share is that of this many


def sum_of_squares(residuals: NDArray) -> NDArray:
    """Over the last axis. It is infinite if the solution blows up."""
    with np.errstate(over="ignore"):
        total = np.sum(residuals**2, axis=-1)
    return np.where(np.isnan(total), np.inf, total)


def linearised(residuals: Residuals, xi: NDArray, directions: NDArray) -> tuple[NDArray, NDArray]:
    """The residuals at `xi`, and their slopes (residual, direction) by forward differences.

    `directions` (direction, term) have a usual size. A slope is zero where a step blows up.
    """
    found = residuals(np.vstack([xi, xi + STEP * directions]))
    solved = np.isfinite(sum_of_squares(found))
    found[~solved] = np.nan
    slopes = np.where(solved[1:] & solved[0], (found[1:] - found[0]).T / STEP, 0.0)
    return found[0], slopes


class Mode(NamedTuple):
    """The most probable coefficients, and the slopes of their residuals."""

    xi: NDArray
    slopes: NDArray  # (residual, term that is present), for a step of the prior's scale


def find_mode(
    residuals: Residuals, prior: SparsePrior, support: Support, starts: Sequence[NDArray]
) -> Mode | None:
    """The posterior mode of one set of terms, or None if every start blows up.

    Args:
        residuals: Gives the residuals of any coefficients, in units of the noise.
        prior: Of the coefficients.
        support: Which terms are present.
        starts: Coefficients to try. The search begins at the best of them.
    """
    # The search is in z = xi / scale, which is standard normal under the prior.
    present = np.array(support)
    directions = np.diag(prior.scale)[present]
    least = np.where(np.array(prior.terms) == LAG, SHORTEST_LAG, -np.inf)[present]
    trials = np.maximum((np.array(starts) / prior.scale)[:, present], 2 * least)
    start = trials[0]
    if len(trials) > 1:
        costs = sum_of_squares(residuals(trials @ directions)) + sum_of_squares(trials)
        start = trials[costs.argmin()]

    @lru_cache(maxsize=1)  # a point and its slopes are solved in one call
    def line(*step: float) -> tuple[NDArray, NDArray]:
        z = start + step
        here, slopes = linearised(residuals, z @ directions, directions)
        return np.append(here, z), np.vstack([slopes, np.eye(z.size)])

    no_step = np.zeros(start.size)
    first, slopes = line(*no_step)
    count = first.size - start.size  # of the residuals, without the prior's
    if np.isnan(first).any():
        return None
    if not present.any():
        return Mode(start @ directions, slopes)
    search = least_squares(
        lambda step: line(*step)[0],
        no_step,
        lambda step: line(*step)[1],
        bounds=(least - start, np.inf),
        method="dogbox",
        x_scale=max(np.linalg.norm(start), FIRST_RADIUS),
        ftol=1 / max(count, LEAST_RESIDUALS),
        max_nfev=MOST_TRIALS,
    )
    return Mode((start + search.x) @ directions, search.jac[:count])


def most_probable(
    residuals: Residuals, prior: SparsePrior, support: Support, starts: Sequence[NDArray]
) -> NDArray | None:
    """The coefficients of `find_mode`, or None if every start blows up."""
    mode = find_mode(residuals, prior, support, starts)
    return None if mode is None else mode.xi
