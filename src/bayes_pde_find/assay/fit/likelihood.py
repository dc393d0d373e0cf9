"""The likelihood: a linear mixed model of each well's readings (Laird and Ware, 1982).

    readings = solution(parameters) + Z b + noise

The random effects b are what a well has of its own: errors in its start and in its observed ends,
and the logs of its rates. Z is the solution's response to them, found once near the best equation.
They are Gaussian, so they are integrated out into the covariance, and a draw of the parameters
needs just one solve for each well.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from ..sampling.mixture import SparsePrior
from ..variances import Group, cholesky
from ..well_solver import HeldEnds
from . import noise
from .linearise import Response, end_directions, start_directions
from .model import RATES, Model, WellModel
from .variation import SPREADS, between_wells

START_SD = 0.3  # prior s.d. of an occupied start, as a share of the peak: far above any noise
END_SD = 4.0  # and of an observed end, in residuals: free, at about Akaike's price for a value
FLOOR = 5e-4  # no reading is trusted to better than this share of the peak
FIRST_SPREAD = 0.1  # between wells, until it has been estimated
LARGEST_FACTOR = 1.5  # the log by which a well's rate may depart from the common one


@dataclass(frozen=True)
class OwnRates:
    """How the logs of the wells' own rates answer a change in the common parameters.

    A well's data fix its own rate, whatever the common one is. Solving near that rate keeps the
    linearisation true, where solving at the common one would make the intervals too narrow.
    """

    centre: NDArray  # the parameters at which the model's wells have their rates
    gains: NDArray  # (well, rate, parameter)
    responses: list[NDArray]  # (reading, rate) for each well

    def __call__(self, parameters: NDArray) -> tuple[NDArray, list[NDArray]]:
        """Moves (well, ..., rate) of the log rates, and what they take up of the readings."""
        moves = (self.centre - parameters) @ self.gains.swapaxes(1, 2)
        moves = moves.clip(-LARGEST_FACTOR, LARGEST_FACTOR)
        taken = [move @ response.T for response, move in zip(self.responses, moves, strict=True)]
        return moves, taken


@dataclass(frozen=True)
class MixedModel:
    """Call it with parameters for residuals with independent unit noise, or NaN on a blow-up."""

    model: Model
    sizes: dict[int, NDArray]  # of the noise's patterns, for each experiment
    noises: list[NDArray]  # the covariance of each well's noise
    covariances: list[NDArray]  # the same, with that from its own rates
    whiteners: list[NDArray]  # of the whole covariance
    offsets: list[NDArray]  # what the wells' own starts and rates, as they stand, have taken up
    spread: NDArray  # assumed s.d. of each rate between wells
    spread_posteriors: NDArray  # (rate, spread): the probability of each of SPREADS
    own_rates: OwnRates
    discount: NDArray | None = None  # (residual, k): see `allowing_for`
    inflation: float = 1.0

    @property
    def typical_spread(self) -> NDArray:
        """The median of each rate's spread."""
        return SPREADS[np.argmax(self.spread_posteriors.cumsum(axis=1) >= 0.5, axis=1)]

    def whiten(self, parts: list[NDArray]) -> NDArray:
        """Readings (reading, ...) of each well, stacked, in units of the noise."""
        white = np.concatenate([w @ part for w, part in zip(self.whiteners, parts, strict=True)])
        if self.discount is not None:
            white = white - self.discount @ (self.discount.T @ white)
        return white / self.inflation

    def __call__(self, parameters: NDArray) -> NDArray:
        moves, taken = self.own_rates(parameters)
        parts = zip(self.model.errors(parameters, moves), self.offsets, taken, strict=True)
        return self.whiten([(error + offset + more).T for error, offset, more in parts]).T

    def allowing_for(self, errors: list[list[NDArray]]) -> "MixedModel":
        """With each of `errors` (readings of each well) as a random effect that all wells share."""
        plain = replace(self, discount=None, inflation=1.0)
        white = np.column_stack([plain.whiten(error) for error in errors])
        directions, sizes, _ = np.linalg.svd(white, full_matrices=False)
        return replace(self, discount=directions * np.sqrt(1 - (1 + sizes**2) ** -0.5))


def whitener(covariance: NDArray) -> NDArray:
    return solve_triangular(cholesky(covariance), np.eye(len(covariance)), lower=True)


def empty_bins(model: Model, k: int) -> NDArray:
    return model.wells[k].empty @ start_directions(model, k) > 0


def _offset(model: Model, k: int, response: Response) -> NDArray:
    """The prior puts a well's log rates, and its start in empty places, around zero."""
    own = model.wells[k]
    directions = start_directions(model, k)
    stray = empty_bins(model, k) * (own.start @ directions) / directions.sum(axis=0)
    return response.rates @ own.log_rates + response.start @ stray / model.peak


def _end_variance(response: Response) -> float:
    return END_SD**2 * float(np.mean(response.error**2))


def input_covariance(model: Model, k: int, response: Response) -> NDArray:
    """What is unknown about well `k`'s start and observed ends, as a covariance of its readings."""
    occupied = START_SD * response.start[:, ~empty_bins(model, k)]
    ends = response.ends.reshape(len(occupied), -1)
    covariance = occupied @ occupied.T + _end_variance(response) * ends @ ends.T
    # Fast growth can magnify the start's share a millionfold, and its round-off with it.
    return covariance + (FLOOR**2 + 1e-13 * np.trace(covariance)) * np.eye(len(covariance))


def rate_covariance(model: Model, k: int, response: Response, spread: NDArray) -> NDArray:
    return (response.rates * spread**2) @ response.rates.T / model.wells[k].well.count


def fit_noise(
    model: Model, near: list[Response], prior: SparsePrior, earlier: MixedModel | None
) -> tuple[dict[int, NDArray], list[NDArray]]:
    """The patterns' sizes by experiment, and the covariance of each well's noise."""
    radial = model.form.geometry == "radial"
    shapes = [
        noise.patterns(model.wells[k], response, empty_bins(model, k), radial, model.textured)
        for k, response in enumerate(near)
    ]
    spread = earlier.spread if earlier else np.full(len(RATES), FIRST_SPREAD * (len(near) > 1))
    groups = defaultdict(list)
    for k, response in enumerate(near):
        errors = response.error + _offset(model, k, response)
        effects = input_covariance(model, k, response) + rate_covariance(model, k, response, spread)
        group = Group(shapes[k], effects, errors[:, None], response.parameters * prior.scale)
        groups[model.wells[k].well.experiment].append(group)
    sizes = {
        experiment: noise.fit_sizes(wells, earlier.sizes[experiment] if earlier else None)
        for experiment, wells in groups.items()
    }
    pairs = zip(model.wells, shapes, strict=True)
    return sizes, [np.tensordot(sizes[own.well.experiment], shape, 1) for own, shape in pairs]


def fit_mixed_model(
    model: Model,
    near: list[Response],
    prior: SparsePrior,
    parameters: NDArray,
    earlier: MixedModel | None = None,
) -> MixedModel:
    """Fit the noise, then the spread between wells, and then each well's own effects.

    Args:
        model: The wells, with their effects as they stand.
        near: Their responses at `parameters`.
        prior: It gives the scale of each parameter.
        parameters: The best equation so far.
        earlier: The last such fit, to start from.
    """
    wells = range(len(near))
    errors = [near[k].error + _offset(model, k, near[k]) for k in wells]
    slopes = [response.parameters * prior.scale for response in near]
    sizes, noises = fit_noise(model, near, prior, earlier)

    within = [input_covariance(model, k, near[k]) + noises[k] for k in wells]
    first = [whitener(covariance) for covariance in within]
    spread, posteriors = between_wells(
        [first[k] @ near[k].rates for k in wells],
        [first[k] @ slopes[k] for k in wells],
        [first[k] @ errors[k] for k in wells],
        [own.well.count for own in model.wells],
    )
    between = [rate_covariance(model, k, near[k], spread) for k in wells]
    whiteners = [whitener(within[k] + between[k]) for k in wells]

    # The parameters that are present take their share of the errors before the wells do.
    design = np.concatenate([whiteners[k] @ slopes[k] for k in wells]) * (parameters != 0)
    target = np.concatenate([whiteners[k] @ errors[k] for k in wells])
    shift = np.linalg.solve(design.T @ design + np.eye(parameters.size), design.T @ target)
    moved = []
    gains = []
    for k, own in enumerate(model.wells):
        pull = whiteners[k].T @ (whiteners[k] @ (errors[k] - slopes[k] @ shift))
        shares = near[k].rates * spread**2 / own.well.count
        stray = sizes[own.well.experiment][noise.STRAY]
        moved.append(_likeliest_effects(model, k, near[k], pull, shares, stray))
        gains.append((whiteners[k] @ shares).T @ whiteners[k] @ near[k].parameters)
    updated = replace(model, wells=tuple(moved))
    if not updated.solves(parameters):
        updated = model
    centre = parameters + shift * prior.scale
    own_rates = OwnRates(centre, np.array(gains), [r.rates for r in near])
    covariances = [noises[k] + between[k] for k in wells]
    offsets = [_offset(updated, k, near[k]) for k in wells]
    return MixedModel(
        updated, sizes, noises, covariances, whiteners, offsets, spread, posteriors, own_rates
    )


def _likeliest_effects(
    model: Model, k: int, response: Response, pull: NDArray, shares: NDArray, stray: float
) -> WellModel:
    """Well `k` at its effects' posterior mean: their covariance with the readings, times `pull`.

    `pull` is the precision times the errors, `shares` is that covariance for the rates, and `stray`
    is the variance of the start in empty places.
    """
    own = model.wells[k]
    empty = empty_bins(model, k)
    on_start = pull @ response.start
    in_empty = stray / own.well.count * (on_start + on_start[empty].sum())
    change = start_directions(model, k) @ np.where(empty, in_empty, START_SD**2 * on_start)
    start = np.where(own.empty, 0, own.solved_start) + model.peak * change
    on_ends = _end_variance(response) * np.tensordot(pull, response.ends, 1)
    ends = HeldEnds(
        own.ends.t, own.ends.values + model.peak * end_directions(model, k)[:, 1:] @ on_ends.T
    )
    lowest = 0 if model.density else -np.inf
    log_rates = (pull @ shares).clip(-LARGEST_FACTOR, LARGEST_FACTOR)
    return replace(own, start=start.clip(lowest), ends=ends.clipped(lowest), log_rates=log_rates)
