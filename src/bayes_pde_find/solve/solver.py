"""A solver that is set up once and then called with many sets of coefficients."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..data.ensemble import numbers
from ..equation import BOUNDARIES, Form, ends_of
from ..errors import InferenceError, InputError
from ..terms import equation
from .operators import Grid
from .tables import tables

# A solution has blown up once it is this many times the peak of the data that it is to match,
OVERSHOOT = 10
BLOWN_UP = 1e3  # or, if it goes beyond any data, this many times the largest value that is known
STAGES = 4  # evaluations of u_t in one step of the classical Runge-Kutta rule


def checked(initial: ArrayLike, times: ArrayLike) -> tuple[NDArray, NDArray]:
    """The initial profile and the times, as arrays that can be solved."""
    start, when = numbers("initial", initial), numbers("times", times).copy()
    if start.ndim != 1 or start.size < 3 or not np.isfinite(start).all():
        raise InputError("the initial profile must be a row of three or more finite numbers")
    if when.ndim != 1 or not when.size or not np.isfinite(when).all():
        raise InputError("times must be a row of finite numbers")
    if np.any(np.diff(when) < 0):
        raise InputError("times must increase")
    return start, when


def default_ceiling(start: NDArray) -> float:
    """The size at which a solution has blown up, if nothing is known of it but its `start`."""
    return BLOWN_UP * float(np.abs(start).max() or 1.0)


class Solver:
    r"""Solves :math:`u_t = \sum_i \xi_i N_i(u)` by central differences and classical RK4.

    The step follows from the coefficients and the current range of u, so it is always stable.

    Args:
        terms: Names of the terms :math:`N_i`.
        initial: u at ``times[0]``, on cells of width `dx`.
        times: Increasing times at which to return u.
        dx: The width of a cell.
        boundary: As in `Form`, but neither open nor observed.
        ceiling: A solution has blown up once abs(u) passes this. By default, 1,000 times the
            largest initial value.
        max_steps: A solution that needs more steps than this is abandoned as well.
        x: The cells' positions, for terms in x. By default the first cell starts at 0. A term's
            t counts from ``times[0]``.
        geometry: As in `Form`.
        left: The radius of the first cell's inner edge, under radial geometry.
    """

    held = 1  # cells that a fixed end holds
    pace = 0  # if positive, aim at this many steps, by Chebyshev's rule where diffusion is stiff

    def __init__(
        self,
        terms: Sequence[str],
        initial: ArrayLike,
        times: ArrayLike,
        dx: float = 1.0,
        boundary: str = "zero-flux",
        ceiling: float | None = None,
        max_steps: float = 1_000_000,
        x: ArrayLike | None = None,
        geometry: str = "planar",
        left: float = 0.0,
    ) -> None:
        ends_of(boundary, BOUNDARIES)
        self.terms = tuple(terms)
        self.form = Form(self.terms, geometry, boundary)
        self.initial, self.times = checked(initial, times)
        self.ceiling = float(ceiling or default_ceiling(self.initial))
        self.max_work = int(STAGES * max_steps)
        self.grid = Grid(self.initial.size, float(dx), float(left))
        self.x = self.grid.centres if x is None else numbers("x", x)
        if self.x.shape != self.initial.shape:
            raise InputError(f"x must hold {self.grid.cells} positions, one for each initial value")
        self._check_terms()
        self.tables = tables(self.form, self.grid, self.x.tobytes(), self.held)

    def _check_terms(self) -> None:
        for term in self.form.parsed:
            term.check(self.initial, self.x, self.times)

    def __call__(self, coefficients: ArrayLike) -> NDArray | None:
        """u (t, x) for one coefficient per term, or None if the solution blows up."""
        xi = np.asarray(coefficients, dtype=float)
        if not np.isfinite(xi).all():
            return None
        (u,), _ = self._integrate(xi[None], self.initial, self.times[None])
        return None if np.isnan(u[0, 0]) else u

    def _integrate(
        self,
        xi: NDArray,
        start: NDArray,
        times: NDArray,
        begin: NDArray | float = 0.0,
        changes: NDArray | None = None,
        rows: NDArray | None = None,
    ) -> tuple[NDArray, int]:
        """Solutions (draw, t, x), which are NaN if they fail, and how often one needed u_t at most.

        Args:
            xi: (draw, term).
            start: The first profile, or one for each draw.
            times: (draw, t).
            begin: The terms' t at the first time, or one for each draw.
            changes: (draw, interval, end). In each interval of `times`, the cells that the two ends
                hold move steadily by this much. By default they stay.
            rows: Where the solution at each time goes. Of those that share a row, the last stays.
        """
        from .stepper import integrate  # numba is slow to load

        draws, frames = times.shape
        if changes is None:
            changes = np.zeros((draws, frames - 1, 2))
        if rows is None:
            rows = np.arange(frames)
        layout, bands, walls, held, program = self.tables
        equation = (np.inner(xi, layout), bands, walls, held)
        clocks = np.empty((draws, 2))
        clocks[:, 0] = begin
        clocks[:, 1] = program.longest_steps(xi, clocks[0, 0] + times[0, -1] - times[0, 0])
        limits = (self.ceiling, self.max_work, self.pace)
        u = np.empty((draws, rows[-1] + 1, self.grid.cells))
        u[:, 0] = start
        course = (times, rows, changes, clocks)
        return u, integrate(equation, program(xi), self.grid.dx, *course, *limits, u)


def solve(
    coefficients: Mapping[str, float],
    initial: ArrayLike,
    times: ArrayLike,
    dx: float = 1.0,
    boundary: str = "zero-flux",
    x: ArrayLike | None = None,
) -> NDArray:
    """u (t, x) for one equation, by the method of lines. See `Solver`.

    Args:
        coefficients: Each term's value, such as ``{"u_xx": 0.25}``.
        initial: u at ``times[0]``.
        times: Increasing times at which to return u.
        dx: The width of a cell.
        boundary: As in `Form`, but neither open nor observed.
        x: The cells' positions, for terms in x. By default the first cell starts at 0.

    Raises:
        InferenceError: If the solution blows up.
    """
    solver = Solver(list(coefficients), initial, times, dx, boundary, x=x)
    u = solver(list(coefficients.values()))
    if u is None:
        raise InferenceError(f"the solution of {equation(coefficients)} blows up")
    return u
