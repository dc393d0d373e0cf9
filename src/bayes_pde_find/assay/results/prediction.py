"""The result of `Posterior.predict`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..._util import display

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
        units: Those that the data stated.
    """

    t: NDArray
    x: NDArray
    mean: NDArray
    low: NDArray
    high: NDArray
    failed: float
    warnings: tuple[str, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)

    def plot(self, ax: Any = None) -> "Figure":
        """The mean and the band, at up to six of the times.

        Args:
            ax: The matplotlib axes to draw on. By default, those of a new figure.
        """
        from ..report.figures import prediction_figure

        return prediction_figure(self, ax)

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
        return display.as_plain_text(self.warnings, self.brief())

    def _repr_html_(self) -> str:
        rows = []
        for n in np.unique(np.linspace(0, self.t.size - 1, SHOWN_TIMES).round().astype(int)):
            mean = self.mean[n]
            values = self.t[n], mean.min(), mean.max(), np.max(self.high[n] - self.low[n])
            rows.append([display.number(value) for value in values])
        table = display.table(("t", "Lowest mean", "Highest mean", "Widest band"), rows)
        return display.as_html(self.warnings, [display.paragraph(self.brief()), table])
