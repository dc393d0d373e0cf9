"""Simulated wells: from an equation that the user gives, or from one that a fit has learned."""

from collections.abc import Callable, Mapping
from functools import cache
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..data.ensemble import Ensemble, check_size, numbers
from ..equation import Form
from ..errors import InferenceError, InputError, check_count, check_range
from ..solve.solver import BLOWN_UP
from ..terms import Term, equation
from .well_solver import HeldEnds, WellSolver, coarsest_accurate, within

ACCURACY = 0.001  # share of the peak by which a finer grid may still move a solution

Initial = ArrayLike | Callable[[NDArray], ArrayLike]


def simulate_equation(
    coefficients: Mapping[str, float],
    *,
    replicates: int,
    seed: int,
    initial: Initial | None = None,
    t: ArrayLike | None = None,
    x: ArrayLike | None = None,
    noise: float = 0.0,
    boundary: str = "zero-flux",
    geometry: str = "planar",
    lag: float = 0.0,
    units: Mapping[str, str] | None = None,
) -> Ensemble:
    """Solutions of one PDE with independent Gaussian noise. `simulate` describes the arguments."""
    if initial is None or t is None or x is None:
        raise InputError("to simulate an equation, give its initial profile, its t and its x")
    check_count("seed", seed, least=0)
    check_range("noise", noise, 0)
    check_range("lag", lag, 0)
    values = term_values("coefficient", coefficients)
    form = Form(tuple(values), geometry, boundary)
    if "observed" in form.ends:
        raise InputError("an observed end follows data, and there are none. Use fixed or open")
    wells = empty_wells(replicates, t, x, units, geometry)
    starts = starting_profiles(initial, wells)

    xi = np.array(list(values.values()))
    distinct, which = np.unique(starts, axis=0, return_inverse=True)
    solutions = np.array([solve_well(form, xi, start, wells, lag) for start in distinct])
    wells.u[:] = solutions[which] + np.random.default_rng(seed).normal(0, noise, wells.u.shape)
    return wells


def term_values(what: str, given: Mapping[str, Any]) -> dict[str, float]:
    """A number for each term, under the term's usual spelling."""
    values: dict[str, float] = {}
    for spelling, value in given.items():
        name = Term.parse(str(spelling)).name
        if name in values:
            raise InputError(f"{name} is given twice")
        if not (isinstance(value, Real) and np.isfinite(float(value))):
            raise InputError(f"the {what} of {name} must be a finite number, not {value!r}")
        values[name] = float(value)
    if not values:
        raise InputError(f"give the {what} of one or more terms, as in {{'u_xx': 0.5}}")
    return values


def empty_wells(
    replicates: int, t: ArrayLike, x: ArrayLike, units: Mapping[str, str] | None, geometry: str
) -> Ensemble:
    """An Ensemble of zeros, for a simulation to fill."""
    check_count("replicates", replicates)
    times, positions = numbers("t", t), numbers("x", x)
    for name, axis in (("t", times), ("x", positions)):
        if axis.ndim != 1 or not np.all(np.diff(axis) > 0):
            raise InputError(f"{name} must be a row of increasing numbers")
    shape = (replicates, times.size, positions.size)
    check_size(shape)
    wells = Ensemble(np.zeros(shape), times, positions, units, geometry=geometry)
    if geometry == "radial" and wells.x[0] < 0:
        raise InputError(f"x is a radius, so it cannot be {wells.x[0]:g}")
    return wells


def starting_profiles(initial: Initial, wells: Ensemble) -> NDArray:
    """(well, x), from one profile, one for each well, or a function of x that gives either."""
    starts = numbers("initial", initial(wells.x) if callable(initial) else initial)
    shape = (len(wells), wells.x.size)
    if starts.shape not in (shape, shape[1:], ()):
        raise InputError(
            f"initial has shape {starts.shape}. It must be one profile of {shape[1]} positions, "
            f"or one for each replicate: {shape}"
        )
    if not np.isfinite(starts).all():
        raise InputError("initial must hold finite numbers, with no gaps")
    return np.broadcast_to(starts, shape)


def solve_well(
    form: Form,
    xi: NDArray,
    start: NDArray,
    wells: Ensemble,
    lag: float,
    ends: HeldEnds | None = None,
) -> NDArray:
    """u (t, x) at the times and positions of `wells`, on a grid that is fine enough.

    Args:
        form, xi: The equation and its coefficients.
        start: The profile at the first time.
        wells: Gives the times and positions.
        lag: For this long after the first time, nothing changes.
        ends: What observed ends follow.
    """
    times = wells.t - wells.t[0]
    ceiling = BLOWN_UP**2 * (np.abs(start).max() or 1.0)  # growth from very few cells is no blow-up

    @cache
    def solve(refinement: int) -> NDArray | None:
        solver = WellSolver(
            form, wells.x, start, times, refinement=refinement, ceiling=ceiling, ends=ends
        )
        return solver(xi, lag)

    u = solve(coarsest_accurate(solve, within(ACCURACY)))
    if u is None:
        text = equation(dict(zip(form.terms, xi, strict=True)))
        raise InferenceError(f"the solution of {text} blows up before t = {wells.t[-1]:g}")
    return u
