"""Terms and coefficients in, u(t, x) out, by the method of lines on py-pde's grids and operators.

- `reference`: the equation written to be read, which py-pde solves on any of its grids.
- `compiled`: the same on a line, which py-pde compiles once, for the thousands of solves of ABC.
- `solver`: `Solver` and `solve`, which give the same answer several times faster, with no wait.
  The compiled `stepper` does the work. It reads `tables`, made of py-pde's `operators` and of a
  `program` for the terms that are not polynomials.
"""

from .solver import Solver, solve

__all__ = ["Solver", "solve"]
