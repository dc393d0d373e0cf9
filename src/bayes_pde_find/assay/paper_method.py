"""``method="paper"``: Algorithm 2 on the user's data, with checks before and after it."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .._util.parallel import Workers
from ..algorithm2 import Result, algorithm2, split
from ..data.ensemble import Ensemble
from ..errors import InputError
from ..results import HANDFUL, resample
from ..screening.pdefind import pde_find
from .faults.mend import mended
from .misfit import checked_frames, misfit
from .prepare import complete, initial_profile
from .request import Request
from .results.observations import Observations
from .results.posterior import Posterior
from .results.screen import Screen
from .sampling.conflict import disagreement, prior_notes

LEAST_OFFERED = 0.25  # so that a rare term gets enough draws to show whether the data want it


def _ready(
    experiments: Sequence[Ensemble], request: Request
) -> tuple[Ensemble, list[str], list[str]]:
    """The data without wild values or gaps, and the notes and warnings that say so."""
    if len(experiments) > 1:
        raise InputError(
            "the paper's method needs replicates of one experiment, with the same times and "
            "positions. The weak method accepts several"
        )
    if request.geometry == "radial":
        raise InputError(
            "the paper's method has no radial geometry. Use the weak method, or --geometry planar"
        )
    data, faults = mended(experiments[0], {"values"} - request.kept)
    return *complete(data), faults


def _estimates(
    request: Request, workers: Workers, data: Ensemble, library: Sequence[str]
) -> NDArray:
    tuning = (request.ridge, request.tolerance)
    return pde_find(data, library, request.required, *tuning, workers, request.learner)


def screen(experiments: Sequence[Ensemble], request: Request, workers: Workers) -> Screen:
    """PDE-FIND on each replicate."""
    data, notes, faults = _ready(experiments, request)
    return request.screen(_estimates(request, workers, data, request.allowed), notes, faults)


def fit(experiments: Sequence[Ensemble], request: Request, workers: Workers) -> Posterior:
    """Half of the replicates make the prior, and the others update it."""
    data, notes, faults = _ready(experiments, request)
    exploration, inference = split(data, request.seed)
    boundary = request.first_boundary
    method = partial(
        algorithm2,
        exploration,
        inference,
        request.allowed,
        start=initial_profile(inference),
        boundary=boundary,
        size=request.size,
        budget=request.budget,
        least_offered=LEAST_OFFERED,
        seed=request.seed,
        workers=workers.for_callables(request.forward, request.distance),
        **request.given("delta", "match_times", "distance", "epsilon", "forward"),
    )
    estimate = partial(_estimates, request, workers)
    run = method(estimate=estimate, stated=request.priors, history=request.history)
    draws = run.draws
    observed = Observations.of(data)

    warnings = faults + _misfit(data, run, request)
    if request.priors:
        free = method(estimate=lambda *_: run.estimates, allow_empty=True)
        warnings += _disagreements(data, run, free, request)
    warnings.append(
        "The paper's method sets the width of its intervals by the tolerance epsilon and not by "
        "the noise, so they need not hold the true values 90 % of the time."
    )
    if not draws.complete:
        warnings.append(
            f"The budget of {request.budget:,} draws ended after {draws.weights.size} of "
            f"{request.size} acceptances. The smallest distance seen was "
            f"{draws.distances.min():.4g}."
        )
    if draws.effective_size < HANDFUL <= draws.weights.size:
        warnings.append(
            f"A few draws carry most of the weight, so the {draws.weights.size} count as "
            f"{draws.effective_size:.0f}, and the result is rough. Raise --samples."
        )
    settings = request.settings(Request) | {
        "solved_boundary": boundary,
        "cells": data.x.size,
        "match_times": run.match_times.tolist(),
        "tolerances": [draws.epsilon],
        "draws": draws.distances.size,
        "effective_samples": round(draws.effective_size),
    }
    return Posterior(
        terms=request.offered,
        coefficients=request.widened(draws.coefficients, run.prior.terms),
        weights=draws.weights,
        settings=settings,
        notes=(*notes, *prior_notes(request.priors)),
        warnings=request.warnings(warnings),
        lags=np.zeros(draws.weights.size),
        experiments=(observed,),
        prior=run.prior,
        screen=request.screen(run.estimates, notes),
        forward=request.forward,
    )


def _disagreements(data: Ensemble, run: Result, free: Result, request: Request) -> list[str]:
    """Warnings of the stated priors of `run` that `free`, a run without them, contradicts.

    PDE-FIND's prior may itself be wrong. So `free` speaks for the data only if it fits them, and
    comes nearer to them than `run` does.
    """
    if not free.draws.weights.size or _misfit(data, free, request):
        return []
    if free.draws.distances.min() >= run.draws.distances.min():
        return []
    rows = free.draws.coefficients[resample(free.draws.weights, 1000, request.seed)]
    columns = dict(zip(free.prior.terms, rows.T, strict=True))
    found = [
        disagreement(term, prior, columns[term])
        for term, prior in request.priors.items()
        if term in columns
    ]
    return [warning for warning in found if warning]


def _misfit(data: Ensemble, run: Result, request: Request) -> list[str]:
    nearest_first = run.draws.coefficients[np.argsort(run.draws.accepted_distances)]
    model = run.solver_for(data.t[checked_frames(data)], seed=request.seed)
    return misfit(data, model, nearest_first)
