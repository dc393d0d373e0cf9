"""The kind of each end of the field, weighed on evidence.

A microscope sees a window, and material may cross its edges. Each candidate gets a fit by least
squares, which rules most out. The rest are weighed by the mixed model's likelihood, over all sets
of terms, so that wrong ends cannot hide behind false terms.

The noise is fitted twice, under observed ends and under one other kind, and every candidate takes
whichever suits it. A fit of its own would move its score by several units through chance alone.
"""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, softmax

from ...errors import InferenceError
from ..sampling.mixture import SparsePrior
from ..sampling.sets import linear_posterior
from . import pilot
from .likelihood import FLOOR, effect_covariances, fit_noise, whitened
from .linearise import responses
from .model import Model
from .prior import prior_for
from .wells import changes

# The prior is a judgement. Two ends of one kind have its probability, and two kinds their product.
KINDS = {
    "zero-flux": 0.75,
    "observed": 0.05,
    "open": 0.1,
    "fixed": 0.05,
    "zero-gradient": 0.03,
    "periodic": 0.02,
}
# Least squares rules out ends that leave this many times the least error. It cannot be stricter,
# since it takes the first frame's noise for real, and some ends then hold on to that noise.
RULED_OUT = 1.7
SMOOTH = 3  # values that describe the course of an observed end
OUTER = 0.1  # the share of the field that is near an end
SEEN = 4.5  # material there counts from this many standard errors
NEGLIGIBLE = 1e-3  # a probability
SAME = 0.5  # candidates are one if their solutions differ by less than this chi-squared


@dataclass(frozen=True)
class Noise:
    """A fit of the noise: each well's covariance, and the log of the likelihood's normalisation."""

    covariances: list[NDArray]
    log_scale: float


@dataclass(frozen=True)
class Candidate:
    """The model with one pair of ends, and its equation by least squares."""

    model: Model
    required: Sequence[str]
    best: NDArray

    @property
    def log_prior(self) -> float:
        return float(sum(np.log(KINDS[kind]) for kind in dict.fromkeys(self.model.form.ends)))

    @cached_property
    def error(self) -> float:
        return float(np.hypot(pilot.plain_error(self.model, self.best), FLOOR))

    @cached_property
    def prior(self) -> SparsePrior:
        return prior_for(self.model, self.required, self.best)

    def score(self, noises: Sequence[Noise]) -> float:
        """The log posterior, under the noise that suits it best.

        The start and the observed ends are fitted: integrating them out would reward any equation
        that forgets its start. An observed value pays for the noise that it takes up, and the first
        SMOOTH of each end pay as much again, which is Akaike's price.
        """
        near = responses(self.model, self.best, self.prior.scale)
        effects = effect_covariances(self.model, near)
        lines = [np.column_stack([r.parameters, r.error + r.parameters @ self.best]) for r in near]
        fits = []
        for noise in noises:
            wells = zip(noise.covariances, effects, lines, strict=True)
            white = np.concatenate([whitened(a + b, line) for a, b, line in wells])
            factor = np.asarray(np.linalg.qr(white, mode="r"))
            fits.append((noise.log_scale, factor[:, :-1], factor[:, -1]))
        log_scale, design, target = max(fits, key=lambda fit: fit[0] - fit[2][-1] ** 2 / 2)
        sets = linear_posterior(self.prior, design, target).components.values()
        log_evidence = log_scale + logsumexp([part.log_evidence for part in sets])
        observed = np.array([response.ends.any(axis=0).sum(axis=1) for response in near])
        price = np.sum(observed + np.minimum(observed, SMOOTH)) / 2
        return self.log_prior + float(log_evidence - price)


def _noises(candidates: Sequence[Candidate]) -> list[Noise]:
    """The noise as each of `candidates` would have it. The first sets the normalisation."""
    noises = []
    effects = None
    for candidate in candidates:
        try:
            near = responses(candidate.model, candidate.best, candidate.prior.scale, chance=True)
            covariances = fit_noise(candidate.model, near, candidate.prior)[1]
        except InferenceError:  # its equation all but blows up
            continue
        effects = effects or effect_covariances(candidate.model, near)
        pairs = zip(covariances, effects, strict=True)
        noises.append(Noise(covariances, -sum(np.linalg.slogdet(a + b)[1] for a, b in pairs) / 2))
    return noises


def _same(model: Model, other: Candidate, parameters: NDArray) -> bool:
    here, there = (pilot.PlainResiduals(m, other.error)(parameters) for m in (model, other.model))
    return bool(np.sum((here - there) ** 2) < SAME)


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


def weigh(closed: Candidate, guesses: list[NDArray]) -> list[tuple[Candidate, float]]:
    """The candidates that are not ruled out, with their probabilities, the most probable first.

    Each kind is tried at both ends, and then at one end of the best pair so far. An end that
    nothing reaches stays closed: another kind could win there only by letting noise out. So do
    the ends of an even lawn, on which all kinds agree.
    """
    reached = [_is_reached(closed.model, end) for end in (0, 1)]
    if not any(reached) or not changes([own.well for own in closed.model.wells], along="x"):
        return [(closed, 1.0)]

    def wherever_reached(kind: str) -> str:
        return ",".join(kind if is_reached else "zero-flux" for is_reached in reached)

    # Wrong ends bring false terms, so the kind that assumes least is searched afresh.
    required = closed.required
    free = closed.model.with_boundary(wherever_reached("observed"))
    usual = pilot.best_of(free, required, guesses)
    starts = [closed.best] if usual is None else [usual, closed.best]
    observed = Candidate(free, required, pilot.least_squares_fit(free, required, starts[:1]))
    starts = list({tuple(xi != 0): xi for xi in [*starts, observed.best]}.values())
    tried = {candidate.model.form.boundary: candidate for candidate in (closed, observed)}
    limit = RULED_OUT * min(closed.error, observed.error)
    scores: dict[str, float] = {}

    def leader() -> Candidate:
        for name, candidate in tried.items():
            if name in scores:
                continue
            scores[name] = -np.inf
            if noises and candidate.error < limit:
                with contextlib.suppress(InferenceError):
                    scores[name] = candidate.score(noises)
        return tried[max(scores, key=scores.__getitem__)]

    def attempt(boundary: str, starts: list[NDArray]) -> None:
        model = closed.model.with_boundary(boundary)
        if model.form.boundary in tried:
            return
        log_prior = Candidate(model, required, starts[0]).log_prior
        for rival in tried.values():
            if rival.log_prior >= log_prior and all(_same(model, rival, xi) for xi in starts):
                return
        best = pilot.best_of(model, required, starts)
        if best is not None:
            tried[model.form.boundary] = Candidate(model, required, best)

    for kind in KINDS:
        if kind != "periodic" or (all(reached) and closed.model.form.geometry == "planar"):
            attempt(wherever_reached(kind), starts)
    # An observed end hides its own noise, so the likeliest other kind gives a second view of that.
    others = [one for one in tried.values() if one is not observed and one.error < limit]
    noises = _noises([one for one in (*others[:1], observed) if one.error < limit])
    for end in (0, 1) if all(reached) else ():
        first = leader()
        for kind in KINDS:
            pair = list(first.model.form.ends)
            pair[end] = kind
            if "periodic" not in pair:
                attempt(",".join(pair), [first.best])
    if not np.isfinite(scores[leader().model.form.boundary]):
        return [(closed, 1.0)]
    chances = softmax([scores[name] for name in tried]).tolist()
    ranked = sorted(zip(tried.values(), chances, strict=True), key=lambda pair: -pair[1])
    return [(candidate, chance) for candidate, chance in ranked if chance > NEGLIGIBLE]


def with_other_equations(weighed: list[tuple[Candidate, float]], least: float) -> list[str]:
    """The boundaries, at least this probable, under which the leader's equation is ruled out."""
    best = weighed[0][0].best
    return [
        rival.model.form.boundary
        for rival, chance in weighed[1:]
        if chance >= least and pilot.plain_error(rival.model, best) > RULED_OUT * rival.error
    ]
