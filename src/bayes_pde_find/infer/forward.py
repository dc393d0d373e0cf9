"""Forward models: what ABC runs to turn coefficients into profiles."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..data.ensemble import Ensemble, numbers
from ..errors import InferenceError, InputError
from ..solve.solver import OVERSHOOT, Solver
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


def forward_model(
    terms: Sequence[str],
    data: Ensemble,
    start: NDArray,
    times: NDArray,
    *,
    forward: Forward | None = None,
    boundary: str = "zero-flux",
    max_steps: int = MAX_STEPS,
) -> Solver | Simulator:
    """What gives the profiles that are compared with `data`. `algorithm2` describes the rest."""
    if forward is not None:
        return Simulator(forward, terms, start, times)
    return Solver(
        terms,
        start,
        times,
        dx=data.dx,
        x=data.x,
        boundary=boundary,
        ceiling=OVERSHOOT * np.abs(data.u.mean(axis=0)).max(),
        max_steps=max_steps,
    )


def py_pde_forward(
    dx: float = 1.0, boundary: str = "zero-flux", first_x: float | None = None
) -> Forward:
    """A `forward` in which py-pde makes each solve: slower than the stepper, with its answers.

    Args:
        dx: The spacing of the data's positions.
        boundary: As in `Form`.
        first_x: The first of those positions. Only a term in x needs it.
    """

    def on_py_pde(
        coefficients: Mapping[str, float], start: NDArray, times: NDArray, rng: object
    ) -> NDArray | None:
        from ..solve.reference import solve_with_py_pde

        if first_x is None and any("x" in Term.parse(name).variables for name in coefficients):
            raise InputError("a term depends on x, so py_pde_forward needs first_x=data.x[0]")
        left = 0.0 if first_x is None else first_x - dx / 2
        try:
            return solve_with_py_pde(coefficients, start, times, dx, boundary, left=left)
        except InferenceError:  # it blew up
            return None

    return on_py_pde
