"""The kind of each end of the field, weighed by how well it predicts the field between them.

A microscope sees a window, and material may cross its edges. Each pair of ends is fitted by least
squares, with a few likely equations, so that wrong ends cannot hide behind false terms. No model
of the noise is assumed, since none can be fitted before the ends are known.
"""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.fft import dctn
from scipy.special import softmax

from ..sampling.modes import sum_of_squares
from . import pilot
from .likelihood import FLOOR
from .model import Model
from .prior import prior_for
from .wells import changes

# These are judgements, checked on simulated assays. Two ends of one kind have its probability, and
# two kinds their product.
KINDS = {"zero-flux": 0.8, "open": 0.1, "observed": 0.1}
TERM_PRICE = 3.0  # in log evidence, for fitting a coefficient to about a twentieth of its prior
END_PRICE = 1.0  # for each observed end of each well, whose course is taken from the data
CARRIED = 0.5  # the share of the first frame's noise variance that each later solution keeps
RULED_OUT = 1.7  # an equation that leaves this many times the error of another does not fit
OUTER = 0.1  # the share of the field that is near an end
SEEN = 4.5  # material there counts from this many standard errors
NEGLIGIBLE = 1e-3  # a probability
SAME = 0.5  # two pairs of ends are one if their solutions differ by less than this chi-squared


@dataclass(frozen=True)
class Candidate:
    """The model with one pair of ends, and an equation that is fitted to it by least squares."""

    model: Model
    best: NDArray

    @cached_property
    def misses(self) -> NDArray:
        """What the solutions miss, as the amplitudes of cosines in t and x.

        Errors that neighbours share are nearly independent in these. The outermost positions are
        left out, since an observed end copies them.
        """
        amplitudes = []
        for own, u in zip(self.model.wells, self.model.profiles(self.best), strict=True):
            inner = np.where(np.isnan(own.well.u), 0, own.well.u - u)[1:, 1:-1]
            amplitudes.append(np.sqrt(own.well.count) * dctn(inner, norm="ortho").ravel())
        return np.concatenate(amplitudes) / self.model.peak

    @cached_property
    def error(self) -> float:
        return float(np.sqrt(sum_of_squares(self.misses) / self.misses.size + FLOOR**2))


def _log_prior(model: Model) -> float:
    return float(sum(np.log(KINDS[kind]) for kind in set(model.form.ends)))


def _variances(closest: Candidate) -> NDArray:
    """Of each cosine: what the closest candidate misses, and what a noisy start leaves behind."""
    from_start = []
    for own in closest.model.wells:
        frames, positions = own.well.u[1:, 1:-1].shape
        lasting = np.arange(frames * positions) < positions  # the cosines that are constant in t
        from_start.append(CARRIED * frames * lasting)
    return closest.misses**2 + closest.error**2 * np.concatenate(from_start)


def _log_likelihood(candidate: Candidate, closest: Candidate) -> float:
    """Relative to the `closest` candidate.

    The noise that matters is that in the shape by which the two differ. It may be far larger than
    that of one value, as when wells differ or the equation is an approximation.
    """
    gap = (candidate.misses - closest.misses) ** 2
    variance = max(gap @ _variances(closest) / (gap.sum() or 1.0), closest.error**2)
    return -gap.size * (candidate.error**2 - closest.error**2) / (2 * variance)


def _probabilities(candidates: Sequence[Candidate], required: Sequence[str]) -> NDArray:
    """Of each candidate, from its ends' prior, its terms' prior and how well it fits."""
    closest = min(candidates, key=lambda candidate: candidate.error)
    prior = prior_for(closest.model, required, closest.best)
    scores = []
    for candidate in candidates:
        model = candidate.model
        present = candidate.best != 0
        observed = model.form.ends.count("observed") * len(model.wells)
        log_prior = _log_prior(model) + prior.log_odds(present)
        price = TERM_PRICE * present.sum() + END_PRICE * observed
        scores.append(log_prior + _log_likelihood(candidate, closest) - price)
    return softmax(scores)


def _is_reached(model: Model, end: int) -> bool:
    """Whether any material is seen near the left (0) or right (1) end. A disc's centre is none."""
    if end == 0 and model.solvers[0].grid.starts_at_centre(model.form.geometry):
        return False
    for own in model.wells:
        count = max(3, round(OUTER * own.well.x.size))
        u = own.well.filled()
        near = u[:, -count:] if end else u[:, :count]
        if np.abs(near.mean(axis=1)).max() > SEEN * own.noise / np.sqrt(count) + FLOOR * model.peak:
            return True
    return False


def _distinct(models: Sequence[Model], equations: Sequence[Candidate]) -> list[Model]:
    """`models`, less those whose solutions are the same as with likelier ends."""
    noise = min(equation.error for equation in equations)
    parameters = np.array([equation.best for equation in equations])
    residuals = [pilot.PlainResiduals(model, noise)(parameters) for model in models]
    kept = []
    for model, own in zip(models, residuals, strict=True):
        rivals = zip(models, residuals, strict=True)
        likelier = [theirs for rival, theirs in rivals if _log_prior(rival) > _log_prior(model)]
        if all(sum_of_squares(own - theirs).max() > SAME for theirs in likelier):
            kept.append(model)
    return kept


def weigh(
    closed: Candidate, required: Sequence[str], guesses: list[NDArray]
) -> list[tuple[Candidate, float]]:
    """Each likely pair of ends with its best equation and its probability, the likeliest first.

    An end that nothing reaches stays closed: another kind could win there only by letting noise
    out. So do the ends of an even lawn, on which all kinds agree.

    Args:
        closed: The fit with closed ends.
        required: The terms that must be present.
        guesses: Parameters to start from.
    """
    choices = [list(KINDS) if _is_reached(closed.model, end) else ["zero-flux"] for end in (0, 1)]
    boundaries = [",".join(pair) for pair in itertools.product(*choices)]
    if len(boundaries) == 1 or not changes([own.well for own in closed.model.wells], along="x"):
        return [(closed, 1.0)]
    models = [pilot.bounded(closed.model.with_boundary(name), guesses) for name in boundaries]
    models[0] = closed.model

    # Wrong ends bring false terms, so the ends that assume least are searched afresh.
    free = models[-1]
    usual = pilot.best_of(free, required, guesses)
    found = [closed]
    if usual is not None:
        found += [
            Candidate(free, usual),
            Candidate(free, pilot.least_squares_fit(free, required, [usual])),
        ]
    starts = list({tuple(one.best != 0): one.best for one in found}.values())
    candidates = []
    for model in _distinct(models, found):
        fits = pilot.fits_of(model, required, starts)
        candidates += [Candidate(model, fit) for fit in fits]

    probabilities = _probabilities(candidates, required)
    best: dict[str, Candidate] = {}
    chances: dict[str, float] = defaultdict(float)
    for k in np.argsort(-probabilities):
        name = candidates[k].model.form.boundary
        best.setdefault(name, candidates[k])
        chances[name] += float(probabilities[k])
    ranked = sorted(chances, key=lambda name: -chances[name])
    return [(best[name], chances[name]) for name in ranked if chances[name] > NEGLIGIBLE]


def with_other_equations(weighed: list[tuple[Candidate, float]], least: float) -> list[str]:
    """The boundaries, at least this probable, under which the leader's equation is ruled out."""
    best = weighed[0][0].best
    return [
        rival.model.form.boundary
        for rival, chance in weighed[1:]
        if chance >= least and Candidate(rival.model, best).error > RULED_OUT * rival.error
    ]
