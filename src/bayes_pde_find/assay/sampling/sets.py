"""The search over sets of terms, and the exact posterior when the residuals are linear."""

import itertools
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .mixture import Gaussian, Mixture, SparsePrior, Support, weigh

Weighed = dict[Support, Gaussian]

MOST_LISTED = 10  # optional terms up to which every set is weighed: 1,024 sets
NEGLIGIBLE = 12.0  # a set whose log evidence trails by this much is not worth keeping in mind
MOST_VISITS = 150  # of a linear search; reached only if the data say little


def neighbours(prior: SparsePrior, support: Support, swaps: bool = True) -> list[Support]:
    """`support`, and the sets with one optional term added or dropped, or with `swaps`."""
    optional = np.flatnonzero(prior.inclusion < 1).tolist()
    present = [k for k in optional if support[k]]
    absent = [k for k in optional if swaps and not support[k]]
    found = []
    for places in [(), *zip(optional), *itertools.product(present, absent)]:
        flipped = list(support)
        for k in places:
            flipped[k] = not flipped[k]
        found.append(tuple(flipped))
    return found


def best_first(
    starts: Iterable[Support],
    visit: Callable[[Support, Gaussian | None], Weighed],
    window: float,
    most: int,
) -> tuple[Weighed, Weighed]:
    """Visit `starts`, and then the most promising set, until none is within `window` of the best.

    This is Occam's window (Madigan and Raftery, J. Am. Stat. Assoc. 89, 1994).

    Args:
        starts: The first sets.
        visit: It is given a set and its forecast, if there is one. It weighs the set, and forecasts
            its neighbours. It gives nothing if the set cannot be weighed.
        window: In the log of the evidence.
        most: The most sets to weigh, unless `starts` has more.

    Returns:
        The sets that were weighed, and the best forecast of each other one that is not negligible.
    """
    weighed: Weighed = {}
    forecasts: Weighed = {}
    visited = set()
    waiting = list(dict.fromkeys(starts))
    while waiting:
        support = waiting.pop(0)
        visited.add(support)
        found = visit(support, forecasts.pop(support, None))
        if found:
            weighed[support] = found[support]
        top = max((part.log_evidence for part in weighed.values()), default=-np.inf)
        for other, part in found.items():
            least = forecasts[other].log_evidence if other in forecasts else top - NEGLIGIBLE
            if other not in visited and part.log_evidence > least:
                forecasts[other] = part
        if forecasts and not waiting and len(weighed) < most:
            promising = max(forecasts, key=lambda other: forecasts[other].log_evidence)
            if forecasts[promising].log_evidence > top - window:
                waiting.append(promising)
    return weighed, forecasts


def linear_posterior(prior: SparsePrior, design: NDArray, target: NDArray) -> Mixture:
    """The exact posterior, if ``target = design @ xi`` plus standard normal noise.

    It weighs every set of terms, or in a large library every likely set. Two climbs then find the
    peaks: one from no terms and one from all, since some terms help only together.
    """
    if np.count_nonzero(prior.inclusion < 1) <= MOST_LISTED:
        return Mixture.ranked(weigh(prior, prior.supports(), design, target))

    def visit(support: Support, _: Gaussian | None, swaps: bool = True) -> Weighed:
        return weigh(prior, neighbours(prior, support, swaps), design, target)

    step = partial(visit, swaps=False)  # a large set has too many swaps to weigh

    peaks = []
    for start in (np.zeros_like(prior.scale), prior.scale):
        climb, _ = best_first([prior.support_of(start)], step, 0, MOST_VISITS)
        peaks.append(next(iter(Mixture.ranked(climb).components)))
    weighed, others = best_first(peaks, visit, NEGLIGIBLE, MOST_VISITS)
    return Mixture.ranked(weighed | others)
