"""A first equation, by plain least squares."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...equation import LAG, Form
from ...errors import InferenceError
from ..sampling.mixture import SparsePrior
from ..sampling.modes import most_probable, sum_of_squares
from ..sampling.surrogate import explore
from .model import Model
from .prior import prior_for, usual_sizes

CORRELATED = 2.0  # until the noise is known, take it to be this many times the residuals
FITS, WINDOW = 12, 3.0  # a pilot needs only the best set, so its search is a short one
UNASKED_LAG = 0.5  # if the user has fixed the terms, a lag must cut the squared error to this share
MORE_WORK, LEAST_WORK = 5, 3000  # a solve that needs more than both is abandoned
SLOW = 100_000  # cells times evaluations in a solve, which then takes some 0.3 ms


@dataclass(frozen=True)
class PlainResiduals:
    """Data less solution after the first frame, with every value's noise taken to be `noise`."""

    model: Model
    noise: float = 1.0

    def __call__(self, parameters: NDArray) -> NDArray:
        errors = np.hstack(self.model.errors(parameters))
        return errors * np.concatenate(plain_weights(self.model)) / self.noise


def plain_weights(model: Model) -> list[NDArray]:
    return [own.weights * (own.readings.block > 0) for own in model.wells]


def plain_error(model: Model, parameters: NDArray | None) -> float:
    """The root mean square of the plain residuals."""
    if parameters is None:
        return np.inf
    residuals = PlainResiduals(model)(parameters)
    return float(np.sqrt(sum_of_squares(residuals) / residuals.size))


def guess(model: Model, required: Sequence[str], shares: Mapping[str, float]) -> NDArray:
    """Parameters that are these `shares` of their usual sizes. Other required ones are slight."""
    shares = {**dict.fromkeys(required, 1e-3), **shares}
    return usual_sizes(model) * [shares.get(name, 0.0) for name in model.form.parameters]


def usual_guesses(model: Model, required: Sequence[str]) -> list[NDArray]:
    """Logistic growth with each kind of diffusion, with and without drift and a lag."""
    diffusions = [term.name for term in model.form.parsed if term.order == 2][:2] or ["u_xx"]
    shapes = [{diffusion: 0.5} for diffusion in diffusions]
    shapes += [{diffusions[0]: 1.0, "u_x": 1e-3}, {diffusions[0]: 0.5, LAG: 0.3, "u^3": -1e-3}]
    guesses = [guess(model, required, {"u": 0.5, "u^2": -0.4} | shape) for shape in shapes]
    return list({tuple(each != 0): each for each in guesses}.values())


def siblings(form: Form, parameters: NDArray, peak: float) -> list[NDArray]:
    """`parameters` with one term of transport given another power, and about the same effect.

    These rivals are too far away for a linearisation to find them.
    """
    out = []
    for k, old in enumerate(form.parsed):
        for j, new in enumerate(form.parsed):
            if parameters[k] and not parameters[j] and old.order == new.order > 0:
                swapped = parameters.copy()
                swapped[k], swapped[j] = 0, parameters[k] * (0.8 * peak) ** (old.power - new.power)
                out.append(swapped)
    return out


def bounded(model: Model, guesses: Sequence[NDArray]) -> Model:
    """The model, giving up on solves that take much longer than those of `guesses`."""
    work = max(replace(model, max_work=Model.max_work).work(np.array(guesses)))
    slow = work * max(model.cells) > SLOW
    return replace(model, max_work=max(LEAST_WORK, MORE_WORK * work), slow=slow)


def _covering(model: Model, required: Sequence[str], equations: Sequence[NDArray]) -> SparsePrior:
    """The prior of a usual assay, widened where one of `equations` has larger effects.

    In a narrow field the diffusivity is far from usual, and false terms would make up for it.
    """
    priors = [prior_for(model, required, equation) for equation in (None, *equations)]
    return replace(priors[0], scale=np.max([prior.scale for prior in priors], axis=0))


def fits_of(model: Model, required: Sequence[str], guesses: Sequence[NDArray]) -> list[NDArray]:
    """Those of `guesses` that can be solved, once the terms that each has are fitted."""
    prior = _covering(model, required, guesses)
    tried = PlainResiduals(model)(np.array([*guesses, 0 * guesses[0]]))
    noise = np.sqrt(sum_of_squares(tried).min() / tried.shape[1])
    residuals = PlainResiduals(model, max(noise / 3, 1e-6))
    fits = (most_probable(residuals, prior, prior.support_of(guess), [guess]) for guess in guesses)
    return [fit for fit in fits if fit is not None]


def best_of(model: Model, required: Sequence[str], guesses: Sequence[NDArray]) -> NDArray | None:
    """The closest of `fits_of`."""
    fits = fits_of(model, required, guesses)
    return min(fits, key=lambda fit: plain_error(model, fit), default=None)


def least_squares_fit(model: Model, required: Sequence[str], guesses: list[NDArray]) -> NDArray:
    """The most probable equation under plain least squares."""
    best = best_of(model, required, guesses)
    if best is None:
        best = 0 * guesses[0]
    noise = plain_error(model, best)
    if not np.isfinite(noise):
        raise InferenceError("the first frame is outside the range that can be solved")
    residuals = PlainResiduals(model, CORRELATED * max(noise, 1e-4))
    return explore(residuals, _covering(model, required, [best]), [best], FITS, WINDOW).best


def needs_lag(model: Model, without: Model, required: Sequence[str]) -> bool:
    """Whether `model`, which has a lag, fits far better than the same `without` one."""
    errors = []
    for trial in (model, without):
        guesses = usual_guesses(trial, required)
        trial = bounded(trial, guesses)
        errors.append(plain_error(trial, best_of(trial, required, guesses)))
    return errors[0] ** 2 < UNASKED_LAG * errors[1] ** 2
