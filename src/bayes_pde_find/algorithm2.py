"""Bayes-PDE-FIND: Algorithm 2 of Martina-Perez, Simpson and Baker (2021), step by step."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._util.files import PathLike
from ._util.parallel import Workers
from .data.ensemble import Ensemble, numbers
from .data.placeholders import check_complete
from .errors import InputError, check_range
from .infer.distance import Distance, ProfileDistance, distance_function
from .infer.forward import MAX_STEPS, Forward, forward_model
from .infer.generation import Generation
from .infer.prediction import LEVEL, Band, band
from .infer.priors import Distribution, SpikeAndSlab
from .infer.stated import Overlaid, Stated
from .results import Equations
from .screening.pdefind import pde_find
from .solve.solver import BLOWN_UP
from .terms import PAPER_LIBRARY

DELTA = 0.005  # low enough for the rarest term that the paper keeps, Case II's u_xx
MATCHES = 5  # times at which solutions are compared, as in the paper


def algorithm2(
    exploration: Any,
    inference: Ensemble,
    library: Sequence[str] = PAPER_LIBRARY,
    *,
    estimate: Callable[[Any, Sequence[str]], NDArray] | None = pde_find,
    delta: float = DELTA,
    make_prior: Callable[..., Distribution] = SpikeAndSlab.from_estimates,
    stated: Mapping[str, Stated] | None = None,
    match_times: ArrayLike | None = None,
    start: NDArray | None = None,
    forward: Forward | None = None,
    boundary: str = "zero-flux",
    max_steps: int = MAX_STEPS,
    distance: str | Distance = "sum",
    epsilon: float | None = None,
    size: int = 300,
    budget: int = 100_000,
    least_offered: float = 0.0,
    allow_empty: bool = False,
    history: PathLike | None = None,
    seed: int = 0,
    workers: Workers | None = None,
) -> "Result":
    """The posterior over equations: PDE-FIND's estimates make a prior, and ABC updates it.

    ``algorithm2(*split(data, seed))`` runs it as the paper does. ``fit(method="paper")`` adds
    the reading of files, a check of the fit, the plots and the report.

    Args:
        exploration: The samples that make the prior: an `Ensemble`, or whatever `estimate` takes.
        inference: The other samples, whose mean the solutions must match.
        library: The candidate terms.
        estimate: ``f(exploration, library)`` gives coefficients (sample, term). With None,
            `exploration` is those coefficients already.
        delta: δ. A term enters the prior if more than this share of the samples select it.
        make_prior: ``f(estimates, library, delta)`` gives the prior.
        stated: Priors of your own for some terms, from `stated_priors`, which override that.
        match_times: Those of the data's times at which solutions are compared. By default five,
            evenly spaced over the whole experiment. The paper's are 50, 100, ..., 250.
        start: The profile from which solutions start. By default, the mean's first frame.
        forward: ``f(coefficients, start, times, rng)`` gives u (time, x), or None to reject, in
            place of the PDE's solver. `coefficients` maps each term to its value, and `times`
            begins with the start's. It may be random, through `rng` alone. `py_pde_forward` gives
            one in which py-pde solves.
        boundary, max_steps: Of the PDE's `Solver`.
        distance: ``"sum"`` or ``"mean"`` of the times' norms, or ``f(simulated, observed)``.
        epsilon: ε, on the scale of `distance`. By default, one that accepts 3 % of the draws.
        size, budget: ABC ends after `size` acceptances, or else after `budget` draws.
        least_offered: Offer each term of a spike-and-slab prior at least this often, and weight
            the draws to make up for it. That is importance sampling, for rare terms.
        allow_empty: Whether to return, and not raise, if no draw is accepted.
        history: A path at which to leave pyabc's ``History``.
        seed, workers: The seed fixes the result, for any number of workers.
    """
    from .infer.rejection import pilot_epsilon, rejection  # pyabc takes seconds to load

    frames = matched_frames(inference.t, match_times)
    check_complete(inference)

    # Run PDE-FIND on each sample.
    estimates = np.asarray(estimate(exploration, library) if estimate else exploration)

    # Keep the terms whose identification ratio exceeds δ. Give each a spike and a slab.
    prior = make_prior(estimates, library, delta)
    proposal: Distribution | None = None
    if least_offered and isinstance(prior, SpikeAndSlab):
        proposal = prior.boosted(least_offered)
    if stated:
        prior = Overlaid(prior, stated)
        proposal = proposal and Overlaid(proposal, stated)

    # Average the other samples, to get profiles with little noise.
    mean = inference.u.mean(axis=0)
    start = mean[0] if start is None else start

    # A draw's distance is that of its solution from those profiles.
    times = inference.t[frames]
    solver_for = partial(
        forward_model,
        prior.terms,
        Ensemble(mean, inference.t, inference.x),
        start,
        forward=forward,
        boundary=boundary,
        max_steps=max_steps,
    )
    measure = ProfileDistance(solver_for(times), mean[frames[1:]], distance_function(distance))

    # Draw from the prior, and accept the draws that come within ε.
    run: dict[str, Any] = {"proposal": proposal, "workers": workers}
    if epsilon is None:
        epsilon = pilot_epsilon(measure, prior, seed=seed + 1, **run)
    run |= {"size": size, "budget": budget, "allow_empty": allow_empty, "history": history}
    draws = rejection(measure, prior, epsilon, seed=seed, **run)
    return Result(estimates, prior, times[0], times[1:], draws, solver_for)


@dataclass(frozen=True)
class Result:
    """What `algorithm2` found.

    Args:
        estimates: The coefficients (sample, term of the library) that made the prior.
        prior: The distribution that they gave. Its ``terms`` are those that were kept.
        start_time: When the solutions start.
        match_times: When the solutions were compared with the data.
        draws: The posterior: the accepted ``coefficients`` (draw, term of the prior) and their
            ``weights``, with ``epsilon`` and the ``distances`` of all the draws.
        solver_for: ``f(times)`` gives the model that ABC ran, set up for other times.
    """

    estimates: NDArray
    prior: Distribution
    start_time: float
    match_times: NDArray
    draws: Generation
    solver_for: Callable[..., Callable[[NDArray], NDArray | None]]

    @property
    def posterior(self) -> Equations:
        """The accepted draws, with a ``table()`` of their terms."""
        return Equations(self.prior.terms, self.draws.coefficients, self.draws.weights)

    def predict(self, times: ArrayLike, level: float = LEVEL, seed: int = 0) -> Band:
        """The ``mean`` (time, x) of the posterior's solutions, and their ``low`` and ``high``.

        Args:
            times: Increasing times after the start, which may lie beyond the data.
            level: The share of the solutions that lie between low and high at each place.
            seed: Fixes which draws are solved, and the noise of a random forward model.
        """
        check_range("level", level, 0, 1)
        # Beyond the data, a sound solution may grow far past their peak.
        solver = self.solver_for(np.append(self.start_time, times), overshoot=BLOWN_UP, seed=seed)

        def solution(k: int) -> NDArray | None:
            u = solver(self.draws.coefficients[k])
            return None if u is None else u[1:]

        return band(solution, self.draws.weights, level, self.draws.weights.size, seed)


def split(data: Ensemble, seed: int = 0) -> tuple[Ensemble, Ensemble]:
    """A random half of the replicates for exploration, and the rest for inference.

    Data that made the prior would count twice if they also updated it.

    Args:
        data: Two or more replicates.
        seed: Fixes which go where.
    """
    if len(data) < 2:
        raise InputError(
            "the paper's method needs two or more replicates, to split between the screen and "
            "ABC. The weak method accepts one"
        )
    first, second = np.array_split(np.random.default_rng(seed).permutation(len(data)), 2)
    return Ensemble(data.u[first], data.t, data.x), Ensemble(data.u[second], data.t, data.x)


def matched_frames(t: NDArray, match_times: ArrayLike | None) -> NDArray:
    """The index in `t` of the start, and then of each of `match_times`."""
    if match_times is None:
        return np.unique(np.linspace(0, t.size - 1, MATCHES + 1).round().astype(int))
    wanted = np.atleast_1d(numbers("match_times", match_times))
    if wanted.ndim != 1 or not wanted.size:
        raise InputError("match_times must list one or more times")
    frames = 1 + np.abs(t[1:, None] - wanted).argmin(axis=0)
    for time, nearest in zip(wanted, t[frames], strict=True):
        if not abs(time - nearest) <= 1e-6 * np.ptp(t):
            raise InputError(
                f"match_times must be among the data's times after the first, and {time:g} is "
                f"not. The nearest is {nearest:g}"
            )
    return np.union1d([0], frames)
