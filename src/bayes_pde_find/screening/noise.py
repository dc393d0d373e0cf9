"""The covariance of the weak form's rows, learned from the data.

A few replicates cannot fill a covariance matrix of some 300 rows. So it is written as a sum of
nine known patterns, whose sizes are fitted by maximum likelihood. Three kinds of noise, each with
a strength that may be any non-negative quadratic in u, make the nine:

- transport: a random flux, which moves material about and conserves it;
- turnover: a random source, such as births and deaths;
- measurement: an independent error in each recorded value.

Radial data get three more, whose strength falls with the area of the ring that was averaged.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter
from scipy.optimize import nnls

from ..terms import Term
from .windows import Windows

# Tuned on the paper's three cases.
FLOOR = 0.002  # share of the range of u below which no region counts as quieter
TRUST = 24  # the fitted patterns weigh as much as the raw scatter of this many replicates
BLUR = (0.002, 0.005)  # shares of the frames and positions: noise must not set its own strength
STEP = 0.95  # of Fisher scoring; a full step could leave some rows with no noise
JITTER = 1e-10  # relative; keeps a matrix clear of singular


class Route(NamedTuple):
    """One way in which an error at (t, x) enters a row: ``time[hat] * space[spline] * slope``."""

    time: NDArray
    space: NDArray
    slope: NDArray


def _overlap(
    first: tuple[NDArray, NDArray], second: tuple[NDArray, NDArray], weight: NDArray
) -> NDArray:
    """Sum over t and x of weight * one test function * another, for all pairs of rows."""
    (time_a, space_a), (time_b, space_b) = first, second
    hats, splines = len(time_a), len(space_a)
    # Only neighbours overlap at all.
    g, h = np.nonzero(np.abs(time_a) @ np.abs(time_b).T)
    j, k = np.nonzero(np.abs(space_a) @ np.abs(space_b).T)
    out = np.zeros((hats, splines, hats, splines))
    in_time = (time_a[g] * time_b[h]) @ weight
    out[g[:, None], j, h[:, None], k] = in_time @ (space_a[j] * space_b[k]).T
    return out.reshape(hats * splines, -1)


def _routes(windows: Windows, u: NDArray, terms: Sequence[Term], xi: NDArray) -> list[Route]:
    """An error in u enters a row's residual through u_t and through each linearised term."""
    slopes = np.zeros((len(windows.splines), *u.shape))
    for term, value in zip(terms, xi, strict=True):
        if term.power and value:
            slopes[term.order] -= value * term.power * u ** (term.power - 1)
    routes = [Route(windows.change, windows.splines[0], np.ones_like(u))]
    pairs = zip(windows.splines, slopes, strict=True)
    return routes + [Route(windows.weights, space, slope) for space, slope in pairs if slope.any()]


@dataclass(frozen=True)
class Patterns:
    """The covariance patterns of the residuals of one equation."""

    windows: Windows
    routes: list[Route]
    shapes: NDArray  # (strength * kind, row, row), each with a mean variance of 1
    measured: NDArray  # (strength, t, x): the variance in u behind each measurement pattern

    @classmethod
    def of(cls, windows: Windows, mean: NDArray, terms: Sequence[Term], xi: NDArray) -> "Patterns":
        """For the coefficients `xi`, around the profile `mean` (t, x)."""
        smooth = gaussian_filter(mean, np.multiply(BLUR, mean.shape), mode="nearest")
        low = min(smooth.min(), 0.0)
        level = ((smooth - low) / (smooth.max() - low or 1.0)).clip(FLOOR, 1 - FLOOR)
        strengths = [(1 - level) ** 2, level * (1 - level), level**2]
        if np.ptp(windows.volume):
            strengths.append(level / windows.volume.clip(windows.volume[1]))
        routes = _routes(windows, smooth, terms, xi)
        shapes = np.array([_kinds(windows, routes, strength) for strength in strengths])
        norms = np.diagonal(shapes, axis1=2, axis2=3).mean(axis=2)[..., None, None]
        shapes = (shapes / norms).reshape(-1, *shapes.shape[2:])
        return cls(windows, routes, shapes, strengths / norms[:, -1])

    def noise_behind(self, sizes: NDArray, pull: NDArray) -> NDArray:
        """The noise in u (t, x) to expect, given the rows' residuals.

        `pull` is those residuals times their inverse covariance. An error of measurement stays
        where it was made. Transport and turnover are carried on by the linearised equation, which
        is solved on the test functions themselves, and so needs no boundary condition.
        """
        windows, by_kind = self.windows, sizes.reshape(len(self.measured), -1)
        table = pull.reshape(len(windows.hats), -1)
        influence = sum(slope * (time.T @ table @ space) for time, space, slope in self.routes)
        measurement = np.tensordot(by_kind[:, -1], self.measured, 1) * influence

        forcing = (by_kind * [1, 1, 0]).ravel() @ (self.shapes @ pull)
        ramps = np.cumsum(np.pad(windows.hats * windows.steps, ((0, 0), (1, 0))), axis=1)
        trial = (ramps, windows.splines[0])
        linearised = sum(
            _overlap((time, space), trial, slope) for time, space, slope in self.routes
        )
        amounts = np.linalg.solve(linearised, forcing).reshape(table.shape)
        return measurement + ramps.T @ amounts @ windows.splines[0]


def _kinds(windows: Windows, routes: list[Route], strength: NDArray) -> list[NDArray]:
    """The patterns of transport, turnover and measurement, for noise of this variance (t, x)."""
    cells, volume = windows.splines[0], windows.volume
    faces = np.diff(cells / volume, axis=1) * (volume[1:] + volume[:-1]) / 2
    during = (strength[1:] + strength[:-1]) * windows.steps[:, None]
    hats = windows.hats
    transport = _overlap((hats, faces), (hats, faces), during[:, 1:] + during[:, :-1])
    turnover = _overlap((hats, cells), (hats, cells), during)
    half = sum(
        _overlap(first[:2], second[:2], strength * first.slope * second.slope) / (1 + (i == j))
        for i, first in enumerate(routes)
        for j, second in enumerate(routes[: i + 1])
    )
    return [transport, turnover, half + np.transpose(half)]


def fit_sizes(shapes: NDArray, residuals: NDArray, start: NDArray | None = None) -> NDArray:
    """The patterns' sizes that best explain `residuals` (draw, row), by Fisher scoring."""
    scale, shapes = np.mean(residuals**2), np.ascontiguousarray(shapes)
    sizes = np.full(len(shapes), scale / len(shapes)) if start is None else start
    for _ in range(4 if start is None else 2):
        inverse = np.linalg.inv(combine(shapes, sizes))
        products, whitened = inverse @ shapes, residuals @ inverse
        flat = products.reshape(len(shapes), -1)
        information = flat @ products.swapaxes(1, 2).reshape(flat.shape).T
        observed = np.tensordot(shapes, whitened.T @ whitened / len(residuals), 2)
        norms = np.sqrt(np.diag(information))
        root = np.linalg.cholesky(
            information / np.outer(norms, norms) + JITTER * np.eye(len(norms))
        )
        target = nnls(root.T, np.linalg.solve(root, observed / norms))[0] / norms
        sizes = STEP * target + (1 - STEP) * sizes
    return sizes


def combine(shapes: NDArray, sizes: NDArray) -> NDArray:
    """The covariance with these sizes, kept clear of singular."""
    covariance = np.tensordot(sizes, shapes, 1)
    return covariance + JITTER * np.diag(covariance).mean() * np.eye(len(covariance))


def excess_scatter(scores: NDArray) -> NDArray:
    """The covariance to add where `scores` (replicate, k) scatter more than the identity.

    Replicates may differ in their rates, or have noise of a kind that no pattern describes. An
    excess that chance could explain counts in part, and more so the more replicates there are.
    """
    freedom = max(len(scores) - 1, 1)
    values, vectors = np.linalg.eigh(scores.T @ scores / freedom)
    # The largest eigenvalue that the identity gives by chance, with two deviations to spare.
    edge = (1 + (np.sqrt(scores.shape[1]) + 2) / np.sqrt(freedom)) ** 2
    belief = np.where(values > edge, 1, freedom / (freedom + TRUST))
    return vectors * belief * (values - 1).clip(0) @ vectors.T
