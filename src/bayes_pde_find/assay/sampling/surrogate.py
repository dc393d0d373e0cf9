"""A linearised model for each set of terms, from which the SMC builds its proposals.

Linearising the residuals at a set's mode makes its posterior Gaussian: Laplace's approximation.
The same line forecasts the evidence of the sets nearby, with no more solves. The surrogate only
steers the sampling. Its errors cost draws; the weights undo them.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..._util.parallel import progress
from ...errors import InferenceError
from .mixture import Gaussian, Mixture, SparsePrior, Support, weigh
from .modes import STEP, Residuals, Search, jacobian, search_mode

Line = tuple[NDArray, NDArray]  # design and target: the residuals are about design @ xi - target

WINDOW = 9.0  # sets whose log evidence is further than this below the best are not fitted
CLIFF = 2.0  # a line that promises this much less cost than a search could reach is not believed


@dataclass(frozen=True)
class Surrogate:
    """An approximate posterior that is cheap to evaluate at any tolerance.

    Attributes:
        prior: Of the coefficients.
        lines: For each set of terms, ``residuals(xi)`` is about ``design @ xi - target``.
        reference: The sum of squared residuals at the best set's mode.
        modes: Of the sets that were fitted, the most probable first.
        origins: For each set, the mode that its line was made at.
    """

    prior: SparsePrior
    lines: dict[Support, Line]
    reference: float
    modes: tuple[NDArray, ...] = ()
    origins: dict[Support, NDArray] = field(default_factory=dict)

    @property
    def best(self) -> NDArray:
        """The mode of the most probable set."""
        return self.modes[0]

    def at(self, tolerance: float) -> Mixture:
        """The approximate posterior if the noise were `tolerance` times as large."""
        size = self.prior.scale.size
        rows = max(target.size for _, target in self.lines.values())
        designs = np.zeros((len(self.lines), rows, size))
        targets = np.zeros((len(self.lines), rows))
        for k, (design, target) in enumerate(self.lines.values()):
            designs[k, : target.size] = design / tolerance
            targets[k, : target.size] = target / tolerance
        near = np.array([self.origins.get(support, np.zeros(size)) for support in self.lines])
        return Mixture.ranked(weigh(self.prior, list(self.lines), designs, targets, near))


@dataclass(frozen=True)
class _Estimate:
    """What is known of one set: from a fit of its own, or as a forecast from another's."""

    line: Line
    origin: NDArray  # the mode at which the line was made
    mean: NDArray
    log_evidence: float


def explore(
    residuals: Residuals, prior: SparsePrior, guesses: Sequence[NDArray], max_fits: int
) -> Surrogate:
    """A best-first search over sets of terms, within Occam's window.

    It fits the sets of `guesses`, and then whichever neighbour has the best forecast, until none
    is within WINDOW of the best fit.

    Args:
        residuals: Gives the residuals of any coefficients, in units of the noise.
        prior: Of the sets and their coefficients.
        guesses: Coefficients to start from. A zero marks an absent term.
        max_fits: The most sets to fit, unless `guesses` has more.
    """
    fits: dict[Support, _Estimate] = {}
    forecasts: dict[Support, _Estimate] = {}
    squares: dict[Support, float] = {}
    unsolvable: set[Support] = set()
    optional = np.flatnonzero(prior.inclusion < 1).tolist()

    def fit(support: Support, starts: list[NDArray]) -> None:
        forecasts.pop(support, None)
        search = search_mode(residuals, prior, support, starts)
        search = search or search_mode(residuals, prior, support, [np.zeros(len(support))])
        if search is None:
            unsolvable.add(support)
            return
        mode = search.mode
        line = _linearised(residuals, prior, search)
        others = [s for s in _neighbours(support, optional) if not (s in fits or s in unsolvable)]
        weighed = weigh(prior, [support, *others], *line, near=mode.xi)
        fits[support] = _fitted(prior, search, line, weighed.pop(support))
        squares[support] = float(mode.residuals @ mode.residuals)
        for other, part in weighed.items():
            if other not in forecasts or part.log_evidence > forecasts[other].log_evidence:
                forecasts[other] = _Estimate(line, mode.xi, part.mean, part.log_evidence)

    with progress("Weighing equations", max_fits) as bar:
        for support in dict.fromkeys(map(prior.support_of, guesses)):
            fit(support, [guess for guess in guesses if prior.support_of(guess) == support])
            bar.update()
        while forecasts and len(fits) < max_fits:
            support = max(forecasts, key=lambda s: forecasts[s].log_evidence)
            forecast = forecasts[support]
            if forecast.log_evidence < max(f.log_evidence for f in fits.values()) - WINDOW:
                break
            fit(support, [forecast.mean, (forecast.mean + forecast.origin) / 2, forecast.origin])
            bar.update()
    if not fits:
        raise InferenceError("the initial profile is outside the range that can be solved")

    ranked = sorted(fits, key=lambda s: -fits[s].log_evidence)
    lines = {support: found.line for support, found in fits.items()}
    lines |= _cautious_lines(forecasts, fits[ranked[0]].log_evidence)
    origins = {support: found.origin for support, found in (fits | forecasts).items()}
    return Surrogate(prior, lines, squares[ranked[0]], tuple(origins[s] for s in ranked), origins)


def _neighbours(support: Support, optional: Sequence[int]) -> list[Support]:
    """The sets that differ from `support` in one or two of the `optional` places."""
    neighbours = []
    for places in (*itertools.combinations(optional, 1), *itertools.combinations(optional, 2)):
        flipped = list(support)
        for k in places:
            flipped[k] = not flipped[k]
        neighbours.append(tuple(flipped))
    return neighbours


def _linearised(residuals: Residuals, prior: SparsePrior, search: Search) -> Line:
    """The line in every coefficient, from the search's slopes and those that it did not need."""
    anchor = search.anchor
    design = search.slopes.copy()
    rest = np.flatnonzero(~search.varied & ~prior.known)
    design[:, rest] = jacobian(residuals, anchor.xi, STEP * prior.scale, rest, anchor.residuals)
    target = design @ anchor.xi - anchor.residuals
    # The triangular factor has the same least-squares geometry, in few rows.
    triangle = np.asarray(np.linalg.qr(np.column_stack([design, target]), mode="r"))
    return triangle[:, :-1], triangle[:, -1]


def _fitted(prior: SparsePrior, search: Search, line: Line, part: Gaussian) -> _Estimate:
    """A set's estimate, from the cost that its search reached. `part` is the line's posterior."""
    design, target = line
    xi = search.mode.xi
    centre, width = prior.slabs_near(xi)
    scores = (part.mean - centre)[search.varied] / width[search.varied]
    promised = np.sum((design @ part.mean - target) ** 2) + scores @ scores
    shortfall = search.mode.cost - promised
    if shortfall > CLIFF:
        # The search stopped where solutions blow up. Keep the slopes, but put the best fit there.
        line = _with_misfit((design, design @ xi), np.linalg.norm(search.mode.residuals))
    return _Estimate(line, xi, xi, part.log_evidence - shortfall / 2)


def _cautious_lines(forecasts: dict[Support, _Estimate], top: float) -> dict[Support, Line]:
    """The lines of unfitted sets, marked down so that none crowds out the fitted ones.

    `top` is the best fit's log evidence. Sets far below it are left out.
    """
    lines = {}
    for support, forecast in forecasts.items():
        excess = forecast.log_evidence - (top - WINDOW / 2)
        if excess > 0:
            lines[support] = _with_misfit(forecast.line, np.sqrt(2 * excess))
        elif forecast.log_evidence >= top - 3 * WINDOW:
            lines[support] = forecast.line
    return lines


def _with_misfit(line: Line, misfit: float | np.floating) -> Line:
    """`line` with one more residual, of this size, which no coefficient changes."""
    design, target = line
    return np.vstack([design, 0 * design[0]]), np.append(target, misfit)
