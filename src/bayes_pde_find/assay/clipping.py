"""Noise whose negative half was set to zero, as often happens when a background is subtracted.

The half that is left looks like a thin population that never grows, which reads as an Allee effect.
"""

import copy
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..data.ensemble import Ensemble
from .faults.fault import DEVIATIONS
from .prepare import rough_noise

HALF_NORMAL = np.sqrt(2 / np.pi)  # the mean size of Gaussian noise, in standard deviations
# An island is a positive value with a zero close by on each side. Clipped noise has more than one
# for every two zeros, and a truly empty stretch has none.
CLOSE, LEAST_ISLANDS, ISLAND_SHARE = 3, 4, 0.2
USUAL = (0.3, 2.5)  # the median island over the noise; outside this, it is not that noise
FEW_CELLS = 3.5  # among counts, the median island is under this many times the least value
TRUST = 10  # the noise of the whole profile counts as this many islands


def _islands(u: NDArray) -> NDArray:
    zero = np.pad(u == 0, [(0, 0), (0, 0), (CLOSE, CLOSE)])
    near = np.any([zero[..., k : k + u.shape[-1] + CLOSE + 1] for k in range(CLOSE)], axis=0)
    return (u > 0) & near[..., : -CLOSE - 1] & near[..., CLOSE + 1 :]


def _lost_depth(data: Ensemble) -> float:
    """How far below zero the zeros were, on average. 0 if they seem to be true zeros."""
    u = data.u
    if np.nanmin(u) != 0:
        return 0.0
    islands = _islands(u)
    if islands.sum() < max(LEAST_ISLANDS, ISLAND_SHARE * np.count_nonzero(u == 0)):
        return 0.0
    for area in (1, np.abs(data.x) + data.dx / 4):  # of a strip, and of a ring
        cells = u * area
        if np.median(cells[islands]) < FEW_CELLS * cells[u > 0].min():
            return 0.0
    heights, noise = u[islands], rough_noise(u[~np.isnan(u)])
    if not USUAL[0] * noise < np.median(heights) < USUAL[1] * noise:
        return 0.0
    total = heights.clip(max=DEVIATIONS * noise).sum() + TRUST * HALF_NORMAL * noise
    return float(total / (heights.size + TRUST))


def unclipped(experiments: Sequence[Ensemble]) -> tuple[list[Ensemble], list[str]]:
    """The experiments with clipped zeros put back at their likely mean, and a note if any were."""
    out, notes = [], []
    for data in experiments:
        if depth := _lost_depth(data):
            notes.append(
                "Negative values seem to have been set to zero, which makes empty places look "
                f"populated. So each zero was read as {-depth:.2g}. If you have the values from "
                "before that step, use them."
            )
            data = copy.copy(data)
            data.u = np.where(data.u == 0, -depth, data.u)
        out.append(data)
    return out, notes
