"""Terms and coefficients in, u(t, x) out, on py-pde's grids and operators.

`reference` lets py-pde do the whole solve. `Solver` gives the same answer in a fraction of a
millisecond, for the thousands of solves of ABC.
"""

from ..equation import BOUNDARIES
from .solver import Solver, solve

__all__ = ["BOUNDARIES", "Solver", "solve"]
