"""Terms and coefficients in, u(t, x) out, by the method of lines on py-pde's grids and operators.

- `reference`: the equation written to be read, which py-pde solves on any of its grids.
- `solver`: `Solver` and `solve`, which give the same answer in a fraction of a millisecond, for
  the thousands of solves of ABC.
- `scheme`: an equation's form on a grid. It prepares what the stepper needs.
- `operators`: py-pde's finite differences, as matrices.
- `program`: terms that are not polynomials, as instructions.
- `stepper`: the compiled steps in time.
"""

from .solver import Solver, solve

__all__ = ["Solver", "solve"]
