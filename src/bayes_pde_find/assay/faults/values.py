"""Single values that are far from everything around them."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ...data.ensemble import Ensemble
from ...data.placeholders import placeholders
from .fault import DEVIATIONS, GROSS, NAMED, PEERS, Fault, middle_of_three, some_of

MOST_WILD = 0.05  # share of the values; if more stand out, that is what these data are like


def unusual(deviation: NDArray, height: NDArray, least: float, wells: int = 1) -> NDArray:
    """Where `deviation` (t, x), of one of `wells`, passes `least` and is far beyond what is usual.

    Noise may grow with the `height` of the profile, or be larger in some places.
    """
    sizes, seen = np.abs(deviation), ~np.isnan(deviation + height)
    found = seen & (sizes > least)
    if not found.any():
        return found

    # Small counts have a tail that is about exponential, where each further 90th percentile is ten
    # times as rare. Among millions of values, that reaches further than Gaussian noise does.
    percentiles = max(DEVIATIONS / ndtri(0.95), np.log10(10 * wells * sizes.size))

    def limit(values: NDArray) -> float:
        return percentiles * np.quantile(values, 0.9)

    found &= sizes > limit(sizes[seen])
    if not 0 < np.count_nonzero(found) <= MOST_WILD * sizes.size:
        return np.zeros_like(found)
    for i in np.flatnonzero(found.any(axis=0)):
        if (column := sizes[seen[:, i], i]).size >= PEERS:
            found[:, i] &= sizes[:, i] > limit(column)
    if not found.any():
        return found
    order = np.argsort(height[seen])
    heights, ranked = height[seen][order], sizes[seen][order]
    reach = max(PEERS // 2, min(order.size // 20, 10 * PEERS))
    for n, i in np.argwhere(found):
        # A count that is high by chance has the noise of its own height, not its neighbours'.
        ranks = np.searchsorted(heights, height[n, i] + deviation[n, i] * np.array([0, 0.5, 1]))
        ranks = ranks.clip(reach, max(reach, order.size - reach))
        peers = [ranked[rank - reach : rank + reach] for rank in ranks]
        found[n, i] = all(sizes[n, i] > limit(some) for some in peers if some.size >= PEERS)
    return found


def left_out(places: Sequence[str], count: int) -> str:
    """The sentences for `count` wild values, of which `places` describes the first."""
    return (
        f"Left out as far from everything around {'it' if count == 1 else 'them'}: "
        f"{some_of(places, count)}. Look for a typing slip, debris, or a placeholder for a "
        "missing value."
    )


def wild_values(data: Ensemble) -> Fault | None:
    """Placeholders and spikes."""
    wild = np.array([*placeholders(data.u), *_spikes(data.u)], int).reshape(-1, 3)
    wild = np.unique(wild, axis=0)
    if not len(wild):
        return None
    places = [
        f"{data.u[r, n, i]:.4g} in well {data.labels[r]} at t = {data.t[n]:g}, x = {data.x[i]:g}"
        for r, n, i in wild[:NAMED]
    ]
    return Fault(tuple(wild.T), left_out(places, len(wild)))


def _spikes(u: NDArray) -> Iterator[tuple[int, int, int]]:
    """Single values that stand out from their neighbours in x, in t, and in the other wells."""
    for r, well in enumerate(u):
        middle = middle_of_three(well)
        least = GROSS * np.nanmax(np.abs(middle), initial=0)
        for n, i in np.argwhere(unusual(well - middle, middle, least, len(u))):
            excess = well[n, i] - middle[n, i]
            wells = np.delete(u[:, n, i], r)
            frames = [well[m, i] for m in (n - 1, n + 1) if 0 <= m < len(well)]
            echoes = np.array([np.nanmedian(wells) if wells.size else np.nan, *frames])
            echoes = (echoes - middle[n, i]) / excess
            # With nothing to compare it with, a narrow start could be real.
            alone = n == 0 and excess > 0 and np.isnan(echoes[0]) and middle[n, i] < least / 3
            echoed = echoes[0] > 0.5 or np.all(echoes[1:] > 0.5)
            if not (alone or echoed or _by_counting(well[n, i], middle[n, i], u[:, :, i])):
                yield r, n, i


def _by_counting(value: float, expected: float, here: NDArray) -> bool:
    """Whether the values `here` are counts, whose noise could turn `expected` into `value`."""
    levels = np.unique(here[here >= 0])
    if levels.size < 3 or min(value, expected) < 0:
        return False
    one = np.diff(levels).min()
    are_counts = np.allclose(levels / one, np.round(levels / one), rtol=0, atol=0.01)
    # Twice the root of a count has a standard deviation of 1.
    return are_counts and 2 * abs(np.sqrt(value / one) - np.sqrt(expected / one)) < DEVIATIONS
