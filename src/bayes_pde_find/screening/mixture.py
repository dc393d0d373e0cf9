"""Distributions over equations: a probability for each set of terms, and a Gaussian within it."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from ..terms import Term

Support = tuple[bool, ...]  # which terms are present

# The prior is a judgement: models of cells are mostly linear or quadratic, and of second order.
INCLUSION_BY_DEGREE = (0.2, 0.4, 0.3, 0.1)  # of a term of degree 0, 1, 2 and 3 in u
RARER = 0.5  # the factor for each degree above the third, and each derivative above the second


def prior_inclusion(term: Term) -> float:
    """The probability that `term` is present, before any data are seen."""
    degree = term.power + term.factor
    listed = min(degree, len(INCLUSION_BY_DEGREE) - 1)
    return INCLUSION_BY_DEGREE[listed] * RARER ** (degree - listed + max(term.order - 2, 0))


@dataclass(frozen=True)
class SparsePrior:
    """Each term is present with probability `inclusion`, and is then N(0, `scale`^2)."""

    terms: tuple[str, ...]
    inclusion: NDArray
    scale: NDArray

    def supports(self) -> list[Support]:
        """Every set of terms that this prior allows."""
        options = [(True,) if p == 1 else (False, True) for p in self.inclusion]
        return list(itertools.product(*options))

    def log_odds(self, present: NDArray) -> float:
        return float(np.log(np.where(present, self.inclusion, 1 - self.inclusion)).sum())

    def draw(self, rng: np.random.Generator) -> NDArray:
        present = rng.random(self.scale.size) < self.inclusion
        return np.where(present, rng.normal(0, self.scale), 0.0)

    def density(self, xi: NDArray) -> float:
        """With respect to a unit atom at zero plus length, for each coefficient."""
        slab = np.exp(-0.5 * (xi / self.scale) ** 2) / (np.sqrt(2 * np.pi) * self.scale)
        return float(np.prod(np.where(xi != 0, self.inclusion * slab, 1 - self.inclusion)))


@dataclass(frozen=True)
class Gaussian:
    """The coefficients of one set of terms. Absent terms have zero mean and variance."""

    mean: NDArray
    covariance: NDArray
    log_evidence: float = 0.0  # includes the prior probability of the set


@dataclass(frozen=True)
class Mixture:
    """A Gaussian for each set of terms, most probable first."""

    components: dict[Support, Gaussian]

    @classmethod
    def ranked(cls, components: dict[Support, Gaussian]) -> "Mixture":
        return cls(dict(sorted(components.items(), key=lambda item: -item[1].log_evidence)))

    @property
    def probabilities(self) -> NDArray:
        return softmax([part.log_evidence for part in self.components.values()])

    @property
    def best_mean(self) -> NDArray:
        return next(iter(self.components.values())).mean

    def sample(self, size: int, rng: np.random.Generator) -> NDArray:
        """Coefficients (draw, term)."""
        draws = np.zeros((size, self.best_mean.size))
        labels = rng.choice(len(self.components), size, p=self.probabilities)
        for label, (support, part) in enumerate(self.components.items()):
            chosen, present = np.flatnonzero(labels == label), np.flatnonzero(support)
            if chosen.size:
                root = np.linalg.cholesky(part.covariance[np.ix_(present, present)])
                noise = rng.standard_normal((chosen.size, present.size))
                draws[np.ix_(chosen, present)] = part.mean[present] + noise @ root.T
        return draws


def linear_gaussian(
    prior: SparsePrior, support: Support, design: NDArray, target: NDArray
) -> Gaussian:
    """The exact posterior of one set, if ``target = design @ xi`` + standard normal noise."""
    present = np.flatnonzero(support)
    scale = prior.scale[present]
    columns = design[:, present] * scale
    precision = columns.T @ columns + np.eye(present.size)
    inverse = np.linalg.inv(precision)
    centre = inverse @ columns.T @ target
    cost = np.sum((target - columns @ centre) ** 2) + centre @ centre
    evidence = prior.log_odds(np.array(support)) - (cost + np.linalg.slogdet(precision)[1]) / 2
    mean, covariance = np.zeros(len(support)), np.zeros((len(support), len(support)))
    mean[present] = centre * scale
    covariance[np.ix_(present, present)] = inverse * np.outer(scale, scale)
    return Gaussian(mean, covariance, evidence)


def linear_posterior(prior: SparsePrior, design: NDArray, target: NDArray) -> Mixture:
    """`linear_gaussian` for every set of terms."""
    return Mixture.ranked({s: linear_gaussian(prior, s, design, target) for s in prior.supports()})
