"""Terms and coefficients in, u(t, x) out, on py-pde's grid and operators."""

from .solver import BOUNDARIES, Solver, solve

__all__ = ["BOUNDARIES", "Solver", "solve"]
