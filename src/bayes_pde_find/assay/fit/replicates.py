"""New wells, with the noise and the variation between wells that a fit learned.

The fitted patterns of noise are summed up in a form that suits any times and positions: a variance
that is quadratic in the density, and a correlation that decays with the gap in x and in t.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from ...equation import Form
from ..results.settings import Noise
from .likelihood import MixedModel
from .model import RATES, blown_up, rate_powers


def describe(mixed: MixedModel, best: NDArray, positions: list[int]) -> dict[str, Any]:
    """The noise of one value, in the data's units. `positions` are each experiment's, as read.

    ``variance`` has the factors of 1, abs(u) and u^2. ``neighbours`` is the correlation of values
    that are next to each other, in t and in x. ``spread`` is the s.d. of each rate's log.
    ``between_wells`` has the s.d. that the intervals assume for it, and its whole posterior.
    """
    model = mixed.model
    solutions = model.profiles(best)
    if blown_up(solutions):
        solutions = [own.well.filled() for own in model.wells]
    levels = []
    variances = []
    pairs: list[list[float]] = [[], []]
    for own, covariance, u in zip(model.wells, mixed.noises, solutions, strict=True):
        readings = own.readings
        averaged = readings.sizes * own.well.count * positions[own.well.experiment] / u.shape[1]
        levels.append(np.abs(readings(u)) / model.peak)
        variances.append(np.diag(covariance) * averaged)
        deviations = np.sqrt(np.diag(covariance)).clip(1e-150)
        correlation = covariance / np.outer(deviations, deviations)
        in_t, in_x = (np.subtract.outer(v, v) for v in (readings.block, readings.place))
        # Averages hide their values' correlation, which then counts as more variance instead.
        single = np.outer(readings.sizes == 1, readings.sizes == 1)
        pairs[0] += correlation[single & (in_t == 1) & (in_x == 0)].tolist()
        pairs[1] += correlation[single & (in_t == 0) & (in_x == 1)].tolist()
    powers = np.vander(np.concatenate(levels), 3, increasing=True)
    factors = nnls(powers, np.concatenate(variances))[0] * model.peak ** np.array([2, 1, 0])
    return {
        "variance": factors.tolist(),
        "neighbours": [float(np.mean(found)) if found else 0.0 for found in pairs],
        "spread": dict(zip(RATES, mixed.typical_spread.tolist(), strict=True)),
        "between_wells": {
            rate: {
                "assumed": float(mixed.spread[k]),
                "posterior": mixed.spread_posteriors[k].tolist(),
            }
            for k, rate in enumerate(RATES)
        },
    }


def noisy_well(noise: Noise, u: NDArray, rng: np.random.Generator) -> NDArray:
    """The solution `u` (t, x), with Gaussian noise of the kind that `describe` gave."""
    errors = rng.standard_normal(u.shape)
    for rows, kept in zip((errors, errors.T), noise["neighbours"], strict=True):
        for n in range(1, len(rows)):
            rows[n] = kept * rows[n - 1] + np.sqrt(1 - kept**2) * rows[n]
    return u + errors * np.sqrt(np.polynomial.polynomial.polyval(np.abs(u), noise["variance"]))


def well_coefficients(
    noise: Noise, form: Form, coefficients: NDArray, rng: np.random.Generator
) -> NDArray:
    """One well's own coefficients, drawn around the common ones."""
    spread: Any = noise["spread"]
    log_rates = rng.normal(0, [spread[rate] for rate in RATES])
    return coefficients * np.exp(log_rates @ rate_powers(form))[: len(form.terms)]
