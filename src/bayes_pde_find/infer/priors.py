"""The paper's priors. A coefficient of exactly zero means that the term is absent."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.special import poch

from ..errors import InferenceError, check_choice, check_positive, check_range

SHAPE = 3.0  # the alpha of every slab in the paper's supplement


class Distribution(Protocol):
    """What ABC needs of a prior or a proposal."""

    @property
    def terms(self) -> tuple[str, ...]: ...

    def draw(self, rng: np.random.Generator) -> NDArray:
        """A coefficient for each of ``terms``, drawn with `rng`."""

    def density(self, xi: NDArray) -> float:
        """At `xi`, with respect to a unit atom at zero plus length, for each coefficient."""


@dataclass(frozen=True)
class SpikeAndSlab:
    r"""Independent coefficients :math:`\xi \sim (1 - a)\,\delta_0 + a\,N(\mu, \sigma^2)`.

    :math:`1 / \sigma^2` is Gamma with shape `alpha` and *scale* `beta`, as in the paper's code,
    so :math:`E[\sigma^2] = 1 / (\beta (\alpha - 1))`.

    Args:
        terms: The terms' names. Each other field has one entry for each.
        inclusion: :math:`a`, the probability of the slab. The spike, at zero, has the rest.
        mean: :math:`\mu`, the slab's centre.
        alpha, beta: They set the slab's tails and its width.
    """

    terms: tuple[str, ...]
    inclusion: NDArray
    mean: NDArray
    alpha: NDArray
    beta: NDArray

    @classmethod
    def from_estimates(
        cls,
        estimates: NDArray,
        library: Sequence[str],
        delta: float,
        beta: Mapping[str, float | None] | None = None,
    ) -> "SpikeAndSlab":
        """The prior that PDE-FIND's estimates give, as in Section 4.2 of the paper.

        The paper tunes each slab's width by hand. Unless `beta` gives it, a slab's s.d. here is
        that of the non-zero estimates, but at least half their mean, since PDE-FIND's bias can be
        that large.

        Args:
            estimates: Coefficients (sample, term), with zero for an absent term.
            library: The names of their columns.
            delta: δ. A term is kept if more than this share of the samples select it.
            beta: β for any of the library's terms, in place of that rule, or None to keep it.
        """
        check_range("delta", delta, 0, 1)
        given = {term: value for term, value in (beta or {}).items() if value is not None}
        for term, value in given.items():
            check_choice("term in beta", term, library)
            check_positive(f"beta[{term!r}]", value)
        estimates = np.asarray(estimates)
        ratios = np.mean(estimates != 0, axis=0)
        kept = np.flatnonzero(ratios > delta)
        if not kept.size:
            raise InferenceError(
                f"no term was selected in more than delta = {delta:g} of the samples. The highest "
                f"share was {ratios.max():.3g}"
            )
        found = [column[column != 0] for column in estimates.T[kept]]
        mean = np.array([values.mean() for values in found])
        variance = np.maximum([values.var() for values in found], (mean / 2) ** 2)
        terms = tuple(library[k] for k in kept.tolist())
        by_rule = 1 / ((SHAPE - 1) * variance)
        scales = np.array(
            [given.get(term, rule) for term, rule in zip(terms, by_rule, strict=True)]
        )
        return cls(terms, ratios[kept], mean, np.full(kept.size, SHAPE), scales)

    @property
    def widths(self) -> NDArray:
        """The standard deviation of each slab."""
        return (self.beta * (self.alpha - 1)) ** -0.5

    def draw(self, rng: np.random.Generator) -> NDArray:
        size = len(self.terms)
        slab = self.mean + rng.standard_normal(size) / np.sqrt(rng.gamma(self.alpha, self.beta))
        return np.where(rng.random(size) < self.inclusion, slab, 0.0)

    def density(self, xi: NDArray) -> float:
        # With its variance integrated out, the slab is a Student t with 2 alpha degrees of freedom.
        peak = poch(self.alpha, 0.5) * np.sqrt(self.beta / (2 * np.pi))
        slab = peak * (1 + self.beta * (xi - self.mean) ** 2 / 2) ** -(self.alpha + 0.5)
        return float(np.prod(np.where(xi != 0, self.inclusion * slab, 1 - self.inclusion)))

    def boosted(self, least: float = 0.5) -> "SpikeAndSlab":
        """A proposal for importance sampling, in which no term's probability is below `least`."""
        return replace(self, inclusion=np.maximum(self.inclusion, least))


@dataclass(frozen=True)
class Uniform:
    """Independent uniform coefficients, within `bounds`, which are ``{term: (low, high)}``."""

    bounds: Mapping[str, tuple[float, float]]

    @property
    def terms(self) -> tuple[str, ...]:
        return tuple(self.bounds)

    def draw(self, rng: np.random.Generator) -> NDArray:
        low, high = np.array(list(self.bounds.values())).T
        return low + (high - low) * rng.random(low.size)

    def density(self, xi: NDArray) -> float:
        low, high = np.array(list(self.bounds.values())).T
        return float(np.all((low <= xi) & (xi <= high) & (xi != 0)) / np.prod(high - low))
