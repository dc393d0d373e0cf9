"""Forward models: what ABC runs to turn coefficients into profiles."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..data.ensemble import Ensemble, numbers
from ..equation import BOUNDARIES, ends_of
from ..errors import InferenceError, InputError, check_positive
from ..solve.solver import OVERSHOOT, Solver, checked, default_ceiling
from ..terms import Term

MAX_STEPS = 100_000  # a stable solve of one of the paper's cases takes a few hundred

Forward = Callable[[Mapping[str, float], NDArray, NDArray, np.random.Generator], NDArray | None]


@dataclass(frozen=True)
class Simulator:
    """Runs a forward model for a vector of coefficients, as `Solver` solves the PDE for one.

    Args:
        forward: ``f(coefficients, start, times, rng)``. See `algorithm2`.
        terms: The names of the coefficients.
        start: The profile at ``times[0]``.
        times: When the model must give u.
    """

    forward: Forward
    terms: Sequence[str]
    start: NDArray
    times: NDArray

    def __call__(self, xi: NDArray, rng: np.random.Generator | None = None) -> NDArray | None:
        """u (t, x), or None if the model rejects `xi`. Within ABC, `rng` is the draw's own."""
        if rng is None:
            from .engine import generator

            rng = generator.get()
        coefficients = dict(zip(self.terms, xi.tolist(), strict=True))
        # It gets copies, so that a model which steps its start in place harms no later draw.
        result = self.forward(coefficients, self.start.copy(), self.times.copy(), rng)
        if result is None:
            return None
        u = numbers("what forward returns", result)
        if u.shape != (self.times.size, self.start.size):
            raise InputError(
                f"forward returned shape {u.shape}, and must return (time, x), here "
                f"{(self.times.size, self.start.size)}: a row for each time, the start's included"
            )
        return u if np.isfinite(u).all() else None


@dataclass(frozen=True)
class PyPdeForward:
    """What `py_pde_forward` returns. `ceiling` and `max_steps` are as in `Solver`."""

    dx: float
    boundary: str
    first_x: float | None
    ceiling: float | None = None
    max_steps: int = MAX_STEPS

    def check_positions(self, data: Ensemble) -> None:
        """Refuse data that lie elsewhere, whose coefficients would come out in the wrong units."""
        first_x = data.x[0] if self.first_x is None else self.first_x
        if not np.allclose([self.dx, first_x], [data.dx, data.x[0]], rtol=0, atol=1e-3 * data.dx):
            raise InputError(
                f"these data need py_pde_forward(dx={data.dx:g}, first_x={data.x[0]:g})"
            )

    def __call__(
        self, coefficients: Mapping[str, float], start: NDArray, times: NDArray, rng: object = None
    ) -> NDArray | None:
        from ..solve.compiled import solve_compiled  # py-pde is slow to load
        from ..solve.reference import solve_with_py_pde

        start, times = checked(start, times)
        terms = [Term.parse(name) for name in coefficients]
        if all(term.polynomial for term in terms):
            return solve_compiled(
                coefficients,
                start,
                times,
                dx=self.dx,
                boundary=self.boundary,
                ceiling=self.ceiling or default_ceiling(start),
                max_steps=self.max_steps,
            )
        if self.first_x is None and any("x" in term.variables for term in terms):
            raise InputError("a term depends on x, so py_pde_forward needs first_x=data.x[0]")
        left = 0.0 if self.first_x is None else self.first_x - self.dx / 2
        try:
            return solve_with_py_pde(coefficients, start, times, self.dx, self.boundary, left=left)
        except InferenceError:  # it blew up
            return None


def forward_model(
    terms: Sequence[str],
    data: Ensemble,
    start: NDArray,
    times: NDArray,
    *,
    forward: Forward | None = None,
    boundary: str = "zero-flux",
    max_steps: int = MAX_STEPS,
    overshoot: float = OVERSHOOT,
    seed: int | None = None,
) -> Callable[[NDArray], NDArray | None]:
    """What gives the profiles that are compared with `data`.

    A solution has blown up at `overshoot` times the data's peak. Outside ABC, `seed` fixes the
    noise of a random `forward`. `algorithm2` describes the rest.
    """
    ceiling = overshoot * np.abs(data.u.mean(axis=0)).max()
    if isinstance(forward, PyPdeForward):
        forward.check_positions(data)
        forward = replace(forward, ceiling=ceiling, max_steps=max_steps)
    if forward is not None:
        simulator = Simulator(forward, terms, start, times)
        return simulator if seed is None else partial(simulator, rng=np.random.default_rng(seed))
    return Solver(
        terms,
        start,
        times,
        dx=data.dx,
        x=data.x,
        boundary=boundary,
        ceiling=ceiling,
        max_steps=max_steps,
    )


def py_pde_forward(
    dx: float = 1.0, boundary: str = "zero-flux", first_x: float | None = None
) -> Forward:
    """A `forward` in which py-pde's adaptive Runge-Kutta solver makes each solve.

    py-pde compiles the equation at the first solve, in about ten seconds, and a solve then takes
    about a millisecond. An equation with a term that is no polynomial in u is not compiled, and
    takes some hundred times as long.

    Args:
        dx: The spacing of the data's positions.
        boundary: As in `Form`.
        first_x: The first of those positions. Only a term in x needs it.
    """
    check_positive("dx", dx)
    ends_of(boundary, BOUNDARIES)
    return PyPdeForward(dx, boundary, first_x)
