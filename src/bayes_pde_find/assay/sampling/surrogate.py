"""A Gaussian for each likely set of terms, from which the sampler draws.

Linearising the residuals at a set's mode makes its posterior Gaussian: Laplace's approximation.
The same line forecasts the evidence of the sets nearby, with no more solves. The surrogate only
steers the sampling. Its errors cost draws; the weights undo them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..._util.parallel import progress
from ...errors import InferenceError
from .mixture import Gaussian, Mixture, SparsePrior, Support, weigh
from .modes import Mode, Residuals, find_mode, linearised, sum_of_squares
from .sets import Weighed, best_first, neighbours

Line = tuple[NDArray, NDArray]  # design and target: the residuals are about design @ xi - target

WINDOW = 9.0  # sets whose log evidence is further than this below the best are not fitted


@dataclass(frozen=True)
class Surrogate:
    """An approximate posterior.

    Attributes:
        prior: Of the coefficients.
        mixture: Laplace's approximation of the sets that were fitted, and forecasts of others.
        modes: Of the sets that were fitted, the most probable first.
        lines: The residuals of each of those sets, linearised at its mode.
    """

    prior: SparsePrior
    mixture: Mixture
    modes: tuple[NDArray, ...]
    lines: dict[Support, Line]

    @property
    def best(self) -> NDArray:
        """The mode of the most probable set."""
        return self.modes[0]


def explore(
    residuals: Residuals,
    prior: SparsePrior,
    guesses: Sequence[NDArray],
    max_fits: int,
    window: float = WINDOW,
) -> Surrogate:
    """Fit the sets of `guesses`, and then whichever neighbours have the best forecasts.

    Args:
        residuals: Gives the residuals of any coefficients, in units of the noise.
        prior: Of the sets and their coefficients.
        guesses: Coefficients to start from. A zero marks an absent term.
        max_fits: The most sets to fit, unless `guesses` has more.
        window: A set is not fitted if its forecast log evidence trails the best by more.
    """
    lines: dict[Support, Line] = {}
    modes: list[NDArray] = []

    def fit(support: Support, forecast: Gaussian | None) -> Weighed:
        starts = [guess for guess in guesses if prior.support_of(guess) == support]
        if forecast is not None:  # which may have gone too far from the last mode
            starts += [forecast.mean, (forecast.mean + modes[-1]) / 2, modes[-1]]
        mode = find_mode(residuals, prior, support, starts)
        if mode is None:
            mode = find_mode(residuals, prior, support, [np.zeros(len(support))])
        bar.update()
        if mode is None:
            return {}
        modes.append(mode.xi)
        lines[support] = _line(residuals, prior, support, mode)
        found = weigh(prior, neighbours(prior, support), *lines[support])
        # A search can stop short of the line's best, as where solutions begin to blow up.
        reached, promised = _cost(prior, lines[support], np.array([mode.xi, found[support].mean]))
        log_evidence = found[support].log_evidence - (reached - promised) / 2
        return found | {support: Gaussian(mode.xi, found[support].root, log_evidence)}

    with progress("Weighing equations", max_fits) as bar:
        fitted, forecasts = best_first(map(prior.support_of, guesses), fit, window, max_fits)
    if not fitted:
        raise InferenceError("the initial profile is outside the range that can be solved")

    ranked = list(Mixture.ranked(fitted).components.values())
    ceiling = ranked[0].log_evidence - WINDOW / 2  # so that no forecast crowds out the fits
    for support, part in forecasts.items():
        fitted[support] = replace(part, log_evidence=min(part.log_evidence, ceiling))
    return Surrogate(prior, Mixture.ranked(fitted), tuple(part.mean for part in ranked), lines)


def _line(residuals: Residuals, prior: SparsePrior, support: Support, mode: Mode) -> Line:
    """The residuals near `mode`, as a line in every coefficient, present or not."""
    xi = mode.xi
    present = np.array(support)
    slopes = np.zeros((len(mode.slopes), xi.size))
    slopes[:, present] = mode.slopes
    here, slopes[:, ~present] = linearised(residuals, xi, np.diag(prior.scale)[~present])
    design = slopes / prior.scale
    # The triangular factor has the same least-squares geometry, in few rows.
    triangle = np.asarray(np.linalg.qr(np.column_stack([design, design @ xi - here]), mode="r"))
    return triangle[:, :-1], triangle[:, -1]


def _cost(prior: SparsePrior, line: Line, xi: NDArray) -> NDArray:
    """Minus twice the log posterior density of `xi` (..., term), but for a constant."""
    design, target = line
    return sum_of_squares(xi @ design.T - target) + sum_of_squares(xi / prior.scale)
