"""Runge-Kutta steps around py-pde's compiled operators, on a grid of unit spacing.

The equation arrives as two tables of polynomial coefficients, indexed [order, power]:

    u_t = sum over d of  D^d inner_d(u) + outer_d(u) D^d u,        D = d/dx.

The operators arrive as function pointers. So this module is compiled once and kept on disk, and
a new grid compiles only py-pde's two stencils.
"""

import threading
from functools import cache
from typing import Any

import numpy as np
from numba import njit, types
from numpy.typing import NDArray

ZERO_FLUX, ZERO_GRADIENT, PERIODIC, FIXED = range(4)
STABLE = 2.5  # classical RK4 is stable while step * rate < 2.78

_vector, _table = types.float64[::1], types.float64[:, ::1]
_STENCIL = types.void(_vector, _vector)
_stencil = types.FunctionType(_STENCIL)
_compiling = threading.Lock()


class _Stencil(types.WrapperAddressProtocol):
    """A py-pde operator, whose address is looked up once instead of at every solve."""

    def __init__(self, operator: Any) -> None:
        operator.compile(_STENCIL)
        self._compiled = types.CompileResultWAP(operator.get_compile_result(_STENCIL))
        self._numba_type_ = _stencil

    def __wrapper_address__(self) -> int:
        return self._compiled.__wrapper_address__()

    def signature(self) -> Any:
        return _STENCIL


@cache
def _stencils(cells: int) -> tuple[_Stencil, ...]:
    import pde

    grid, backend = pde.UnitGrid([cells]), pde.get_backend("numba")
    return tuple(
        _Stencil(backend.get_operator_info(grid, name).factory(grid))
        for name in ("d_dx", "laplace")
    )


def stencils(cells: int) -> tuple[_Stencil, ...]:
    """py-pde's first and second derivative on `cells` cells, with a ghost cell at each end."""
    with _compiling:
        return _stencils(cells)


@njit(inline="always")
def _polynomial(row: NDArray, degree: int, u: NDArray, out: NDArray) -> None:
    top = row[degree]
    for i in range(u.size):
        out[i] = top
    for power in range(degree - 1, -1, -1):
        constant = row[power]
        for i in range(u.size):
            out[i] = out[i] * u[i] + constant


@njit(cache=True)
def _degrees(table: NDArray) -> NDArray:
    degrees = np.full(table.shape[0], -1)
    for order in range(table.shape[0]):
        for power in range(table.shape[1]):
            if table[order, power] != 0:
                degrees[order] = power
    return degrees


@njit(cache=True)
def _fastest_rate(inner: NDArray, outer: NDArray, low: float, high: float) -> float:
    """A bound on the linearised equation's eigenvalues while u lies in [low, high]."""
    rate = 0.0
    for order in range(inner.shape[0]):
        largest = 0.0
        for k in range(5):
            u, slope, monomial = low + (high - low) * k / 4, 0.0, 1.0
            for power in range(inner.shape[1] - 1):
                slope += ((power + 1) * inner[order, power + 1] + outer[order, power]) * monomial
                monomial *= u
            largest = max(largest, abs(slope))
        # Growth and transport are not damped, so accuracy asks for shorter steps than stability.
        rate += largest * (20.0 if order == 0 else 4.0 ** ((order + 1) // 2))
    return rate


@njit(cache=True)
def _wall_flux(inner: NDArray, outer: NDArray, u: float) -> float:
    """The transport that the first-derivative terms would carry through an open end."""
    flux, monomial = 0.0, 1.0
    for power in range(inner.shape[1]):
        flux += (inner[1, power] + outer[1, power] * u / (power + 1)) * monomial
        monomial *= u
    return flux


@njit(
    types.boolean(
        _stencil, _stencil, _table, _table, types.int64, _vector, types.float64, types.int64, _table
    ),
    cache=True,
    nogil=True,
    error_model="numpy",
)
def integrate(
    gradient: Any,
    laplace: Any,
    inner: NDArray,
    outer: NDArray,
    boundary: int,
    times: NDArray,
    ceiling: float,
    max_steps: int,
    out: NDArray,
) -> bool:
    """Fill ``out[1:]`` from ``out[0]``. False if |u| passes `ceiling` or the steps run out."""
    n = out.shape[1]
    u, stage, slope, total = out[0].copy(), np.empty(n), np.empty(n), np.empty(n)
    padded, derivative, factor = np.empty(n + 2), np.empty(n), np.empty(n)
    field = padded[1:-1]
    inner_degree, outer_degree = _degrees(inner), _degrees(outer)
    now, steps, limit = times[0], 0, 0.0

    for frame in range(1, times.size):
        while now < times[frame]:
            if steps % 4 == 0:
                low, high = u.min(), u.max()
                if not (-ceiling <= low and high <= ceiling) or steps > max_steps:
                    return False
                limit = STABLE / max(_fastest_rate(inner, outer, low, high), 1e-300)
                # Short first steps resolve a sharp initial profile.
                limit *= min(1.0, (steps + 4) / 20)
                limit = min(limit, (times[-1] - times[0]) / 16)
            pieces = np.ceil((times[frame] - now) / limit)
            dt = (times[frame] - now) / pieces
            for i in range(n):
                stage[i], total[i] = u[i], u[i]

            for k in range(4):
                _polynomial(inner[0], max(inner_degree[0], 0), stage, slope)
                for order in range(1, inner.shape[0]):
                    for product in (False, True):
                        degree = outer_degree[order] if product else inner_degree[order]
                        if degree < 0:
                            continue
                        if product:
                            for i in range(n):
                                field[i] = stage[i]
                        else:
                            _polynomial(inner[order], degree, stage, field)
                        for remaining in range(order, 0, -2):
                            if remaining < order:
                                for i in range(n):
                                    field[i] = derivative[i]
                            padded[0] = padded[n] if boundary == PERIODIC else padded[1]
                            padded[n + 1] = padded[1] if boundary == PERIODIC else padded[n]
                            if remaining == 1:
                                gradient(padded, derivative)
                            else:
                                laplace(padded, derivative)
                        if product:
                            _polynomial(outer[order], degree, stage, factor)
                            for i in range(n):
                                slope[i] += factor[i] * derivative[i]
                        else:
                            for i in range(n):
                                slope[i] += derivative[i]
                if boundary == ZERO_FLUX:
                    slope[0] += _wall_flux(inner, outer, stage[0])
                    slope[n - 1] -= _wall_flux(inner, outer, stage[n - 1])
                elif boundary == FIXED:
                    slope[0] = slope[n - 1] = 0.0
                weight = dt / 6 if k == 0 or k == 3 else dt / 3
                ahead = dt / 2 if k < 2 else dt
                for i in range(n):
                    total[i] += weight * slope[i]
                    stage[i] = u[i] + ahead * slope[i]

            for i in range(n):
                u[i] = total[i]
            now = times[frame] if pieces == 1 else now + dt
            steps += 1
        for i in range(n):
            out[frame, i] = u[i]
    return bool(np.all(np.abs(u) <= ceiling))
