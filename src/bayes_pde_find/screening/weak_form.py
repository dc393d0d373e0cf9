"""The weak form of an Ensemble: a linear system in the coefficients, with its noise."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from ..data.ensemble import Ensemble
from ..errors import InputError
from ..parallel import Workers, batches
from ..terms import Term
from . import noise
from .mixture import Mixture, SparsePrior, linear_posterior, prior_inclusion
from .windows import Windows, powers_of

SLAB = 2.0  # a slab's s.d., in units of the coefficient that would explain all the change alone
MODEL_ERROR = 0.001  # a PDE is taken to describe real replicates only to this relative accuracy
TOLERATED = 0.02  # share of the change that may stay unexplained before the fit is called poor
MIN_TIMES = 10


@dataclass(frozen=True)
class RowNoise:
    """All that is uncertain about the rows of the weak form."""

    whitener: NDArray  # (row, row): makes the fitted noise independent, with variance 1
    scatter: NDArray  # (replicate, row): whitened residuals, each with variance 1 if that fit holds
    doubt: NDArray  # (row,): whitened error that the spatial differences may have made
    signal: float  # the whitened size of the observed change

    def summariser(self, theta: NDArray) -> NDArray:
        """(term, row): boils rows down to one statistic per term, with independent unit errors.

        These are the statistics that tell most about the coefficients of the columns `theta`.
        """
        basis = np.linalg.qr(self.whitener @ theta)[0]
        doubt = self.doubt @ basis
        covariance = (1 + (MODEL_ERROR * self.signal) ** 2) * np.eye(len(doubt))
        covariance += np.outer(doubt, doubt) + noise.excess_scatter(self.scatter @ basis)
        return np.linalg.solve(np.linalg.cholesky(covariance), basis.T @ self.whitener)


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
        return bool(self.misfit > 1.25 + 5 * np.sqrt(2 / len(self.rows)))


def weak_form(
    data: Ensemble, names: Sequence[str], required: Sequence[str], workers: Workers
) -> WeakForm:
    """Fit the noise and weigh every set of terms, each in turn, until they agree."""
    terms, count = [Term.parse(name) for name in names], len(data)
    mean = data.u.mean(axis=0)
    powers = _unbiased_powers(data.u, mean)
    windows = Windows.around(mean, data.t, data.dx)
    rows = windows.rows(mean, terms, powers)
    if not rows[:, 0].any():
        raise InputError("the data change only at their ends, so there is no change to explain")
    task = partial(_deviation_rows, windows, terms, mean)
    pieces = [data.u[piece.start : piece.stop] for piece in batches(count, 8)]
    deviations = np.concatenate(workers.map(task, pieces, "Integrating", threads=True))
    time_error, space_error = (
        Windows.around(mean, data.t, data.dx, *orders).rows(mean, terms, powers) - rows
        for orders in ((4, 2), (2, 4))
    )
    inclusion = np.array([1.0 if t.name in required else prior_inclusion(t) for t in terms])
    slab = np.where(inclusion == 1, 5 * SLAB, SLAB)  # a required term need not earn its place
    # Flat data cannot see a derivative at all. Its scale stops at what would cross the domain.
    extents = np.abs(mean).max(), np.ptp(data.x), np.ptp(data.t)
    largest = np.array([term.unit(*extents) * (1 if term.order else 100) for term in terms])
    # Rows where most replicates never change (empty space) would make the rest look too quiet.
    changes = np.abs(rows[:, 0] + deviations[:, :, 0])
    live = np.median(changes, axis=0) > 1e-10 * changes.max()
    live = live if live.sum() >= 20 else np.ones_like(live)

    norms = np.linalg.norm(rows[:, 1:], axis=0).clip(1e-300)
    xi = np.linalg.lstsq(rows[:, 1:] / norms, rows[:, 0], rcond=1e-3)[0] / norms
    sizes = None
    for _ in range(3):
        contrast = np.append(1, -xi)
        scatter = deviations @ contrast / np.sqrt(count)
        draws = scatter * np.sqrt(count / (count - 1)) if count > 1 else (rows @ contrast)[None]
        shapes = noise.patterns(windows, mean, terms, xi)
        sizes = noise.fit_sizes(shapes[:, live][:, :, live], draws[:, live], sizes)
        floor = 1e-12 * np.mean(rows[:, 0] ** 2) * np.eye(len(rows))
        covariance = noise.combine(shapes, sizes) + floor
        whitener = _whitener(covariance, (time_error @ contrast).reshape(len(windows.hats), -1))

        signal, *strengths = np.linalg.norm(whitener @ rows, axis=0)
        scale = signal / np.maximum(strengths, signal / largest)
        prior = SparsePrior(tuple(names), inclusion, slab * scale)
        errors = RowNoise(whitener, scatter @ whitener.T, whitener @ space_error @ contrast, signal)
        xi = linear_posterior(prior, *_moments(rows, deviations, errors)).best_mean

    left = np.sum((whitener @ rows @ np.append(1, -xi)) ** 2)
    misfit = left / (len(rows) + (TOLERATED * signal) ** 2)
    # What no equation explains is counted as more noise.
    excess = np.sqrt(max(1.0, left / (len(rows) + 2 * np.sqrt(2 * len(rows)))))
    errors = RowNoise(*(part / excess for part in astuple(errors)))
    posterior = linear_posterior(prior, *_moments(rows, deviations, errors))
    quadrature = np.linalg.norm(time_error @ contrast) / np.linalg.norm(rows[:, 0])
    resolved = bool(data.t.size >= MIN_TIMES and quadrature < 0.1)
    return WeakForm(windows, rows, errors, prior, posterior, float(misfit), resolved)


def _whitener(covariance: NDArray, quadrature_errors: NDArray) -> NDArray:
    """The inverse Cholesky factor, after discounting each hat whose time integral is in doubt."""
    hats, splines = quadrature_errors.shape
    for hat in range(hats):
        block = covariance[(slice(hat * splines, (hat + 1) * splines),) * 2]
        block *= 1 + 4 * quadrature_errors[hat] @ np.linalg.solve(block, quadrature_errors[hat])
    return solve_triangular(np.linalg.cholesky(covariance), np.eye(len(covariance)), lower=True)


def _unbiased_powers(u: NDArray, mean: NDArray) -> list[NDArray]:
    """Estimates of the powers of E[u]. The plain powers of a noisy mean would be too large."""
    powers, count = powers_of(mean), len(u)
    second, third = np.zeros((2, *mean.shape))
    for replicate in u:
        deviation = replicate - mean
        square = deviation * deviation
        second += square
        third += square * deviation
    if count > 1:
        variance = second / (count * (count - 1))
        powers[2] -= variance
        powers[3] -= 3 * mean * variance
    if count > 2:
        powers[3] += 2 * third / (count * (count - 1) * (count - 2))
    return powers


def _deviation_rows(windows: Windows, terms: list[Term], mean: NDArray, u: NDArray) -> NDArray:
    """How each replicate's departure from the mean moves the rows, to first order."""
    slopes = [p * power for p, power in enumerate([0 * mean, *powers_of(mean)[:3]])]
    return np.array([windows.rows(d, terms, [s * d for s in slopes]) for d in u - mean])


def _moments(rows: NDArray, deviations: NDArray, errors: RowNoise) -> tuple[NDArray, NDArray]:
    """One equation per term, ``design @ xi = target``, with independent unit errors.

    Theta is as noisy as y, which would bias least squares. Dropping each replicate's product with
    itself from the normal equations removes that bias (jackknife instrumental variables).
    """
    count, summariser = len(deviations), errors.summariser(rows[:, 1:])
    white, spread = errors.whitener @ rows, errors.whitener @ deviations
    own = np.tensordot(spread, spread, ((0, 1), (0, 1)))[1:] / max(count * (count - 1), 1)
    norms = np.linalg.norm(white[:, 1:], axis=0).clip(1e-300)
    unit = white[:, 1:] / norms
    bias = np.linalg.lstsq(unit.T @ unit, own / norms[:, None], rcond=1e-12)[0]
    moments = summariser @ (rows - rows[:, 1:] / norms @ bias)
    return moments[:, 1:], moments[:, 0]
