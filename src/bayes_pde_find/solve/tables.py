"""An equation's form on a grid, as the tables that the stepper reads."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..equation import Form
from .operators import Grid, bands, derivatives
from .program import Program


class Tables(NamedTuple):
    """All that the stepper needs to know of an equation, but for its coefficients."""

    layout: NDArray  # (kind, order, power, term): 1 where a term's coefficient goes
    bands: NDArray  # (kind, order, offset, cell): the diagonals of each derivative
    walls: NDArray  # each closed end's share of a flux
    held: tuple[int, int]  # how many cells each end holds
    program: Program  # for the terms that are not polynomials


@lru_cache(maxsize=64)
def tables(form: Form, grid: Grid, x: bytes, held: int) -> Tables:
    """Central differences for `form` on `grid`.

    Args:
        form, grid: The equation, and its cells.
        x: The value of x in the terms for each cell, as bytes, which the cache can compare.
        held: How many cells a fixed end holds.
    """
    terms = form.parsed
    highest = max([1, *(term.order for term in terms)])
    powers = max([3, *(term.power + term.factor for term in terms)]) + 1  # a cubic at least
    layout = np.zeros((2, highest + 1, powers, len(terms)))
    for k, term in enumerate(terms):
        if term.polynomial:
            layout[int(term.is_product), term.order, term.factor or term.power, k] = 1

    left, right = (held if end == "fixed" else 0 for end in form.ends)
    if grid.starts_at_centre(form.geometry):
        left = 0
    moving = np.zeros(grid.cells)
    moving[left : grid.cells - right] = 1

    def diagonals(ends: tuple[str, ...]) -> NDArray:
        matrices = derivatives(grid, form.geometry, ends, highest)
        return np.array([bands(sparse.diags_array(moving) @ m, reach) for m in matrices])

    reach = (highest + 1) // 2
    fluxes = diagonals(form.ends)
    # In a product such as u u_x, the derivative is a slope and not the divergence of a flux.
    slopes = diagonals(tuple(end.replace("zero-flux", "zero-gradient") for end in form.ends))
    walls = (fluxes - slopes)[1, reach, [0, -1]]
    program = Program(terms, np.frombuffer(x))
    return Tables(layout, np.array([fluxes, slopes]), walls, (left, right), program)
