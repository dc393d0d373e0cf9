"""A grid that is finer and wider than the data's, and profiles taken to it and back."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.interpolate import CubicSpline

from ..equation import Form
from ..solve.operators import Grid

BEYOND = 1.0  # how far the sheet goes on past an open end, in widths of the field
EDGE = 2  # the mean of this many outermost values of the start fills that stretch


class FineGrid:
    """Splits each of the data's cells at `x` into `refinement` cells, and goes on past open ends.

    Attributes:
        cells: The fine grid.
        places: The value of x in the terms, for each of its cells.
        average: (position, cell). It takes a profile on the fine grid to the data's positions.
        observed: Whether the left and the right end are held to data. A disc's centre never is.
        depth: How many cells a fixed or an observed end holds.
        held: (cell, end). 1 for the cells that an observed end holds.
    """

    def __init__(self, form: Form, x: NDArray, refinement: int) -> None:
        self.x = x
        radial = form.geometry == "radial"
        dx = (x[-1] - x[0]) / (x.size - 1)
        cells = x.size * refinement
        edges = x[0] + dx * (np.arange(x.size + 1) - 0.5)
        if radial and edges[0] < 1e-6 * dx:
            edges[0] = 0.0
        fine = np.linspace(edges[0], edges[-1], cells + 1)
        width = float(np.ptp(fine) / cells)

        before, after = (round(BEYOND * cells) * (end == "open") for end in form.ends)
        if radial:  # a ring goes on inwards only as far as the centre
            before = min(before, int(edges[0] / width))
        self._padding = (before, after)
        left = max(edges[0] - before * width, 0.0) if radial else 0.0
        self.cells = Grid(before + cells + after, width, float(left))
        self.places = edges[0] + width * (np.arange(-before, cells + after) + 0.5)
        if not all(term.reaches(self.places) for term in form.parsed):
            self.places = self.places.clip(x[0], x[-1])  # beyond the data, x keeps its last value

        first, last = (end == "observed" for end in form.ends)
        self.observed = (first and not self.cells.starts_at_centre(form.geometry), last)
        self.depth = (refinement + 1) // 2
        self.held = np.zeros((self.cells.cells, 2))
        self.held[: self.depth, 0], self.held[-self.depth :, 1] = self.observed

        # Amounts go by length on a line, and by area on a disc.
        self._edges, self._fine = (r**2 / 2 if radial else r for r in (edges, fine))
        self._owner = np.searchsorted(edges[1:-1], (fine[1:] + fine[:-1]) / 2)
        self.average = self._averaging()

    def _averaging(self) -> sparse.csr_array:
        cuts = np.union1d(self._edges, self._fine)
        middles = (cuts[1:] + cuts[:-1]) / 2
        rows, columns = (
            np.searchsorted(edges[1:-1], middles) for edges in (self._edges, self._fine)
        )
        shares = np.diff(cuts) / np.diff(self._edges)[rows]
        columns += self._padding[0]
        for end, observed in zip((0, -1), self.observed, strict=True):
            if observed:  # its position shows the held value
                columns[rows == rows[end]] = columns[end]
        return sparse.csr_array((shares, (rows, columns)), (self.x.size, len(self.held)))

    def _smooth(self, values: NDArray) -> NDArray:
        """Smooth profiles over the field, with the same amount in each of the data's cells."""
        amounts = np.cumsum((values.T * np.diff(self._edges)).T, axis=0)
        amounts = np.concatenate([np.zeros_like(amounts[:1]), amounts])
        totals = CubicSpline(self._edges, amounts, bc_type="natural")(self._fine)
        return (np.diff(totals, axis=0).T / np.diff(self._fine)).T

    def _padded(self, fine: NDArray, values: NDArray) -> NDArray:
        """`fine`, continued past open ends at the level that `values` has there."""
        before, after = (
            np.repeat(edge.mean(axis=0, keepdims=True), count, axis=0)
            for edge, count in zip((values[:EDGE], values[-EDGE:]), self._padding, strict=True)
        )
        return np.concatenate([before, fine, after])

    def spread(self, values: NDArray) -> NDArray:
        """(cell, ...): what changes of the start, (position, ...), do on the fine grid.

        They do nothing to an observed end, which follows its own values.
        """
        fine = self._padded(self._smooth(values), values)
        fine[self.held.any(axis=1)] = 0
        return fine

    def refine(self, start: NDArray) -> NDArray:
        """`start` on the fine grid: smooth, but flattened where a density would go negative."""
        fine = self._smooth(start)
        if start.min() >= 0:
            lowest, mean = start.copy(), start[self._owner]
            np.minimum.at(lowest, self._owner, fine)
            kept = np.divide(start, start - lowest, out=np.ones_like(start), where=lowest < 0)
            fine = (mean + kept[self._owner] * (fine - mean)).clip(0)
        return self.with_ends(self._padded(fine, start), start[[0, -1]])

    def with_ends(self, fine: NDArray, values: NDArray) -> NDArray:
        """The profile `fine`, with its observed ends held at `values` (..., end)."""
        return np.where(self.held.any(axis=1), values @ self.held.T, fine)
