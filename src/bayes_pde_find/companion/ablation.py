"""From PDE-FIND to our screen, one ingredient at a time, on the same data sets.

This module runs every method at every setting. `comparison` tunes and scores them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._util.parallel import Workers
from ..abm import CASES
from ..assay.sampling.mixture import Mixture
from ..assay.weak_form.system import weak_form
from ..data.ensemble import Ensemble
from ..paper import published
from ..paper.cache import cached
from ..paper.settings import scaled, seed_for, workers
from ..results import Equations
from ..terms import FLUX_LIBRARY, PAPER_LIBRARY
from . import baselines

MODELS = {case: replace(model, update="replacement") for case, model in CASES.items()}
REPLICATES = scaled((3, 10, 25), (3, 10))
DATA_SETS = scaled(6, 1)
DRAWS = 4000  # from a posterior, for its intervals
ROW_POWERS = (0, 0.5, 1)  # our test functions differ in size, so STLSQ may even their rows out
RIDGES = (published.RIDGE, published.OPTIMAL_RIDGE)

LIBRARIES = {  # of each method, in the order in which the ingredients are added
    f"PDE-FIND, λ = {RIDGES[0]}": PAPER_LIBRARY,
    f"PDE-FIND, λ = {RIDGES[1]}": PAPER_LIBRARY,
    "PDE-FIND, flux library": FLUX_LIBRARY,
    "pysindy weak": PAPER_LIBRARY,
    "pysindy weak, flux library": FLUX_LIBRARY,
    "pysindy ensemble, flux library": FLUX_LIBRARY,
    "our rows, STLSQ": FLUX_LIBRARY,
    "+ noise model": FLUX_LIBRARY,
    "+ backward elimination": FLUX_LIBRARY,
    "+ evidence": FLUX_LIBRARY,
    "+ prior (our screen)": FLUX_LIBRARY,
}


@dataclass(frozen=True)
class Plume:
    """A chemical that is made everywhere, decays, drifts and diffuses. Its solution is exact.

    No constant of any method was chosen on it. It has no lattice, its noise is log-normal, and its
    constant source is the term that our prior least expects.
    """

    source: float = 0.0003
    decay: float = 0.002
    speed: float = 0.05
    diffusivity: float = 0.15
    noise: float = 0.3  # the s.d. of the log of each reading
    t = MODELS["I"].t
    x = MODELS["I"].x

    def mean_field(self, flux: bool = True) -> dict[str, float]:
        """The true equation, which is the same in both libraries."""
        return {"1": self.source, "u": -self.decay, "u_x": -self.speed, "u_xx": self.diffusivity}

    @property
    def solution(self) -> NDArray:
        """u (t, x), from a Gaussian of height 1 and s.d. 6 at x = 70."""
        t = self.t[:, None]
        variance = 6**2 + 2 * self.diffusivity * t
        bump = 6 / np.sqrt(variance) * np.exp(-((self.x - 70 - self.speed * t) ** 2) / variance / 2)
        left = np.exp(-self.decay * t)
        return left * bump + (1 - left) * self.source / self.decay

    @property
    def initial(self) -> NDArray:
        return self.solution[0]

    def ensemble(self, replicates: int, seed: int, workers: Workers | None = None) -> Ensemble:
        shape = (replicates, self.t.size, self.x.size)
        factors = np.random.default_rng(seed).lognormal(-(self.noise**2) / 2, self.noise, shape)
        return Ensemble(self.solution * factors, self.t, self.x)


UNTUNED = "plume"
PROBLEMS: dict[str, Any] = {**MODELS, UNTUNED: Plume()}


def data_set(problem: str, index: int, replicates: int) -> Ensemble:
    seed = seed_for("comparison", problem, index)
    return PROBLEMS[problem].ensemble(replicates, seed, workers=Workers(1))


def with_interval(result: Equations) -> NDArray:
    """(3, term): the most probable equation, and the ends of each term's 90 % interval."""
    best = result.rivals(1)[0]["coefficients"]
    table = result.table()
    return np.array([[best.get(term, 0.0) for term in result.terms], table.low, table.high])


def _without_interval(equations: NDArray) -> NDArray:
    return np.stack([equations, np.nan * equations, np.nan * equations], axis=1)


def _drawn(posterior: Mixture, seed: int) -> NDArray:
    draws = posterior.sample(DRAWS, np.random.default_rng(seed))
    return with_interval(Equations(FLUX_LIBRARY, draws, np.full(DRAWS, 1 / DRAWS)))[None]


@cache
def _bumps() -> list[Any]:
    """pysindy's libraries, which all data sets share."""
    model, seed = MODELS["I"], seed_for("bumps")
    return [baselines.weak_library(model.x, model.t, size, seed) for size in baselines.WINDOWS]


def _pde_find(u: NDArray, data: Ensemble) -> list[NDArray]:
    """(setting, term) from one sample, for each of the first three methods."""
    problem = baselines.regression(u, data.t[1] - data.t[0], data.dx)
    flux = [baselines.pde_find(problem, FLUX_LIBRARY, ridge) for ridge in RIDGES]
    paper = [baselines.pde_find(problem, PAPER_LIBRARY, ridge) for ridge in RIDGES]
    return [*paper, np.concatenate(flux)]


def _methods(data: Ensemble, singles: list[list[NDArray]], seed: int) -> Iterator[NDArray]:
    """(setting, 3, term) for each method of LIBRARIES. `singles` is PDE-FIND on each replicate."""
    mean = data.u.mean(axis=0)
    for k, on_mean in enumerate(_pde_find(mean, data)):
        voted = baselines.votes(np.array([single[k] for single in singles]))
        yield _without_interval(np.concatenate([voted, on_mean]))

    systems = [baselines.weak_rows(bumps, mean, data.dx) for bumps in _bumps()]
    for library in (PAPER_LIBRARY, FLUX_LIBRARY):
        found = [baselines.stlsq(baselines.columns(rows, library)) for rows in systems]
        yield _without_interval(np.concatenate(found))
    bagged = [baselines.ensemble(baselines.columns(rows, FLUX_LIBRARY), seed) for rows in systems]
    yield np.quantile(np.hstack(bagged), (0.5, 0.05, 0.95), axis=0).swapaxes(0, 1)

    weak = weak_form(data, FLUX_LIBRARY, (), Workers(1))
    rows = np.roll(weak.rows, -1, axis=1)  # u_t goes last
    sizes = rows[:, [FLUX_LIBRARY.index("1")]]  # the integral of each test function
    yield _without_interval(np.concatenate([baselines.stlsq(rows / sizes**p) for p in ROW_POWERS]))
    whitened = weak.noise.whitener @ rows
    yield _without_interval(baselines.stlsq(whitened))
    yield baselines.backward_elimination(whitened)[None]
    equally_likely = {
        terms: replace(part, log_evidence=part.log_evidence - weak.prior.log_odds(np.array(terms)))
        for terms, part in weak.posterior.components.items()
    }
    yield _drawn(Mixture.ranked(equally_likely), seed)
    yield _drawn(weak.posterior, seed)


def _answers(job: tuple[str, int]) -> list[list[NDArray]]:
    """For each number of replicates, what `_methods` finds in one data set."""
    whole = data_set(*job, max(REPLICATES))
    singles = [_pde_find(u, whole) for u in whole.u]
    found = []
    for count in REPLICATES:
        data = Ensemble(whole.u[:count], whole.t, whole.x)
        found.append(list(_methods(data, singles[:count], seed_for("baselines", *job))))
    return found


@cached
def answers(problem: str) -> dict[str, Any]:
    """For each method: (data set, replicates, setting, 3, term), as in `with_interval`."""
    jobs = [(problem, index) for index in range(DATA_SETS)]
    found = list(workers().map(_answers, jobs, f"Comparing methods: {problem}"))
    return {
        method: np.array([[results[k] for results in counts] for counts in found])
        for k, method in enumerate(LIBRARIES)
    }
