"""Rejection ABC, and its importance-sampling form (Algorithm 1 of the paper's supplement)."""

from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._util.files import PathLike
from .._util.parallel import Workers
from ..errors import InferenceError, InputError, check_count
from ._pyabc import pyabc
from .engine import analysis, to_parameter
from .generation import Generation
from .priors import Distribution

TRIAL_DRAWS = 200  # from the prior, to see that a proposal covers it
PILOT_DRAWS, PILOT_SHARE = 2000, 0.03


def _check_proposal(prior: Distribution, proposal: Distribution) -> None:
    """Weights cannot make up for a part of the prior that is never proposed."""
    if proposal.terms != prior.terms:
        raise InputError(f"the proposal has the terms {proposal.terms}, the prior {prior.terms}")
    rng = np.random.default_rng(0)
    for xi in (prior.draw(rng) for _ in range(TRIAL_DRAWS)):
        if proposal.density(xi) == 0:
            raise InputError(f"the proposal must cover the prior, but never offers {xi.tolist()}")


def _population(terms: tuple[str, ...], draws: Generation) -> pyabc.Population:
    rows = zip(draws.coefficients, draws.weights, draws.accepted_distances, strict=True)
    return pyabc.Population(
        [pyabc.Particle(0, to_parameter(terms, xi), weight, {}, gap) for xi, weight, gap in rows]
    )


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
    history: PathLike | None = None,
) -> Generation:
    """Rejection ABC on pyabc: Algorithm 1 of the paper's supplement.

    Args:
        distance: Of a vector of coefficients from the data; infinite if it has no solution.
        prior: A `SpikeAndSlab`, a `Uniform`, or another `Distribution`.
        epsilon: A draw is accepted if its distance is below this. Zero surveys the distances.
        seed: Fixes the result, for any number of workers.
        size, budget: The run ends after `size` acceptances, or else after `budget` draws.
        proposal: Draw from this instead, and weight each draw by prior / proposal.
        workers: By default, all the local cores.
        allow_empty: Whether to return, and not raise, if no draw is accepted.
        history: A path at which to leave pyabc's ``History``.

    Returns:
        The accepted draws with their weights, and the distance of every draw.
    """
    if not (isinstance(epsilon, Real) and epsilon >= 0):
        raise InputError(f"epsilon must be zero or more, not {epsilon}")
    check_count("size", size)
    check_count("budget", budget)
    if proposal is not None:
        _check_proposal(prior, proposal)
    with analysis(
        distance,
        prior,
        proposal or prior,
        epsilon,
        size=size,
        seed=seed,
        budget=budget,
        workers=workers or Workers(),
    ) as (abc, generations):
        record = abc.run(max_nr_populations=1)
        (result,) = generations
        if result.complete:
            accepted, weights = record.get_distribution()
            coefficients = accepted[list(prior.terms)].to_numpy(copy=True)
            result = replace(result, coefficients=coefficients, weights=weights)
        if history is not None and result.weights.size:
            if not result.complete:  # pyabc does not store a population that the budget cut short
                population = _population(prior.terms, result)
                names = [model.name for model in abc.models]
                record.append_population(0, epsilon, population, result.distances.size, names)
            record.save(history)
    if not (result.weights.size or allow_empty):
        smallest = result.distances.min()
        cause = (
            f"the smallest distance seen was {smallest:.4g}. Raise epsilon above that"
            if np.isfinite(smallest)
            else "each blew up or lay outside the prior, so the smallest distance seen was infinite"
        )
        raise InferenceError(f"none of {budget:,} draws came within epsilon = {epsilon:g}: {cause}")
    return result


def pilot_epsilon(distance: Callable[[NDArray], float], prior: Distribution, **run: Any) -> float:
    """The tolerance that accepts 3 % of 2,000 trial draws. `run` holds keywords of `rejection`."""
    pilot = rejection(distance, prior, 0, budget=PILOT_DRAWS, allow_empty=True, **run)
    epsilon = float(np.quantile(pilot.distances, PILOT_SHARE, method="higher"))
    if not np.isfinite(epsilon):
        raise InferenceError("nearly every equation that the prior offers blows up or is rejected")
    if not np.any(pilot.distances < epsilon):  # they tie, as counts do, and the test is strict
        epsilon = float(np.nextafter(epsilon, np.inf))
    return epsilon
