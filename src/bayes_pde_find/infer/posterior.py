"""The Posterior: weighted equations, with what it takes to solve them again."""

import io
import json
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ..data.ensemble import numbers, spacing
from ..data.npz import FORMAT, check_format, read_arrays
from ..errors import InputError, check_count, check_range
from ..files import PathLike, write_folder
from ..results import Equations
from .prediction import Prediction, predict

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Observations:
    """What a Posterior keeps of the data."""

    t: NDArray
    x: NDArray
    mean: NDArray  # (t, x)
    error: NDArray  # (t, x): the mean's standard error; zero for a single replicate
    initial: NDArray  # (x,): the profile that solutions start from


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Posterior(Equations):
    """The result of a fit."""

    observed: Observations

    @property
    def samples(self) -> pd.DataFrame:
        """A column per term, and ``weight``."""
        return pd.DataFrame(self.coefficients, columns=list(self.terms)).assign(weight=self.weights)

    def predict(
        self,
        times: ArrayLike | None = None,
        initial: ArrayLike | None = None,
        x: ArrayLike | None = None,
        *,
        level: float = 0.9,
        draws: int = 200,
        seed: int = 0,
    ) -> Prediction:
        """The mean profile and its band, over `draws` equations from the posterior.

        Args:
            times: When to predict, on the data's clock. By default, the data's times.
            initial: A new profile at the data's first time. By default, the data's.
            x: Evenly spaced positions of `initial`, if they are not the data's.
            level: The probability inside the band.
        """
        check_range("level", level, 0, 1)
        check_count("draws", draws)
        check_count("seed", seed, least=0)
        data = self.observed
        when = np.atleast_1d(numbers("times", data.t if times is None else times))
        start = data.initial if initial is None else numbers("initial", initial)
        grid = data.x if x is None else numbers("x", x)
        if when.ndim != 1 or not when.size or not np.all(np.isfinite(when) & (when >= data.t[0])):
            raise InputError(f"times must be numbers no earlier than the first, {data.t[0]:g}")
        if grid.ndim != 1 or grid.size < 3 or not np.all(np.diff(grid) > 0):
            raise InputError("x must be three or more increasing positions")
        if start.shape != grid.shape:
            raise InputError(f"initial has shape {start.shape}, but x has {grid.size} positions")
        spacing("x", grid)
        cells = self.settings["cells"] if np.array_equal(grid, data.x) else grid.size
        ceiling = 1e3 * max(np.abs(data.mean).max(), np.abs(start).max())
        boundary = self.settings["solved_boundary"]
        return predict(
            self, start, grid, data.t[0], when, boundary, level, draws, seed, cells, ceiling
        )

    def plot(self, seed: int = 0) -> "Figure":
        """The data with the predictive bands, above the residuals."""
        from ..plots import fit_figure

        return fit_figure(self, self.predict(seed=seed))

    def save(self, folder: PathLike) -> None:
        """Write ``summary.json``, ``posterior.csv``, ``report.html`` and ``observed.npz``."""
        from ..report import render

        arrays = io.BytesIO()
        np.savez_compressed(arrays, format=FORMAT, **vars(self.observed))
        contents: dict[str, str | bytes] = {
            "posterior.csv": self.samples.to_csv(index=False),
            "observed.npz": arrays.getvalue(),
            "report.html": render(self),
            "summary.json": self._summary_text(),
        }
        write_folder(folder, contents)


def load(folder: PathLike) -> Posterior:
    """The Posterior that ``fit`` or `Posterior.save` wrote to `folder`."""
    path = Path(folder)
    for name in ("summary.json", "posterior.csv", "observed.npz"):
        if not (path / name).is_file():
            raise InputError(f"{path} does not hold the result of a fit: it has no {name}")
    try:
        summary = json.loads((path / "summary.json").read_text(encoding="utf-8-sig"))
        check_format(summary["format"], path / "summary.json")
        table = pd.read_csv(path / "posterior.csv", dtype=float)
        if not len(table) or not np.isfinite(table.to_numpy()).all():
            raise ValueError("posterior.csv has empty rows or values")
        if abs(table["weight"].sum() - 1) > 1e-6:
            raise ValueError("the weights in posterior.csv do not sum to 1")
        terms = tuple(summary["terms"])
        names = [field.name for field in fields(Observations)]
        return Posterior(
            terms,
            table[list(terms)].to_numpy(),
            table["weight"].to_numpy(),
            summary["settings"],
            tuple(summary["warnings"]),
            observed=Observations(**read_arrays(path / "observed.npz", names)),
        )
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"the result in {path} is damaged: {error}") from None
