"""The prior of a fit: which terms are likely together, and how large they may be."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..screening.mixture import SparsePrior, prior_inclusion
from .model import Model

# These probabilities are a judgement. Cells come from cells, so a constant source is rare. Growth
# usually levels off, and its higher powers refine the lower ones: a heredity prior (Chipman,
# Can. J. Stat. 24, 1996).
GROWTH_INCLUSION = {"1": 0.02, "u": 0.5, "u^2": 0.7}
ORPHAN = 0.02  # for growth in u^p without that in u^(p - 1)
LAG_INCLUSION, LAG_SCALE = 0.2, 0.25  # the scale is a share of the experiment's duration

SLAB = 2.0  # a slab's s.d., over the largest effect of its kind in the pilot
SMALLEST_EFFECT = 0.1  # that sets a slab, as a share of the usual size
FOLDS = 2.5  # a usual assay lasts about this many times 1 / growth rate
REACH = (1.0, 1 / 4, 1 / 10, 1 / 30, 1 / 30)  # of each order in a usual assay, in field widths


@dataclass(frozen=True)
class HeredityPrior(SparsePrior):
    """A term whose parent is absent has the probability ORPHAN, in place of its `inclusion`."""

    parents: NDArray  # the place of each term's parent, which comes before it; -1 for none

    def _chances(self, present: NDArray) -> NDArray:
        return np.where((self.parents < 0) | present[..., self.parents], self.inclusion, ORPHAN)

    def log_odds(self, present: NDArray) -> NDArray:
        chances = self._chances(present)
        return np.log(np.where(present, chances, 1 - chances)).sum(axis=-1)

    def draw(self, rng: np.random.Generator) -> NDArray:
        present = np.zeros(self.scale.size, bool)
        for k in range(present.size):
            present[k] = rng.random() < self._chances(present)[k]
        return np.where(present, rng.normal(0, self.scale), 0.0)


def usual_sizes(model: Model) -> NDArray:
    """The size that each parameter has in a usual assay with this field, duration and peak."""
    width, duration = max(np.ptp(own.well.x) for own in model.wells), model.duration
    sizes = [
        term.unit(model.peak, width * REACH[term.order], duration) * (1 if term.order else FOLDS)
        for term in model.form.parsed
    ]
    return np.array(sizes + [LAG_SCALE * duration] * model.form.lag)


def prior_for(model: Model, required: Sequence[str], pilot: NDArray | None = None) -> HeredityPrior:
    """Slabs that cover a usual assay, and the largest effect of the same order in `pilot`."""
    form, sizes = model.form, usual_sizes(model)
    count, orders = len(form.terms), np.array([term.order for term in form.parsed])
    effects = np.ones(count) if pilot is None else np.abs(pilot / sizes)[:count]
    for order in np.unique(orders):
        # Transport that the pilot has is known in size. Growth is a small sum of large terms.
        seen = effects[orders == order].max()
        size = seen if seen and order else max(seen, 1.0)
        sizes[:count][orders == order] *= SLAB * max(size, SMALLEST_EFFECT)

    growth = {t.power: k for k, t in enumerate(form.parsed) if t.order == 0 and t.power}
    inclusion, parents = [], []
    for term in form.parsed:
        fixed = term.name in required
        inclusion.append(1.0 if fixed else GROWTH_INCLUSION.get(term.name, prior_inclusion(term)))
        parents.append(-1 if fixed or term.order else growth.get(term.power - 1, -1))
    if form.lag:  # half of a Gaussian slab is negative and never accepted, so double the odds
        inclusion.append(2 * LAG_INCLUSION / (1 + LAG_INCLUSION))
        parents.append(-1)
    return HeredityPrior(form.parameters, np.array(inclusion), sizes, np.array(parents))
