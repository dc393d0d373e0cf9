"""The Ensemble: replicated measurements of one density on a grid of times and positions."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError

MAX_VALUES = 500_000_000  # 4 GB; 1,000 of the paper's replicates are a fifth of this
GRID_SLACK = 0.05  # how far, in grid steps, rounding may move a position


def check_size(shape: Sequence[int]) -> None:
    """Refuse an array of this shape before anything is allocated for it."""
    if math.prod(shape) > MAX_VALUES:
        size = " × ".join(f"{n:,}" for n in shape)
        raise InputError(f"{size} values are over the limit of {MAX_VALUES:,}")


def numbers(name: str, values: ArrayLike) -> NDArray:
    """`values` as floats, with masked entries as NaN."""
    try:
        if np.iscomplexobj(values) or np.asarray(values).dtype.kind in "mM":
            raise TypeError
        if isinstance(values, np.ma.MaskedArray):
            return np.ma.filled(values.astype(float), np.nan)
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a rectangular array of real numbers") from None


def spacing(name: str, grid: NDArray) -> float:
    """The step of an evenly spaced grid; an error that names the worst gap if it is not."""
    step = (grid[-1] - grid[0]) / (grid.size - 1)
    if np.abs(grid - np.linspace(grid[0], grid[-1], grid.size)).max() > GRID_SLACK * step:
        gaps = np.diff(grid)
        usual = np.median(gaps)
        k = np.argmax(np.abs(gaps - usual))
        raise InputError(
            f"{name} must be evenly spaced, but the step from {grid[k]:g} to {grid[k + 1]:g} is "
            f"{gaps[k]:g} and the usual step is {usual:g}. Interpolate onto an even grid, or "
            "add the absent points with empty values"
        )
    return float(step)


def _axis(name: str, values: ArrayLike, size: int, least: int) -> NDArray:
    axis = numbers(name, values)
    if axis.shape != (size,):
        raise InputError(
            f"{name} has shape {axis.shape}, but u needs {size} values of it: "
            "the axes of u must be (replicate, t, x)"
        )
    if size < least:
        raise InputError(f"the data need at least {least} values of {name}, and have {size}")
    if not np.isfinite(axis).all():
        raise InputError(f"{name}[{np.argmin(np.isfinite(axis))}] is not a finite number")
    distinct, counts = np.unique(axis, return_counts=True)
    if distinct.size < size:
        raise InputError(f"{name} = {distinct[np.argmax(counts)]:g} is repeated")
    return axis


class Ensemble:
    """Densities `u` (replicate, t, x) at times `t` and evenly spaced positions `x`.

    NaN marks a missing value. A two-dimensional `u` is one replicate. Times and positions are
    sorted. `units` may name the units of ``"t"``, ``"x"`` and ``"u"``, and `source` the file;
    both only label the report.
    """

    def __init__(
        self,
        u: ArrayLike,
        t: ArrayLike,
        x: ArrayLike,
        units: Mapping[str, str] | None = None,
        source: str = "",
    ) -> None:
        values = numbers("u", u)
        if values.ndim == 2:
            values = values[None]
        if values.ndim != 3 or not len(values):
            raise InputError(f"u must have the axes (replicate, t, x), not shape {values.shape}")
        check_size(values.shape)
        axes = [_axis("t", t, values.shape[1], 2), _axis("x", x, values.shape[2], 3)]
        for k, axis in enumerate(axes):
            if np.any(np.diff(axis) < 0):
                values, axes[k] = values.take(np.argsort(axis), axis=k + 1), np.sort(axis)
        self.u: NDArray = values
        self.t: NDArray = axes[0]
        self.x: NDArray = axes[1]
        self.dx = spacing("x", self.x)
        self.units = dict(units or {})
        self.source = source
        self.read_options: dict[str, Any] = {}  # what `read` was told, for the report
        for r, replicate in enumerate(values):
            if np.isinf(replicate).any():
                n, i = np.argwhere(np.isinf(replicate))[0]
                raise InputError(
                    f"u is infinite in replicate {r + 1} at t = {self.t[n]:g}, x = {self.x[i]:g}"
                )

    def __len__(self) -> int:
        return len(self.u)

    def __repr__(self) -> str:
        return f"<Ensemble: {len(self)} replicates, {self.t.size} times, {self.x.size} positions>"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a ``.npz``, ``.csv``, ``.tsv`` or ``.xlsx`` file, whole or not at all."""
        from .write import write_ensemble

        write_ensemble(self, path)
