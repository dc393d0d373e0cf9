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

    @property
    def centres(self) -> NDArray:
        return self.left + self.dx * (np.arange(self.cells) + 0.5)

    def starts_at_centre(self, geometry: str) -> bool:
        """Whether the left edge is a disc's centre, which is no end."""
        return geometry == "radial" and self.left == 0

    def for_py_pde(self, geometry: str, periodic: bool = False) -> Any:
        """The same cells, as one of py-pde's grids."""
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


def _radial_divergence(grid: Grid) -> sparse.csr_array:
    """(cell, cell with a ghost at each end): the flow out of each ring, over its area.

    py-pde's polar divergence is F' + F/r, which does not conserve mass. These finite volumes do,
    as its polar Laplacian does. The flux at a face is the mean of those on either side.
    """
    faces = grid.left + grid.dx * np.arange(grid.cells + 1)
    inner, outer = (radii / (2 * grid.dx * grid.centres) for radii in (faces[:-1], faces[1:]))
    shape = (grid.cells, grid.cells + 2)
    return sparse.diags_array([-inner, outer - inner, outer], offsets=range(3), shape=shape).tocsr()


@lru_cache(maxsize=64)
def derivatives(
    grid: Grid, geometry: str, ends: tuple[str, ...], highest: int
) -> list[sparse.csr_array]:
    """The matrices of the derivatives of order 0 to `highest`, by central differences.

    An odd derivative is the divergence of a flux. At a closed end the flux's ghost is its
    negative, so that nothing crosses.

    Args:
        grid: The cells.
        geometry: As in `Form`.
        ends: The kinds of the two ends. All but closed and periodic ones have zero gradient.
        highest: The highest order wanted.
    """
    periodic = "periodic" in ends
    theirs = grid.for_py_pde(geometry)
    left, right = (-1 if end == "zero-flux" else 1 for end in ends)
    flow = _radial_divergence(grid) if geometry == "radial" else _weights(theirs, "divergence")
    divergence = flow @ _ghosts(grid.cells, periodic, (left, right))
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
