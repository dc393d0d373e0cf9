"""A solver that is set up once and then called with many sets of coefficients."""

import copy
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..data.ensemble import numbers
from ..errors import InferenceError, InputError, check_choice
from ..terms import Term, equation

BOUNDARIES = ("zero-flux", "zero-gradient", "periodic", "fixed")


class Solver:
    r"""Solves :math:`u_t = \sum_i \xi_i N_i(u)` by central differences and classical RK4.

    The step follows from the coefficients and the current range of u, so it is always stable.

    Args:
        terms: Names of the terms :math:`N_i`.
        initial: u at ``times[0]``, on cells of width `dx`.
        times: Increasing times at which to return u.
        boundary: ``"zero-flux"`` (closed ends), ``"zero-gradient"`` (open to drift),
            ``"periodic"``, or ``"fixed"`` (the end cells keep their values).
        ceiling: A solution has blown up once abs(u) passes this. By default, 1,000 times the
            largest initial value.
        max_steps: A solution that needs more steps than this is abandoned as well.
    """

    def __init__(
        self,
        terms: Sequence[str],
        initial: ArrayLike,
        times: ArrayLike,
        dx: float = 1.0,
        boundary: str = "zero-flux",
        ceiling: float | None = None,
        max_steps: int = 1_000_000,
    ) -> None:
        check_choice("boundary", boundary, BOUNDARIES)
        self.terms, self.boundary, self.max_steps = tuple(terms), boundary, max_steps
        self.initial, self.times = numbers("initial", initial), numbers("times", times).copy()
        if self.initial.ndim != 1 or self.initial.size < 3 or not np.isfinite(self.initial).all():
            raise InputError("the initial profile must be a row of three or more finite numbers")
        if self.times.ndim != 1 or not self.times.size or not np.isfinite(self.times).all():
            raise InputError("times must be a row of finite numbers")
        if np.any(np.diff(self.times) < 0):
            raise InputError("times must increase")
        self.ceiling = ceiling or 1e3 * (np.abs(self.initial).max() or 1.0)

        parsed = [Term.parse(name) for name in terms]
        orders = max([1, *(term.order for term in parsed)]) + 1
        powers = max([1, *(max(term.power, term.factor + 1) for term in parsed)]) + 1
        self._layout = np.zeros((2, orders, powers, len(parsed)))
        for k, term in enumerate(parsed):
            place = (1, term.order, term.factor) if term.factor else (0, term.order, term.power)
            self._layout[(*place, k)] = dx**-term.order

    def starting_from(self, initial: NDArray) -> "Solver":
        """This solver, with another initial profile on the same cells."""
        other = copy.copy(self)
        other.initial = initial
        return other

    def __call__(self, coefficients: ArrayLike) -> NDArray | None:
        """u (t, x) for one coefficient per term, or None if the solution blows up."""
        from . import stepper

        values = np.asarray(coefficients, dtype=float)
        if not np.isfinite(values).all():
            return None
        inner, outer = self._layout @ values
        u = np.empty((self.times.size, self.initial.size))
        u[0] = self.initial
        gradient, laplace = stepper.stencils(self.initial.size)
        boundary = BOUNDARIES.index(self.boundary)
        finished = stepper.integrate(
            gradient, laplace, inner, outer, boundary, self.times, self.ceiling, self.max_steps, u
        )
        return u if finished else None


def solve(
    coefficients: Mapping[str, float],
    initial: ArrayLike,
    times: ArrayLike,
    dx: float = 1.0,
    boundary: str = "zero-flux",
) -> NDArray:
    """u (t, x) for one equation, such as ``{"u_xx": 0.25}``. See `Solver`."""
    u = Solver(list(coefficients), initial, times, dx, boundary)(list(coefficients.values()))
    if u is None:
        raise InferenceError(f"the solution of {equation(coefficients)} blows up")
    return u
