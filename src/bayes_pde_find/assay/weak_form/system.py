"""The weak form: a linear system in the coefficients, with its noise and its posterior."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._util.parallel import Workers
from ...data.ensemble import Ensemble
from ...equation import GEOMETRIES
from ...errors import InputError, check_choice
from ...terms import Term
from ..sampling.heredity import HeredityPrior, heredity
from ..sampling.mixture import Mixture, SparsePrior
from ..sampling.sets import linear_posterior
from .noise_fit import POOR, POOR_DEVIATIONS, NoiseFit, Pace, RowNoise, moments
from .rows import Rows
from .windows import Windows

MOST_ROUNDS = 12  # of fitting the noise and the equation in turn; one noisy film takes about 5
SETTLED = 0.3  # the rounds end when the best equation moves by less than this many s.d.
RIVALS = 4  # the most probable equations, under one of which the noise is fitted
FIRST_CUTOFF = 1e-3  # the first guess ignores combinations of terms that are this much weaker

SLAB = 2.0  # a slab's s.d., in units of the coefficient that would explain all the change alone
REQUIRED_SLAB = 10.0  # the same for a required term, which need not earn its place
MOST_DOUBLINGS = 100  # bounds the prior of a growth rate, as crossing the domain does the rest

MIN_TIMES = 10  # with fewer frames, the error of the integrals over time cannot be estimated
MAX_QUADRATURE = 0.1  # that error, as a share of the change, beyond which the rows are unsound


@dataclass(frozen=True)
class WeakForm:
    """The rows ``y = Theta xi + noise`` of the replicate mean, and what follows from them."""

    windows: Windows
    rows: NDArray  # (row, 1 + term): y, then Theta
    noise: RowNoise
    prior: SparsePrior
    posterior: Mixture
    misfit: float  # the best equation's squared residual, over what noise and model error explain
    resolved: bool  # whether the frames are dense enough for integrals over time
    patterned: bool = False  # whether a single replicate's residuals are too smooth to be noise
    pace: Pace | None = None  # a change of speed that the equation lacks

    @property
    def poor(self) -> bool:
        """Whether the misfit is well beyond chance, which has a s.d. of sqrt(2 / rows)."""
        return bool(self.misfit > POOR + POOR_DEVIATIONS * np.sqrt(2 / len(self.rows)))


def weak_form(
    data: Ensemble,
    names: Sequence[str],
    required: Sequence[str],
    workers: Workers,
    geometry: str = "planar",
) -> WeakForm:
    """The weak form of replicates that start alike."""
    return weak_forms([data], names, required, workers, geometry)[0]


def weak_forms(
    experiments: Sequence[Ensemble],
    names: Sequence[str],
    required: Sequence[str],
    workers: Workers,
    geometry: str = "planar",
) -> list[WeakForm]:
    """A weak form for each experiment. They share one prior and one posterior.

    The noise is fitted and every set of terms weighed, each in turn, until they agree.
    """
    check_choice("geometry", geometry, GEOMETRIES)
    terms = [Term.parse(name) for name in names]
    systems = [Rows.of(data, terms, geometry, workers) for data in experiments]
    if not any(rows.values[:, 0].any() for rows in systems):
        raise InputError("the data change only at their ends, so there is no change to explain")
    xi = _first_guess(systems)
    fits = [NoiseFit.of(rows, xi) for rows in systems]
    for left in reversed(range(MOST_ROUNDS)):
        prior, (design, target) = _prior(experiments, fits, required, xi), moments(fits, xi)
        posterior = linear_posterior(prior, design, target)
        xi, before = _generous(posterior, design, target), xi
        if not left or np.linalg.norm(design @ (xi - before)) < SETTLED:
            break
        fits = [NoiseFit.of(fit.rows, xi, fit.sizes) for fit in fits]

    xi = posterior.best_mean
    widened = [fit.widened(xi) for fit in fits]
    posterior = linear_posterior(prior, *moments(widened, xi))
    return [
        WeakForm(
            fit.rows.windows,
            fit.rows.values,
            wide.noise,
            prior,
            posterior,
            fit.misfit(xi),
            _resolved(fit.rows, xi),
            fit.correlation(xi) > 0,
            fit.pace(xi),
        )
        for fit, wide in zip(fits, widened, strict=True)
    ]


def _first_guess(systems: Sequence[Rows]) -> NDArray:
    """Least squares with every term, on test functions so wide that noise hardly biases it."""
    rows = np.concatenate([system.blurred(system.values) for system in systems])
    norms = np.linalg.norm(rows[:, 1:], axis=0).clip(np.finfo(float).tiny)
    return np.linalg.lstsq(rows[:, 1:] / norms, rows[:, 0], rcond=FIRST_CUTOFF)[0] / norms


def _generous(posterior: Mixture, design: NDArray, target: NDArray) -> NDArray:
    """The equation to fit the noise under: that of the likely ones with the best Akaike score.

    A faint term that is left out would be taken for noise, and so could never prove itself.
    """
    means = np.array(
        [part.mean for part in itertools.islice(posterior.components.values(), RIVALS)]
    )
    costs = np.sum((means @ design.T - target) ** 2, axis=1) + 2 * np.count_nonzero(means, axis=1)
    return means[costs.argmin()]


def _prior(
    experiments: Sequence[Ensemble], fits: Sequence[NoiseFit], required: Sequence[str], xi: NDArray
) -> SparsePrior:
    """The data set only the scale of each slab, which frees the result of their units."""
    terms = fits[0].rows.terms
    white = np.concatenate([fit.noise.whitener @ fit.rows.values for fit in fits])
    signal, *strengths = np.linalg.norm(white, axis=0)
    # Flat data cannot see a derivative at all. Its scale stops at what would cross the domain.
    peak = max(np.abs(fit.rows.mean).max() for fit in fits)
    length, duration = np.max([(np.ptp(data.x), np.ptp(data.t)) for data in experiments], axis=0)
    field = (np.concatenate([data.x for data in experiments]), duration)
    largest = [
        term.unit(peak, length, duration, field) * (1 if term.order else MOST_DOUBLINGS)
        for term in terms
    ]
    scale = signal / np.maximum(strengths, signal / np.array(largest))
    sizes = [term.size(peak, *field) for term in terms]
    # A higher power corrects a lower one, and at the peak density is no larger than that may be.
    for (high, term), (low, lower) in itertools.permutations(enumerate(terms), 2):
        if lower.order == term.order and 0 < lower.power < term.power:
            scale[high] = min(scale[high], scale[low] * sizes[low] / sizes[high])
    # Large terms may nearly cancel, as in cubic growth. The slabs of their kind must cover them.
    for low, high in itertools.product(range(len(terms)), repeat=2):
        if terms[low].order == terms[high].order and terms[high].variables:
            scale[high] = max(scale[high], abs(xi[low]) * sizes[low] / sizes[high])
    inclusion, parents = map(np.array, heredity(terms, [Term.parse(name) for name in required]))
    scale *= np.where(inclusion == 1, REQUIRED_SLAB, SLAB)
    return HeredityPrior(tuple(term.name for term in terms), inclusion, scale, parents)


def _resolved(rows: Rows, xi: NDArray) -> bool:
    """Judged on wide test functions, since on narrow ones noise looks like an error of the rule."""
    error = np.linalg.norm(rows.blurred(rows.time_error) @ np.append(1, -xi))
    change = np.linalg.norm(rows.blurred(rows.values)[:, 0])
    return bool(len(rows.mean) >= MIN_TIMES and error <= MAX_QUADRATURE * change)
