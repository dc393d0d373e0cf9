"""The result of `Posterior.predict`."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._util import display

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
