"""The rows of one experiment's weak form, before any equation is fitted to them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from ..._util.parallel import Workers, batches
from ...data.ensemble import Ensemble
from ...errors import InputError
from ...terms import Term
from .windows import Windows

STILL = 1e-10  # a change this small, beside the largest, is only rounding
FEWEST_LIVE = 20  # rows: about twice the number of noise patterns that they have to determine
WIDE = 0.1  # share of the splines that one wide test function blends
BATCH = 8  # replicates in one worker's task
DIFFERENCE = 4  # a difference of this order leaves little of a profile but its noise


@dataclass(frozen=True)
class Rows:
    """Each array of rows has the columns y, then Theta."""

    windows: Windows
    terms: tuple[Term, ...]
    t: NDArray
    mean: NDArray  # (t, x) over the replicates
    values: NDArray  # (row, 1 + term) of that mean
    deviations: NDArray  # (replicate, row, 1 + term): what each one's departure from it adds
    refinement: Windows  # gives what a finer rule of integration in time would add to any rows
    time_error: NDArray  # (row, 1 + term): what it adds to these
    space_error: NDArray  # (row, 1 + term): the same for finer differences in space

    @classmethod
    def of(cls, data: Ensemble, terms: Sequence[Term], geometry: str, workers: Workers) -> "Rows":
        if geometry == "radial" and data.x[0] < 0:
            raise InputError(f"a radius cannot be negative, and the data start at {data.x[0]:g}")
        mean = data.u.mean(axis=0)
        for term in terms:
            term.check(data.u, data.x, data.t)
        around = partial(
            Windows.around,
            mean,
            data.t,
            data.x,
            highest=max(term.order for term in terms),
            radial=geometry == "radial",
        )
        windows = around()
        field = cache(partial(unbiased, mean, _variance(data.u, mean), windows))
        values = windows.rows(mean, terms, field)
        task = partial(_deviation_rows, windows, terms, mean)
        pieces = workers.map(task, batches(data.u, BATCH), "Integrating", threads=True)
        deviations = np.concatenate(list(pieces))
        finer = around(time_order=4).weights - windows.weights
        refinement = replace(windows, change=0 * windows.change, weights=finer)
        time_error = refinement.rows(mean, terms, field)
        space_error = around(space_order=4).rows(mean, terms, field) - values
        return cls(
            windows,
            tuple(terms),
            data.t,
            mean,
            values,
            deviations,
            refinement,
            time_error,
            space_error,
        )

    def blurred(self, rows: NDArray) -> NDArray:
        """These `rows`, had each spline been a smooth sum of its neighbours."""
        count = self.windows.splines.shape[1]
        place = (np.arange(count) + 2) / (count + 3)  # of each spline's peak, across the domain
        taper = np.sin(np.pi * place) ** 2
        weights = taper * np.exp(-0.5 * ((place - place[:, None]) / WIDE) ** 2)
        return (weights @ rows.reshape(-1, count, rows.shape[1])).reshape(rows.shape)

    @property
    def live(self) -> NDArray:
        """The rows where most replicates change. Empty space would make the rest look too quiet."""
        changes = np.abs(self.values[:, 0] + self.deviations[:, :, 0])
        live = np.median(changes, axis=0) > STILL * changes.max()
        return live if live.sum() >= FEWEST_LIVE else np.ones_like(live)


def unbiased(mean: NDArray, variance: NDArray, windows: Windows, term: Term) -> NDArray:
    """The function under a term's derivatives, without the bias that a noisy `mean` would give it.

    For powers of u these are Hermite's polynomials, which are exactly unbiased under Gaussian
    noise. Any other function loses half its curvature times the variance, as a second difference.
    """
    if not term.polynomial:
        below, here, above = (
            term.values(mean + side * np.sqrt(variance), windows.x, windows.t)
            for side in (-1, 0, 1)
        )
        return here - np.nan_to_num((below + above) / 2 - here, posinf=0, neginf=0)
    lower, power = np.broadcast_to(1.0, mean.shape), mean
    for exponent in range(1, term.power):
        lower, power = power, mean * power - exponent * variance * lower
    return power if term.power else lower


def roughness(u: NDArray) -> NDArray:
    """At each position (the last axis), an unbiased guess at the variance of independent noise."""
    squares = np.diff(u, DIFFERENCE) ** 2 / math.comb(2 * DIFFERENCE, DIFFERENCE)
    return np.pad(squares, [(0, 0)] * (u.ndim - 1) + [(DIFFERENCE // 2,) * 2], mode="edge")


def _variance(u: NDArray, mean: NDArray) -> NDArray:
    """The variance (t, x) of the mean of the replicates `u`."""
    if len(u) == 1:
        return roughness(mean)
    squares = np.zeros_like(mean)
    for replicate in u:  # one at a time, since there may be gigabytes of them
        squares += (replicate - mean) ** 2
    return squares / (len(u) * (len(u) - 1))


def _deviation_rows(windows: Windows, terms: Sequence[Term], mean: NDArray, u: NDArray) -> NDArray:
    return np.array([windows.response(mean, terms, replicate - mean) for replicate in u])
