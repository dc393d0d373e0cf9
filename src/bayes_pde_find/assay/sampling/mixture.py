"""Distributions over equations: a probability for each set of terms, and a Gaussian within it."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...terms import Term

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
    """A spike-and-slab prior with Gaussian slabs.

    Attributes:
        terms: The names of the coefficients.
        inclusion: The probability that each is present. An absent one is exactly zero.
        scale: The standard deviation of each when it is present. Its mean is zero.
    """

    terms: tuple[str, ...]
    inclusion: NDArray
    scale: NDArray

    def supports(self) -> list[Support]:
        """Every set of terms that this prior allows."""
        options = [(True,) if p == 1 else (False, True) for p in self.inclusion]
        return list(itertools.product(*options))

    def support_of(self, xi: NDArray) -> Support:
        """The terms that `xi` has, and those that every equation must have."""
        return tuple(((xi != 0) | (self.inclusion == 1)).tolist())

    def log_odds(self, present: NDArray) -> NDArray:
        """The log probability of each set (..., term)."""
        return np.log(np.where(present, self.inclusion, 1 - self.inclusion)).sum(axis=-1)

    def log_density(self, xi: NDArray) -> NDArray:
        """Of `xi` (..., term), with respect to a unit atom at zero plus length for each term."""
        present = xi != 0
        slabs = -((xi / self.scale) ** 2) / 2 - np.log(np.sqrt(2 * np.pi) * self.scale)
        return self.log_odds(present) + np.sum(slabs * present, axis=-1)


@dataclass(frozen=True)
class Gaussian:
    """The coefficients of one set of terms: ``mean + root @ z``, with z standard normal.

    `root` has a column for each term that is present. Absent terms have rows of zeros.
    """

    mean: NDArray
    root: NDArray
    log_evidence: float = 0.0  # includes the prior probability of the set

    @property
    def covariance(self) -> NDArray:
        return self.root @ self.root.T


@dataclass(frozen=True)
class Mixture:
    """A Gaussian for each set of terms, most probable first."""

    components: dict[Support, Gaussian]

    @classmethod
    def ranked(cls, components: dict[Support, Gaussian]) -> "Mixture":
        return cls(dict(sorted(components.items(), key=lambda item: -item[1].log_evidence)))

    @property
    def probabilities(self) -> NDArray:
        logs = np.array([part.log_evidence for part in self.components.values()])
        weights = np.exp(logs - logs.max())
        return weights / weights.sum()

    @property
    def best_mean(self) -> NDArray:
        return next(iter(self.components.values())).mean

    def sample(self, size: int, rng: np.random.Generator, noise: Callable | None = None) -> NDArray:
        """Coefficients (draw, term). ``noise(shape)`` may give z another distribution."""
        noise = noise or rng.standard_normal
        parts = list(self.components.values())
        labels = rng.choice(len(parts), size, p=self.probabilities)
        draws = np.zeros((size, self.best_mean.size))
        for label, count in zip(*np.unique(labels, return_counts=True), strict=True):
            part = parts[label]
            draws[labels == label] = part.mean + noise((count, part.root.shape[1])) @ part.root.T
        return draws


def weigh(
    prior: SparsePrior, supports: Sequence[Support], design: NDArray, target: NDArray
) -> dict[Support, Gaussian]:
    """Bayesian linear regression for many sets of terms at once: their posteriors and evidence.

    With z = xi / scale, the log posterior is minus half of ``|A z - b|^2 + |z|^2``. A QR
    factorisation gives its peak, curvature and height. The normal equations would square the
    condition number, which is large where the data are precise or two terms are alike.

    Args:
        prior: Of the sets and their coefficients.
        supports: The sets.
        design: (row, term).
        target: (row,). It is ``design @ xi`` plus standard normal noise.
    """
    present = np.array(supports, bool).reshape(-1, prior.scale.size)
    counts = present.sum(axis=1)
    size = counts.max(initial=0)
    # Each set's own terms come first. Slabs of no width fill the smaller sets up to `size`.
    places = np.argsort(~present, axis=1, kind="stable")[:, :size]
    widths = (present * prior.scale)[..., None] * np.eye(prior.scale.size)[places].swapaxes(1, 2)

    rows = len(design)
    system = np.zeros((len(present), rows + size + 1, size + 1))  # [A, b] above [I, 0]
    system[:, :rows, :size] = design @ widths
    system[:, :rows, size] = target
    system[:, rows:-1, :size] = np.eye(size)
    triangle = np.asarray(np.linalg.qr(system, mode="r"))

    roots = widths @ np.linalg.inv(triangle[:, :size, :size])
    means = (roots @ triangle[:, :size, size:])[..., 0]
    diagonal = np.abs(np.diagonal(triangle, axis1=1, axis2=2))
    occam = np.log(diagonal[:, :size]).sum(axis=1)
    evidence = (prior.log_odds(present) - occam - diagonal[:, size] ** 2 / 2).tolist()
    return {  # a copy lets the sets that are not kept be freed
        support: Gaussian(means[k], roots[k, :, : counts[k]].copy(), evidence[k])
        for k, support in enumerate(supports)
    }
