"""Test functions for the weak form: hats in time, times B-splines in space.

Multiplying ``u_t = sum of xi D^d f(u, x, t)`` by a test function and summing by parts moves every
derivative off the noisy data and onto the test function. The splines vanish at both ends of the
domain, so no boundary condition is assumed. The hats do not vanish at the first time, where the
profile is sharpest and tells the most.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import correlate1d, gaussian_filter1d

from ...errors import InputError
from ...terms import Term
from ..library import flux_advice

# The sizes and shapes below were tuned on the paper's three cases. They decide how much of the
# data's information the rows keep; any test function gives a valid row.
HATS, SPANS = 10, 32  # about 300 rows, whose covariance is still quick to invert
HAT_GROWTH = 2.2  # the k-th hat stands at time k^2.2; diffusion's own clock would give k^2
NARROWEST_SPAN = 2  # cells; a narrower spline is not smooth on the grid
CHANGE_BLUR, KNOT_BLUR = 0.01, 0.02  # shares of the domain: noise must not place the knots
BACKGROUND = 0.1  # the quantile of the squared change that is taken to be noise alone
KNOT_CONTRAST = 0.25  # knots follow this power of the squared change, so faint tails get some
EVEN_KNOTS = 0.2  # the share of knots that is spread evenly, whatever the data do
SLOPE_SPAN = 0.02  # share of the peak over which an expression's slope is taken: about the noise

# The adjoints of the central first and second differences, by their order of accuracy.
ADJOINTS = {
    2: ([1 / 2, 0, -1 / 2], [1.0, -2, 1]),
    4: ([-1 / 12, 2 / 3, 0, -2 / 3, 1 / 12], [-1 / 12, 4 / 3, -5 / 2, 4 / 3, -1 / 12]),
}


def _hats(intervals: int) -> NDArray:
    """(hat, interval between frames). They are short at first, when the profile changes fast."""
    if intervals <= HATS:
        return np.eye(intervals)
    knots = np.unique(np.round((intervals - 1) * np.linspace(0, 1, HATS) ** HAT_GROWTH))
    return np.array([np.interp(np.arange(intervals), knots, row) for row in np.eye(knots.size)])


def _splines(change: NDArray, highest: int) -> NDArray:
    """(spline, x): smooth enough, and far enough from the ends, for `highest` derivatives."""
    size, degree = change.shape[1], max(3, highest + 1)
    reach = 2 * math.ceil(highest / 2)  # of the widest stencil, in cells
    least = NARROWEST_SPAN * (degree + 1) + 2 * reach
    if size < least:
        purpose = f" for {highest} derivatives" if highest > 2 else ""
        raise InputError(
            f"the weak form needs at least {least} positions{purpose}, and the data have {size}"
        )
    knots = _knots(change, reach - 1)[:, None]
    # The Cox-de Boor recursion; importing scipy.interpolate would take longer than the screen.
    x = np.arange(size)
    values = ((knots[:-1] <= x) & (x < knots[1:])).astype(float)
    for d in range(1, degree + 1):
        rise = (x - knots[:-d]) / (knots[d:] - knots[:-d])
        values = (rise * values)[:-1] + ((1 - rise) * values)[1:]
    return values


def _knots(change: NDArray, margin: int) -> NDArray:
    """Positions, in cells, that crowd where `change` (hat, x) rises above its background."""
    size = change.shape[1]
    cells = np.arange(margin, size - margin)
    spans = min(SPANS, (cells.size - 1) // NARROWEST_SPAN)
    power = np.sum(gaussian_filter1d(change, CHANGE_BLUR * size, axis=1) ** 2, axis=0)
    excess = (power - np.quantile(power, BACKGROUND)).clip(0)
    activity = gaussian_filter1d(excess**KNOT_CONTRAST, KNOT_BLUR * size)
    density = EVEN_KNOTS + (1 - EVEN_KNOTS) * activity[cells[:-1]] / (activity.mean() or 1.0)
    for _ in range(20):  # each pass hands what was clipped to the rest
        density = (density / density.sum()).clip(max=1 / (NARROWEST_SPAN * spans))
    share = np.concatenate([[0], np.cumsum(density)]) / density.sum()
    return np.interp(np.linspace(0, 1, spans + 1), share, cells)


def _by_parts(splines: NDArray, order: int, dx: float, volume: NDArray, accuracy: int) -> NDArray:
    """What to multiply f by, for the sum of spline * D^order f.

    As on py-pde's grids, two derivatives are the Laplacian, and an odd one is the divergence of
    the rest. Around a centre, these gain the terms f_x / r and f / r.
    """
    first, second = (np.array(s) / dx**d for d, s in enumerate(ADJOINTS[accuracy], 1))
    curvature = np.gradient(volume, dx) / volume  # 1 / r, or 0 in a plane
    if order % 2:
        splines = correlate1d(splines, first, mode="constant") + curvature * splines
    for _ in range(order // 2):
        spreading = correlate1d(curvature * splines, first, mode="constant")
        splines = correlate1d(splines, second, mode="constant") + spreading
    return splines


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

    x: NDArray  # (x,) the positions
    t: NDArray  # (frame, 1): the time since the first
    hats: NDArray  # (hat, interval)
    steps: NDArray  # (interval,) its length
    change: NDArray  # (hat, frame): turns u into the integral of hat * u_t
    weights: NDArray  # (hat, frame): turns f into the integral of hat * f
    splines: NDArray  # (order, spline, x): turns f into the sum of spline * D^order f
    volume: NDArray  # (x,) the relative size of each cell: a ring grows with its radius

    @classmethod
    def around(
        cls,
        mean: NDArray,
        t: NDArray,
        x: NDArray,
        time_order: int = 2,
        space_order: int = 2,
        *,
        highest: int = 2,
        radial: bool = False,
    ) -> "Windows":
        """Windows that suit the mean profile (t, x), with rules of order 2 or 4.

        Args:
            mean: The mean of the replicates.
            t, x: Its times, and its evenly spaced positions.
            time_order, space_order: The order of accuracy of the integrals, and the differences.
            highest: The most derivatives that any term has.
            radial: Whether x is a radius.
        """
        dx = (x[-1] - x[0]) / (x.size - 1)
        hats, highest = _hats(t.size - 1), max(highest, 2)
        change = -np.diff(hats, axis=1, prepend=0, append=0)
        volume = np.ones(mean.shape[1])
        if radial:
            radii = x[0] + dx * np.arange(volume.size)
            volume = radii.clip(1e-12 * dx) / radii.mean()  # no spline reaches a radius of 0
        values = _splines(change @ mean, highest)
        splines = [_by_parts(values, d, dx, volume, space_order) for d in range(highest + 1)]
        weights = _quadrature(t, hats, time_order)
        return cls(
            x, (t - t[0])[:, None], hats, np.diff(t), change, weights, np.array(splines), volume
        )

    @property
    def faces(self) -> NDArray:
        """(spline, face): turns a flux between neighbouring cells into the change that it makes."""
        return np.diff(self.splines[0] / self.volume) * (self.volume[1:] + self.volume[:-1]) / 2

    def rows(self, u: NDArray, terms: Sequence[Term], field: Callable[[Term], NDArray]) -> NDArray:
        """(row, 1 + term): the integrals of u_t and of each term.

        ``field(term)`` gives the function (t, x) that stands under the term's derivatives.
        """
        timed: dict[Term, NDArray] = {}
        columns = [self.change @ u @ self.splines[0].T]
        for term in terms:
            if term.is_product:
                raise InputError(f"the weak form cannot hold {term.name}. {flux_advice(term)}")
            function = replace(term, order=0)  # which u^2 and (u^2)_xx share
            if function not in timed:
                timed[function] = self.weights @ field(term)
            columns.append(timed[function] @ self.splines[term.order].T)
        return np.stack([column.ravel() for column in columns], axis=1)

    def slope(self, term: Term, u: NDArray) -> NDArray:
        """(t, x): how the function under a term's derivatives changes with u."""
        return term.slope(u, self.x, self.t, over=SLOPE_SPAN)

    def response(self, u: NDArray, terms: Sequence[Term], error: NDArray) -> NDArray:
        """(row, 1 + term): how a small `error` (t, x) in `u` moves the rows."""
        return self.rows(error, terms, lambda term: self.slope(term, u) * error)
