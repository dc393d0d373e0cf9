"""The `Solver` of one well: on a finer grid, after a lag, and with ends that follow the data."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.interpolate import PchipInterpolator

from ..equation import Form
from ..solve.solver import STAGES, Solver
from .fine_grid import FineGrid

Solution = TypeVar("Solution")

REFINEMENTS = (1, 3, 5, 9, 15)  # odd, so that a cell is centred on each of the data's positions
PACE, PACE_PER_CELL = 24, 8  # steps that a solve aims at: a few more for each split of a cell
MAX_WORK = 4_000_000  # evaluations of u_t
SLOPE_SPAN = 0.01  # share of the peak over which the adjoint takes an expression's slope


@dataclass(frozen=True, eq=False)
class HeldEnds:
    """What observed ends follow: straight lines between frames, and a constant after the last.

    Args:
        t: The frames' times, counted from the experiment's first.
        values: (frame, end), the left and then the right. NaN marks one that is missing.
    """

    t: NDArray
    values: NDArray

    def at(self, times: NDArray) -> NDArray:
        """(*times.shape, end). NaN for an end that has no value at all."""
        out = np.full((*times.shape, 2), np.nan)
        for end, values in enumerate(self.values.T):
            seen = ~np.isnan(values)
            if seen.any():
                out[..., end] = np.interp(times, self.t[seen], values[seen])
        return out

    def clipped(self, lowest: float) -> "HeldEnds":
        return HeldEnds(self.t, self.values.clip(lowest))

    def sudden(self, rise: float) -> "HeldEnds":
        """As if a source were switched on: the first change takes the share `rise` of its time."""
        t = np.insert(self.t, 1, self.t[0] + rise * (self.t[1] - self.t[0]))
        return HeldEnds(t, np.insert(self.values, 1, self.values[1], axis=0))

    def curved(self) -> "HeldEnds":
        """With a value halfway through each interval but the first, on a smooth curve."""
        t = np.union1d(self.t, (self.t[2:] + self.t[1:-1]) / 2)
        return HeldEnds(t, PchipInterpolator(self.t, self.values)(t))


@lru_cache(maxsize=32)
def _fine_grid(form: Form, first: float, last: float, size: int, refinement: int) -> FineGrid:
    return FineGrid(form, np.linspace(first, last, size), refinement)


@lru_cache(maxsize=64)
def _refined(fine: FineGrid, start: bytes) -> NDArray:
    """A fit makes many solvers of each start. It comes as bytes, which the cache can compare."""
    return fine.refine(np.frombuffer(start))


class WellSolver(Solver):
    """Solves on a `FineGrid`, and averages back to the data's positions.

    Args:
        form: The equation. Its ends may be open or observed.
        x: The data's positions.
        start: The profile there, at ``times[0]``.
        times: Increasing times at which to return u, counted from the experiment's first frame.
        refinement: Into how many cells each of the data's is split. A finer grid also takes more
            steps in time, so one refinement tests both errors. With None, the grid and the steps
            are those of a plain `Solver`.
        ceiling: A solution has blown up once abs(u) passes this.
        max_work: It is abandoned after this many evaluations of u_t.
        ends: What observed ends follow. Without it they keep the start's values.
    """

    def __init__(
        self,
        form: Form,
        x: NDArray,
        start: NDArray,
        times: NDArray,
        *,
        refinement: int | None,
        ceiling: float,
        max_work: int = MAX_WORK,
        ends: HeldEnds | None = None,
    ) -> None:
        self.start = start
        self.ends = ends
        self.fine = _fine_grid(form, x[0], x[-1], x.size, refinement or 1)
        self.held = self.fine.depth
        if refinement:
            self.pace = PACE + PACE_PER_CELL * refinement
        # The fine grid goes on past an open end, and an observed end is a fixed one that is moved.
        boundary = form.boundary.replace("open", "zero-gradient").replace("observed", "fixed")
        super().__init__(
            form.terms,
            _refined(self.fine, np.asarray(start, float).tobytes()),
            times,
            dx=self.fine.cells.dx,
            x=self.fine.places,
            left=self.fine.cells.left,
            geometry=form.geometry,
            boundary=boundary,
            ceiling=ceiling,
            max_steps=max_work / STAGES,
        )

    def _check_terms(self) -> None:
        """A fit checks its terms once, on the data, and not on each grid that it tries."""

    def solutions(self, xi: NDArray, lags: NDArray) -> NDArray:
        """u (draw, t, x) at the data's positions, for `xi` (draw, term). NaN if it blows up."""
        u, _ = self.run(xi, lags, self.times)
        averaged = self.fine.average @ u.reshape(-1, self.grid.cells).T
        return averaged.T.reshape(len(xi), self.times.size, -1)

    def __call__(self, xi: NDArray, lag: float = 0.0) -> NDArray | None:  # type: ignore[override]
        """One equation's u (t, x), or None if it blows up. Until it changes, it is the start."""
        (u,) = self.solutions(np.array([xi], float), np.array([lag]))
        if np.isnan(u[0, 0]):
            return None
        u[self.times <= max(self.times[0], lag)] = self.start
        return u

    def run(self, xi: NDArray, lags: NDArray, times: NDArray) -> tuple[NDArray, int]:
        """u (draw, time, cell) on the fine grid, and the most work that a draw took.

        Args:
            xi: (draw, term).
            lags: Until when each draw keeps its start.
            times: They begin with the solver's first.
        """
        begin = np.maximum(lags, times[0])
        if self.ends is None or not any(self.fine.observed):
            return self._integrate(xi, self.initial, np.maximum(times, begin[:, None]), begin)
        # Stop wherever an end turns, unless that is one of the times but for round-off.
        turns = self.ends.t[(times[0] < self.ends.t) & (self.ends.t < times[-1])]
        after = np.searchsorted(times, turns)
        gaps = np.minimum(times[after] - turns, turns - times[after - 1])
        apart = gaps > 1e-9 * (times[-1] - times[0])
        stops = np.sort(np.append(times, turns[apart]))
        moments = np.maximum(stops, begin[:, None])
        values = self.ends.at(moments)
        unobserved = np.isnan(values) | ~np.array(self.fine.observed)
        values = np.where(unobserved, self.initial[[0, -1]], values)
        start = self.fine.with_ends(self.initial, values[:, 0])
        rows = np.cumsum(np.append(0, np.isin(stops[:-1], times)))
        return self._integrate(xi, start, moments, begin, np.diff(values, axis=1), rows)

    def adjoint(self, xi: NDArray, u: NDArray, t: float = 0.0) -> sparse.csc_array:
        """The transposed Jacobian of u_t at the fine profile `u`, for terms in flux form."""
        bands = self.tables.bands[0]
        reach = bands.shape[1] // 2
        out = np.zeros(bands.shape[1:])
        neighbours = (np.arange(u.size) + np.arange(-reach, reach + 1)[:, None]) % u.size
        for term, value in zip(self.form.parsed, xi, strict=True):
            if value and "u" in term.variables:
                slope = value * term.slope(u, self.x, t, over=SLOPE_SPAN)
                out += bands[term.order] * slope[neighbours]
        columns = np.arange(0, out.size + 1, len(out))
        return sparse.csc_array((out.T.ravel(), neighbours.T.ravel(), columns), (u.size, u.size))


def coarsest_accurate(
    solve: Callable[[int], Solution | None], accurate: Callable[[Solution, Solution], bool]
) -> int:
    """The first of REFINEMENTS that is accurate, or else the last that can be solved.

    Args:
        solve: Gives the solution at a refinement, or None if it fails or would cost too much.
        accurate: Says whether a solution is close enough to that on the next finer grid.
    """
    chosen = REFINEMENTS[0]
    coarse = None
    for refinement in REFINEMENTS:
        fine = solve(refinement)
        if coarse is not None and (fine is None or accurate(coarse, fine)):
            break
        if fine is not None:
            chosen = refinement
            coarse = fine
    return chosen


def within(share: float) -> Callable[[NDArray, NDArray], bool]:
    """The test of accuracy that a finer grid moves no value by more than this share of the peak."""
    return lambda coarse, fine: np.abs(fine - coarse).max() <= share * np.abs(fine).max()
