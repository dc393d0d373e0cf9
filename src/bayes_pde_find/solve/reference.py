"""The library's equation in py-pde's own terms, solved by py-pde."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pde
from numpy.typing import ArrayLike, NDArray

from ..equation import Form
from ..errors import InferenceError
from ..terms import Term, equation
from .operators import Grid
from .solver import CEILING, checked

FLAT, NOTHING = {"derivative": 0}, {"value": 0}


class LibraryPDE(pde.PDEBase):
    """``u_t = sum of coefficient * term``, for coefficients such as ``{"u_xx": 0.25}``."""

    def __init__(self, coefficients: Mapping[str, float], boundary: str = "zero-flux") -> None:
        super().__init__()
        self.terms = {Term.parse(name): value for name, value in coefficients.items() if value}
        self.boundary = boundary

    def evolution_rate(self, state: Any, t: float = 0) -> Any:
        rate = np.zeros_like(state.data)
        for term, value in self.terms.items():
            rate += value * term_values(term, state, self.boundary)
        if self.boundary == "fixed":
            rate[[0, -1]] = 0
        return pde.ScalarField(state.grid, rate)


def term_values(term: Term, u: pde.ScalarField, boundary: str) -> NDArray:
    """One term on the profile `u`, by py-pde's operators."""
    flat = "periodic" if boundary == "periodic" else FLAT
    backend = (
        "scipy" if isinstance(u.grid, pde.CartesianGrid) else "numba"
    )  # scipy compiles nothing

    def derivative(values: NDArray, order: int, ends: Any = flat) -> NDArray:
        field = pde.ScalarField(u.grid, values)
        for _ in range(order // 2):
            field = field.laplace(flat, backend=backend)
        if order % 2:
            flux = pde.VectorField(u.grid)
            flux.data[0] = field.data
            field = flux.divergence(ends, backend=backend)
        return field.data

    values = term.evaluate(u.data, derivative)
    if boundary == "zero-flux" and term.order % 2 and (term.order == 1 or not term.factor):
        # Give back what the term's flux would carry through open ends.
        flux = u.data**term.degree / (term.factor + 1)
        values = values + derivative(flux, term.order, NOTHING) - derivative(flux, term.order)
    return values


def solve_with_py_pde(
    coefficients: Mapping[str, float],
    initial: ArrayLike,
    times: ArrayLike,
    dx: float = 1.0,
    boundary: str = "zero-flux",
    geometry: str = "planar",
    left: float = 0.0,
) -> NDArray:
    """u (t, x), as `solve` gives it. Under radial `geometry`, the cells start at radius `left`."""
    form = Form(tuple(coefficients), geometry, boundary)
    start, when = checked(initial, times)
    grid = Grid(start.size, dx, left).for_py_pde(form.geometry, form.boundary == "periodic")
    model, frames = LibraryPDE(coefficients, form.boundary), [pde.ScalarField(grid, start)]
    size = np.abs(start).max() or 1.0
    solver: Any = {"solver": "scipy", "backend": "numpy", "rtol": 1e-6, "atol": 1e-8 * size}
    for span in np.diff(when):
        try:
            with np.errstate(all="ignore"):
                state = model.solve(frames[-1], float(span), tracker=None, **solver)
        except RuntimeError:
            state = None
        if not isinstance(state, pde.ScalarField) or not np.abs(state.data).max() <= CEILING * size:
            raise InferenceError(f"the solution of {equation(coefficients)} blows up")
        frames.append(state)
    return np.array([frame.data for frame in frames])
