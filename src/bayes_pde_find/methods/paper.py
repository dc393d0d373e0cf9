"""Bayes-PDE-FIND, the paper's Algorithm 2."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..data.ensemble import Ensemble
from ..data.prepare import initial_profile
from ..errors import InferenceError, InputError
from ..infer.distance import ProfileDistance
from ..infer.priors import SpikeAndSlab
from ..parallel import Workers
from ..screening.pdefind import pde_find
from ..solve import Solver
from . import Outcome

DELTA = 0.005  # low enough for the rarest term that the paper keeps, Case II's u_xx
PILOT, PILOT_SHARE = 2000, 0.03


def fit(
    data: Ensemble,
    terms: Sequence[str],
    required: Sequence[str],
    *,
    boundary: str,
    seed: int,
    samples: int,
    budget: int,
    workers: Workers,
    ridge: float | None,
    tolerance: float | None,
    epsilon: float | None,
) -> Outcome:
    """Screen a random half of the replicates for a prior; run ABC on the other half's mean."""
    if len(data) < 2:
        raise InputError(
            "the paper's method needs two or more replicates, to split between the screen and "
            "ABC. The weak method accepts one"
        )
    halves = np.array_split(np.random.default_rng(seed).permutation(len(data)), 2)
    exploration = Ensemble(data.u[halves[0]], data.t, data.x)
    estimates = pde_find(exploration, terms, required, ridge, tolerance, workers)
    prior = SpikeAndSlab.from_estimates(estimates, terms, DELTA)

    inference = Ensemble(data.u[halves[1]], data.t, data.x)
    mean = inference.u.mean(axis=0)
    frames = np.round(np.arange(6) * data.t.size / 20).astype(int)  # 0, 50, ..., 250 in the paper
    boundary = "zero-flux" if boundary == "auto" else boundary
    initial, ceiling = initial_profile(inference), 10 * np.abs(mean).max()
    solver = Solver(prior.terms, initial, data.t[frames], data.dx, boundary, ceiling, 100_000)

    from ..infer.rejection import rejection

    distance = ProfileDistance(solver, mean[frames[1:]])
    run: dict[str, Any] = {"proposal": prior.boosted(0.25), "workers": workers}
    if epsilon is None:
        pilot = rejection(distance, prior, 0, seed=seed + 1, budget=PILOT, allow_empty=True, **run)
        epsilon = float(np.quantile(pilot.distances, PILOT_SHARE, method="higher"))
        if not np.isfinite(epsilon):
            raise InferenceError("nearly every equation that PDE-FIND proposes blows up")
    result = rejection(distance, prior, epsilon, seed=seed, size=samples, budget=budget, **run)

    notes = [
        "The paper's method sets the width of its intervals by the tolerance epsilon and not by "
        "the noise, so they need not hold the true values 90 % of the time."
    ]
    if not result.complete:
        notes.append(
            f"The budget of {budget:,} draws ended after {result.weights.size} of {samples} "
            f"acceptances. The smallest distance seen was {result.distances.min():.4g}."
        )
    settings = {
        "solved_boundary": boundary,
        "cells": data.x.size,
        "tolerances": [epsilon],
        "draws": result.distances.size,
        "effective_samples": round(result.effective_size),
    }
    return Outcome(prior.terms, result.coefficients, result.weights, settings, notes)
