"""The ratio of a quantity in two conditions, from one block of wells or from several."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri, ndtri

LEVELS = (0.5, 0.05, 0.95)  # the median, and the ends of a 90 % interval
DISAGREEING = 0.01  # the chance that blocks with one true ratio seem to disagree


def combined(blocks: Sequence[NDArray], wells: Sequence[float]) -> NDArray:
    """The median and the 90 % interval of a ratio that the blocks share.

    Each candidate ratio gets a normal score from its rank among each block's draws, and the scores
    are summed (Singh, Xie and Strawderman, Ann. Stat. 33, 2005). That suits draws of any shape, and
    ratios of zero. If the blocks disagree beyond chance, the interval takes in all their medians.

    Args:
        blocks: Draws of the ratio in each block.
        wells: How many wells each block is worth.
    """
    candidates = np.sort(np.concatenate(blocks))
    scores = np.array([_normal_scores(candidates, draws) for draws in blocks])
    total = np.sqrt(wells) @ scores / np.sqrt(np.sum(wells))
    places = np.searchsorted(total, ndtri(LEVELS))
    ratio, low, high = candidates[places]
    if len(blocks) > 1 and np.sum(scores**2, axis=0).min() > chdtri(len(blocks) - 1, DISAGREEING):
        medians = np.array([np.median(draws) for draws in blocks])
        ratio = np.average(medians, weights=wells)
        low = min(low, medians.min())
        high = max(high, medians.max())
    return np.array([ratio, low, high])


def _normal_scores(candidates: NDArray, draws: NDArray) -> NDArray:
    ranks = np.searchsorted(np.sort(draws), candidates, side="right")
    return ndtri((ranks + 0.5) / (draws.size + 1))
