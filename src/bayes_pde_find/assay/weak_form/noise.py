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

from ...terms import Term
from .. import variances
from ..variances import Group
from .windows import Windows

# Tuned on the paper's three cases.
FLOOR = 0.002  # share of the range of u below which no region counts as quieter
TRUST = 24  # the fitted patterns weigh as much as the raw scatter of this many replicates
BLUR = (0.002, 0.005)  # shares of the frames and positions: noise must not set its own strength
LEAST_BLUR = 1.5  # positions, however few there are
REPULSION = 1.0  # of the sizes from 0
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
        if value and "u" in term.variables:
            slopes[term.order] -= value * windows.slope(term, u)
    routes = [Route(windows.change, windows.splines[0], np.ones_like(u))]
    pairs = zip(windows.splines, slopes, strict=True)
    return routes + [Route(windows.weights, space, slope) for space, slope in pairs if slope.any()]


@dataclass(frozen=True)
class Patterns:
    """The covariance patterns of the residuals of one equation."""

    windows: Windows
    routes: list[Route]
    shapes: NDArray  # (strength * kind, row, row), each with a mean variance of 1
    strengths: NDArray  # (strength, t, x)
    norms: NDArray  # (strength, kind): what each pattern was divided by
    spread: float  # the s.d. of the data

    @classmethod
    def of(cls, windows: Windows, mean: NDArray, terms: Sequence[Term], xi: NDArray) -> "Patterns":
        """For the coefficients `xi`, around the profile `mean` (t, x)."""
        blur = np.multiply(BLUR, mean.shape).clip((0, LEAST_BLUR))
        smooth = gaussian_filter(mean, blur, mode="nearest")
        low = min(smooth.min(), 0.0)
        level = ((smooth - low) / (smooth.max() - low or 1.0)).clip(FLOOR, 1 - FLOOR)
        strengths = [(1 - level) ** 2, level * (1 - level), level**2]
        if np.ptp(windows.volume):
            strengths.append(level / windows.volume.clip(windows.volume[1]))
        routes = _routes(windows, smooth, terms, xi)
        shapes = np.array([_kinds(windows, routes, strength) for strength in strengths])
        norms = np.diagonal(shapes, axis1=2, axis2=3).mean(axis=2)
        shapes = (shapes / norms[..., None, None]).reshape(-1, *shapes.shape[2:])
        return cls(windows, routes, shapes, np.array(strengths), norms, float(mean.std()))

    def noise_behind(self, sizes: NDArray, pull: NDArray) -> NDArray:
        """The noise in u (t, x) to expect, given the rows' residuals.

        `pull` is those residuals times their inverse covariance. An error of measurement stays
        where it was made. Transport and turnover are carried on by the equation.
        """
        windows, table = self.windows, pull.reshape(len(self.windows.hats), -1)
        transport, turnover, measurement = self.variances(sizes)
        faces, cells, pulled = windows.faces, windows.splines[0], windows.hats.T @ table
        kicks = (pulled @ faces * _across(_during(windows, transport))) @ faces.T
        kicks += (pulled @ cells * _during(windows, turnover)) @ cells.T
        return measurement * self.influence(pull) + self._carried(kicks)

    def variances(self, sizes: NDArray) -> NDArray:
        """(kind, t, x): those of transport, turnover and measurement."""
        return np.tensordot((sizes.reshape(self.norms.shape) / self.norms).T, self.strengths, 1)

    def influence(self, weights: NDArray) -> NDArray:
        """(t, x): how an error in each value moves the sum of the residuals with these weights."""
        table = weights.reshape(len(self.windows.hats), -1)
        return np.sum([slope * (time.T @ table @ space) for time, space, slope in self.routes], 0)

    def _carried(self, kicks: NDArray) -> NDArray:
        """The solution (t, x) of the linearised equation, driven by `kicks` (interval, spline).

        It is sought as a sum of the splines themselves, so it needs no boundary condition. The
        trapezoidal rule, which the rows use too, is stable at any step. An unstable equation, such
        as a trial with negative diffusion, would give more noise than data, and gives none instead.
        """
        cells, half = self.windows.splines[0], self.windows.steps[:, None, None] / 2
        mass = cells @ cells.T
        j, k = np.nonzero(sum(np.abs(route.space) for route in self.routes) @ cells.T)
        decay = np.zeros((len(kicks) + 1, *mass.shape))
        for _, space, slope in self.routes[1:]:
            decay[:, j, k] += slope @ (space[j] * cells[k]).T
        implicit, explicit = np.linalg.inv(mass + half * decay[1:]), mass - half * decay[:-1]
        amounts = np.zeros(decay.shape[:2])
        with np.errstate(over="ignore", invalid="ignore"):
            for n, kick in enumerate(kicks):
                amounts[n + 1] = implicit[n] @ (explicit[n] @ amounts[n] + kick)
            carried = amounts @ cells
            return carried if carried.std() < self.spread else np.zeros_like(carried)


def _during(windows: Windows, strength: NDArray) -> NDArray:
    """(interval, x): a rate given at the frames, integrated between them."""
    return (strength[1:] + strength[:-1]) * windows.steps[:, None] / 2


def _across(values: NDArray) -> NDArray:
    """Values in the cells (the last axis), averaged onto the faces between them."""
    return (values[..., 1:] + values[..., :-1]) / 2


def _kinds(windows: Windows, routes: list[Route], strength: NDArray) -> list[NDArray]:
    """The patterns of transport, turnover and measurement, for noise of this variance (t, x)."""
    faces, cells = (windows.hats, windows.faces), (windows.hats, windows.splines[0])
    during = _during(windows, strength)
    transport, turnover = _overlap(faces, faces, _across(during)), _overlap(cells, cells, during)
    half = sum(
        _overlap(first[:2], second[:2], strength * first.slope * second.slope) / (1 + (i == j))
        for i, first in enumerate(routes)
        for j, second in enumerate(routes[: i + 1])
    )
    return [transport, turnover, half + np.transpose(half)]


def fit_sizes(shapes: NDArray, residuals: NDArray, start: NDArray | None = None) -> NDArray:
    """The patterns' sizes that best explain `residuals` (draw, row), from a `start` if given."""
    scale, rows = np.mean(residuals**2), residuals.shape[1]
    jitter = JITTER * scale * np.eye(rows)
    groups = [Group(np.ascontiguousarray(shapes), jitter, residuals.T, np.zeros((rows, 0)))]
    if start is None:
        guess = np.full(len(shapes), scale / len(shapes))
        return variances.fit_sizes(groups, guess, variances.FIRST_STEPS, REPULSION)
    return variances.fit_sizes(groups, start, variances.LATER_STEPS, REPULSION)


def combine(shapes: NDArray, sizes: NDArray) -> NDArray:
    """The covariance with these sizes, kept clear of singular."""
    covariance = np.tensordot(sizes, shapes, 1)
    return covariance + JITTER * np.diag(covariance).mean() * np.eye(len(covariance))


def excess_scatter(scores: NDArray, caution: float = 1.0) -> NDArray:
    """The covariance to add where `scores` (replicate, k) scatter more than the identity.

    Replicates may differ in their rates, or have noise of a kind that no pattern describes. An
    excess that chance could explain counts in part, and more so the more replicates there are. One
    that chance cannot explain counts `caution` times.
    """
    freedom = max(len(scores) - 1, 1)
    values, vectors = np.linalg.eigh(scores.T @ scores / freedom)
    # The largest eigenvalue that the identity gives by chance, with two deviations to spare.
    edge = (1 + (np.sqrt(scores.shape[1]) + 2) / np.sqrt(freedom)) ** 2
    belief = np.where(values > edge, caution, freedom / (freedom + TRUST))
    return vectors * belief * (values - 1).clip(0) @ vectors.T
