"""The ratio of a quantity in two conditions, from one block of wells or from several."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri, ndtri

from ..fit import variation
from .posterior import Posterior

LEVELS = (0.5, 0.05, 0.95)  # the median, and the ends of a 90 % interval
DISAGREEING = 0.01  # the chance that blocks with one true ratio seem to disagree
TINY = 1e-3  # so that a ratio of exactly zero has a weight
USUAL_SPREAD = variation.same_interval(variation.PRIOR, 0.0)
RATES = {  # the rate of a well that sets each quantity, and its power there
    "growth_rate": ("growth rate", 1),
    "doubling_time": ("growth rate", -1),
    "carrying_capacity": ("carrying capacity", 1),
    "diffusivity": ("motility", 1),
}


def with_shared_spread(
    draws: NDArray, quantity: str, fit: Posterior, fits: Sequence[Posterior], luck: NDArray
) -> NDArray:
    """One fit's draws of a quantity, had it learned from all the `fits` how much wells differ.

    A few wells say little of that, and one says nothing. As in an analysis of variance, wells are
    taken to differ as much in one condition as in another.

    Args:
        draws: Equally weighted values.
        quantity: Its name.
        fit: Whose they are.
        fits: All that are compared.
        luck: A standard normal number for each draw.
    """
    rate, power = RATES[quantity]
    own = _between_wells(fit).get(rate)
    usual = draws * np.sign(np.nan_to_num(draws).sum()) > 0  # zero is the same in every well
    if not usual.any() or (own is None and fit.wells > 1):
        return draws
    logs = np.log(np.abs(draws[usual]))
    middle, deviation = _middle_and_deviation(logs)
    from_wells = own["assumed"] ** 2 / fit.wells if own else 0.0
    rest = max(deviation**2 - from_wells, 0.0)
    evidence = [found[rate]["posterior"] for found in map(_between_wells, fits) if found]
    spread = variation.same_interval(variation.pooled(evidence), rest * fit.wells)
    logs = middle + (logs - middle) * np.sqrt(rest) / (deviation or 1.0)
    logs += power * spread / np.sqrt(fit.wells) * luck[usual]
    shared = draws.copy()
    shared[usual] = np.copysign(np.exp(logs), draws[usual])
    return shared


def _between_wells(fit: Posterior) -> Mapping[str, Any]:
    """What the fit learned of each rate's spread. The paper's method learns nothing."""
    return fit.settings["noise"].get("between_wells", {}) if "noise" in fit.settings else {}


def _middle_and_deviation(draws: NDArray) -> tuple[float, float]:
    """The median, and the s.d. of a Gaussian with as wide an interval."""
    middle, low, high = np.quantile(draws, LEVELS)
    return middle, (high - low) / np.ptp(ndtri(LEVELS))


def combined(blocks: Sequence[NDArray]) -> NDArray:
    """The median and the 90 % interval of a ratio that the blocks share.

    Each candidate ratio gets a normal score from its rank among each block's draws, and the scores
    are summed, weighted by the blocks' precision (Singh, Xie and Strawderman, Ann. Stat. 33, 2005).
    That suits draws of any shape, and ratios of zero. If the blocks disagree beyond chance, the
    interval takes in all their medians.

    Args:
        blocks: Draws of the ratio in each block.
    """
    candidates = np.sort(np.concatenate(blocks))
    scores = np.array([_normal_scores(candidates, draws) for draws in blocks])
    medians, deviations = np.transpose([_middle_and_deviation(draws) for draws in blocks])
    weights = (np.abs(medians) + TINY) / (deviations + TINY)
    total = weights @ scores / np.linalg.norm(weights)
    places = np.searchsorted(total, ndtri(LEVELS))
    ratio, low, high = candidates[places]
    if len(blocks) > 1 and np.sum(scores**2, axis=0).min() > chdtri(len(blocks) - 1, DISAGREEING):
        ratio = medians.mean()
        low = min(low, medians.min())
        high = max(high, medians.max())
    return np.array([ratio, low, high])


def _normal_scores(candidates: NDArray, draws: NDArray) -> NDArray:
    ranks = np.searchsorted(np.sort(draws), candidates, side="right")
    return ndtri((ranks + 0.5) / (draws.size + 1))
