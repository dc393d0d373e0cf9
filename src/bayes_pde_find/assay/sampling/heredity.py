"""A prior under which some terms are likely only together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...equation import LAG
from ...terms import Term
from .mixture import SparsePrior, prior_inclusion

# These probabilities are a judgement. Cells come from cells, so a constant source is rare. Growth
# usually levels off, and its higher powers refine the lower ones: a heredity prior (Chipman,
# Can. J. Stat. 24, 1996).
GROWTH_INCLUSION = {"1": 0.02, "u": 0.5, "u^2": 0.7}
ORPHAN = 0.02  # for growth in u^p without that in u^(p - 1)
# Where u is the only other growth term, a constant levels it off too. That is exchange with a
# pool, as after a bleach, and it starts about level with logistic growth.
EXCHANGE = 0.7
EXPRESSION = 0.3  # for any term that is no power of u: the user had a reason to offer it
FEW_EXPRESSIONS = 5  # a longer list is a trawl, of which no more terms are expected than of this


@dataclass(frozen=True)
class HeredityPrior(SparsePrior):
    """A term whose parent is absent has the probability ORPHAN, in place of its `inclusion`.

    The constant has the probability `exchange` when u is the only other growth term.
    """

    parents: NDArray  # the place of each term's parent, which comes before it; -1 for none
    exchange: float = EXCHANGE

    @cached_property
    def _exchange(self) -> tuple[int, int, list[int]] | None:
        """The places of an optional constant, of u, and of the other growth terms."""
        names = [name for name in self.terms if name != LAG and not Term.parse(name).order]
        places = {name: self.terms.index(name) for name in names}
        if not {"1", "u"} <= set(places) or self.inclusion[places["1"]] == 1:
            return None
        return places.pop("1"), places.pop("u"), list(places.values())

    def _chances(self, present: NDArray) -> NDArray:
        chances = np.where((self.parents < 0) | present[..., self.parents], self.inclusion, ORPHAN)
        if self._exchange:
            constant, linear, others = self._exchange
            alone = present[..., linear] & ~present[..., others].any(axis=-1)
            chances[..., constant] = np.where(alone, self.exchange, chances[..., constant])
        return chances

    def log_odds(self, present: NDArray) -> NDArray:
        chances = self._chances(present)
        return np.log(np.where(present, chances, 1 - chances)).sum(axis=-1)


def heredity(terms: Sequence[Term], required: Sequence[Term]) -> tuple[list[float], list[int]]:
    """Each term's `inclusion`, and its `parents`. Those that are `required` are always present."""
    growth = {term.power: k for k, term in enumerate(terms) if term.order == 0 and term.power}
    expressions = sum(not term.polynomial and term not in required for term in terms)
    inclusion, parents = [], []
    for term in terms:
        if term in required:
            chance, parent = 1.0, -1
        elif term.polynomial:
            chance = GROWTH_INCLUSION.get(term.name, prior_inclusion(term))
            parent = -1 if term.order else growth.get(term.power - 1, -1)
        else:
            chance, parent = EXPRESSION * min(1, FEW_EXPRESSIONS / expressions), -1
        inclusion.append(chance)
        parents.append(parent)
    return inclusion, parents
