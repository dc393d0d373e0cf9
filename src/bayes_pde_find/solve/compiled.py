"""The library's equation, which py-pde compiles once and then solves for any coefficients.

py-pde builds an equation's constants into its solver, and that takes about ten seconds. So here
the coefficients are data. They travel in the state, in the rows below u, and never change.
"""

import threading
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pde
from numpy.typing import NDArray

from ..equation import Form
from ..terms import PAPER_LIBRARY, Term
from .reference import FIRST_STEP

TOLERANCE = 1e-5  # the error that one step may make, as a share of the start's height
CEILING, STEPS_LEFT = range(2)  # the places of a solve's limits
_ONE_AT_A_TIME = threading.Lock()  # a solver keeps its state and its step between calls


class CompiledPDE(pde.PDEBase):
    """`LibraryPDE` for polynomial terms on a line of unit cells, in loops that numba compiles."""

    def __init__(self, form: Form) -> None:
        super().__init__()
        self.form = form

    def evolution_rate(self, state: Any, t: float = 0) -> Any:
        raise NotImplementedError("this equation is for py-pde's numba backend")

    def make_evolution_rate(self, state: Any, backend: Any) -> Callable:
        """The function that gives u_t in its first row, and zeros in the others."""
        (cells,) = state.grid.shape
        laplace = state.grid.make_operator_no_bc("laplace", backend=backend)
        gradient = state.grid.make_operator_no_bc("d_dx", backend=backend)
        terms = np.array([(term.factor, term.order, term.power) for term in self.form.parsed])
        ends = np.array([0, cells - 1])
        ghosts = ends[::-1].copy() if "periodic" in self.form.ends else ends
        walls = np.array([1, -1]) * [kind == "zero-flux" for kind in self.form.ends]
        held = ends[[kind == "fixed" for kind in self.form.ends]]

        @backend.compile_function
        def differentiate(operator_order: int, values: NDArray, padded: NDArray) -> None:
            for i in range(cells):
                padded[i + 1] = values[i]
            padded[0] = values[ghosts[0]]
            padded[-1] = values[ghosts[1]]
            if operator_order == 2:
                laplace(padded, values)
            else:
                gradient(padded, values)

        def rate(data: NDArray, t: float) -> NDArray:
            u_t = np.zeros(data.shape)
            u = np.empty(cells)
            values = np.empty(cells)
            padded = np.empty(cells + 2)
            for i in range(cells):
                u[i] = data[0, i]
            for k in range(len(terms)):
                coefficient = data[1 + k // cells, k % cells]
                if coefficient == 0:
                    continue
                factor, order, power = terms[k, 0], terms[k, 1], terms[k, 2]
                for i in range(cells):
                    values[i] = coefficient
                for _ in range(power):
                    for i in range(cells):
                        values[i] *= u[i]
                for _ in range(order // 2):
                    differentiate(2, values, padded)
                if order % 2:
                    if factor == 0 or order == 1:  # a closed end gives back the term's flux
                        for side in range(2):
                            i = ends[side]
                            u_t[0, i] += walls[side] * values[i] * u[i] ** factor / (factor + 1)
                    differentiate(1, values, padded)
                for _ in range(factor):
                    for i in range(cells):
                        values[i] *= u[i]
                for i in range(cells):
                    u_t[0, i] += values[i]
            for i in held:
                u_t[0, i] = 0
            return u_t

        return rate

    def make_post_step_hook(self, state: Any, backend: Any = "numba") -> tuple[Callable, NDArray]:
        """Ends a solve that passes its limits, by clearing the state. An exception would leak."""

        def watch(data: NDArray, t: float, limits: NDArray) -> tuple[NDArray, NDArray]:
            limits[STEPS_LEFT] -= 1
            for value in data[0]:
                if abs(value) > limits[CEILING]:
                    limits[STEPS_LEFT] = -1
            if limits[STEPS_LEFT] < 0:
                data[:] = 0
            return data, limits

        return watch, np.zeros(2)


@lru_cache(maxsize=8)
def _compiled(form: Form, cells: int) -> tuple[Any, Callable, Any]:
    """py-pde's adaptive Runge-Kutta solver, its stepper, and a state for it."""
    grid = pde.UnitGrid([cells])
    rows = 1 + int(np.ceil(len(form.terms) / cells))
    state = pde.FieldCollection([pde.ScalarField(grid) for _ in range(rows)])
    solver = pde.RungeKuttaSolver(
        CompiledPDE(form), backend="numba", adaptive=True, tolerance=TOLERANCE
    )
    return solver, solver.make_stepper(state, dt=FIRST_STEP), state


def solve_compiled(
    coefficients: Mapping[str, float],
    start: NDArray,
    times: NDArray,
    *,
    dx: float,
    boundary: str,
    ceiling: float,
    max_steps: int,
) -> NDArray | None:
    """u (t, x) for polynomial terms, or None if it blows up. `Solver` describes the arguments."""
    # py-pde's tolerance is absolute, so it solves in units of the height, a cell and the duration.
    height = np.abs(start).max() or 1.0
    duration = times[-1] - times[0] or 1.0
    clock = (times - times[0]) / duration
    scaled = dict.fromkeys(PAPER_LIBRARY, 0.0)  # so that its subsets share one compilation
    for name, value in coefficients.items():
        term = Term.parse(name)
        scaled[term.name] = scaled.get(term.name, 0.0) + value / term.unit(height, dx, duration)

    limits = np.array([ceiling / height, max_steps], dtype=float)
    u = np.empty((times.size, start.size))
    u[0] = start
    with _ONE_AT_A_TIME:
        solver, advance, state = _compiled(Form(tuple(scaled), boundary=boundary), start.size)
        state.data[0] = start / height
        state.data[1:].flat[: len(scaled)] = list(scaled.values())
        solver.info.update(dt=FIRST_STEP, post_step_data=limits)
        for frame in range(1, times.size):
            try:
                if clock[frame] > clock[frame - 1]:
                    advance(state, clock[frame - 1], clock[frame])
            except RuntimeError:  # no step was short enough
                return None
            u[frame] = height * state.data[0]
    return u if limits[STEPS_LEFT] >= 0 else None
