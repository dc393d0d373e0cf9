"""The weak form: a linear system in the coefficients, with its noise and its posterior."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..data.ensemble import Ensemble
from ..equation import GEOMETRIES
from ..errors import InputError, check_choice
from ..parallel import Workers
from ..terms import Term
from . import noise
from .mixture import Mixture, SparsePrior, linear_posterior, prior_inclusion
from .rows import Rows
from .windows import Windows

MOST_ROUNDS = 12  # of fitting the noise and the equation in turn; one noisy film takes about 7
SETTLED = 0.3  # the rounds end when the best equation moves by less than this many s.d.
FIRST_CUTOFF = 1e-3  # the first guess ignores combinations of terms that are this much weaker

SLAB = 2.0  # a slab's s.d., in units of the coefficient that would explain all the change alone
REQUIRED_SLAB = 10.0  # the same for a required term, which need not earn its place
MOST_DOUBLINGS = 100  # bounds the prior of a growth rate, as crossing the domain does the rest

# Judgements of how far a PDE describes real replicates, checked on the paper's three cases.
MODEL_ERROR = 0.001  # the relative accuracy to which it holds at best
TOLERATED = 0.02  # share of the change that may stay unexplained before the fit is called poor
POOR, POOR_DEVIATIONS = 1.25, 5  # the misfit of a poor fit exceeds 1.25 by 5 of its own s.d.
CHANCE_DEVIATIONS = 2  # an error is allowed for up to this many times its estimated size

MIN_TIMES = 10  # with fewer frames, the error of the integrals over time cannot be estimated
MAX_QUADRATURE = 0.1  # that error, as a share of the change, beyond which the rows are unsound
ROUNDING = 1e-12  # the least variance of a row, beside the mean square of y


@dataclass(frozen=True)
class RowNoise:
    """All that is uncertain about the rows of one experiment."""

    whitener: NDArray  # (row, row): makes the fitted noise independent, with variance 1
    scatter: NDArray  # (replicate, row): whitened residuals, each with variance 1 if that fit holds
    doubt: NDArray  # (row,): whitened error that the spatial differences may have made
    signal: float  # the whitened size of the observed change

    def summariser(self, theta: NDArray) -> NDArray:
        """(term, row): boils rows down to one statistic per term, with independent unit errors.

        These are the statistics that tell most about the coefficients of the columns `theta`.
        """
        basis = np.linalg.qr(self.whitener @ theta)[0]
        root = _widening(self.signal, self.doubt @ basis, self.scatter @ basis)
        return np.linalg.solve(root, basis.T @ self.whitener)

    def times(self, factor: float) -> "RowNoise":
        """Noise that is larger by `factor`."""
        return RowNoise(*(part / factor for part in astuple(self)))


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
    xi = _first_guess(np.concatenate([rows.values for rows in systems]))
    fits = [_NoiseFit.of(rows, xi) for rows in systems]
    for left in reversed(range(MOST_ROUNDS)):
        prior, (design, target) = _prior(experiments, fits, required), _moments(fits, xi)
        xi, before = linear_posterior(prior, design, target).best_mean, xi
        if not left or np.linalg.norm(design @ (xi - before)) < SETTLED:
            break
        fits = [_NoiseFit.of(fit.rows, xi, fit.sizes) for fit in fits]

    widened = [fit.widened(xi) for fit in fits]
    posterior = linear_posterior(prior, *_moments(widened, xi))
    return [
        WeakForm(
            fit.rows.windows,
            fit.rows.values,
            wide.noise,
            prior,
            posterior,
            fit.misfit(xi),
            _resolved(fit.rows, xi),
        )
        for fit, wide in zip(fits, widened, strict=True)
    ]


@dataclass(frozen=True)
class _NoiseFit:
    """One experiment's rows, with their noise under one equation."""

    rows: Rows
    sizes: NDArray  # of the noise's patterns
    noise: RowNoise
    instruments: NDArray  # (row, term): Theta, less the noise that it shares with the residuals

    @classmethod
    def of(cls, rows: Rows, xi: NDArray, start: NDArray | None = None) -> "_NoiseFit":
        """The noise comes from the scatter between replicates, or from the residuals of one."""
        contrast, count, live = np.append(1, -xi), len(rows.deviations), rows.live
        residuals = rows.values @ contrast
        scatter = rows.deviations @ contrast / np.sqrt(count)
        draws = scatter * np.sqrt(count / (count - 1)) if count > 1 else residuals[None]
        patterns = noise.Patterns.of(rows.windows, rows.mean, rows.terms, xi)
        sizes = noise.fit_sizes(patterns.shapes[:, live][:, :, live], draws[:, live], start)
        floor = ROUNDING * np.mean(rows.values[:, 0] ** 2) * np.eye(len(residuals))
        covariance = noise.combine(patterns.shapes, sizes) + floor
        quadrature = (rows.time_error @ contrast).reshape(len(rows.windows.hats), -1)
        whitener = _whitener(covariance, quadrature)
        signal = float(np.linalg.norm(whitener @ rows.values[:, 0]))
        doubt = whitener @ rows.space_error @ contrast
        errors = RowNoise(whitener, scatter @ whitener.T, doubt, signal)

        shared = patterns.noise_behind(sizes, whitener.T @ (whitener @ residuals))
        instruments = rows.values - rows.windows.response(rows.mean, rows.terms, shared)
        return cls(rows, sizes, errors, instruments[:, 1:])

    def residuals(self, xi: NDArray) -> NDArray:
        """Whitened."""
        return self.noise.whitener @ (self.rows.values @ np.append(1, -xi))

    def misfit(self, xi: NDArray) -> float:
        left = self.residuals(xi)
        return float(left @ left / (left.size + (TOLERATED * self.noise.signal) ** 2))

    def widened(self, xi: NDArray) -> "_NoiseFit":
        """With what no equation explains counted as more noise."""
        left = self.residuals(xi)
        chance = left.size + CHANCE_DEVIATIONS * np.sqrt(2 * left.size)
        return replace(self, noise=self.noise.times(np.sqrt(max(1.0, left @ left / chance))))


def _first_guess(rows: NDArray) -> NDArray:
    """Plain least squares with every term."""
    norms = np.linalg.norm(rows[:, 1:], axis=0).clip(np.finfo(float).tiny)
    return np.linalg.lstsq(rows[:, 1:] / norms, rows[:, 0], rcond=FIRST_CUTOFF)[0] / norms


def _prior(
    experiments: Sequence[Ensemble], fits: Sequence[_NoiseFit], required: Sequence[str]
) -> SparsePrior:
    """The data set only the scale of each slab, which frees the result of their units."""
    terms = fits[0].rows.terms
    white = np.concatenate([fit.noise.whitener @ fit.rows.values for fit in fits])
    signal, *strengths = np.linalg.norm(white, axis=0)
    # Flat data cannot see a derivative at all. Its scale stops at what would cross the domain.
    peak = max(np.abs(fit.rows.mean).max() for fit in fits)
    length, duration = np.max([(np.ptp(data.x), np.ptp(data.t)) for data in experiments], axis=0)
    largest = [t.unit(peak, length, duration) * (1 if t.order else MOST_DOUBLINGS) for t in terms]
    scale = signal / np.maximum(strengths, signal / np.array(largest))
    needed = [term in map(Term.parse, required) for term in terms]
    inclusion = np.where(needed, 1.0, [prior_inclusion(term) for term in terms])
    names = tuple(term.name for term in terms)
    return SparsePrior(names, inclusion, np.where(needed, REQUIRED_SLAB, SLAB) * scale)


def _whitener(covariance: NDArray, quadrature_errors: NDArray) -> NDArray:
    """The inverse Cholesky factor, after discounting each hat whose time integral is in doubt."""
    hats, splines = quadrature_errors.shape
    for hat, error in enumerate(CHANCE_DEVIATIONS * quadrature_errors):
        block = covariance[(slice(hat * splines, (hat + 1) * splines),) * 2]
        block *= 1 + error @ np.linalg.solve(block, error)
    return np.linalg.inv(np.linalg.cholesky(covariance))


def _moments(fits: Sequence[_NoiseFit], xi: NDArray) -> tuple[NDArray, NDArray]:
    """One equation per term, ``design @ xi = target``, with independent unit errors.

    Theta is as noisy as y, which would bias least squares. So the rows are weighted by instruments
    in place of Theta itself.
    """
    basis = np.linalg.qr(np.concatenate([fit.noise.whitener @ fit.instruments for fit in fits]))[0]
    parts = np.split(basis, np.cumsum([len(fit.instruments) for fit in fits])[:-1])
    pairs = list(zip(fits, parts, strict=True))
    moments = sum(part.T @ fit.noise.whitener @ fit.rows.values for fit, part in pairs)
    doubt = np.concatenate([fit.noise.doubt for fit in fits]) @ basis

    # Each well's share of the residual, less what the other wells would lead one to expect.
    total, shares = moments @ np.append(1, -xi), []
    for fit, part in pairs:
        count = len(fit.noise.scatter)
        own = (fit.residuals(xi) - part @ total) @ part
        shares.append(own / count + fit.noise.scatter @ part / np.sqrt(count))
    scores = np.concatenate(shares)
    signal = math.hypot(*(fit.noise.signal for fit in fits))
    moments = np.linalg.solve(_widening(signal, doubt, scores * np.sqrt(len(scores))), moments)
    return moments[:, 1:], moments[:, 0]


def _widening(signal: float, doubt: NDArray, scores: NDArray) -> NDArray:
    """The Cholesky factor of the statistics' covariance, with what the patterns leave out."""
    covariance = (1 + (MODEL_ERROR * signal) ** 2) * np.eye(len(doubt))
    return np.linalg.cholesky(covariance + np.outer(doubt, doubt) + noise.excess_scatter(scores))


def _resolved(rows: Rows, xi: NDArray) -> bool:
    error = np.linalg.norm(rows.time_error @ np.append(1, -xi))
    change = np.linalg.norm(rows.values[:, 0])
    return bool(len(rows.mean) >= MIN_TIMES and error <= MAX_QUADRATURE * change)
