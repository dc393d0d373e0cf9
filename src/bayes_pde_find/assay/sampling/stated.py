"""A user's priors, as a change of variables.

If z is standard normal, then F^-1(Phi(z)) follows any prior whose distribution function is F. So
the search and the sampler keep their Gaussian slabs, and their values are bent to the user's
priors just before they are solved. They then never leave a prior's bounds, however skewed it is.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from ...infer.stated import Stated
from .mixture import SparsePrior
from .modes import Residuals

FARTHEST = 30.0  # normal score; a little further out, a probability is too small for a float
FURTHEST_START = 3.0  # a search begins within this score, where a bounded prior still has a slope


@dataclass(frozen=True)
class Bent:
    """`residuals`, as a function of values that follow the slabs of `prior`.

    Args:
        residuals: Of the coefficients.
        prior: The default one. Each of the `stated` terms is in all of its equations.
        stated: The user's prior for each term.
    """

    residuals: Residuals
    prior: SparsePrior
    stated: Mapping[str, Stated]

    def __call__(self, values: NDArray) -> NDArray:
        return self.residuals(self.coefficients(values))

    def coefficients(self, values: NDArray) -> NDArray:
        """The coefficients (..., term) that `values` stand for."""
        xi = values.copy()
        for term, stated in self.stated.items():
            k = self.prior.terms.index(term)
            if stated.value is not None:
                xi[..., k] = stated.value
                continue
            z = values[..., k] / self.prior.scale[k]
            tail = ndtr(-np.abs(z).clip(max=FARTHEST))  # each is computed from its own end
            below, above = stated.distribution.ppf(tail), stated.distribution.isf(tail)
            xi[..., k] = np.where(z < 0, below, above)
        return xi

    def start(self, xi: NDArray) -> NDArray:
        """Values that stand for the coefficients `xi`, or the nearest that the priors favour."""
        values = xi.copy()
        for term, stated in self.stated.items():
            k = self.prior.terms.index(term)
            z = 0.0 if stated.value is not None else ndtri(stated.distribution.cdf(xi[k]))
            values[k] = self.prior.scale[k] * np.clip(z, -FURTHEST_START, FURTHEST_START)
        return values
