"""Where a first frame is too noisy to show whether there are cells, the later frames decide.

Growth magnifies a mistake there. Noise that is taken for cells becomes a population, which a fit
suppresses with an Allee effect. Cells that are taken for noise come back as a constant source. No
small step leads from either equation to the true one, so this is settled before the noise is.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lstsq
from scipy.ndimage import uniform_filter1d
from scipy.optimize import nnls

from ..prepare import WINDOW, rough_noise
from . import pilot
from .likelihood import FLOOR
from .linearise import Response, responses, start_directions
from .model import Model, WellModel, blown_up
from .prior import prior_for

STEPS = 4
SHRINKAGE = 2.0  # of a faint value that the later frames say nothing of, in units of the noise
FAINT, EMPTY = 3.0, 0.3  # a start's local mean, over the noise, below which it is each of these
# These are in squared error, over the noise's variance.
TERM_PRICE = 8.0  # what a term must explain, about as under the prior
VALUE_PRICE = 2.0  # what a start pays for each value that is not zero, by Akaike's rule
DECISIVE = 25.0  # the first frames stand, unless the equation gains this much by bending to them


def _faint(own: WellModel) -> NDArray:
    """The positions in doubt. Counts have none: they are never negative, and their 0 is 0."""
    u = own.well.filled()
    low = uniform_filter1d(own.start, 3) < FAINT * rough_noise(u)
    return low & own.empty.any() & (u[0].min() < 0)


def _cost(model: Model, parameters: NDArray, noise: float) -> float:
    """The squared error of every frame, and the price of the terms."""
    errors = model.errors(parameters)
    if blown_up(errors):
        return np.inf
    pairs = zip(model.wells, errors, strict=True)
    squares = sum(np.sum((own.weights * error) ** 2) for own, error in pairs)
    return squares / noise**2 + TERM_PRICE * np.count_nonzero(parameters)


class _StartFit:
    """The lasso for one well's start, linearised, in units of the noise. No value is negative."""

    def __init__(self, model: Model, k: int, response: Response, noise: float) -> None:
        self.own = own = model.wells[k]
        weights = own.weights[:, None] / noise
        self.directions = start_directions(model, k)
        self.levels = own.start @ self.directions / self.directions.sum(axis=0)
        self.design = weights * response.start / model.peak
        self.slopes = weights * response.parameters
        self.target = weights[:, 0] * response.error + self.design @ self.levels
        first = np.linalg.norm(self.design[own.readings.block == 0], axis=0)
        penalty = SHRINKAGE * first * (_faint(own) @ self.directions > 0)
        self.penalty = lstsq(self.design.T, penalty)[0]  # as a change of the target

    def _levels(self, shift: NDArray) -> NDArray:
        return nnls(self.design, self.target - self.penalty - self.slopes @ shift)[0]

    def normal_equations(self) -> NDArray:
        """[matrix, vector] for a shift of the parameters, which the start then follows."""
        levels = self._levels(np.zeros(self.slopes.shape[1]))
        basis = np.linalg.qr(self.design[:, levels > 0]).Q
        left = self.slopes - basis @ (basis.T @ self.slopes)
        return np.column_stack([left.T @ left, (self.target - self.design @ levels) @ self.slopes])

    def moved(self, shift: NDArray) -> WellModel:
        change = self.directions @ (self._levels(shift) - self.levels)
        return replace(self.own, start=(self.own.start + change).clip(0))


def _step(model: Model, parameters: NDArray, scale: NDArray, noise: float) -> tuple[Model, NDArray]:
    """One Gauss-Newton step in all the starts, and in the parameters that are present."""
    near, free = responses(model, parameters, scale), scale * (parameters != 0)
    fits = [_StartFit(model, k, response, noise) for k, response in enumerate(near)]
    total = free[:, None] * sum(fit.normal_equations() for fit in fits)
    shift = free * np.linalg.solve(total[:, :-1] * free + np.eye(free.size), total[:, -1])
    return replace(model, wells=tuple(fit.moved(shift) for fit in fits)), parameters + shift


def _with_free_starts(
    model: Model, parameters: NDArray, scale: NDArray, noise: float
) -> tuple[float, Model, NDArray]:
    cost = _cost(model, parameters, noise)
    for _ in range(STEPS if np.isfinite(cost) else 0):
        try:
            moved, ahead = _step(model, parameters, scale, noise)
        except RuntimeError:  # the solution blows up, or `nnls` gives up
            break
        trials = [parameters + share * (ahead - parameters) for share in (1, 0.5, 0)]
        costs = [_cost(moved, trial, noise) for trial in trials]
        gain = cost - min(costs)
        if gain > 0:
            cost, model, parameters = min(costs), moved, trials[np.argmin(costs)]
        if not gain > TERM_PRICE:
            break
    values = sum(np.unique(own.readings.start_bins[own.start > 0]).size for own in model.wells)
    return cost + VALUE_PRICE * values, model, parameters


def _adopted(own: WellModel, start: NDArray) -> WellModel:
    faint = _faint(own)
    start = np.where(faint, start, own.start)
    empty = np.where(faint, uniform_filter1d(start, WINDOW) < EMPTY * own.noise, own.empty)
    return replace(own, start=np.where(empty, 0, start), empty=empty)


def settle(model: Model, required: Sequence[str], best: NDArray) -> tuple[Model, NDArray]:
    """The model and its least-squares fit `best`, with new faint starts if those matter."""
    if not any(_faint(own).any() for own in model.wells):
        return model, best
    raw = replace(model, wells=tuple(replace(own, noise=0.0) for own in model.wells))
    scale = prior_for(model, required, best).scale
    noise = max(pilot.plain_error(model, best), FLOOR)
    growth = np.array([term.order == 0 for term in model.form.parsed] + [False] * model.form.lag)
    logistic = np.where(growth, pilot.usual_guesses(model, required)[0], best)
    fits = [_with_free_starts(raw, best, scale, noise)]
    if best[growth].any() and not np.array_equal(best != 0, logistic != 0):
        fits.append(_with_free_starts(raw, logistic, scale, noise))
    _, freed, fit = min(fits, key=lambda found: found[0])
    if _cost(raw, fit, noise) < _cost(raw, best, noise) + DECISIVE:
        return model, best
    starts = (own.start for own in freed.wells)
    settled = replace(model, wells=tuple(map(_adopted, model.wells, starts)))
    refitted = pilot.least_squares_fit(settled, required, [fit, best, logistic])
    if pilot.plain_error(settled, refitted) > pilot.plain_error(model, best):  # as after a blow-up
        return model, best
    return settled, refitted
