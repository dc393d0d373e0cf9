"""Weigh the equations again under a user's priors, and say where the data disagree with those.

The noise, the ends and a first posterior are found without the priors. Otherwise a wrong prior
would pass its misfit off as noise, and nothing could contradict it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc

from ...errors import InferenceError
from ...infer.stated import Stated
from .mixture import Mixture, weigh
from .modes import Residuals
from .sets import Weighed
from .stated import Bent
from .surrogate import Surrogate, explore

TAIL = 0.005  # of a prior, or of the data's estimates: what is left out of its range at each end
GUESSES = 6  # of the best equations, from which the second search starts
MOST_FITS = 50
DRAWS = 20_000  # from the approximate posterior, to find its quantiles


@dataclass(frozen=True)
class Reweighed:
    """The problem to sample under a user's priors, and what to tell the user."""

    residuals: Bent
    surrogate: Surrogate
    notes: list[str]
    warnings: list[str]


def with_priors(residuals: Residuals, free: Surrogate, stated: Mapping[str, Stated]) -> Reweighed:
    """Put the `stated` priors in place of the default slabs of their terms.

    Args:
        residuals: Gives the residuals of any coefficients, in units of the noise.
        free: What `explore` found under the default prior, with those terms in every equation.
        stated: The user's prior for each term. With none, `free` is returned as it is.
    """
    prior = free.prior
    bent = Bent(residuals, prior, stated)
    if not stated:
        return Reweighed(bent, free, [], [])
    guesses = [bent.start(mode) for mode in free.modes[:GUESSES]]

    alone = _data_alone(free, stated)
    draws = alone.sample(DRAWS, np.random.default_rng(0))
    estimates = {term: draws[:, prior.terms.index(term)] for term in stated}
    ranges = "; ".join(
        "{} between {:.3g} and {:.3g}".format(term, *np.quantile(values, [0.05, 0.95]))
        for term, values in estimates.items()
    )
    note = f"Without your priors, the data put {ranges} (approximate 90% intervals)."
    try:
        surrogate = explore(bent, prior, guesses, MOST_FITS)
    except InferenceError:
        raise InferenceError(
            "every equation that was tried under your priors blows up, or is too stiff to solve. "
            f"Check their signs and units. {note}"
        ) from None

    found = (disagreement(term, stated[term], values) for term, values in estimates.items())
    warnings = [warning for warning in found if warning]
    places = np.flatnonzero([term in stated for term in prior.terms])
    best = bent.coefficients(surrogate.best)
    if not warnings and places.size > 1 and _tail_area(alone, best, places) < TAIL:
        warnings.append(
            f"The data allow each of your priors for {', '.join(stated)}, but disagree with them "
            "together. The result obeys the priors, so other terms may be making up for them. "
            "Drop or widen one of them."
        )
    return Reweighed(bent, surrogate, [note], warnings)


def _plausible(prior: Stated) -> tuple[float, float]:
    """The range that `prior` favours: all but its tails. An end at which it is dense is no tail."""
    if prior.value is not None:
        return prior.value, prior.value
    tails = prior.distribution.ppf([TAIL, 1 - TAIL])
    further = prior.distribution.ppf([TAIL / 100, 1 - TAIL / 100])
    dense = prior.distribution.pdf(further) > prior.distribution.pdf(tails) / 2
    low, high = np.where(dense, prior.distribution.support(), tails)
    return float(low), float(high)


def disagreement(term: str, prior: Stated, estimates: NDArray) -> str | None:
    """A warning, if equally weighted `estimates` made without `prior` miss its range."""
    low, high = np.quantile(estimates, [TAIL, 1 - TAIL])
    least, most = _plausible(prior)
    if low <= most and least <= high:
        return None
    return (
        f"The data disagree with your prior for {term} ({prior}). Without it, they put that "
        f"coefficient between {low:.3g} and {high:.3g} ({1 - 2 * TAIL:.0%} interval). The "
        "result obeys the prior, so other terms may be making up for it. Check its units, or "
        "widen it."
    )


def prior_notes(stated: Mapping[str, Stated]) -> list[str]:
    """A sentence that states the priors, if there are any."""
    parts = [f"{term} is {prior}" for term, prior in stated.items()]
    return [f"Your priors, whose terms are in every equation: {'; '.join(parts)}."] if parts else []


def _data_alone(free: Surrogate, stated: Mapping[str, Stated]) -> Mixture:
    """The posterior of the fitted sets, with default slabs that reach as far as the priors do.

    So a coefficient of which the data say nothing cannot seem to disagree with its prior.
    """
    scale = free.prior.scale.copy()
    for term, prior in stated.items():
        k = free.prior.terms.index(term)
        scale[k] = max(scale[k], abs(np.clip(0, *_plausible(prior))))
    wider = replace(free.prior, scale=scale)
    parts: Weighed = {}
    for support, line in free.lines.items():
        parts |= weigh(wider, [support], *line)
    return Mixture.ranked(parts)


def _tail_area(posterior: Mixture, xi: NDArray, places: NDArray) -> float:
    """The probability that the coefficients at `places` lie further out than those of `xi` do."""
    areas = []
    for part in posterior.components.values():
        z = np.linalg.lstsq(part.root[places], (xi - part.mean)[places])[0]
        areas.append(chdtrc(places.size, z @ z))
    return float(posterior.probabilities @ areas)
