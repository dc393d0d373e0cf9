"""What a posterior keeps of the data, so that it can predict and be plotted on its own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...data.ensemble import Ensemble
from ..prepare import initial_profile, refine
from ..well_solver import HeldEnds

ON_TIME = 0.02  # share of the duration by which a well may begin late, and still count in the mean


@dataclass(frozen=True)
class FittedWell:
    """One well, or the mean of `count` of them, as the fit saw it."""

    title: str
    count: int
    t: NDArray
    x: NDArray
    u: NDArray  # (t, x), with NaN for what was missing or left out
    start: NDArray  # (x,): the profile that its solutions start from


@dataclass(frozen=True)
class Observations:
    """One experiment."""

    t: NDArray
    x: NDArray
    mean: NDArray  # (t, x)
    error: NDArray  # (t, x): the mean's standard error; zero for a single replicate
    initial: NDArray  # (x,): the mean of the profiles that solutions start from
    wells: tuple[FittedWell, ...] = ()  # none if only the mean was fitted
    name: str = ""
    held_out: float | None = None  # the mean's RMSE, when fitted to the other experiments alone

    @classmethod
    def of(
        cls, data: Ensemble, wells: Sequence[FittedWell] = (), held_out: float | None = None
    ) -> "Observations":
        """`data` has no gaps."""
        mean, count = data.u.mean(axis=0), len(data)
        error = np.sqrt(sum((u - mean) ** 2 for u in data.u) / max(count * (count - 1), 1))
        if first := _on_time(wells):
            start = np.average([w.start for w in first], axis=0, weights=[w.count for w in first])
            initial = refine(start[None], data.x.size)[0]
        else:
            initial = initial_profile(data)
        return cls(data.t, data.x, mean, error, initial, tuple(wells), data.source, held_out)

    @property
    def starters(self) -> list[FittedWell]:
        """The wells that have a profile at the first time."""
        return _on_time(self.wells)

    def ends_of(self, well: FittedWell) -> HeldEnds:
        """What observed ends follow in `well`. Between its frames, they move as the mean's do."""
        shared = HeldEnds(self.t, self.mean[:, [0, -1]])
        offsets = HeldEnds(well.t, well.u[:, [0, -1]] - shared.at(well.t))
        t = self.t[(well.t[0] <= self.t) & (self.t <= well.t[-1])]
        return HeldEnds(t - self.t[0], shared.at(t) + offsets.at(t))


def _on_time(wells: Sequence[FittedWell]) -> list[FittedWell]:
    first = min((well.t[0] for well in wells), default=0)
    return [well for well in wells if well.t[0] - first <= ON_TIME * (well.t[-1] - first)]
