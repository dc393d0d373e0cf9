"""A linearised model for each set of terms, from which the SMC builds its proposals.

The surrogate only steers the sampling. Its errors cost draws; the weights undo them.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from ..errors import InferenceError
from ..screening.mixture import Gaussian, Mixture, SparsePrior, Support, linear_gaussian

# Coefficients in; residuals with independent unit noise out, or None if the solution blows up.
Residuals = Callable[[NDArray], NDArray | None]

WINDOW = 9.0  # sets whose log evidence is further than this below the best are not fitted


def jacobian(residuals: Residuals, xi: NDArray, steps: NDArray, columns: Iterable[int]) -> NDArray:
    """Forward differences (residual, column) at a point where the solution does not blow up."""
    centre, out = residuals(xi), []
    assert centre is not None
    for k in columns:
        moved = residuals(xi + steps * (np.arange(xi.size) == k))
        out.append(0 * centre if moved is None else (moved - centre) / steps[k])
    return np.reshape(out, (-1, centre.size)).T


def most_probable(
    residuals: Residuals, prior: SparsePrior, support: Support, starts: Iterable[NDArray]
) -> NDArray | None:
    """The posterior mode of one set, from the best of `starts`. None if they all blow up."""
    present = np.flatnonzero(support)
    scale = prior.scale[present]

    def expand(z: NDArray) -> NDArray:
        xi = np.zeros(len(support))
        xi[present] = z * scale
        return xi

    trials = [(z, residuals(expand(z))) for z in (start[present] / scale for start in starts)]
    usable = [(z, r) for z, r in trials if r is not None]
    if not usable:
        return None
    start, first = min(usable, key=lambda trial: trial[1] @ trial[1])
    if not present.size:
        return expand(start)

    def stacked(z: NDArray) -> NDArray:
        r = residuals(expand(z))
        return np.append(np.full(first.size, np.inf) if r is None else r, z)

    def slopes(z: NDArray) -> NDArray:
        columns = jacobian(residuals, expand(z), 1e-4 * prior.scale, present) * scale
        return np.vstack([columns, np.eye(present.size)])

    return expand(least_squares(stacked, start, slopes, ftol=1e-3, xtol=1e-5, max_nfev=30).x)


@dataclass(frozen=True)
class Surrogate:
    """For each set, ``residuals(xi)`` is about ``design @ xi - target``."""

    prior: SparsePrior
    lines: dict[Support, tuple[NDArray, NDArray]]
    reference: float  # the sum of squared residuals at the best set's mode

    def at(self, tolerance: float) -> Mixture:
        """The approximate posterior if the noise were `tolerance` times as large."""
        return Mixture.ranked(
            {
                support: linear_gaussian(self.prior, support, design / tolerance, y / tolerance)
                for support, (design, y) in self.lines.items()
            }
        )


def explore(
    residuals: Residuals, prior: SparsePrior, guesses: list[NDArray], max_fits: int
) -> Surrogate:
    """Fit the sets of `guesses`, then whichever set looks best, until none is worth fitting."""
    lines: dict[Support, tuple[NDArray, NDArray]] = {}
    forecast: dict[Support, Gaussian] = {}
    fitted: dict[Support, tuple[float, float]] = {}  # log evidence, sum of squares
    parents: dict[Support, NDArray] = {}
    supports = prior.supports()
    table = np.array(supports)

    def fit(support: Support, starts: list[NDArray]) -> None:
        xi = most_probable(residuals, prior, support, [*starts, np.zeros(len(support))])
        centre = None if xi is None else residuals(xi)
        if xi is None or centre is None:
            raise InferenceError("the initial profile is outside the range that can be solved")
        design = jacobian(residuals, xi, 1e-4 * prior.scale, range(xi.size))
        # The triangular factor has the same least-squares geometry, in few rows.
        factor = np.linalg.qr(np.column_stack([design, design @ xi - centre])).R
        line = lines[support] = factor[:, :-1], factor[:, -1]
        fitted[support] = linear_gaussian(prior, support, *line).log_evidence, centre @ centre
        for other, changes in zip(supports, np.sum(table != support, axis=1), strict=True):
            if other not in fitted and (changes <= 2 or other not in lines):
                guess = linear_gaussian(prior, other, *line)
                if other not in forecast or guess.log_evidence > forecast[other].log_evidence:
                    lines[other], forecast[other], parents[other] = line, guess, xi

    for guess in guesses:
        support = tuple(((guess != 0) | (prior.inclusion == 1)).tolist())
        if support not in fitted:
            fit(support, [guess])
    while len(fitted) < min(max_fits, len(supports)):
        waiting = (support for support in forecast if support not in fitted)
        support = max(waiting, key=lambda s: forecast[s].log_evidence)
        if forecast[support].log_evidence < max(fitted.values())[0] - WINDOW:
            break
        fit(support, [forecast[support].mean, parents[support]])
    return Surrogate(prior, lines, max(fitted.values())[1])
