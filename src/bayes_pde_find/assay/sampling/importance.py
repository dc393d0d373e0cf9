"""The posterior over equations, by importance sampling.

Equations are drawn from a proposal, solved, and weighted by prior times likelihood over proposal.
The first proposal is the surrogate. If the weights are uneven, the next is fitted to the weighted
draws, and all the draws are weighted against the mixture of the proposals (Cornuet, Marin, Mira
and Robert, Scand. J. Stat. 39, 2012).
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from scipy.special import logsumexp, softmax

from ..._util.parallel import Workers, batches
from ...errors import InferenceError
from .mixture import Gaussian, Mixture, Support
from .modes import Residuals, sum_of_squares
from .surrogate import Surrogate

BATCH = 40  # draws that are solved in one call
LEAST_DRAWS = 200  # in a pass
MOST_PASSES = 4
FREEDOM = 6  # Student t tails keep the weights bounded where a Gaussian would be too narrow
RARE = 0.1  # this share of a proposal favours the rarer sets, whose evidence may be underrated
DRAWS_EACH = 8  # effective draws for each coefficient, to estimate a set's covariance
EVEN = 0.4  # the effective share of a pass that is enough
HEAVY_TAIL = 0.7  # Pareto's k, above which weights are unreliable (Vehtari et al., JMLR 25, 2024)


@dataclass(frozen=True)
class Sample:
    """Weighted equations.

    Args:
        coefficients: (draw, term), without the draws whose solutions blew up.
        weights: Of those draws. They sum to 1.
        draws: How many were solved.
    """

    coefficients: NDArray
    weights: NDArray
    draws: int

    @property
    def effective_size(self) -> float:
        return _effective_size(self.weights)

    @property
    def pareto_k(self) -> float:
        """The shape of a generalised Pareto distribution that is fitted to the largest weights."""
        count = int(min(self.weights.size / 5, 3 * np.sqrt(self.weights.size)))
        threshold, *largest = np.sort(self.weights)[-count - 1 :]
        excess = np.array(largest) - threshold
        if not excess.any():
            return 0.0
        return float(stats.genpareto.fit(excess / excess.mean(), floc=0)[0])


def importance_sample(
    residuals: Residuals,
    surrogate: Surrogate,
    *,
    seed: int,
    size: int = 1000,
    budget: int = 100_000,
    workers: Workers | None = None,
) -> Sample:
    """Sample the posterior over equations.

    Args:
        residuals: Gives the residuals of any coefficients, in units of the noise.
        surrogate: From `explore`. It holds the prior, and is the first proposal.
        seed: Fixes the result, on any number of workers.
        size: How many draws a pass makes.
        budget: The most draws to make in all.
        workers: Share the solves. By default, all local cores.
    """
    rng = np.random.default_rng(seed)
    workers = workers or Workers()
    count = min(max(size, LEAST_DRAWS), budget)
    mixture = surrogate.mixture
    proposals = []
    xi = np.empty((0, surrogate.prior.scale.size))
    log_likelihood = np.empty(0)
    for _ in range(min(MOST_PASSES, budget // count)):
        proposals.append(_with_rare_sets(mixture))
        drawn = proposals[-1].sample(count, rng, partial(rng.standard_t, FREEDOM))
        task = partial(_log_likelihood, residuals)
        solved = workers.map(task, batches(drawn, BATCH), "Sampling the posterior", threads=True)
        xi = np.vstack([xi, drawn])
        log_likelihood = np.concatenate([log_likelihood, *solved])

        kept = np.isfinite(log_likelihood)
        if not kept.any():
            raise InferenceError(f"the solutions of all {count:,} drawn equations blow up")
        log_proposal = logsumexp([_log_density(one, xi[kept]) for one in proposals], axis=0)
        log_posterior = surrogate.prior.log_density(xi[kept]) + log_likelihood[kept]
        sample = Sample(xi[kept], softmax(log_posterior - log_proposal), len(xi))
        if sample.effective_size >= EVEN * count and sample.pareto_k < HEAVY_TAIL:
            break
        mixture = _adapted(mixture, sample)
    return sample


def _log_likelihood(residuals: Residuals, xi: NDArray) -> NDArray:
    return -sum_of_squares(residuals(xi)) / 2


def _effective_size(weights: NDArray) -> float:
    return float(weights.sum() ** 2 / (weights @ weights))


def _by_set(xi: NDArray) -> dict[Support, list[int]]:
    """The rows of `xi` (draw, term) that have each set of terms."""
    rows = defaultdict(list)
    for k, present in enumerate((xi != 0).tolist()):
        rows[tuple(present)].append(k)
    return rows


def _with_rare_sets(mixture: Mixture) -> Mixture:
    """With the share RARE given out by the root of each set's probability."""
    logs = np.array([part.log_evidence for part in mixture.components.values()])
    shares = (1 - RARE) * softmax(logs) + RARE * softmax(logs / 2)
    pairs = zip(mixture.components.items(), shares, strict=True)
    return Mixture(
        {s: replace(part, log_evidence=np.log(share)) for (s, part), share in pairs if share}
    )


def _log_density(proposal: Mixture, xi: NDArray) -> NDArray:
    """Like the prior's, it is with respect to a unit atom at zero plus length, for each term.

    So prior over proposal is a correct weight for equations of any size.
    """
    found = np.full(len(xi), -np.inf)
    z = np.zeros(xi.shape)
    for support, rows in _by_set(xi).items():
        if part := proposal.components.get(support):
            present = np.array(support)
            root = part.root[present]
            gaps = (xi[rows] - part.mean)[:, present]
            z[np.ix_(np.array(rows), present)] = np.linalg.solve(root, gaps.T).T
            found[rows] = part.log_evidence - np.linalg.slogdet(root)[1]
    return found + np.sum(stats.t.logpdf(z, FREEDOM) * (xi != 0), axis=1)


def _adapted(mixture: Mixture, sample: Sample) -> Mixture:
    """Halfway to each set's share of `sample`, with its moments there if it has enough draws."""
    parts = dict(mixture.components)
    shares = dict(zip(parts, mixture.probabilities, strict=True))
    for support, rows in _by_set(sample.coefficients).items():
        xi, weights = sample.coefficients[rows], sample.weights[rows]
        shares[support] += weights.sum()
        if weights.sum() > 1e-9 and _effective_size(weights) > DRAWS_EACH * (sum(support) + 1):
            mean = np.average(xi, axis=0, weights=weights)
            scatter = (xi - mean) * np.sqrt(weights / weights.sum())[:, None]
            root = np.zeros_like(parts[support].root)
            root[list(support)] = np.linalg.qr(scatter[:, list(support)]).R.T
            parts[support] = Gaussian(mean, root)
    return Mixture(
        {s: replace(parts[s], log_evidence=np.log(share)) for s, share in shares.items() if share}
    )
