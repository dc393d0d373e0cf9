"""Rejection ABC, and its importance-sampling form (Algorithm 1 of the paper's supplement)."""

from collections.abc import Callable

import numpy as np
import pyabc
from numpy.typing import NDArray

from ..errors import InferenceError
from ..parallel import Workers
from .engine import Generation, analysis
from .priors import Distribution


def _hard_threshold(distance: float, epsilon: float) -> tuple[float, float]:
    return distance, 1.0


def rejection(
    distance: Callable[[NDArray], float],
    prior: Distribution,
    epsilon: float,
    *,
    seed: int,
    size: int = 300,
    budget: int = 100_000,
    proposal: Distribution | None = None,
    workers: Workers | None = None,
    allow_empty: bool = False,
) -> Generation:
    """Draw until `size` draws have a distance below `epsilon`, or `budget` draws are spent.

    With a `proposal`, draws come from it and are weighted by prior / proposal. Accepting nothing
    is an error unless `allow_empty` is set.
    """
    with analysis(
        distance,
        prior,
        proposal or prior,
        _hard_threshold,
        seed,
        budget,
        workers or Workers(),
        population_size=size,
        eps=pyabc.ConstantEpsilon(epsilon),
    ) as (abc, generations):
        abc.run(max_nr_populations=1)
    (result,) = generations
    if not (result.weights.size or allow_empty):
        smallest = result.distances.min()
        cause = (
            f"the smallest distance seen was {smallest:.4g}. Raise epsilon above that"
            if np.isfinite(smallest)
            else "every solution blew up, so the smallest distance seen was infinite"
        )
        raise InferenceError(f"none of {budget:,} draws came within epsilon = {epsilon:g}: {cause}")
    return result
