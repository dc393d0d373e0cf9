"""The paper's data sets. Each is streamed, sample by sample, and never held whole."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..abm import CASES, LatticeModel
from ..parallel import batches
from . import published
from .cache import cached
from .settings import scaled, seed_for, workers

SAMPLES = scaled(published.SAMPLES, 60)


@dataclass(frozen=True)
class Dataset:
    """Samples of one case, each the mean of `average` runs (the paper's K)."""

    case: str
    average: int = 1
    protocol: str = "released"

    @property
    def model(self) -> LatticeModel:
        return CASES[self.case].under(self.protocol)

    @property
    def seed(self) -> int:
        return seed_for(self.case, self.average, self.protocol)

    def sample(self, index: int) -> NDArray:
        return self.model.sample(self.seed, index, self.average)


def _sum(model: LatticeModel, seed: int, indices: range) -> NDArray:
    return np.sum([model.sample(seed, index) for index in indices], axis=0)


@cached
def mean_profiles(dataset: Dataset) -> dict[str, Any]:
    """The mean (t, x) of all single runs, and of each half. The same runs go on to t = 1000.

    The quick scale too takes the paper's number of runs: with fewer, noise alone exceeds its ε.
    """
    task = partial(_sum, replace(dataset.model, frames=501), dataset.seed)
    runs = batches(published.SAMPLES, 10)
    sums = np.array(workers().map(task, runs, "Averaging", threads=True))
    exploration, inference = (half.mean(axis=0) / 10 for half in np.split(sums, 2))
    return {
        "all": (exploration + inference) / 2,
        "exploration": exploration,
        "inference": inference,
    }


def at(profiles: NDArray, times: Any) -> NDArray:
    """The frames of `profiles` (t, x) at these times. Frames are two steps apart."""
    return profiles[np.asarray(times, int) // 2]
