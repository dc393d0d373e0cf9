"""From a data set's samples to their regressions: the costly half of PDE-FIND."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._util.parallel import batches
from ..errors import check_choice, check_count
from ..screening import denoise
from ..screening.derivatives import library_matrix
from ..screening.stridge import Regression
from .cache import cached
from .datasets import FRAME_STEP, Dataset
from .settings import workers

# Each denoiser, and its strength in the paper: the columns in a block, the Gaussian's standard
# deviation, and robust PCA's penalty.
STRENGTHS = {"none": 0, "subsample": 4, "gaussian": 2, "pca": 0.035}
# Samples are stored in stages, so that a few cost little and an interrupted pass can resume.
EARLY_STAGES, STAGE = (0, 10, 20, 40, 60, 100, 200), 500


@dataclass(frozen=True)
class Treatment:
    """What is done to a sample before it is differentiated."""

    denoiser: str
    strength: float

    def __post_init__(self) -> None:
        check_choice("denoiser", self.denoiser, STRENGTHS)
        if self.denoiser == "subsample":
            check_count("a block's width", self.strength)

    def library(self, u: NDArray) -> tuple[NDArray, NDArray]:
        """Theta and u_t of the treated sample."""
        dx = 1
        if self.denoiser == "subsample":
            dx = int(self.strength)
            u = denoise.subsample(u, dx)
        elif self.denoiser == "gaussian":
            u = denoise.gaussian_smooth(u, self.strength)
        elif self.denoiser == "pca":
            u = denoise.rescale(denoise.robust_pca(u, self.strength), u)
        return library_matrix(u, FRAME_STEP, dx)


def _shrink(dataset: Dataset, treatments: Sequence[Treatment], indices: range) -> list[Any]:
    return [
        [astuple(Regression.of(*treatment.library(u))) for treatment in treatments]
        for u in map(dataset.sample, indices)
    ]


def stages(replicates: int) -> list[range]:
    """The ranges of samples that are stored together, as far as is needed to cover `replicates`."""
    edges = [*EARLY_STAGES, *range(STAGE, replicates + STAGE, STAGE)]
    return [range(start, end) for start, end in pairwise(edges) if start < replicates]


@cached
def regressions(dataset: Dataset, treatments: Sequence[Treatment], stage: range) -> dict[str, Any]:
    """`matrices` (sample, treatment, ...): the `Regression`s, which serve any λ and tolerance."""
    task, label = partial(_shrink, dataset, treatments), f"Case {dataset.case}, K={dataset.average}"
    pieces = batches(stage, 10)
    return {"matrices": np.concatenate(list(workers().map(task, pieces, label)))}
