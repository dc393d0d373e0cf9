"""ABC by sequential Monte Carlo, with a tolerance that falls to the noise floor and stops.

Let D be a draw's sum of squared residuals, each in units of the noise, less that of the best
fit. At tolerance e the target is the prior times the Gaussian kernel exp(-D / (2 e^2)). At e = 1
the kernel is as wide as the noise in the data, and the target is the posterior. A smaller e would
claim more than the data know.

A draw's distance is sqrt(D / (CORE + 2 E)), with E exponential, and it is accepted below e.
Draws with D < CORE e^2 always pass and carry the kernel as a weight. Those further out pass with
a probability that is proportional to the kernel. Either way the target is exact.
"""

import copy
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._util.parallel import Workers
from ...errors import InferenceError
from ...infer._pyabc import pyabc
from ...infer.engine import analysis, generator, to_parameter, to_vector
from ...infer.generation import Generation
from ...infer.history import MemoryHistory
from .modes import Residuals, finite
from .moves import propose
from .surrogate import Surrogate

BATCH = 20  # draws in a task. A pass is short, and the tasks in hand at its end are wasted
CORE = 16.0  # the D, at a tolerance of 1, below which a draw always passes
FIRST_TOLERANCE = 4.0
SLOWEST_FALL = 0.8  # each tolerance is at most this share of the last
EXTRA_PASSES = 3  # at the floor, while the weights are too uneven
EVEN = 0.4  # the effective share of the particles that is enough


def _excess(residuals: Residuals, reference: float, xi: NDArray) -> float:
    """D: the sum of squared residuals, less that of the best fit."""
    r = finite(residuals(xi))
    return np.inf if r is None else float(r @ r) - reference


def _gaussian_kernel(excess: float, tolerance: float) -> tuple[float, float]:
    """A draw's distance, and its weight if that is below the tolerance."""
    distance = np.sqrt(max(excess, 0) / (CORE + 2 * generator.get().exponential()))
    return distance, np.exp(-np.clip(excess / tolerance**2, -1000, CORE) / 2)


class _Tolerance(pyabc.Epsilon):
    """The median distance of the last generation, but never below 1."""

    def __init__(self) -> None:
        super().__init__()
        self.values = {0: FIRST_TOLERANCE}

    def update(self, t: int, get_weighted_distances: Any, *args: Any, **kwargs: Any) -> None:
        last = get_weighted_distances()
        median = np.quantile(last.distance, 0.5, weights=last.w, method="inverted_cdf")
        self.values[t] = max(1.0, min(float(median), SLOWEST_FALL * self.values[t - 1]))

    def __call__(self, t: int) -> float:
        return self.values[t]


class _Particles(pyabc.ConstantPopulationSize):
    """Generations above the floor only guide the next one, so a third of the size will do."""

    def __init__(self, size: int, tolerance: _Tolerance) -> None:
        super().__init__(size)
        self.tolerance = tolerance

    def __call__(self, t: int = 0) -> int:
        return self.nr_particles if self.tolerance(t) == 1 else -(-self.nr_particles // 3)


class _Moves(pyabc.transition.Transition):
    """`moves.propose`, in the form that pyabc perturbs and weighs its particles with."""

    def __init__(self, terms: tuple[str, ...]) -> None:
        self.terms = terms
        self.proposal: Any = None

    def fit(self, X: Any, w: NDArray) -> None:
        """pyabc stores X and w. It has not yet set the tolerance that `propose` needs."""

    def rvs_single(self) -> pyabc.Parameter:
        return to_parameter(self.terms, self.proposal.draw(generator.get()))

    def pdf(self, x: Any) -> float:
        return self.proposal.density(to_vector(self.terms, x))


class _BriefHistory(MemoryHistory):
    """Stores one particle of each generation, since storing all takes longer than drawing them.

    That will do for an analysis whose transitions read the `Generation`s instead.
    """

    def append_population(
        self, t: int, epsilon: float, population: Any, *rest: Any, **more: Any
    ) -> None:
        first = copy.copy(population.particles[0])
        first.weight = 1.0
        super().append_population(t, epsilon, pyabc.Population([first]), *rest, **more)


def smc(
    residuals: Residuals,
    surrogate: Surrogate,
    *,
    seed: int,
    size: int = 1000,
    budget: int = 100_000,
    workers: Workers | None = None,
) -> list[Generation]:
    """Sample the posterior over equations by ABC-SMC, as pyabc runs it.

    Args:
        residuals: Gives the residuals of any coefficients in units of the noise, or None if the
            solution blows up.
        surrogate: From `explore`. It holds the prior, and steers the proposals.
        seed: Fixes the result, on any number of workers.
        size: How many particles a generation at the floor accepts.
        budget: The most draws to make in all.
        workers: Share the solves. By default, all local cores.

    Returns:
        Every generation that accepted something. The last is the posterior, or the nearest to it
        that the budget allowed.
    """
    tolerance = _Tolerance()
    moves = _Moves(surrogate.prior.terms)
    with analysis(
        partial(_excess, residuals, surrogate.reference),
        surrogate.prior,
        propose(surrogate, FIRST_TOLERANCE),
        _gaussian_kernel,
        seed,
        budget,
        workers or Workers(),
        batch=BATCH,
        history=_BriefHistory,
        population_size=_Particles(size, tolerance),
        eps=tolerance,
        transitions=moves,
    ) as (abc, generations):
        while True:
            abc.run(max_nr_populations=1)
            last = generations[-1]
            passes = [g for g in generations if g.epsilon == 1]
            if not last.complete or len(passes) > EXTRA_PASSES:
                break
            if passes and pooled(passes).effective_size >= EVEN * size:
                break
            population = (last.coefficients, last.weights, last.epsilon)
            moves.proposal = propose(surrogate, tolerance(len(generations)), population)
    useful = [g for g in generations if g.weights.size]
    if not useful:
        raise InferenceError(
            f"none of {budget:,} draws came within {FIRST_TOLERANCE:g} times the noise: "
            f"the smallest distance seen was {last.distances.min():.4g}"
        )
    passes = [g for g in useful if g.epsilon == 1]
    return [g for g in useful if g.epsilon > 1] + ([pooled(passes)] if passes else [])


def pooled(passes: list[Generation]) -> Generation:
    """Passes at one tolerance as one, each in proportion to its number of particles.

    To keep only the pass with the most even weights would be to choose it by its result.
    """
    weights = np.concatenate([g.weights * g.weights.size for g in passes])
    return Generation(
        np.concatenate([g.coefficients for g in passes]),
        weights / weights.sum(),
        np.concatenate([g.distances for g in passes]),
        passes[0].epsilon,
        passes[0].complete,
    )
