"""From wells to a likelihood, a prior and a surrogate that are ready for sampling."""

import logging
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..sampling.mixture import SparsePrior
from ..sampling.surrogate import Surrogate, explore
from ..well_solver import REFINEMENTS, HeldEnds
from . import advice, checks, ends, faint, grid, pilot, robust, suspects
from .likelihood import MixedModel, fit_mixed_model
from .linearise import Response, responses
from .model import Model
from .prior import prior_for
from .wild_values import without_wild_values

log = logging.getLogger("bayes_pde_find")

ROUNDS = 3  # of fitting the noise and then the equation, each given the other
SETTLED = 0.5  # the rounds end sooner if the best equation moves by less than this many s.d.
EARLY_FITS, FINAL_FITS = 10, 50
EXACT = 1 / 3  # whitened residuals below this size show that the noise is overstated
MOST_EXACT = 0.1  # and it may then be scaled down to this share
RISES = (0.1, 0.6)  # shares of the first interval in which an observed end might make its change
SLIGHT = 0.01  # a smaller misfit, as a share of the change, is no reason to use least squares
# Predictions may be this many times further off than those of least squares: if the misfit is one
# that `checks` tolerates, and if it is larger.
LOOSE, STRICT = 1.05, 1.02


@dataclass(frozen=True)
class Problem:
    """What is sampled, and what was learned on the way."""

    model: Model  # with the starts that the residuals use, and the same rates in every well
    residuals: MixedModel | robust.SandwichResiduals
    surrogate: Surrogate
    mixed: MixedModel
    misfit: checks.Misfit
    boundaries: dict[str, float]  # the probability of each that was weighed
    notes: list[str]
    warnings: list[str]


def analyse(
    model: Model,
    required: Sequence[str],
    guesses: list[NDArray],
    *,
    any_boundary: bool,
    keep: Collection[str],
    on_pilot: Callable[[Model, NDArray], object],
) -> Problem:
    """Least squares, then the mixed model, then a check of the second against the first.

    Args:
        model: The wells, under the equation's form.
        required: The terms that must be present.
        guesses: Parameters to start from.
        any_boundary: Whether the ends are to be chosen too.
        keep: The kinds of fault not to look for.
        on_pilot: It is shown the least-squares fit, whose grid decides how long the rest will take.

    Raises:
        suspects.Revealed: If some images or a well are to be set aside first.
    """
    log.info("Fitting by least squares")
    first = pilot.least_squares_fit(model, required, guesses)
    boundaries = {}
    warnings = []
    given = ends.Candidate(model, first)
    if any_boundary:
        weighed = ends.weigh(given, required, guesses)
        boundaries = {candidate.model.form.boundary: chance for candidate, chance in weighed}
        warnings = advice.rival_ends(ends.with_other_equations(weighed, advice.SERIOUS))
        if weighed[0][0].model.form != model.form:
            model = weighed[0][0].model
            first = pilot.least_squares_fit(model, required, [weighed[0][0].best, *guesses])
    least = pilot.plain_error(model, first)
    if any_boundary and "observed" in model.form.ends:  # which may only be copying a fault
        suspects.weigh(given.model, required, given.best, keep, least)
    lag_or_exposure = suspects.weigh(model, required, first, keep, least)
    if "values" not in keep:
        wells, wild = without_wild_values(model, first)
        if wild:
            warnings += wild
            model = replace(model, wells=Model.of(model.form, wells).wells)
            first = pilot.least_squares_fit(model, required, [first, *guesses])
    plain, first = _prepared(model, required, guesses, first)
    notes = advice.boundary_notes(boundaries)
    on_pilot(plain, first)

    log.info("Learning the noise, and each well's start")
    mixed, prior, modes, misfit = _learn_noise(plain, required, first, boundaries)
    log.info("Weighing equations")
    model = mixed.model.common()
    residuals: MixedModel | robust.SandwichResiduals
    if predicts_poorly(model, prior, modes[0], robust.prediction_error(plain, first), misfit):
        notes.append(advice.LEAST_SQUARES)
        model = plain
        residuals, surrogate = _sandwich(plain, required, [first, modes[0]], mixed, boundaries)
    else:
        residuals = mixed
        surrogate = explore(mixed, prior, _with_siblings(model, modes[:6]), FINAL_FITS)
        notes += advice.spread_notes(mixed.typical_spread)

    if not misfit.poor:  # a wrong equation makes wells that start unlike seem to behave unlike
        warnings += advice.too_few_wells(mixed.typical_spread, model)
    if lag_or_exposure and model.form.lag and surrogate.best[-1]:
        warnings.append(advice.LAG_OR_EXPOSURE)
    warnings += advice.hard_to_solve(grid.solver_error(model, surrogate.best))
    return Problem(model, residuals, surrogate, mixed, misfit, boundaries, notes, warnings)


def _prepared(
    model: Model, required: Sequence[str], guesses: list[NDArray], best: NDArray
) -> tuple[Model, NDArray]:
    """The model and its fit, with faint starts settled, on a fine enough grid."""
    model, best = faint.settle(model, required, best)
    for _ in REFINEMENTS:
        before = model.refinement
        model = grid.refined(model, best)
        if model.refinement <= before:
            break
        best = pilot.least_squares_fit(model, required, [best, *guesses])
    return model, best


def _with_siblings(model: Model, modes: list[NDArray]) -> list[NDArray]:
    return [*modes, *pilot.siblings(model.form, modes[0], model.peak)]


def _under_texture(model: Model, required: Sequence[str], first: NDArray) -> NDArray | None:
    """The equation of exchange, if it is allowed and nothing moves in `first`.

    Patches that stay put may be a texture of the image. Growth keeps such patches and exchange
    would erase them, so only under exchange do they show as noise.
    """
    moves = any(term.order and value for term, value in zip(model.form.parsed, first, strict=False))
    if moves or not {"1", "u"} <= set(model.form.terms):
        return None
    return pilot.best_of(model, required, [pilot.guess(model, required, {"1": 0.5, "u": -0.5})])


def _learn_noise(
    model: Model, required: Sequence[str], first: NDArray, boundaries: dict[str, float]
) -> tuple[MixedModel, SparsePrior, list[NDArray], checks.Misfit]:
    """The mixed model and the best equations, each fitted given the other."""
    mixed = None
    modes = [first]
    if (exchange := _under_texture(model, required, first)) is not None:
        model = replace(model, textured=True)
        modes.insert(0, exchange)
    for done in range(ROUNDS):
        best = modes[0]
        prior = prior_for(model, required, best)
        near = responses(model, best, prior.scale, chance=True)
        mixed = fit_mixed_model(model, near, prior, best, mixed)
        mixed = _with_model_errors(mixed, near, best, boundaries)
        model = mixed.model
        modes = list(explore(mixed, prior, _with_siblings(model, modes[:3]), EARLY_FITS).modes)
        # The mixed model moves each well's rates, so an equation may solve there and not here.
        if not model.solves(modes[0]):
            modes.insert(0, best)
        before, after = mixed(np.array([best, modes[0]]))
        if done and np.linalg.norm(before - after) < SETTLED:
            break
    assert mixed is not None
    misfit = checks.misfit(mixed, modes[0], [response.parameters for response in near])
    inflation = mixed.inflation * np.sqrt(max(1.0, misfit.excess))
    return replace(mixed, inflation=inflation), prior, modes, misfit


def _rival_ends(model: Model, boundaries: dict[str, float]) -> list[tuple[Model, float]]:
    """The model with other ends that it might have, each with a weight."""
    # At twice the root of its probability, a rival of one in ten lies inside a 90 % interval.
    rivals = [
        (model.with_boundary(name), min(1.0, 2 * np.sqrt(chance)))
        for name, chance in list(boundaries.items())[1:]
    ]
    if "observed" in model.form.ends:  # no frame shows how it gets from one frame to the next
        rivals.append((model.with_course(HeldEnds.curved), 1.0))
        rivals += [(model.with_course(partial(HeldEnds.sudden, rise=r)), 1.0) for r in RISES]
    return rivals


def _gaps(model: Model, best: NDArray, rivals: list[tuple[Model, float]]) -> list[list[NDArray]]:
    """For each rival that can be solved, its weight times what it changes in each well."""
    here = model.errors(best)
    gaps = []
    for other, weight in rivals:
        gap = [weight * (a - b) for a, b in zip(here, other.errors(best), strict=True)]
        if np.isfinite(np.concatenate(gap)).all():
            gaps.append(gap)
    return gaps


def _with_model_errors(
    mixed: MixedModel, near: list[Response], best: NDArray, boundaries: dict[str, float]
) -> MixedModel:
    """Count as noise what another grid or other ends would change, and what no PDE describes."""
    model = mixed.model
    here = model.errors(best)
    grids = [(other, 1.0) for other in grid.others(model)]
    gaps = _gaps(model, best, grids + _rival_ends(model, boundaries))
    if gaps:
        mixed = mixed.allowing_for(gaps)
    terms = np.arange(best.size) < len(model.form.terms)
    signal = np.linalg.norm(mixed.whiten([r.parameters @ (best * terms) for r in near]))
    # Data from an exact PDE can fit far within both that allowance and the floor of the noise.
    scatter = np.sqrt(np.mean(mixed.whiten(here) ** 2))
    exactness = np.clip(scatter / EXACT, MOST_EXACT, 1)
    return replace(mixed, inflation=float(exactness * np.hypot(1, grid.MODEL_ERROR * signal)))


def predicts_poorly(
    model: Model, prior: SparsePrior, best: NDArray, pilot_error: float, misfit: checks.Misfit
) -> bool:
    """Whether the mixed model's best equation leaves a pattern, and least squares does better."""
    # Least squares would only fit a texture, which is no part of the population.
    if misfit.share <= SLIGHT or not misfit.visible or model.textured:
        return False
    refitted = robust.refitted(model, prior, best, stated={})
    least = min(robust.prediction_error(model, refitted), pilot_error)
    allowed = LOOSE if misfit.share <= checks.TOLERATED else STRICT
    return robust.prediction_error(model, best) > allowed * least


def _sandwich(
    model: Model,
    required: Sequence[str],
    modes: list[NDArray],
    mixed: MixedModel,
    boundaries: dict[str, float],
) -> tuple[robust.SandwichResiduals, Surrogate]:
    for fits in (EARLY_FITS, FINAL_FITS):
        prior = prior_for(model, required, modes[0])
        near = responses(model, modes[0], prior.scale)
        gaps = _gaps(model, modes[0], _rival_ends(model, boundaries))
        residuals = robust.SandwichResiduals.around(model, near, modes[0], mixed, gaps)
        surrogate = explore(residuals, prior, _with_siblings(model, modes[:6]), fits)
        modes = list(surrogate.modes)
    return residuals, surrogate
