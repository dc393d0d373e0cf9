"""py-pde's finite differences, read out as sparse matrices for the compiled stepper."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse


@dataclass(frozen=True)
class Grid:
    """`cells` cells of width `dx`. `left` is the first one's outer edge, if x is a radius."""

    cells: int
    dx: float
    left: float = 0.0

    def for_py_pde(self, geometry: str, periodic: bool = False) -> Any:
        import pde

        bounds = (self.left, self.left + self.cells * self.dx)
        if geometry == "radial":
            return pde.PolarSymGrid(bounds, self.cells)
        return pde.CartesianGrid([bounds], self.cells, periodic=periodic)


def _weights(grid: Any, name: str) -> sparse.csr_array:
    """(cell, cell with a ghost at each end): the weights of one of py-pde's operators.

    A cell's stencil spans three cells, so three combs show all the weights. The operator is run
    as plain Python, since compiling it would take a thousand times longer than those three calls.
    """
    import pde

    info, (cells,) = pde.get_backend("numba").get_operator_info(grid, name), grid.shape
    operator: Any = info.factory(grid)
    responses, rows = np.empty((3, cells)), np.arange(cells)
    for phase, out in enumerate(responses):
        comb = (np.arange(cells + 2) % 3 == phase).astype(float)
        getattr(operator, "py_func", operator)(comb[None] if info.rank_in else comb, out)
    diagonals = [responses[(rows + offset) % 3, rows] for offset in range(3)]
    return sparse.diags_array(diagonals, offsets=range(3), shape=(cells, cells + 2)).tocsr()


def _ghosts(cells: int, periodic: bool, signs: tuple[int, int] = (1, 1)) -> sparse.csr_array:
    """Pads a profile with the far end's value, or else with its own end's times a sign."""
    first, last = (cells - 1, 0) if periodic else (0, cells - 1)
    places = (np.arange(cells + 2), [first, *range(cells), last])
    return sparse.csr_array(([signs[0], *np.ones(cells), signs[1]], places))


@lru_cache(maxsize=64)
def derivatives(grid: Grid, geometry: str, boundary: str, highest: int) -> list[sparse.csr_array]:
    """The matrices of the derivatives of order 0 to `highest`.

    An odd derivative is the divergence of a flux. At a closed end, and at a colony's centre, the
    flux's ghost is its negative, so that nothing crosses.
    """
    periodic, radial = boundary == "periodic", geometry == "radial"
    theirs = grid.for_py_pde(geometry)
    outer = -1 if boundary == "zero-flux" else 1
    signs = (-1 if radial and grid.left == 0 else outer, outer)
    divergence = _weights(theirs, "divergence") @ _ghosts(grid.cells, periodic, signs)
    laplace = _weights(theirs, "laplace") @ _ghosts(grid.cells, periodic)
    matrices = [sparse.eye_array(grid.cells, format="csr")]
    for order in range(1, highest + 1):
        matrices.append(divergence @ matrices[-1] if order % 2 else laplace @ matrices[-2])
    return matrices


def bands(matrix: sparse.csr_array, reach: int) -> NDArray:
    """(offset from -`reach` to `reach`, cell): the diagonals, wrapped around at the ends."""
    entries, cells = matrix.tocoo(), matrix.shape[0]
    offsets = (entries.col - entries.row + cells // 2) % cells - cells // 2
    out = np.zeros((2 * reach + 1, cells))
    np.add.at(out, (offsets + reach, entries.row), entries.data)
    return out
