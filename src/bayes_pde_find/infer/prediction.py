"""Bands of solutions, over equations drawn from a posterior."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._util import display
from ..errors import InferenceError
from ..results import resample

MAX_VALUES, LEAST_DRAWS = 40_000_000, 40  # a larger prediction uses fewer draws
LEVEL, DRAWS = 0.9, 200
SHOWN_TIMES = 5  # in a notebook


@dataclass(frozen=True, eq=False, repr=False)
class Prediction:
    """The expected profile with a band around it, which leaves out a replicate's own noise.

    Args:
        t: The times.
        x: The positions.
        mean: The mean of the solutions, as an array (t, x).
        low: The lower edge of the band, likewise.
        high: Its upper edge.
        failed: The share of the posterior whose solutions blew up, and are left out.
        warnings: Reasons to distrust the prediction.
    """

    t: NDArray
    x: NDArray
    mean: NDArray
    low: NDArray
    high: NDArray
    failed: float
    warnings: tuple[str, ...] = ()

    @property
    def _cautions(self) -> list[str]:
        lost = (
            f"The band leaves out {display.percent(self.failed)} of the equations, which blow up."
        )
        return [*self.warnings, lost] if self.failed else list(self.warnings)

    def brief(self) -> str:
        """What it covers, as plain text."""
        times = f"t = {self.t[0]:g}"
        if self.t.size > 1:
            times = f"{self.t.size} times from {self.t.min():g} to {self.t.max():g}"
        return (
            f"Prediction at {times}, and {self.x.size} positions from {self.x[0]:g} to "
            f"{self.x[-1]:g}. Its arrays (t, x) are mean, low and high."
        )

    def __repr__(self) -> str:
        return display.as_plain_text(self._cautions, self.brief())

    def _repr_html_(self) -> str:
        rows = []
        for n in np.unique(np.linspace(0, self.t.size - 1, SHOWN_TIMES).round().astype(int)):
            mean = self.mean[n]
            values = self.t[n], mean.min(), mean.max(), np.max(self.high[n] - self.low[n])
            rows.append([display.number(value) for value in values])
        table = display.table(("t", "Lowest mean", "Highest mean", "Widest band"), rows)
        return display.as_html(self._cautions, [display.paragraph(self.brief()), table])


def refine(values: NDArray, size: int) -> NDArray:
    """Interpolate each row onto `size` equal cells that cover the same interval."""
    cells = values.shape[-1]
    if cells == size:
        return values
    fine, coarse = ((np.arange(n) + 0.5) / n for n in (size, cells))
    return np.array([np.interp(fine, coarse, row) for row in values])


def bands(
    solve: Callable[[int], NDArray | None],
    weights: NDArray,
    times: NDArray,
    x: NDArray,
    *,
    level: float = LEVEL,
    draws: int = DRAWS,
    seed: int = 0,
) -> Prediction:
    """The mean and the pointwise band of the solutions of equations drawn by their weights.

    Args:
        solve: ``solve(k)`` is equation k's solution at `times`, on `x` or a coarser grid that
            covers it. It is None if that blows up.
        weights: Of the equations.
        times: Those of the solutions' rows.
        x: The positions of the prediction.
        level: The probability inside the band.
        draws: How many equations to draw. Fewer are drawn if they would fill the memory.
        seed: Fixes the draws.
    """
    draws = min(draws, max(LEAST_DRAWS, MAX_VALUES // (times.size * x.size)))
    chosen, counts = np.unique(resample(weights, draws, seed), return_counts=True)
    runs = zip(map(solve, chosen), counts, strict=True)
    kept = [u for u, count in runs if u is not None for _ in range(count)]
    if not kept:
        raise InferenceError(f"every equation's solution blows up before t = {times.max():g}")
    solutions = np.stack(kept, axis=-1)
    solutions.sort(axis=-1)
    tail = int((1 - level) / 2 * len(kept) - 1e-9)
    fields = solutions.mean(axis=-1), solutions[..., tail].copy(), solutions[..., -1 - tail].copy()
    mean, low, high = (refine(field, x.size) for field in fields)
    return Prediction(times, x, mean, low, high, 1 - len(kept) / draws)
