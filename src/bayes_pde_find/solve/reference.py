"""The library's equation in py-pde's own terms, solved by py-pde.

This is the readable reference, which the tests hold the compiled stepper against. It also takes a
learned equation to py-pde's other grids (Zwicker, J. Open Source Softw. 5, 2158, 2020).
"""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pde
from numpy.typing import ArrayLike, NDArray
from pde.trackers.base import TrackerCollection

from ..equation import BOUNDARIES, Form, ends_of
from ..errors import InferenceError, InputError
from ..terms import Term, equation
from .operators import Grid
from .solver import checked, default_ceiling

FLAT, NOTHING = {"derivative": 0}, {"value": 0}
TOLERANCE = 1e-6  # the error that one step may make, as a share of the start's height
TOLERANCES = {"euler": "tolerance", "runge-kutta": "tolerance", "scipy": "atol"}  # by solver
STOPS = 200  # during a lag
FIRST_STEP = 1e-4  # as a share of the time to be solved. py-pde adapts it from there


class LibraryPDE(pde.PDEBase):
    """``u_t = sum of coefficient * term``, on any of py-pde's grids.

    Args:
        coefficients: Each term's value, such as ``{"u_xx": 0.25}``. ``_xx`` is the Laplacian.
        boundary: As in `Form`, for the ends of x. The grid is taken to be the whole sheet, so
            an open end has zero gradient, and an observed one is fixed.
        geometry: On a Cartesian grid, x and any drift run along the first axis, or else, under
            ``"radial"``, away from the origin.
        lag: Nothing changes before this time.
    """

    def __init__(
        self,
        coefficients: Mapping[str, float],
        boundary: str = "zero-flux",
        geometry: str = "planar",
        lag: float = 0.0,
    ) -> None:
        super().__init__()
        self.terms = {Term.parse(name): value for name, value in coefficients.items() if value}
        self.form = Form(tuple(coefficients), geometry, boundary)
        self.boundary, self.lag = boundary, lag

    def evolution_rate(self, state: Any, t: float = 0) -> Any:
        """u_t for the field `state` at the time `t`."""
        space = Space(state.grid, self.form)
        rate = np.zeros_like(state.data)
        if t >= self.lag:
            for term, value in self.terms.items():
                rate += value * term_values(term, state.data, t, space)
        rate[space.held] = 0
        return pde.ScalarField(state.grid, rate)

    def solve(
        self, state: Any, t_range: Any, dt: Any = None, tracker: Any = "auto", **options: Any
    ) -> Any:
        """py-pde's own, with defaults that suit a lag, and densities that are far from 1."""
        if dt is None and not options:
            options["solver"] = "scipy"  # which is the quicker, and stops just where it is told to
        if name := TOLERANCES.get(options.get("solver", "euler")):
            options.setdefault(name, TOLERANCE * (np.abs(state.data).max() or 1.0))
        if self.lag:  # while nothing changes, an adaptive step would grow until it leapt the end
            stop = pde.CallbackTracker(lambda _: None, np.linspace(0, self.lag, STOPS))
            tracker = [*TrackerCollection.from_data(tracker).trackers, stop]
        return super().solve(state, t_range, dt, tracker, **options)


class Space:
    """A py-pde grid as the terms see it: where x runs, and what happens at each side."""

    def __init__(self, grid: Any, form: Form) -> None:
        self.cartesian = isinstance(grid, pde.CartesianGrid)
        if "periodic" in form.ends and not grid.periodic[0]:
            if not self.cartesian:
                raise InputError("periodic ends need a Cartesian grid. Pass another boundary")
            grid = pde.CartesianGrid(grid.axes_bounds, grid.shape, [True, *grid.periodic[1:]])
        self.grid = grid
        places = np.moveaxis(grid.cell_coords, -1, 0)
        if self.cartesian and form.geometry == "radial":
            self.x = np.linalg.norm(places, axis=0)
            self.direction = places / np.where(self.x > 0, self.x, 1)
            kinds = [(form.ends[1],) * 2] * grid.num_axes
        else:
            self.x = places[0]
            self.direction = np.zeros_like(places)
            self.direction[0] = 1
            centre = not self.cartesian and grid.axes_bounds[0][0] == 0
            kinds = [("zero-flux" if centre else form.ends[0], form.ends[1])]
            kinds += [("zero-flux",) * 2] * (grid.num_axes - 1)

        self.held = np.zeros(grid.shape, bool)
        self.walls: dict[str, Any] = {}  # the conditions on a flux
        for axis, name in enumerate(grid.axes):
            if grid.periodic[axis]:
                self.walls[name] = "periodic"
                continue
            for side, place, kind in zip("-+", (0, -1), kinds[axis], strict=True):
                self.walls[name + side] = NOTHING if kind == "zero-flux" else FLAT
                np.moveaxis(self.held, axis, 0)[place] |= kind in ("fixed", "observed")

    def derivative(self, values: NDArray, order: int, closed: bool = False) -> NDArray:
        """Laplacians, and then a divergence if `order` is odd. `closed` applies the walls to it."""
        steps = self.grid.discretization
        square = self.cartesian and np.allclose(steps, steps[0], atol=0)
        backend = "scipy" if square else "numba"  # scipy compiles nothing
        field = pde.ScalarField(self.grid, values)
        for _ in range(order // 2):
            field = field.laplace("auto_periodic_neumann", backend=backend)
        if order % 2 == 0:
            return field.data
        sides = self.walls if closed else "auto_periodic_neumann"
        if self.cartesian:
            flux = pde.VectorField(self.grid, self.direction * field.data)
            return flux.divergence(sides, backend=backend).data
        # py-pde's polar divergence does not conserve mass, so add up the flow through each ring.
        inner, outer = (field.get_boundary_values(0, upper, sides) for upper in (False, True))
        faces = np.concatenate([[inner], (field.data[1:] + field.data[:-1]) / 2, [outer]])
        least, most = self.grid.axes_bounds[0]
        radii = np.linspace(least, most, len(faces))
        dimension = 3 if isinstance(self.grid, pde.SphericalSymGrid) else 2
        flows = faces.T * radii ** (dimension - 1)
        return (np.diff(flows) / np.diff(radii**dimension / dimension)).T


def term_values(term: Term, u: NDArray, t: float, space: Space) -> NDArray:
    """One term on the profile `u` at the time `t`, by py-pde's operators."""
    values = term.evaluate(u, space.derivative, space.x, t)
    if term.order % 2 and (not term.is_product or (term.polynomial and term.order == 1)):
        # Give back what the term's flux would carry through closed ends. u^p u_x has one too.
        flux = term.multiplier(u, space.x, t) * term.values(u, space.x, t) / (term.factor + 1)
        closed = space.derivative(flux, term.order, closed=True)
        values = values + closed - space.derivative(flux, term.order)
    return values


class _Bounded(LibraryPDE):
    """Ends a solve once it has blown up, since its steps would then shorten without end."""

    def make_post_step_hook(self, state: Any, backend: Any = "numpy") -> tuple[Callable, float]:
        def watch(u: NDArray, t: float, ceiling: float) -> tuple[NDArray, float]:
            if np.abs(u).max() > ceiling:
                raise RuntimeError("the solution has passed its ceiling")
            return u, ceiling

        return watch, default_ceiling(state.data)


def solve_with_py_pde(
    coefficients: Mapping[str, float],
    initial: ArrayLike,
    times: ArrayLike,
    dx: float = 1.0,
    boundary: str = "zero-flux",
    geometry: str = "planar",
    left: float = 0.0,
) -> NDArray:
    """u (t, x), as `solve` gives it, by py-pde's adaptive Runge-Kutta solver. Nothing is compiled.

    Args:
        coefficients: Each term's value, such as ``{"u_xx": 0.25}``.
        initial: u at ``times[0]``, on cells of width `dx`.
        times: Increasing times at which to return u. A term's t counts from the first.
        dx: The width of a cell.
        boundary: As in `Form`, but neither open nor observed.
        geometry: As in `Form`.
        left: The x of the first cell's outer edge.
    """
    periodic = "periodic" in ends_of(boundary, BOUNDARIES)
    model = _Bounded(coefficients, boundary, geometry)
    start, when = checked(initial, times)
    clock = when - when[0]
    state = pde.ScalarField(Grid(start.size, dx, left).for_py_pde(geometry, periodic), start)
    tolerance = TOLERANCE * (np.abs(start).max() or 1.0)
    solver = pde.RungeKuttaSolver(model, backend="numpy", adaptive=True, tolerance=tolerance)
    advance = solver.make_stepper(state, dt=FIRST_STEP * clock[-1])
    frames = [start]
    for begin, end in pairwise(clock):
        try:
            with np.errstate(all="ignore"):
                if end > begin:
                    advance(state, begin, end)
        except RuntimeError:
            raise InferenceError(f"the solution of {equation(coefficients)} blows up") from None
        frames.append(state.data.copy())
    return np.array(frames)
