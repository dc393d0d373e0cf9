"""The weak method's fit: from wells to a likelihood, and then to weighted equations."""

import itertools
import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._util.parallel import Workers
from ...data.ensemble import Ensemble
from ...equation import Form
from ...errors import InputError
from ...results import resample
from ..clipping import unclipped
from ..faults.fault import set_aside
from ..faults.mend import without_faults
from ..prepare import complete
from ..request import Request
from ..results.observations import FittedWell, Observations
from ..results.posterior import Posterior
from ..sampling.conflict import prior_notes, with_priors
from ..sampling.importance import importance_sample
from ..sampling.mixture import Mixture
from ..sampling.surrogate import Surrogate
from ..threads import spare_threads
from ..weak_form.system import weak_forms
from ..well_solver import REFINEMENTS
from . import advice, checks, pilot, replicates, robust
from .analysis import analyse
from .model import Model
from .suspects import Revealed
from .wells import Well, changes, thinned, wells_of

log = logging.getLogger("bayes_pde_find")

SCREENED_FRAMES = 10  # from which the weak form is worth asking for a first guess
SCREENED_WELLS = 12  # of each experiment; a guess needs no more
SCREEN_GUESSES = 3
FINE = 100  # data with fewer positions are first solved on a finer grid


def fit(experiments: Sequence[Ensemble], request: Request, workers: Workers) -> Posterior:
    """The posterior, from the data less their faults."""
    experiments, warnings = without_faults(experiments, request.kept)
    while True:
        try:
            return _fit(experiments, replace(request, doubts=request.warnings(warnings)), workers)
        except Revealed as fault:
            log.info("Beginning again, without a fault")
            warnings.append(str(fault))
            experiments = _without(experiments, fault)


def _without(experiments: Sequence[Ensemble], fault: Revealed) -> list[Ensemble]:
    left = []
    for k, data in enumerate(experiments):
        wells = [r for well in fault.spoilt if well.experiment == k for r in well.members]
        frames = (data.t == fault.time) | (fault.time is None)
        left.append(set_aside(data, np.ix_(wells, frames)))
    return [data for data in left if data]


def _fit(experiments: Sequence[Ensemble], request: Request, workers: Workers) -> Posterior:
    """The screen only proposes, and the weights go back to the prior. So the data count once."""
    warnings = []
    filled = [complete(data, most_missing=1)[0] for data in experiments]
    wells, notes = _wells(experiments)
    model, lag_notes = _model(wells, request)
    for data, term in itertools.product(experiments, model.form.parsed):
        term.check(data.u, data.x, data.t)
    if not changes(wells):
        warnings.append(advice.NO_CHANGE)
        if not request.required:
            return _no_equation(filled, model, request, notes, warnings)
    guesses = pilot.usual_guesses(model, request.required)
    model = pilot.bounded(model, guesses)
    forecast = advice.announce_wait(model, guesses[0], request.size)
    screen = _screened(filled, model, request.required, workers)
    if screen is not None:
        parts = list(screen.components.values())[:SCREEN_GUESSES]
        guesses += [np.append(part.mean, [0.0] * model.form.lag) for part in parts]
    with spare_threads(workers.cores):
        problem = analyse(
            pilot.bounded(model, guesses),
            request.required,
            guesses,
            any_boundary=request.boundary == "auto",
            keep=request.kept,
            on_pilot=partial(advice.announce_wait, samples=request.size, said=forecast),
        )

    reweighed = with_priors(problem.residuals, problem.surrogate, request.priors)

    log.info("Sampling the posterior")
    sample = importance_sample(
        reweighed.residuals,
        reweighed.surrogate,
        seed=request.seed,
        size=request.size,
        budget=request.budget,
        workers=workers,
    )
    sample = replace(sample, coefficients=reweighed.residuals.coefficients(sample.coefficients))
    form = problem.model.form
    parameters, weights = sample.coefficients, sample.weights
    if weights.size != request.size:
        parameters = parameters[resample(weights, request.size, request.seed)]
        weights = np.full(request.size, 1 / request.size)
    lags = parameters[:, -1] if form.lag else np.full(weights.size, model.fixed_lag)
    coefficients = parameters[:, : len(form.terms)]
    best = problem.surrogate.best
    unknown = checks.unknown(problem.residuals, best, request.priors)
    settings = _settings(request, problem.model) | {
        "ends_probability": problem.boundaries,
        "likelihood": "mixed model" if problem.residuals is problem.mixed else "least squares",
        "noise": replicates.describe(problem.mixed, best, [data.x.size for data in filled]),
        "unknown": {name: advice.TO_SHOW[name] for name in unknown},
        "tolerances": [],
        "draws": sample.draws,
        "effective_samples": min(round(sample.effective_size), weights.size),
        "pareto_k": sample.pareto_k,
    }
    warnings += problem.warnings
    fitted = next(iter(problem.surrogate.mixture.components.values()))
    poor = advice.poor_fit(problem.misfit, form, request)
    warnings += poor
    if request.boundary != "auto" and not poor:
        warnings += advice.against_screen(form, fitted, screen)
    warnings += reweighed.warnings + advice.unknown_quantities(unknown)
    warnings += advice.exchange_or_growth(form, sample)
    if checks.drift_or_decay(problem.residuals, problem.surrogate.prior, best, problem.model):
        warnings.append(advice.DRIFT_OR_DECAY)
    return Posterior(
        terms=request.offered,
        coefficients=request.widened(coefficients, form.terms),
        weights=weights,
        settings=settings,
        notes=(*notes, *lag_notes, *problem.notes, *reweighed.notes, *prior_notes(request.priors)),
        warnings=request.warnings(warnings + advice.rough_sampling(sample, request)),
        lags=lags,
        experiments=_observations(filled, problem.model, reweighed.surrogate, request),
    )


def _no_equation(
    filled: Sequence[Ensemble],
    model: Model,
    request: Request,
    notes: list[str],
    warnings: list[str],
) -> Posterior:
    """u_t = 0. A search would prefer rates so fast that they erase the first frame's noise."""
    sampling = {"tolerances": [], "draws": 0, "effective_samples": 1, "unknown": advice.TO_SHOW}
    return Posterior(
        terms=request.offered,
        coefficients=np.zeros((1, len(request.offered))),
        weights=np.ones(1),
        settings=_settings(request, model) | sampling,
        notes=tuple(notes),
        warnings=request.warnings(warnings),
        lags=np.zeros(1),
        experiments=tuple(map(Observations.of, filled)),
    )


def _settings(request: Request, model: Model) -> Any:
    return request.settings(Request) | {
        "solved_boundary": model.form.boundary,
        "cells": model.wells[0].well.x.size,
        "refinement": model.refinement,
    }


def _wells(experiments: Sequence[Ensemble]) -> tuple[list[Well], list[str]]:
    wells: list[Well] = []
    experiments, notes = unclipped(experiments)
    for k, data in enumerate(experiments):
        found, said = wells_of(data, k)
        if len(experiments) > 1:
            where = data.source or f"experiment {k + 1}"
            found = [replace(well, name=f"{well.name} of {where}") for well in found]
        wells, notes = wells + found, notes + said
    wells, thinning = thinned(wells)
    return wells, list(dict.fromkeys([*advice.design_notes(experiments), *notes, *thinning]))


def _model(wells: list[Well], request: Request) -> tuple[Model, list[str]]:
    """The wells under the equation's form, which has a lag if one is to be weighed."""
    lag = request.fixed_lag
    form = Form(request.allowed, request.geometry, request.first_boundary, lag=lag is None)
    refinement = REFINEMENTS[min(well.x.size for well in wells) < FINE]
    model = replace(Model.of(form, wells, lag or 0.0), refinement=refinement)
    if lag is not None:
        if lag >= model.duration:
            raise InputError(f"a lag of {lag:g} outlasts the data, which span {model.duration:g}")
        return model, []
    without = replace(model, form=replace(form, lag=False))
    if len({round(t - w.origin, 9) for w in wells for t in w.t}) < 3:
        return without, ["Two times cannot tell a lag from slower rates, so none was allowed."]
    if (
        request.terms
        and request.lag is None
        and not pilot.needs_lag(model, without, request.required)
    ):
        return without, [
            "The terms were fixed, and no lag was added. To weigh one, say --lag auto."
        ]
    return model, []


def _screened(
    experiments: Sequence[Ensemble], model: Model, required: Sequence[str], workers: Workers
) -> Mixture | None:
    """The weak form's equations. They suggest unusual dynamics, and check the ends."""
    dense = [
        Ensemble(data.u[:SCREENED_WELLS], data.t, data.x)
        for data in experiments
        if data.t.size >= SCREENED_FRAMES
    ]
    if not dense:
        return None
    log.info("Screening for first guesses")
    form = model.form
    try:
        return weak_forms(dense, form.terms, required, workers, form.geometry)[0].posterior
    except InputError:  # the screen needs more positions than a fit does
        return None


def _observations(
    filled: Sequence[Ensemble], model: Model, surrogate: Surrogate, request: Request
) -> tuple[Observations, ...]:
    held_out: Sequence[float | None] = [None]
    if len(filled) > 1:
        held_out = robust.held_out_errors(model, surrogate, request.priors)
    out = []
    for k, (data, error) in enumerate(zip(filled, held_out, strict=True)):
        wells = [
            FittedWell(
                own.well.title, own.well.count, own.well.t, own.well.x, own.well.u, own.start
            )
            for own in model.wells
            if own.well.experiment == k
        ]
        known = error is not None and np.isfinite(error)
        out.append(Observations.of(data, wells, held_out=error if known else None))
    return tuple(out)
