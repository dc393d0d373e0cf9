"""The Ensemble: replicated measurements of one density on a grid of times and positions."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..equation import GEOMETRIES
from ..errors import InputError, check_choice
from .write import write_profiles

MAX_VALUES = 500_000_000  # 4 GB; 1,000 of the paper's replicates are a fifth of this
GRID_SLACK = 0.05  # how far, in grid steps, rounding may move a position
ROUNDED = 0.75  # of the last digit: half for rounding, and the rest for fitting a line to that
LISTED = 8  # a longer list of names or times is abridged


def listed(items: Sequence[str]) -> str:
    """The items separated by commas, or the first few and the last if there are many."""
    return ", ".join(items if len(items) <= LISTED else [*items[:3], "…", items[-1]])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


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


def check_size(shape: Sequence[int]) -> None:
    """Refuse an array of this shape before anything is allocated for it."""
    if math.prod(shape) > MAX_VALUES:
        size = " × ".join(f"{n:,}" for n in shape)
        raise InputError(f"{size} values are over the limit of {MAX_VALUES:,}")


def _is_even(grid: NDArray) -> bool:
    even = np.linspace(grid[0], grid[-1], grid.size)
    return np.abs(grid - even).max() <= GRID_SLACK * (even[1] - even[0])


def spacing(name: str, grid: NDArray) -> float:
    """The step of an evenly spaced grid; an error that names the worst gap if it is not."""
    step = (grid[-1] - grid[0]) / (grid.size - 1)
    if not _is_even(grid):
        gaps = np.diff(grid)
        usual = np.median(gaps)
        k = np.argmax(np.abs(gaps - usual))
        raise InputError(
            f"{name} must be evenly spaced, but the step from {grid[k]:g} to {grid[k + 1]:g} is "
            f"{gaps[k]:g} and the usual step is {usual:g}. Interpolate onto an even grid, or "
            "add the absent points with empty values"
        )
    return float(step)


def _unrounded(grid: NDArray) -> NDArray | None:
    """The even grid that gives `grid` when rounded, as to whole pixels; None if there is none."""
    decimals = next(
        (n for n in range(7) if np.allclose(grid, grid.round(n), rtol=1e-12, atol=0)), None
    )
    if decimals is None:
        return None
    places, quantum = np.arange(grid.size), 10.0**-decimals
    even = np.polyval(np.polyfit(places, grid, 1), places)
    gaps = np.round(np.diff(grid) / quantum)
    # With gaps of 1 and 2, a position may as well be missing.
    rounded = gaps.min() >= 2 and np.ptp(gaps) == 1
    return even if rounded and np.abs(grid - even).max() < ROUNDED * quantum else None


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
    """One density, measured in several replicates (wells) at the same times and positions.

    `read` makes one from a file, and `simulate` from a model. ``len(data)`` counts its replicates.

    Args:
        u: The densities, with the axes (replicate, t, x), or (t, x) for one replicate. NaN, or a
            masked entry, is a missing value.
        t: Two or more times, which may be uneven and in any order.
        x: Three or more evenly spaced positions, in any order. An even grid that was rounded, as
            to whole pixels, is put back.
        units: The units of any of ``"t"``, ``"x"`` and ``"u"``, as in ``{"t": "h"}``. They label
            reports, and let several Ensembles be brought to the same units.
        source: Where the data came from, for reports.
        labels: A different name for each replicate. By default "1", "2" and so on.
        geometry: ``"planar"``, or ``"radial"`` if `x` is the distance from a centre.
        notes: Sentences that say how the data were read.
        warnings: Doubts that the reading left, such as times that may only count frames. They
            are repeated among the warnings of any result from these data.

    Attributes:
        u: The densities as floats, with the axes (replicate, t, x).
        t: The times, in rising order.
        x: The positions, in rising order.
        dx: The step between positions.
        read_options: The keywords that `read` was given, if it made this Ensemble.

    The other arguments are kept as attributes of the same names.

    Raises:
        InputError: If the shapes disagree, a time or a position is repeated, the positions are
            uneven, or a density is infinite.
    """

    def __init__(
        self,
        u: ArrayLike,
        t: ArrayLike,
        x: ArrayLike,
        units: Mapping[str, str] | None = None,
        source: str = "",
        *,
        labels: Sequence[str] | None = None,
        geometry: str = "planar",
        notes: Sequence[str] = (),
        warnings: Sequence[str] = (),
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
        self.notes = list(notes)
        self.warnings = list(warnings)
        if not _is_even(self.x) and (even := _unrounded(self.x)) is not None:
            self.x = even
            self.notes.append("The positions are an even grid, rounded. The even grid is used.")
        self.dx = spacing("x", self.x)
        self.units = dict(units or {})
        self.source = source
        self.labels = tuple(map(str, range(1, len(values) + 1) if labels is None else labels))
        if not len(self.labels) == len(set(self.labels)) == len(values):
            raise InputError(f"the {len(values)} replicates need as many labels, all different")
        check_choice("geometry", geometry, GEOMETRIES)
        self.geometry = geometry
        self.read_options: dict[str, Any] = {}  # what `read` was told, for the report
        self.constants: dict[str, str] = {}  # in a comparison, each column with a single value here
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

    def describe(self) -> str:
        """What was read: the wells, times and positions, and where each came from."""
        t_unit, x_unit, u_unit = (f" {self.units[k]}" if k in self.units else "" for k in "txu")
        place = "radii" if self.geometry == "radial" else "positions"
        missing = sum(np.count_nonzero(np.isnan(replicate)) for replicate in self.u)
        low, high = np.fmin.reduce(self.u, axis=None), np.fmax.reduce(self.u, axis=None)
        lines = [
            f"{counted(len(self), 'well')}: {listed(self.labels)}",
            f"{self.t.size:,} times: {listed([f'{t:g}' for t in self.t])}{t_unit}",
            f"{self.x.size:,} {place}: {self.x[0]:g} to {self.x[-1]:g}{x_unit}, "
            f"in steps of {self.dx:g}",
            f"densities: {low:.4g} to {high:.4g}{u_unit}"
            + (f"; {missing:,} of {self.u.size:,} places have no value" if missing else ""),
            *self.notes,
            *(f"Warning: {warning}" for warning in self.warnings),
        ]
        return "\n  ".join([f"Read {self.source or 'the data'}:", *lines])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file that `read` takes, whole or not at all.

        Args:
            path: A ``.npz`` file holds the arrays alone. A ``.csv``, ``.tsv`` or ``.xlsx`` file
                is a long table, which keeps the labels and the units too.
        """
        position = "r" if self.geometry == "radial" else "x"
        write_profiles(path, {"t": self.t, position: self.x, "u": self.u}, self.labels, self.units)
