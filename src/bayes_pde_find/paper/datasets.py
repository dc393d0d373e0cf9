"""The paper's data sets. Each is streamed, sample by sample, and never held whole."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._util.parallel import batches
from ..abm import CASES, LatticeModel
from ..data.ensemble import Ensemble
from ..errors import InputError, check_choice, check_count
from . import published
from .cache import cached
from .settings import scaled, seed_for, workers

Value = TypeVar("Value")

REPLICATES = scaled(published.REPLICATES, 60)
FRAME_STEP = 2  # lattice steps from one frame to the next
LAST_TIME = 1000  # the paper's samples stop a frame earlier, but Figure 12 needs it
# The times and the lattice stay as they are: the derivatives, distances and figures assume them.
CHANGEABLE = ("motility", "bias", "proliferation", "filled", "density", "update", "boundary")


@dataclass(frozen=True)
class Dataset:
    """Samples of one case, each the mean of `average` runs (the paper's K).

    It holds its `model`, so whatever is cached for a data set is keyed on every one of the model's
    settings. The seed does not depend on `changes`: a changed model gets the same random numbers.
    """

    case: str
    average: int = 1
    protocol: str = "released"
    changes: tuple[tuple[str, Any], ...] = field(default=(), repr=False)
    model: LatticeModel = field(init=False)

    def __post_init__(self) -> None:
        check_choice("case", self.case, CASES)
        check_count("average", self.average)
        standard = CASES[self.case].under(self.protocol)
        model = replace(standard, **dict(self.changes))
        names = sorted(dict(self.changes))
        changes = [
            (n, getattr(model, n)) for n in names if getattr(model, n) != getattr(standard, n)
        ]
        object.__setattr__(self, "changes", tuple(changes))
        object.__setattr__(self, "model", model)

    def changed(self, **settings: Any) -> "Dataset":
        """This data set with other settings of its model, such as ``motility=0.5``."""
        for name in settings:
            check_choice("setting", name, CHANGEABLE)
        return replace(self, changes=(*self.changes, *settings.items()))

    def averaged(self, average: int) -> "Dataset":
        """The data set of the same model whose samples each average this many runs."""
        return replace(self, average=average)

    @property
    def seed(self) -> int:
        return seed_for(self.case, self.average, self.protocol)

    @property
    def truth(self) -> dict[str, float]:
        """The non-zero coefficients of the mean-field PDE, in the paper's library."""
        return self.model.mean_field(flux=False)

    def sample(self, index: int) -> NDArray:
        return self.model.sample(self.seed, index, self.average)


def cases(
    motility: float | None = None, bias: float | None = None, proliferation: float | None = None
) -> dict[str, Dataset]:
    """The three cases' single runs. Case II alone takes the bias, and III the proliferation."""
    own: dict[str, dict[str, float | None]] = {
        "I": {"motility": motility},
        "II": {"motility": motility, "bias": bias},
        "III": {"motility": motility, "proliferation": proliferation},
    }
    return {
        case: Dataset(case).changed(**{k: v for k, v in settings.items() if v is not None})
        for case, settings in own.items()
    }


def per_case(setting: Value | Mapping[str, Value]) -> Mapping[str, Value]:
    """A setting for each of the three cases. One value serves for all."""
    if not isinstance(setting, Mapping):
        return dict.fromkeys(CASES, setting)
    if set(setting) != set(CASES):
        raise InputError(f"{setting} must have the keys {', '.join(CASES)}, and no others")
    return setting


def _sum(model: LatticeModel, seed: int, indices: range) -> NDArray:
    return sum((model.sample(seed, index) for index in indices), np.zeros(()))


@cached
def mean_profiles(dataset: Dataset, runs: int = published.REPLICATES) -> dict[str, Any]:
    """The mean (t, x) of `runs` single runs, and of each half. The runs go on to t = 1000."""
    check_count("runs", runs, least=2)
    task = partial(_sum, replace(dataset.model, frames=LAST_TIME // FRAME_STEP + 1), dataset.seed)
    halves = {"exploration": range(runs // 2), "inference": range(runs // 2, runs)}
    sums = {}
    for name, half in halves.items():
        pieces = batches(half, 10)
        sums[name] = sum(workers().map(task, pieces, "Averaging", threads=True), np.zeros(()))
    means = {name: sums[name] / len(half) for name, half in halves.items()}
    return {"all": (sums["exploration"] + sums["inference"]) / runs, **means}


def inference_half(dataset: Dataset, replicates: int) -> Ensemble:
    """The mean of the second half of the samples, which is all that ABC needs of them.

    It takes the paper's number of runs at least: with fewer, noise alone would exceed its ε.
    """
    mean = mean_profiles(dataset, max(replicates, published.REPLICATES))["inference"]
    return Ensemble(mean, FRAME_STEP * np.arange(len(mean)), dataset.model.x)


def at(profiles: NDArray, times: Any) -> NDArray:
    """The frames of `profiles` (t, x) at these times, which must be those of frames."""
    frames, between = np.divmod(np.asarray(times), FRAME_STEP)
    if between.any() or (frames < 0).any() or (frames >= len(profiles)).any():
        last = FRAME_STEP * (len(profiles) - 1)
        raise InputError(f"there are frames at t = 0, {FRAME_STEP}, ..., {last}, not at {times}")
    return profiles[frames.astype(int)]
