"""Plain least squares, with errors that allow for correlated noise.

The mixed model is the more precise when its equation is right. When every equation is an
approximation, it can take the misfit for noise and settle on one that predicts poorly. Least
squares cannot do that, so it is both the check on a fit and the way out.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...infer.stated import Stated
from ..sampling.mixture import SparsePrior
from ..sampling.modes import most_probable
from ..sampling.stated import Bent
from ..sampling.surrogate import Surrogate
from .likelihood import FLOOR, MixedModel, empty_bins, whitener
from .linearise import Response
from .model import Model, blown_up
from .pilot import PlainResiduals, plain_error, plain_weights


def prediction_error(model: Model, parameters: NDArray | None) -> float:
    """The RMSE of the mean of the wells that share a time, after their first frames."""
    if parameters is None:
        return np.inf
    solutions = model.profiles(parameters)
    if blown_up(solutions):
        return np.inf
    frames = defaultdict(list)
    for own, u in zip(model.wells, solutions, strict=True):
        for t, errors in zip(own.well.t[1:], (own.well.u - u)[1:], strict=True):
            frames[own.well.experiment, t].append(errors)
    means = [np.ma.masked_invalid(errors).mean(axis=0).compressed() for errors in frames.values()]
    return float(np.sqrt(np.mean(np.concatenate(means) ** 2)))


def refitted(
    model: Model, prior: SparsePrior, values: NDArray, stated: Mapping[str, Stated]
) -> NDArray | None:
    """The same terms, fitted by plain least squares. `Bent` says what `values` stand for."""
    bent = Bent(PlainResiduals(model), prior, stated)
    noise = max(plain_error(model, bent.coefficients(values)), 1e-9)
    bent = replace(bent, residuals=PlainResiduals(model, noise))
    found = most_probable(bent, prior, prior.support_of(values), [values])
    return None if found is None else bent.coefficients(found)


def held_out_errors(
    model: Model, surrogate: Surrogate, stated: Mapping[str, Stated]
) -> list[float]:
    """Each experiment's `prediction_error`, with the coefficients fitted to the others alone."""
    errors = []
    for experiment in sorted({own.well.experiment for own in model.wells}):
        inside, outside = (
            replace(
                model,
                wells=tuple(w for w in model.wells if (w.well.experiment == experiment) == this),
            )
            for this in (True, False)
        )
        parameters = refitted(outside, surrogate.prior, surrogate.best, stated)
        errors.append(prediction_error(inside, parameters))
    return errors


@dataclass(frozen=True)
class SandwichResiduals:
    """Plain residuals, scaled by their true noise in each direction that a parameter can move.

    A set's best fit stays that of least squares, and its covariance becomes the sandwich estimate
    (Chandler and Bate, Biometrika 94, 2007).
    """

    model: Model
    basis: NDArray  # (residual, direction)
    whitener: NDArray  # (direction, direction)
    noise: float  # in all other directions

    def __call__(self, parameters: NDArray) -> NDArray:
        plain = PlainResiduals(self.model)(parameters)
        along = plain @ self.basis
        rest = (plain - along @ self.basis.T) / self.noise
        return np.hstack([along @ self.whitener.T, rest])

    @classmethod
    def around(
        cls,
        model: Model,
        near: Sequence[Response],
        parameters: NDArray,
        mixed: MixedModel,
        gaps: Sequence[list[NDArray]],
    ) -> "SandwichResiduals":
        """`near` is `model` linearised at `parameters`, and `mixed` supplies the noise.

        Each of `gaps` (readings of each well) is a further error, which all the wells share.
        """
        weights, present = plain_weights(model), parameters != 0
        slopes = np.concatenate(
            [w[:, None] * r.parameters for w, r in zip(weights, near, strict=True)]
        )
        basis = np.linalg.qr(np.column_stack([slopes[:, present], slopes[:, ~present]])).Q
        pieces = np.split(basis, np.cumsum([w.size for w in weights])[:-1])
        covariance = np.zeros((basis.shape[1],) * 2)
        for k, (own, piece) in enumerate(zip(model.wells, pieces, strict=True)):
            # A solution copies the first frame and the observed ends, and so spreads their errors.
            reach = weights[k][:, None] * piece
            start = near[k].start[:, ~empty_bins(model, k)]
            inputs = np.hstack([start, *near[k].ends.swapaxes(0, 1)])
            given = (own.readings.block == 0) | model.at_observed_ends(k)
            reach[given] -= np.linalg.pinv(inputs[given], rtol=1e-8).T @ (inputs.T @ reach)
            covariance += mixed.inflation**2 * reach.T @ mixed.covariances[k] @ reach
        for gap in gaps:
            shared = (
                np.concatenate([w * part for w, part in zip(weights, gap, strict=True)]) @ basis
            )
            covariance += np.outer(shared, shared)
        covariance += FLOOR**2 * np.eye(len(covariance))
        noise, count = float(np.sqrt(np.mean(np.diag(covariance)))), np.count_nonzero(present)
        covariance[:count, count:] = covariance[count:, :count] = 0
        # No absent term is brought in on a direction that is quieter than the average one.
        values, vectors = np.linalg.eigh(covariance[count:, count:])
        covariance[count:, count:] = vectors * values.clip(noise**2) @ vectors.T
        return cls(model, basis, whitener(covariance), noise)
