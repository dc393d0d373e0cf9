"""Terms and coefficients in, u(t, x) out, by the method of lines on py-pde's grids and operators.

- `reference`: the equation written to be read, which py-pde solves on any of its grids.
- `solver`: `Solver` and `solve`, which give the same answer in a fraction of a millisecond, for
  the thousands of solves of ABC. The compiled `stepper` does the work. It reads `tables`, made of
  py-pde's `operators` and of a `program` for the terms that are not polynomials.
"""

from .solver import Solver, solve

__all__ = ["Solver", "solve"]
