"""Test functions for the weak form: hats in time, times cubic B-splines in space.

Multiplying ``u_t = sum of xi D^d (u^p)`` by a test function and summing by parts moves every
derivative off the noisy data and onto the test function. The splines vanish at both ends of the
domain, so no boundary condition is assumed. The hats do not vanish at the first time, where the
profile is sharpest and tells the most.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import BSpline
from scipy.ndimage import correlate1d, gaussian_filter1d

from ..errors import InputError
from ..terms import Term

HATS, SPANS = 10, 32
MIN_POSITIONS = 12

# Adjoints of the central differences, by derivative order.
SECOND_ORDER = ([1.0], [1 / 2, 0, -1 / 2], [1.0, -2, 1])
FOURTH_ORDER = (
    [1.0],
    [-1 / 12, 2 / 3, 0, -2 / 3, 1 / 12],
    [-1 / 12, 4 / 3, -5 / 2, 4 / 3, -1 / 12],
)


def _hats(intervals: int) -> NDArray:
    """(hat, interval between frames). They are short at first, when the profile changes fast."""
    if intervals <= HATS:
        return np.eye(intervals)
    knots = np.unique(np.round((intervals - 1) * np.linspace(0, 1, HATS) ** 2.2))
    return np.array([np.interp(np.arange(intervals), knots, row) for row in np.eye(knots.size)])


def _splines(change: NDArray, dx: float, stencils: Sequence[Sequence[float]]) -> NDArray:
    """(order, spline, x). Knots crowd where `change` (hat, x) rises above its background."""
    size = change.shape[1]
    spans = min(SPANS, (size - 3) // 2)
    power = np.sum(gaussian_filter1d(change, size / 100, axis=1) ** 2, axis=0)
    activity = gaussian_filter1d((power - np.quantile(power, 0.1)).clip(0) ** 0.25, size / 50)
    density = 0.2 + 0.8 * activity[1:-2] / max(activity.mean(), 1e-300)
    for _ in range(20):  # no span narrower than two cells
        density = (density / density.sum()).clip(max=0.5 / spans)
    share = np.concatenate([[0], np.cumsum(density)]) / density.sum()
    knots = np.interp(np.linspace(0, 1, spans + 1), share, np.arange(1, size - 1))
    elements = (BSpline.basis_element(knots[k : k + 5], False) for k in range(spans - 3))
    values = np.nan_to_num([element(np.arange(size)) for element in elements])
    return np.array(
        [correlate1d(values, s, mode="constant") / dx**d for d, s in enumerate(stencils)]
    )


def _quadrature(t: NDArray, hats: NDArray, points: int) -> NDArray:
    """(hat, frame): integrates over each interval the polynomial through `points` near frames."""
    points = min(points, t.size)
    first = (np.arange(t.size - 1) - (points - 1) // 2).clip(0, t.size - points)
    frames = first[:, None] + np.arange(points)
    step, powers = np.diff(t)[:, None], np.arange(points)
    vandermonde = ((t[frames] - t[:-1, None]) / step)[:, None, :] ** powers[:, None]
    weights = step * np.linalg.solve(vandermonde, 1 / (powers + 1.0))
    out = np.zeros((t.size, len(hats)))
    np.add.at(out, frames, weights[:, :, None] * hats.T[:, None, :])
    return out.T


@dataclass(frozen=True)
class Windows:
    """The test functions. There is one row of the weak form for each hat and spline."""

    hats: NDArray  # (hat, interval)
    steps: NDArray  # (interval,) its length
    change: NDArray  # (hat, frame): turns u into the integral of hat * u_t
    weights: NDArray  # (hat, frame): turns f into the integral of hat * f
    splines: NDArray  # (order, spline, x): turns f into the sum of spline * D^order f

    @classmethod
    def around(
        cls, mean: NDArray, t: NDArray, dx: float, time_order: int = 2, space_order: int = 2
    ) -> "Windows":
        """Windows that suit the mean profile (t, x), with rules of order 2 or 4."""
        if mean.shape[1] < MIN_POSITIONS:
            raise InputError(
                f"the weak form needs at least {MIN_POSITIONS} positions, "
                f"and the data have {mean.shape[1]}"
            )
        hats = _hats(t.size - 1)
        change = -np.diff(hats, axis=1, prepend=0, append=0)
        splines = _splines(change @ mean, dx, SECOND_ORDER if space_order == 2 else FOURTH_ORDER)
        return cls(hats, np.diff(t), change, _quadrature(t, hats, time_order), splines)

    def rows(self, u: NDArray, terms: Sequence[Term], powers: Sequence[NDArray]) -> NDArray:
        """(row, 1 + term): the integrals of u_t and of each term. ``powers[p]`` stands for u^p."""
        timed = {p: self.weights @ powers[p] for p in {term.power for term in terms}}
        columns = [self.change @ u @ self.splines[0].T]
        columns += [timed[term.power] @ self.splines[term.order].T for term in terms]
        return np.stack([column.ravel() for column in columns], axis=1)


def powers_of(u: NDArray, highest: int = 3) -> list[NDArray]:
    """1, u, u^2, ... up to the `highest` power."""
    powers = [np.broadcast_to(1.0, u.shape), u]
    while len(powers) <= highest:
        powers.append(powers[-1] * u)
    return powers
