"""Values that stand for a missing one, such as -999."""

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .ensemble import Ensemble

PLACEHOLDER_GAP = 10.0  # placeholders are this many times as large as all other values
RARE = 0.3  # and are at most this share of them


def placeholders(u: NDArray) -> NDArray:
    """Where in `u` (replicate, t, x) values lie beyond a wide gap above all the others."""
    sizes = np.abs(u[:, 1:]) if u.shape[1] > 2 else np.abs(u)
    sizes = sizes[sizes > 0]
    if not sizes.size:
        return np.empty((0, 3))
    limit = np.quantile(sizes[:: 1 + sizes.size // 100_000], 1 - RARE)
    above = np.unique(np.append(sizes[sizes > limit], limit))
    gaps = np.flatnonzero(above[1:] > PLACEHOLDER_GAP * above[:-1])
    limit = PLACEHOLDER_GAP * above[gaps[0] if gaps.size else -1]
    far = np.abs(u) > limit
    # A narrow start may well be ten times as high as any later frame.
    far[:, 0] &= (u[:, 0] < 0) | (u[:, 0] > PLACEHOLDER_GAP * limit)
    return np.argwhere(far)


def check_complete(data: Ensemble) -> None:
    """Refuse a gap or a placeholder, of which one would spoil a derivative or a mean."""
    highest = data.u.max(axis=0)
    lowest = data.u.min(axis=0)
    extremes = np.where(-lowest > highest, lowest, highest)  # far fewer values to look through
    advice = 'fit(data, method="paper") fills such gaps'
    if np.isnan(extremes).any():
        raise InputError(f"some values of u are missing. {advice}")
    found = placeholders(extremes[None])
    if len(found):
        _, frame, place = found[0]
        raise InputError(
            f"u is {extremes[frame, place]:g} at t = {data.t[frame]:g}, x = {data.x[place]:g}, "
            f"far beyond all other values. Is it a placeholder for a missing one? {advice}"
        )
