"""How much the wells' rates differ, and how much that must widen the intervals."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri, softmax

# The prior on the s.d. of a rate's log between wells. It is a judgement: wells are often alike in
# every rate. If not, most rates differ, by anything from a few per cent to a factor of two.
ALL_ALIKE = 0.5
SPREADS = np.array([1e-4, 0.025, 0.05, 0.1, 0.2, 0.4, 0.8])
CHANCES = np.array([0.15, 0.07, 0.11, 0.2, 0.25, 0.16, 0.06])
PRIOR = (1 - ALL_ALIKE) * CHANCES + ALL_ALIKE * np.eye(SPREADS.size)[0]  # of a single rate
TAIL = 0.95  # the upper end of a 90 % interval


def between_wells(
    rates: Sequence[NDArray],
    slopes: Sequence[NDArray],
    errors: Sequence[NDArray],
    counts: Sequence[int],
) -> tuple[NDArray, NDArray]:
    """For each rate, the s.d. to assume between wells, and its posterior over `SPREADS`.

    A few wells say little about that s.d., so its posterior has a long tail. The s.d. to assume is
    the one that gives the same 90 % interval as that whole posterior, much as Student's t does.
    The arguments are whitened, and `slopes` is the response to parameters with unit priors.
    """
    assumed = np.zeros(rates[0].shape[1])
    posteriors = np.tile(PRIOR, (assumed.size, 1))
    active = np.flatnonzero(np.any(rates[0], axis=0))
    if len(rates) < 2 or not active.size:
        return assumed, posteriors
    grid = np.array(list(itertools.product(range(SPREADS.size), repeat=active.size)))
    prior = (1 - ALL_ALIKE) * CHANCES[grid].prod(axis=1) + ALL_ALIKE * ~grid.any(axis=1)
    log_mass, within = np.log(prior), np.zeros(active.size)
    size = slopes[0].shape[1]
    gram = np.tile(np.diag([*np.ones(size), 0]), (len(grid), 1, 1))
    for rate, slope, error, count in zip(rates, slopes, errors, counts, strict=True):
        own, shared = rate[:, active], np.column_stack([slope, error])
        spread = SPREADS[grid][:, :, None] / np.sqrt(count)
        precision = spread * (own.T @ own) * spread.swapaxes(1, 2) + np.eye(active.size)
        cross = spread * (own.T @ shared)
        gram += shared.T @ shared - cross.swapaxes(1, 2) @ np.linalg.solve(precision, cross)
        log_mass -= np.linalg.slogdet(precision)[1] / 2
        within += count * np.diag(np.linalg.inv(own.T @ own + np.eye(active.size))) / len(rates)
    common = gram[:, :size, :size]
    explained = gram[:, size:, :size] @ np.linalg.solve(common, gram[:, :size, size:])
    log_mass -= (np.linalg.slogdet(common)[1] + gram[:, size, size] - explained[:, 0, 0]) / 2
    mass = softmax(log_mass)
    for k, column, variance in zip(active, grid.T, within, strict=True):
        posteriors[k] = np.bincount(column, mass, SPREADS.size)
        assumed[k] = same_interval(posteriors[k], variance)
    return assumed, posteriors


def pooled(posteriors: Sequence[NDArray]) -> NDArray:
    """The posterior of a spread that several fits share, from each one's own."""
    evidence = np.log(np.reshape(posteriors, (-1, SPREADS.size)) / PRIOR + 1e-300)
    return softmax(np.log(PRIOR) + evidence.sum(axis=0))


def same_interval(posterior: NDArray, within: float) -> float:
    """The s.d. whose interval is that of the `posterior`, given one well's variance `within`."""

    def excess(spread: float) -> float:
        end = ndtri(TAIL) * np.sqrt((within + spread**2) / (within + SPREADS**2))
        return posterior @ ndtr(end) - TAIL

    return brentq(excess, 0, 2 * SPREADS[-1]) if excess(0) < 0 else 0.0
