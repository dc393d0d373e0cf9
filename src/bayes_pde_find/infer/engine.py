"""pyabc with a seed, a budget and our workers.

pyabc's own parallel samplers draw from NumPy's global generator and keep whichever particles
finish first. This sampler numbers the draws, seeds each batch by its number, and reads the
batches in order, so the result depends on the seed alone.
"""

import contextlib
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._util.parallel import Workers, batches, progress
from ._pyabc import pyabc
from .generation import Generation
from .history import MemoryHistory
from .priors import Distribution

BATCH = 100  # draws that share a seed and a task
generator: ContextVar[np.random.Generator] = ContextVar("generator")  # the running batch's


def to_parameter(terms: Sequence[str], xi: NDArray) -> pyabc.Parameter:
    return pyabc.Parameter(dict(zip(terms, xi.tolist(), strict=True)))


def to_vector(terms: Sequence[str], parameter: Any) -> NDArray:
    return np.array([parameter[term] for term in terms])


class _Prior(pyabc.DistributionBase):
    """pyabc draws its first generation from `rvs` and weighs later ones by `pdf`."""

    def __init__(self, prior: Distribution, proposal: Distribution) -> None:
        self.prior, self.proposal = prior, proposal

    def rvs(self, *args: Any, **kwargs: Any) -> pyabc.Parameter:
        return to_parameter(self.prior.terms, self.proposal.draw(generator.get()))

    def pdf(self, x: Any) -> float:
        return self.prior.density(to_vector(self.prior.terms, x))


class _OneModel(pyabc.RVBase):
    """pyabc's default choice among models calls SciPy, at a quarter of the cost of a solve."""

    def copy(self) -> "_OneModel":
        return self

    def rvs(self, *args: Any, **kwargs: Any) -> int:
        return 0

    def pmf(self, x: int, *args: Any, **kwargs: Any) -> float:
        return 1.0

    pdf = cdf = pmf


class _Acceptor(pyabc.Acceptor):
    """Accepts a draw within the tolerance, and weights it by prior over proposal."""

    def __init__(self, prior: Distribution, proposal: Distribution) -> None:
        super().__init__()
        self.prior, self.proposal = prior, proposal

    def __call__(
        self, distance_function: Any, eps: Any, x: Any, x_0: Any, t: int, par: Any
    ) -> pyabc.acceptor.AcceptorResult:
        distance = distance_function(x, x_0, t, par)
        weight = 1.0
        accepted = distance < eps(t)
        if accepted and self.proposal is not self.prior:
            xi = to_vector(self.prior.terms, par)
            density = self.prior.density(xi)
            if density == 0:  # the proposal reaches where the prior does not
                return pyabc.acceptor.AcceptorResult(np.inf, False)
            weight = density / self.proposal.density(xi)
        return pyabc.acceptor.AcceptorResult(distance, accepted, weight)


def _batch(simulate_one: Callable[[], Any], key: tuple[int, int], draws: range) -> list[Any]:
    generator.set(np.random.default_rng([*key, draws.start, 0xABC]))
    particles = (simulate_one() for _ in draws)
    return [(p.distance, p if p.accepted else None) for p in particles]


class _Sampler(pyabc.sampler.Sampler):
    def __init__(self, terms: Sequence[str], seed: int, budget: int, workers: Workers) -> None:
        super().__init__()
        self.terms, self.seed, self.budget, self.workers = terms, seed, budget, workers
        self.generations: list[Generation] = []

    def sample_until_n_accepted(
        self, n: int, simulate_one: Any, t: int, *, ana_vars: Any = None, **_: Any
    ) -> Any:
        sample, distances = self.sample_factory(), []
        task = partial(_batch, simulate_one, (self.seed, t))
        results = self.workers.map(task, batches(range(self.budget), BATCH), threads=True)
        with contextlib.closing(results), progress("ABC", n) as bar:
            for distance, particle in (draw for batch in results for draw in batch):
                distances.append(distance)
                if particle is not None:
                    sample.append(particle)
                    bar.update()
                    if sample.n_accepted == n:
                        break
        self.nr_evaluations_, sample.ok = len(distances), sample.n_accepted == n
        kept = sample.accepted_particles
        xi = np.reshape([to_vector(self.terms, p.parameter) for p in kept], (-1, len(self.terms)))
        weights = np.array([p.weight for p in kept], dtype=float)
        self.generations.append(
            Generation(xi, weights / weights.sum(), np.array(distances), ana_vars.eps(t), sample.ok)
        )
        return sample


def _model(discrepancy: Callable[[NDArray], float], terms: Sequence[str], parameter: Any) -> Any:
    value = discrepancy(to_vector(terms, parameter))
    return {"discrepancy": np.inf if np.isnan(value) else value}


def _distance(simulated: Any, observed: Any) -> float:
    return simulated["discrepancy"]


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Hold back pyabc's running commentary, unless its own ``ABC_LOG_LEVEL`` asks for it."""
    logger = logging.getLogger("ABC")
    level = logger.level
    if "ABC_LOG_LEVEL" not in os.environ:
        logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextlib.contextmanager
def analysis(
    discrepancy: Callable[[NDArray], float],
    prior: Distribution,
    proposal: Distribution,
    epsilon: float,
    *,
    size: int,
    seed: int,
    budget: int,
    workers: Workers,
) -> Iterator[tuple[pyabc.ABCSMC, list[Generation]]]:
    """An analysis that is ready to run, and the list that its generation will join.

    Args:
        discrepancy: How far a vector of coefficients lies from the data.
        prior, proposal: Draws come from `proposal`, and are weighted to `prior`.
        epsilon, size, seed, budget, workers: As for `rejection`.
    """
    sampler = _Sampler(prior.terms, seed, budget, workers)
    with quietly():
        abc = pyabc.ABCSMC(
            pyabc.FunctionModel(partial(_model, discrepancy, prior.terms), name="equation"),
            _Prior(prior, proposal),
            _distance,
            model_prior=_OneModel(),
            acceptor=_Acceptor(prior, proposal),
            sampler=sampler,
            population_size=size,
            eps=pyabc.ConstantEpsilon(epsilon),
        )
        abc.x_0 = {}  # the discrepancy already holds the observations
        abc.history = MemoryHistory([model.name for model in abc.models])
        with contextlib.closing(abc.history):
            yield abc, sampler.generations
