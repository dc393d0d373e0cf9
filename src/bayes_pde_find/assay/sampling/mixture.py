"""Distributions over equations: a probability for each set of terms, and a Gaussian within it."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...equation import LAG
from ...terms import Term

Support = tuple[bool, ...]  # which terms are present

# The prior is a judgement: models of cells are mostly linear or quadratic, and of second order.
INCLUSION_BY_DEGREE = (0.2, 0.4, 0.3, 0.1)  # of a term of degree 0, 1, 2 and 3 in u
RARER = 0.5  # the factor for each degree above the third, and each derivative above the second

MOST_LISTED = 10  # optional terms up to which every set is weighed: 1,024 sets
NEGLIGIBLE = 12.0  # the search goes no further from a set whose log evidence trails by this much
MOST_VISITS = 150  # sets whose neighbours the search weighs; reached only if the data say little
SHORTEST_LAG = 1e-6  # as a share of its scale; zero would mark it as absent
NUGGET = 1e-12  # the share by which a variance is raised, to outweigh round-off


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

    def draw(self, rng: np.random.Generator) -> NDArray:
        present = rng.random(self.scale.size) < self.inclusion
        return np.where(present, rng.normal(0, self.scale), 0.0)

    def density(self, xi: NDArray) -> float:
        """With respect to a unit atom at zero plus length, for each coefficient."""
        present = xi != 0
        if (key := present.tobytes()) not in self._peaks:
            widths = np.sqrt(2 * np.pi) * self.scale[present]
            self._peaks[key] = float(np.exp(self.log_odds(present)) / widths.prod())
        z = xi / self.scale
        return self._peaks[key] * math.exp(-0.5 * (z @ z))

    # A search sees each coefficient through its normal score, which is N(0, 1) under the prior.
    # With Gaussian slabs that is a mere change of scale. `StatedPrior` has other slabs.

    @property
    def known(self) -> NDArray:
        """Which coefficients have only one possible value."""
        return np.zeros(self.scale.size, bool)

    @property
    def least_scores(self) -> NDArray:
        """Below which a search must not go: a lag that is present is positive."""
        return np.array([SHORTEST_LAG if term == LAG else -np.inf for term in self.terms])

    def scores(self, xi: NDArray) -> NDArray:
        """The normal score of each coefficient."""
        return xi / self.scale

    def coefficients(self, scores: NDArray) -> NDArray:
        """The inverse of `scores`."""
        return scores * self.scale

    def slabs_near(self, xi: NDArray) -> tuple[NDArray, NDArray]:
        """The means and standard deviations of Gaussians that stand in for the slabs near `xi`."""
        return np.zeros(self.scale.size), self.scale

    @cached_property
    def _peaks(self) -> dict[bytes, float]:
        """The greatest density of each set of terms that has been asked for."""
        return {}


@dataclass(frozen=True)
class Gaussian:
    """The coefficients of one set of terms. Absent terms have zero mean and variance."""

    mean: NDArray
    covariance: NDArray
    log_evidence: float = 0.0  # includes the prior probability of the set

    def root(self, varying: NDArray) -> NDArray:
        """The Cholesky factor of the covariance of the coefficients at the places `varying`.

        Terms that the data cannot tell apart have a correlation that rounds to 1. So each
        coefficient gets a trace of variance of its own.
        """
        covariance = self.covariance[np.ix_(varying, varying)]
        return np.linalg.cholesky(covariance + NUGGET * np.diag(np.diag(covariance)))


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

    def sample(self, size: int, rng: np.random.Generator) -> NDArray:
        """Coefficients (draw, term)."""
        draws = np.zeros((size, self.best_mean.size))
        labels = rng.choice(len(self.components), size, p=self.probabilities)
        for label, part in enumerate(self.components.values()):
            chosen = np.flatnonzero(labels == label)
            if chosen.size:
                varying = np.flatnonzero(np.diag(part.covariance))
                noise = rng.standard_normal((chosen.size, varying.size))
                draws[chosen] = part.mean
                draws[np.ix_(chosen, varying)] += noise @ part.root(varying).T
        return draws


def linear_posterior(prior: SparsePrior, design: NDArray, target: NDArray) -> Mixture:
    """The exact posterior, if ``target = design @ xi`` plus standard normal noise.

    It weighs every set of terms, or in a large library every likely set.
    """
    if np.count_nonzero(prior.inclusion < 1) > MOST_LISTED:
        return search(prior, design, target)
    return Mixture.ranked(weigh(prior, prior.supports(), design, target))


def search(prior: SparsePrior, design: NDArray, target: NDArray) -> Mixture:
    """The likely sets, found by adding, dropping and swapping one term at a time.

    Two climbs find the peaks: one from no terms and one from all, since some terms help only
    together. Then the best set not yet visited is visited, until the rest are negligible. This is
    Occam's window (Madigan and Raftery, J. Am. Stat. Assoc. 89, 1994).
    """
    optional = (prior.inclusion < 1).tolist()
    starts = [tuple(not free for free in optional), (True,) * len(optional)]
    weighed, visited = weigh(prior, starts, design, target), set()

    def evidence(support: Support) -> float:
        return weighed[support].log_evidence

    def visit(support: Support) -> Support:
        """Weigh its neighbours, and return the best of them and it."""
        visited.add(support)
        near = _neighbours(support, optional)
        weighed.update(weigh(prior, [s for s in near if s not in weighed], design, target))
        return max([support, *near], key=evidence)

    for support in starts:
        while support not in visited:
            support = visit(support)
    for _ in range(MOST_VISITS):
        floor = max(map(evidence, visited)) - NEGLIGIBLE
        waiting = [s for s, part in weighed.items() if part.log_evidence > floor]
        if not (waiting := [s for s in waiting if s not in visited]):
            break
        visit(max(waiting, key=evidence))
    return Mixture.ranked(weighed)


def _neighbours(support: Support, optional: Sequence[bool]) -> list[Support]:
    """The sets with one optional term added, dropped or swapped for another."""
    free = [k for k, allowed in enumerate(optional) if allowed]
    swaps = [(i, j) for i in free if support[i] for j in free if not support[j]]
    return [
        tuple(present != (k in flipped) for k, present in enumerate(support))
        for flipped in [*zip(free), *swaps]
    ]


def weigh(
    prior: SparsePrior,
    supports: Sequence[Support],
    design: NDArray,
    target: NDArray,
    near: NDArray | None = None,
) -> dict[Support, Gaussian]:
    """Bayesian linear regression for many sets of terms at once: their posteriors and evidence.

    In normal scores z, the log posterior is minus half of ``|A z - b|^2 + |z|^2``. A QR
    factorisation gives its peak, curvature and height. The normal equations would square the
    condition number, which is large where the data are precise or two terms are alike.

    Args:
        prior: Its slabs are taken as `prior.slabs_near(near)` gives them.
        supports: The sets. An absent term has a slab of zero width.
        design: (row, term), or (set, row, term) if each set has its own.
        target: (row,) or (set, row). It is ``design @ xi`` plus standard normal noise.
        near: Coefficients (term,) or (set, term). They matter only if a slab is not Gaussian.
    """
    size = prior.scale.size
    present = np.array(supports, bool).reshape(-1, size)
    centre, width = prior.slabs_near(np.zeros(size) if near is None else near)
    centre = centre * present
    width = width * present

    rows = design.shape[-2]
    system = np.zeros((len(present), rows + size + 1, size + 1))  # [A, b] above [I, 0]
    system[:, :rows, :size] = design * width[:, None]
    system[:, :rows, size] = target - (design @ centre[..., None])[..., 0]
    system[:, rows:-1, :size] = np.eye(size)
    triangle = np.asarray(np.linalg.qr(system, mode="r"))

    root = width[..., None] * np.linalg.inv(triangle[:, :size, :size])
    mean = centre + (root @ triangle[:, :size, size:])[..., 0]
    covariance = root @ root.swapaxes(1, 2)
    diagonal = np.abs(np.diagonal(triangle, axis1=1, axis2=2))
    occam = np.log(diagonal[:, :size]).sum(axis=1)
    evidence = prior.log_odds(present) - occam - diagonal[:, size] ** 2 / 2
    return dict(zip(supports, map(Gaussian, mean, covariance, evidence.tolist()), strict=True))
