"""Compiled time steps. `reference.LibraryPDE` is the same equation, written to be read.

The equation arrives as two tables of polynomial coefficients, indexed [order, power]:

    u_t = sum over d of  D^d inner_d(u) + outer_d(u) D^d u,        D = d/dx,

with each D^d as the diagonals of its matrix. So this module knows no grid, geometry or boundary,
and is compiled once for all equations.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ..jit import cached_njit

RK4_STABLE = 2.5  # classical Runge-Kutta is stable while step * rate < 2.78
GROWTH_MARGIN = 20.0  # growth is not damped, so accuracy asks for steps this much shorter
LEAST_STEPS = 16
FIRST_STEPS = 20  # steps lengthen over about this many, to resolve a sharp initial profile
# Chebyshev steps of s stages are stable while step * rate < 0.65 (s^2 - 1), with this damping
# (Sommeijer, Shampine and Verwer, 1998). The rate may rise during a step, so we use less.
CHEBYSHEV_STABLE, DAMPING = 0.55, 2 / 13
RAMP = 0.3  # such steps hardly damp ripples, so each is at most this share of the time so far
MAX_STAGES = 200  # round-off grows as the square of the stages

Equation = tuple[NDArray, NDArray, NDArray]  # tables, diagonals, and each wall's share of a flux


# Rows of the work array. Slices would cost more than the arithmetic, so rows go by number, and an
# unsigned offset tells the compiler that an index is never negative.
FIELD, DERIVATIVE, STAGE, SLOPE, TOTAL, FIRST, ROWS = range(7)
_offset = np.uint64


@njit(inline="always")
def _polynomial(
    tables: NDArray, kind: int, order: int, degree: int, n: int, work: NDArray, row: int, shift: int
) -> None:
    """Write one of the tables' polynomials of the stage into `row`, by Horner's rule."""
    top, second = tables[kind, order, max(degree, 1)], tables[kind, order, max(degree, 1) - 1]
    for i in range(n):
        work[row, _offset(i + shift)] = top * work[STAGE, i] + second
    for power in range(degree - 2, -1, -1):
        constant = tables[kind, order, power]
        for i in range(n):
            j = _offset(i + shift)
            work[row, j] = work[row, j] * work[STAGE, i] + constant


@njit(inline="always")
def _add_derivative(
    diagonals: NDArray, kind: int, order: int, n: int, work: NDArray, row: int
) -> None:
    """Add a derivative of the field to `row`."""
    reach, span = diagonals.shape[2] // 2, (order + 1) // 2
    for k in range(reach):  # only periodic ends give these a weight
        work[FIELD, k], work[FIELD, n + reach + k] = work[FIELD, n + k], work[FIELD, reach + k]
    for i in range(n):
        work[row, i] += (
            diagonals[kind, order, reach - 1, i] * work[FIELD, _offset(i + reach - 1)]
            + diagonals[kind, order, reach, i] * work[FIELD, _offset(i + reach)]
            + diagonals[kind, order, reach + 1, i] * work[FIELD, _offset(i + reach + 1)]
        )
    for far in range(2, span + 1):
        for k in (reach - far, reach + far):
            for i in range(n):
                work[row, i] += diagonals[kind, order, k, i] * work[FIELD, _offset(i + k)]


@cached_njit()
def _degrees(tables: NDArray) -> NDArray:
    """The degree of each polynomial, or -1 where it is zero."""
    degrees = np.full(tables.shape[:2], -1)
    for kind, order, power in np.ndindex(tables.shape):
        if tables[kind, order, power] != 0:
            degrees[kind, order] = power
    return degrees


@njit(inline="always")
def _right_side(
    tables: NDArray, degrees: NDArray, diagonals: NDArray, walls: NDArray, n: int, work: NDArray
) -> None:
    """The slope u_t at the stage."""
    reach = diagonals.shape[2] // 2
    _polynomial(tables, 0, 0, degrees[0, 0], n, work, SLOPE, 0)
    for i in range(n):
        work[SLOPE, i] *= diagonals[0, 0, reach, i]  # zero in cells that are held
    for order in range(1, tables.shape[1]):
        if degrees[0, order] >= 0:
            _polynomial(tables, 0, order, degrees[0, order], n, work, FIELD, reach)
            _add_derivative(diagonals, 0, order, n, work, SLOPE)
        if degrees[1, order] >= 0:
            for i in range(n):
                work[FIELD, _offset(i + reach)], work[DERIVATIVE, i] = work[STAGE, i], 0.0
            _add_derivative(diagonals, 1, order, n, work, DERIVATIVE)
            _polynomial(tables, 1, order, degrees[1, order], n, work, FIELD, 0)
            for i in range(n):
                work[SLOPE, i] += work[FIELD, i] * work[DERIVATIVE, i]
    # A closed end also stops what u^p u_x would carry through it, which is u^(p + 1) / (p + 1).
    for power in range(1, degrees[1, 1] + 1):
        for wall, i in enumerate((0, n - 1)):
            flux = tables[1, 1, power] * work[STAGE, i] ** (power + 1) / (power + 1)
            work[SLOPE, i] += walls[wall] * flux


@cached_njit()
def _fastest_rates(tables: NDArray, dx: float, low: float, high: float) -> tuple[float, float]:
    """Bounds on the linearised equation's eigenvalues while u lies in [low, high].

    The first is for growth and transport, and the second for the terms that smooth.
    """
    lively = smoothing = 0.0
    for order in range(tables.shape[1]):
        largest = 0.0
        for k in range(5):
            u, slope, monomial = low + (high - low) * k / 4, 0.0, 1.0
            for power in range(tables.shape[2] - 1):
                inner = (power + 1) * tables[0, order, power + 1]
                slope += (inner + tables[1, order, power]) * monomial
                monomial *= u
            largest = max(largest, abs(slope))
        rate = largest * (GROWTH_MARGIN if order == 0 else 4.0 ** ((order + 1) // 2)) / dx**order
        if order and order % 2 == 0:
            smoothing += rate
        else:
            lively += rate
    return lively, smoothing


@cached_njit(error_model="numpy")
def _runge_kutta(
    equation: Equation, degrees: NDArray, u: NDArray, dt: float, work: NDArray
) -> None:
    tables, diagonals, walls = equation
    for i in range(u.size):
        work[STAGE, i], work[TOTAL, i] = u[i], u[i]
    for k in range(4):
        _right_side(tables, degrees, diagonals, walls, u.size, work)
        weight = dt / 6 if k == 0 or k == 3 else dt / 3
        ahead = dt / 2 if k < 2 else dt
        for i in range(u.size):
            work[TOTAL, i] += weight * work[SLOPE, i]
            work[STAGE, i] = u[i] + ahead * work[SLOPE, i]
    for i in range(u.size):
        u[i] = work[TOTAL, i]


@cached_njit(error_model="numpy")
def _chebyshev(
    equation: Equation, degrees: NDArray, u: NDArray, dt: float, stages: int, work: NDArray
) -> None:
    """One second-order Runge-Kutta-Chebyshev step, in the notation of its authors."""
    tables, diagonals, walls = equation
    w0 = 1 + DAMPING / stages**2
    T, dT, ddT = np.ones(stages + 1), np.zeros(stages + 1), np.zeros(stages + 1)
    T[1], dT[1] = w0, 1.0
    for j in range(2, stages + 1):
        T[j] = 2 * w0 * T[j - 1] - T[j - 2]
        dT[j] = 2 * w0 * dT[j - 1] - dT[j - 2] + 2 * T[j - 1]
        ddT[j] = 2 * w0 * ddT[j - 1] - ddT[j - 2] + 4 * dT[j - 1]
    w1 = dT[stages] / ddT[stages]
    last_b = older_b = ddT[2] / dT[2] ** 2

    for i in range(u.size):
        work[STAGE, i], work[TOTAL, i] = u[i], u[i]  # TOTAL holds the stage before the last
    for j in range(1, stages + 1):
        _right_side(tables, degrees, diagonals, walls, u.size, work)
        if j == 1:
            for i in range(u.size):
                work[FIRST, i] = work[SLOPE, i]
                work[STAGE, i] += last_b * w1 * dt * work[SLOPE, i]
            continue
        b = ddT[j] / dT[j] ** 2
        mu, nu, push = 2 * b * w0 / last_b, -b / older_b, 2 * b * w1 / last_b * dt
        pull = (1 - last_b * T[j - 1]) * push
        for i in range(u.size):
            mixed = (1 - mu - nu) * u[i] + mu * work[STAGE, i] + nu * work[TOTAL, i]
            work[TOTAL, i] = work[STAGE, i]
            work[STAGE, i] = mixed + push * work[SLOPE, i] - pull * work[FIRST, i]
        older_b, last_b = last_b, b
    for i in range(u.size):
        u[i] = work[STAGE, i]


@cached_njit(nogil=True, error_model="numpy")
def integrate(
    equation: Equation,
    dx: float,
    times: NDArray,
    ceiling: float,
    max_work: int,
    pace: int,
    out: NDArray,
) -> int:
    """Fill ``out[1:]`` from ``out[0]``. Returns the work, or -1 on failure. See `Scheme`."""
    tables, diagonals, _ = equation
    u, degrees = out[0].copy(), _degrees(tables)
    work = np.empty((ROWS, u.size + diagonals.shape[2]))
    longest = (times[-1] - times[0]) / max(pace, LEAST_STEPS)
    now, steps, spent, limit, rate = times[0], 0, 0, 0.0, 0.0

    for frame in range(1, times.size):
        while now < times[frame]:
            if pace or steps % 4 == 0:
                low, high = u.min(), u.max()
                if not (-ceiling <= low and high <= ceiling) or spent > max_work:
                    return -1
                lively, smoothing = _fastest_rates(tables, dx, low, high)
                rate = max(lively + smoothing, 1e-300)
                limit = RK4_STABLE / rate
                if pace and smoothing > 4 * lively:
                    stable = CHEBYSHEV_STABLE * (MAX_STAGES**2 - 1) / rate
                    accurate = min(RK4_STABLE / max(lively, 1e-300), RAMP * (now - times[0]))
                    limit = max(limit, min(accurate, stable))
                limit = min(limit * min(1.0, (steps + 4) / FIRST_STEPS), longest)
                if not limit > 0:
                    return -1
            left = times[frame] - now
            # A paced step varies smoothly with the coefficients, which least squares needs.
            dt = min(limit, left) if pace else left / np.ceil(left / limit)
            if pace and dt * rate > 1.01 * RK4_STABLE:
                stages = int(np.ceil(np.sqrt(dt * rate / CHEBYSHEV_STABLE + 1)))
                _chebyshev(equation, degrees, u, dt, stages, work)
            else:
                stages = 4
                _runge_kutta(equation, degrees, u, dt, work)
            now = times[frame] if dt == left else now + dt
            steps, spent = steps + 1, spent + stages
        for i in range(u.size):
            out[frame, i] = u[i]
    return spent if np.all(np.abs(u) <= ceiling) else -1
