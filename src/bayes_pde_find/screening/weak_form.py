"""The weak form of an Ensemble: a linear system in the coefficients, with its noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from ..data.ensemble import Ensemble
from ..errors import InputError
from ..parallel import Workers, batches
from ..terms import Term
from . import noise
from .mixture import Mixture, SparsePrior, linear_posterior
from .windows import Windows, powers_of

SLAB = 2.0  # a slab's s.d., in units of the coefficient that would explain all the change alone
INCLUSION = {0: 0.2, 1: 0.4, 2: 0.3, 3: 0.1}  # prior probability of a term, by its power of u
MODEL_ERROR = 0.002  # a PDE is taken to describe real replicates only to this relative accuracy
MIN_TIMES = 10


@dataclass(frozen=True)
class WeakForm:
    """The rows ``y = Theta xi + noise`` of the replicate mean, and what follows from them."""

    terms: tuple[str, ...]
    windows: Windows
    rows: NDArray  # (row, 1 + term): y, then Theta
    whitener: NDArray  # (row, row): makes the noise independent, with variance 1
    prior: SparsePrior
    posterior: Mixture
    misfit: float  # the best equation's mean squared residual, over what the noise explains
    resolved: bool  # whether the frames are dense enough for integrals over time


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
    inclusion = np.array([1.0 if t.name in required else INCLUSION[t.power] for t in terms])

    norms = np.linalg.norm(rows[:, 1:], axis=0).clip(1e-300)
    xi = np.linalg.lstsq(rows[:, 1:] / norms, rows[:, 0], rcond=1e-3)[0] / norms
    sizes = None
    for _ in range(3):
        contrast = np.append(1, -xi)
        residual, scatter = rows @ contrast, deviations @ contrast
        shapes = noise.patterns(windows, mean, terms, xi)
        draws = scatter / np.sqrt(count - 1) if count > 1 else residual[None]
        sizes = noise.fit_sizes(shapes, draws, sizes)
        covariance = noise.combine(shapes, sizes)
        covariance += (1e-6 * np.linalg.norm(rows[:, 0])) ** 2 / len(rows) * np.eye(len(rows))

        # Where the rules of order 2 and 4 disagree, neither is to be believed.
        by_hat = np.repeat(np.eye(len(windows.hats)), len(rows) // len(windows.hats), axis=0)
        doubts = [2 * by_hat * (time_error @ contrast)[:, None], (space_error @ contrast)[:, None]]
        root = np.linalg.cholesky(covariance + sum(d @ d.T for d in doubts))
        white = solve_triangular(root, rows, lower=True)
        signal = np.linalg.norm(white[:, 0])
        scale = signal / np.linalg.norm(white[:, 1:], axis=0).clip(1e-300)
        extra = MODEL_ERROR * signal * np.linalg.qr(white[:, 1:])[0]
        if count > 2:
            replicates = solve_triangular(root, scatter.T, lower=True).T / np.sqrt(count)
            extra = np.hstack([extra, noise.excess_scatter(white[:, 1:], replicates)])
        spread = root @ np.linalg.cholesky(np.eye(len(rows)) + extra @ extra.T)
        whitener = solve_triangular(spread, np.eye(len(rows)), lower=True)

        prior = SparsePrior(tuple(names), inclusion, SLAB * scale)
        system = _moments(whitener @ rows, whitener @ deviations, scale)
        xi = linear_posterior(prior, *system).best_mean
        left = np.sum((whitener @ rows @ np.append(1, -xi)) ** 2)

    misfit = left / (len(rows) + (10 * MODEL_ERROR * signal) ** 2)
    inflation = np.sqrt(max(1.0, left / (len(rows) + 2 * np.sqrt(2 * len(rows)))))
    posterior = linear_posterior(prior, system[0] / inflation, system[1] / inflation)
    quadrature = np.linalg.norm(time_error @ contrast) / np.linalg.norm(rows[:, 0])
    resolved = bool(data.t.size >= MIN_TIMES and quadrature < 0.1)
    return WeakForm(
        tuple(names), windows, rows, whitener / inflation, prior, posterior, misfit, resolved
    )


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


def _moments(rows: NDArray, deviations: NDArray, scale: NDArray) -> tuple[NDArray, NDArray]:
    """One equation per term, ``design @ xi = target``, with independent unit noise.

    Theta is as noisy as y, which would bias least squares. Dropping each replicate's product with
    itself from the normal equations removes that bias (jackknife instrumental variables).
    """
    units, count = np.append(1, scale), len(deviations)
    gram = (rows * units).T @ (rows * units)
    own = np.tensordot(deviations * units, deviations * units, ((0, 1), (0, 1)))
    unbiased = gram - own / max(count * (count - 1), 1)
    values, vectors = np.linalg.eigh(gram[1:, 1:])
    moments = (vectors / np.sqrt(values.clip(1e-12 * values.max()))).T @ unbiased[1:]
    return moments[:, 1:] / scale, moments[:, 0]
