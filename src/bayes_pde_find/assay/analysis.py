"""From wells to a likelihood, a prior and a surrogate that are ready for ABC."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..equation import Form
from ..infer.surrogate import Residuals, Surrogate, explore
from ..solve.profiles import REFINEMENTS
from . import checks, pilot
from .likelihood import Likelihood, estimate
from .linearise import Response, responses
from .model import Model
from .wells import Well

log = logging.getLogger("bayes_pde_find")

ROUNDS = 3  # of fitting the noise and then the equation, each given the other
EARLY_FITS, FINAL_FITS = 10, 50
MOST_FAULTS = 4  # times that a fault is set aside and the fit begun again
ACCURATE = 0.1  # the solver's error may be this share of the residuals
COARSE = 100  # data with fewer positions are first solved on a finer grid
AFFORDABLE = 3e6  # cells times evaluations in one solve, beyond which the grid is refined no further
MODEL_ERROR = 0.002  # a PDE is taken to describe real replicates only to this relative accuracy
LOOSE = 1.1  # predictions may be this many times further off than those of plain least squares


@dataclass(frozen=True)
class Problem:
    """What ABC samples, and what was learned on the way."""

    model: Model
    residuals: Residuals
    surrogate: Surrogate
    likelihood: Likelihood
    structure: checks.Structure
    notes: list[str]
    warnings: list[str]


def first_model(form: Form, wells: Sequence[Well], fixed_lag: float) -> Model:
    model = Model.of(form, wells, fixed_lag)
    return replace(model, refinement=REFINEMENTS[min(well.x.size for well in wells) < COARSE])


def analyse(
    model: Model, required: Sequence[str], guesses: list[NDArray], any_boundary: bool
) -> Problem:
    """`guesses` are parameters to start from. With `any_boundary`, the ends are chosen too."""
    log.info("Fitting by least squares")
    model, best, notes, warnings = _pilot(model, required, guesses, any_boundary)
    plain_model, plain_best = model, best

    log.info("Learning the noise, and each well's start")
    likelihood, modes = None, [best]
    for _ in range(ROUNDS):
        prior = pilot.prior_for(model, required, best)
        near = responses(model, best, prior.scale)
        likelihood = _with_doubts(estimate(model, near, prior, best, likelihood), near, best)
        model = likelihood.model
        modes = [*modes[:3], *pilot.siblings(model.form, best, model.peak)]
        modes = list(explore(likelihood, prior, modes, EARLY_FITS).modes)
        best = modes[0]
    assert likelihood is not None

    log.info("Weighing equations")
    structure = checks.structure(likelihood, best, [response.parameters for response in near])
    inflation = likelihood.inflation * np.sqrt(max(1.0, structure.excess))
    likelihood = replace(likelihood, inflation=inflation)
    residuals: Residuals = likelihood
    modes = [*modes[:6], *pilot.siblings(model.form, best, model.peak)]
    surrogate = explore(residuals, prior, modes, FINAL_FITS)
    warnings += checks.odd_wells(likelihood, surrogate.best)
    notes.append(f"ratio {pilot.plain_error(model, surrogate.best) / pilot.plain_error(plain_model, plain_best):.2f}")
    return Problem(model, residuals, surrogate, likelihood, structure, notes, warnings)


def _pilot(
    model: Model, required: Sequence[str], guesses: list[NDArray], any_boundary: bool
) -> tuple[Model, NDArray, list[str], list[str]]:
    """Least squares, on a fine enough grid, with the right ends, and without faults."""
    notes, warnings = [], []
    best = pilot.least_squares_fit(model, required, guesses)
    if any_boundary:
        model, best, notes = pilot.choose_boundary(model, required, guesses, best)
    for _ in range(MOST_FAULTS):
        scale = pilot.prior_for(model, required, best).scale
        wells, found = checks.without_faults(model, responses(model, best, scale), scale)
        if not found:
            break
        warnings += found
        fresh = Model.of(model.form, wells, model.fixed_lag)
        model = replace(fresh, refinement=model.refinement, max_work=model.max_work)
        best = pilot.least_squares_fit(model, required, [best, *guesses])
    for _ in REFINEMENTS:
        refinement, model = model.refinement, _accurate(model, best)
        if model.refinement <= refinement:
            break
        best = pilot.least_squares_fit(model, required, [best, *guesses])
    return model, best, notes, warnings


def _on_grid(model: Model, level: int) -> Model:
    return replace(model, refinement=REFINEMENTS[level], max_work=Model.max_work)


def solver_error(model: Model, best: NDArray) -> float:
    """How far a finer grid moves the solution, as a share of the residuals."""
    level = REFINEMENTS.index(model.refinement)
    finer = _on_grid(model, level + 1 if level + 1 < len(REFINEMENTS) else level - 1)
    here, there = (pilot.PlainResiduals(m)(best) for m in (model, finer))
    if here is None or there is None:
        return np.inf
    floor = MODEL_ERROR**2 * here.size
    return float(np.linalg.norm(here - there) / np.sqrt(here @ here + floor))


def _accurate(model: Model, best: NDArray) -> Model:
    """The model on the coarsest grid that is accurate, or else the finest that is affordable."""
    chosen = model
    for level in range(len(REFINEMENTS)):
        trial = _on_grid(model, level)
        work = trial.work(best)
        cost = max(n * start.size for n, start in zip(work, trial.fine_starts, strict=True))
        if cost > AFFORDABLE and trial.refinement > model.refinement:
            break
        if min(work):
            chosen = trial
            if solver_error(trial, best) < ACCURATE:
                break
    return pilot.bounded(chosen, [best])


def _with_doubts(likelihood: Likelihood, near: list[Response], best: NDArray) -> Likelihood:
    """Count as noise what the grid may have changed, and what no PDE describes."""
    model = likelihood.model
    level, here = REFINEMENTS.index(model.refinement), model.errors(best)
    assert here is not None
    # The data's own grid is one of those tried, since cells on a lattice obey just that equation.
    levels = {0, min(level + 1, len(REFINEMENTS) - 1)} - {level}
    others = [_on_grid(model, k).errors(best) for k in sorted(levels)]
    gaps = [[a - b for a, b in zip(here, o, strict=True)] for o in others if o is not None]
    likelihood = likelihood.doubting(gaps) if gaps else likelihood
    terms = np.arange(best.size) < len(model.form.terms)
    signal = np.linalg.norm(likelihood.whiten([r.parameters @ (best * terms) for r in near]))
    return replace(likelihood, inflation=float(np.hypot(1, MODEL_ERROR * signal)))
