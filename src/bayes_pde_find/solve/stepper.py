"""Compiled time steps. `reference.LibraryPDE` is the same equation, written to be read.

The equation arrives as two tables of polynomial coefficients, indexed [order, power], with
powers up to the third at least:

    u_t = sum over d of  D^d inner_d(u) + outer_d(u) D^d u,        D = d/dx,

with each D^d as the diagonals of its matrix. So this module knows no grid, geometry or boundary,
and is compiled once for all equations. Other terms arrive as a `program.Program`'s instructions.
"""

import math
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from .._util.jit import cached_njit

RK4_STABLE = 2.5  # classical Runge-Kutta is stable while step * rate < 2.78
GROWTH_MARGIN = 20.0  # growth is not damped, so accuracy asks for steps this much shorter
LEAST_STEPS = 16
FIRST_STEPS = 20  # steps lengthen over about this many, to resolve a sharp initial profile
# Chebyshev steps of s stages are stable while step * rate < 0.65 (s^2 - 1), with this damping
# (Sommeijer, Shampine and Verwer, 1998). The rate may rise during a step, so we use less.
CHEBYSHEV_STABLE, DAMPING = 0.55, 2 / 13
RAMP = 0.3  # such steps hardly damp ripples, so each is at most this share of the time so far
MAX_STAGES = 200  # round-off grows as the square of the stages

# The tables, the diagonals, each wall's share of a flux, and how many cells each end holds.
Equation = tuple[NDArray, NDArray, NDArray, tuple[int, int]]
INNER, OUTER = range(2)  # the kinds of table

# Expression terms: their coefficients, a line for each, the instructions, and the constant rows.
Expressions = tuple[NDArray, NDArray, NDArray, NDArray]
FROM, UNTIL, INNER_ROW, OUTER_ROW, ORDER, PRODUCT, TIMED = range(7)  # in a term's line
CODE, TARGET, LEFT, RIGHT, UNIFORM = range(5)  # in an instruction; uniform is the same in all cells
OPERATIONS = (
    *("+", "-", "*", "/", "max", "abs", "sign", "t", "log", "exp", "^", "sqrt", "min", "log10"),
    *("sin", "cos", "tan", "sinh", "cosh", "tanh"),
)
ADD, SUBTRACT, MULTIPLY, DIVIDE, MAX, ABS, SIGN, TIME, LOG, EXP, POWER, SQRT, MIN, LOG10 = range(14)
SIN, COS, TAN, SINH, COSH, TANH = range(14, 20)
# An expression's slope is a difference over these shares of the largest u. Growth has a margin,
# so it takes the wider, and then the endless slope of u log(u) at 0 does not stall the solve.
GROWTH_NUDGE, FLUX_NUDGE = 0.05, 1e-3

# Rows of the work array. Slices would cost more than the arithmetic, so rows go by number.
FIELD, STAGE, SLOPE, TOTAL, FIRST, END_RATES, SPARE, ROWS = range(8)
PAD = 4  # cell i is at PAD + i, which leaves room for the ends' neighbours and aligns vectors

# Parts of `integrate`, whose cache holds them. Inlining the large ones would double the compiling.
# Python never calls them, so they need no wrappers.
_OPTIONS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_part = njit(error_model="numpy", **_OPTIONS)
_inlined = njit(error_model="numpy", forceinline=True, **_OPTIONS)


@_inlined
def _polynomial(tables: NDArray, kind: int, order: int, n: int, work: NDArray) -> None:
    """Make the field one of the tables' polynomials of the stage, by Horner's rule."""
    top = tables.shape[2] - 1
    a, b = tables[kind, order, top], tables[kind, order, top - 1]
    c, d = tables[kind, order, top - 2], tables[kind, order, top - 3]
    for i in range(n):  # a cubic, the usual case, takes one pass
        u = work[STAGE, PAD + i]
        work[FIELD, PAD + i] = ((a * u + b) * u + c) * u + d
    for power in range(top - 4, -1, -1):
        constant = tables[kind, order, power]
        for i in range(n):
            work[FIELD, PAD + i] = work[FIELD, PAD + i] * work[STAGE, PAD + i] + constant


@_inlined
def _add_term(diagonals: NDArray, kind: int, order: int, row: int, n: int, work: NDArray) -> None:
    """Add to the slope a derivative of `row`: as it is if INNER, and times the field if OUTER."""
    reach = diagonals.shape[2] // 2
    # Only periodic ends give these neighbours a weight.
    work[row, PAD - 1], work[row, PAD + n] = work[row, PAD + n - 1], work[row, PAD]
    for i in range(n):
        work[SLOPE, PAD + i] += (1.0 if kind == INNER else work[FIELD, PAD + i]) * (
            diagonals[kind, order, reach - 1, i] * work[row, PAD + i - 1]
            + diagonals[kind, order, reach, i] * work[row, PAD + i]
            + diagonals[kind, order, reach + 1, i] * work[row, PAD + i + 1]
        )
    for far in range(2, (order + 1) // 2 + 1):
        for k in (-far, far):
            neighbour = k % n
            for i in range(n):
                work[SLOPE, PAD + i] += (1.0 if kind == INNER else work[FIELD, PAD + i]) * (
                    diagonals[kind, order, reach + k, i] * work[row, PAD + neighbour]
                )
                neighbour = neighbour + 1 if neighbour < n - 1 else 0


@_inlined
def _degree(tables: NDArray, kind: int, order: int) -> int:
    """The degree of one of the polynomials, or -1 if it is zero."""
    degree = tables.shape[2] - 1
    while degree >= 0 and tables[kind, order, degree] == 0:
        degree -= 1
    return degree


@_part
def _right_side(equation: Equation, n: int, work: NDArray) -> None:
    """The slope u_t at the stage."""
    tables, diagonals, walls, held = equation
    reach = diagonals.shape[2] // 2
    if _degree(tables, INNER, 0) >= 0:
        _polynomial(tables, INNER, 0, n, work)
        for i in range(n):  # the diagonal is zero in cells that are held
            work[SLOPE, PAD + i] = work[FIELD, PAD + i] * diagonals[INNER, 0, reach, i]
    else:
        for i in range(n):
            work[SLOPE, PAD + i] = 0.0
    for order in range(1, tables.shape[1]):
        if _degree(tables, INNER, order) >= 0:
            _polynomial(tables, INNER, order, n, work)
            _add_term(diagonals, INNER, order, FIELD, n, work)
        if _degree(tables, OUTER, order) >= 0:
            _polynomial(tables, OUTER, order, n, work)
            _add_term(diagonals, OUTER, order, STAGE, n, work)
    # A closed end also stops what u^p u_x would carry through it, which is u^(p + 1) / (p + 1).
    for power in range(1, _degree(tables, OUTER, 1) + 1):
        for wall, i in enumerate((PAD, PAD + n - 1)):
            flux = tables[OUTER, 1, power] * work[STAGE, i] ** (power + 1) / (power + 1)
            work[SLOPE, i] += walls[wall] * flux
    for i in range(held[0]):
        work[SLOPE, PAD + i] = work[END_RATES, 0]
    for i in range(n - held[1], n):
        work[SLOPE, PAD + i] = work[END_RATES, 1]


@_part
def _function(code: int, a: float, b: float) -> float:
    if code == LOG:
        return math.log(a)
    if code == EXP:
        return math.exp(a)
    if code == POWER:
        return a * a if b == 2 else a**b
    if code == SQRT:
        return math.sqrt(a)
    if code == MIN:
        return min(a, b)
    if code == LOG10:
        return math.log10(a)
    if code < SINH:
        return math.sin(a) if code == SIN else math.cos(a) if code == COS else math.tan(a)
    return math.sinh(a) if code == SINH else math.cosh(a) if code == COSH else math.tanh(a)


@_part
def _follow(instructions: NDArray, first: int, last: int, t: float, n: int, work: NDArray) -> None:
    """Evaluate one term's functions of the stage. Cheap operations get loops that vectorise."""
    for k in range(first, last):
        code, row = instructions[k, CODE], instructions[k, TARGET]
        a, b = instructions[k, LEFT], instructions[k, RIGHT]
        cells = 1 if instructions[k, UNIFORM] else n
        if code in (ADD, SUBTRACT):
            sign = 1.0 if code == ADD else -1.0
            for i in range(cells):
                work[row, PAD + i] = work[a, PAD + i] + sign * work[b, PAD + i]
        elif code == MULTIPLY:
            for i in range(cells):
                work[row, PAD + i] = work[a, PAD + i] * work[b, PAD + i]
        elif code == DIVIDE:
            for i in range(cells):
                work[row, PAD + i] = work[a, PAD + i] / work[b, PAD + i]
        elif code == MAX:
            for i in range(cells):
                work[row, PAD + i] = max(work[a, PAD + i], work[b, PAD + i])
        elif code in (ABS, SIGN):
            for i in range(cells):
                value = work[a, PAD + i]
                work[row, PAD + i] = abs(value) if code == ABS else np.sign(value)
        elif code == TIME:
            work[row, PAD] = t
        else:
            for i in range(cells):
                work[row, PAD + i] = _function(code, work[a, PAD + i], work[b, PAD + i])
        same = work[row, PAD]
        for i in range(n - cells):
            work[row, PAD + 1 + i] = same


@_part
def _add_expressions(own: Expressions, diagonals: NDArray, t: float, n: int, work: NDArray) -> None:
    """Add the expression terms to the slope at the stage."""
    coefficients, terms, instructions, _ = own
    for k in range(len(terms)):
        if coefficients[k] != 0:
            _follow(instructions, terms[k, FROM], terms[k, UNTIL], t, n, work)
            inner, outer = terms[k, INNER_ROW], terms[k, OUTER_ROW]
            kind, coefficient = OUTER if terms[k, PRODUCT] else INNER, coefficients[k]
            for i in range(n):
                work[FIELD, PAD + i] = coefficient * work[outer if kind else inner, PAD + i]
            _add_term(diagonals, kind, terms[k, ORDER], inner if kind else FIELD, n, work)


@_part
def _steepest(
    own: Expressions, tables: NDArray, order: int, u: NDArray, t: float, work: NDArray
) -> float:
    """The largest slope in u, over the cells, of all the terms of one order together."""
    coefficients, terms, instructions, _ = own
    n, height = u.size, 0.0
    for i in range(n):
        height = max(height, abs(u[i]))
        work[SPARE, PAD + i] = 0.0
    for power in range(tables.shape[2] - 2, -1, -1):
        value = (power + 1) * tables[INNER, order, power + 1] + tables[OUTER, order, power]
        for i in range(n):
            work[SPARE, PAD + i] = work[SPARE, PAD + i] * u[i] + value
    nudge = (FLUX_NUDGE if order else GROWTH_NUDGE) * (height if height else 1.0)
    for k in range(len(terms)):
        if coefficients[k] == 0 or terms[k, ORDER] != order:
            continue
        inner, outer = terms[k, INNER_ROW], terms[k, OUTER_ROW]
        for shift in (nudge, 0.0):
            for i in range(n):
                work[FIELD, PAD + i] = work[inner, PAD + i]
                work[STAGE, PAD + i] = u[i] + shift
            _follow(instructions, terms[k, FROM], terms[k, UNTIL], t, n, work)
        for i in range(n):
            change = (work[FIELD, PAD + i] - work[inner, PAD + i]) * work[outer, PAD + i]
            work[SPARE, PAD + i] += coefficients[k] / nudge * change
    largest = 0.0
    for i in range(n):
        if largest < abs(work[SPARE, PAD + i]) < np.inf:  # a nudge may leave a function's domain
            largest = abs(work[SPARE, PAD + i])
    return largest


@_inlined
def _range(u: NDArray, ceiling: float) -> tuple[float, float, bool]:
    """The least and the greatest of u, and whether all of it is a number within the ceiling."""
    low, high, within = u[0], u[0], True
    for i in range(u.size):
        low, high = min(low, u[i]), max(high, u[i])
        within &= abs(u[i]) <= ceiling
    return low, high, within


@_inlined
def _steepest_polynomials(tables: NDArray, low: float, high: float, slopes: NDArray) -> None:
    """Fill in each order's largest slope in u, while u lies in [low, high]."""
    for order in range(tables.shape[1]):
        largest = 0.0
        for k in range(5):
            u, slope, monomial = low + (high - low) * k / 4, 0.0, 1.0
            for power in range(tables.shape[2] - 1):
                inner = (power + 1) * tables[INNER, order, power + 1]
                slope += (inner + tables[OUTER, order, power]) * monomial
                monomial *= u
            largest = max(largest, abs(slope))
        slopes[order] = largest


@_part
def _steepest_expressions(
    own: Expressions,
    tables: NDArray,
    u: NDArray,
    t: float,
    dt: float,
    slopes: NDArray,
    work: NDArray,
) -> None:
    """Replace the slopes of the orders that have expression terms, for a step of up to `dt`."""
    coefficients, terms = own[0], own[1]
    for order in range(slopes.size):
        present = timed = False
        for k in range(len(terms)):
            if coefficients[k] != 0 and terms[k, ORDER] == order:
                present, timed = True, timed or terms[k, TIMED] != 0
        if present:
            slopes[order] = 0.0
            for later in range(1 + timed):
                steepest = _steepest(own, tables, order, u, t + later * dt, work)
                slopes[order] = max(slopes[order], steepest)


@_inlined
def _fastest_rates(slopes: NDArray, dx: float) -> tuple[float, float]:
    """Bounds on the linearised equation's eigenvalues, from each order's largest slope.

    The first is for growth and transport, and the second for the terms that smooth.
    """
    lively = smoothing = 0.0
    for order in range(slopes.size):
        largest = slopes[order]
        rate = largest * (GROWTH_MARGIN if order == 0 else 4.0 ** ((order + 1) // 2)) / dx**order
        if order and order % 2 == 0:
            smoothing += rate
        else:
            lively += rate
    return lively, smoothing


@_part
def _runge_kutta(
    equation: Equation, own: Expressions, u: NDArray, t: float, dt: float, work: NDArray
) -> None:
    """One step of the classical fourth-order rule."""
    ahead = 0.0
    for i in range(u.size):
        work[STAGE, PAD + i], work[TOTAL, PAD + i] = u[i], u[i]
    for k in range(4):
        _right_side(equation, u.size, work)
        if own[0].size:
            _add_expressions(own, equation[1], t + ahead, u.size, work)
        weight = dt / 6 if k == 0 or k == 3 else dt / 3
        ahead = dt / 2 if k < 2 else dt
        for i in range(u.size):
            work[TOTAL, PAD + i] += weight * work[SLOPE, PAD + i]
            work[STAGE, PAD + i] = u[i] + ahead * work[SLOPE, PAD + i]
    for i in range(u.size):
        u[i] = work[TOTAL, PAD + i]


@_part
def _chebyshev(
    equation: Equation,
    own: Expressions,
    u: NDArray,
    t: float,
    dt: float,
    stages: int,
    work: NDArray,
) -> None:
    """One second-order Runge-Kutta-Chebyshev step, in the notation of its authors."""
    w0 = 1 + DAMPING / stages**2
    T, dT, ddT = np.ones(stages + 1), np.zeros(stages + 1), np.zeros(stages + 1)
    T[1], dT[1] = w0, 1.0
    for j in range(2, stages + 1):
        T[j] = 2 * w0 * T[j - 1] - T[j - 2]
        dT[j] = 2 * w0 * dT[j - 1] - dT[j - 2] + 2 * T[j - 1]
        ddT[j] = 2 * w0 * ddT[j - 1] - ddT[j - 2] + 4 * dT[j - 1]
    w1 = dT[stages] / ddT[stages]
    last_b = older_b = ddT[2] / dT[2] ** 2

    for i in range(u.size):  # TOTAL holds the stage before the last
        work[STAGE, PAD + i], work[TOTAL, PAD + i] = u[i], u[i]
    for j in range(1, stages + 1):
        _right_side(equation, u.size, work)
        if own[0].size:
            c = w1 * (0.0 if j == 1 else last_b if j == 2 else ddT[j - 1] / dT[j - 1])
            _add_expressions(own, equation[1], t + c * dt, u.size, work)
        if j == 1:
            for i in range(u.size):
                work[FIRST, PAD + i] = work[SLOPE, PAD + i]
                work[STAGE, PAD + i] += last_b * w1 * dt * work[SLOPE, PAD + i]
            continue
        b = ddT[j] / dT[j] ** 2
        mu, nu, push = 2 * b * w0 / last_b, -b / older_b, 2 * b * w1 / last_b * dt
        pull = (1 - last_b * T[j - 1]) * push
        for i in range(u.size):
            cell = PAD + i
            mixed = (1 - mu - nu) * u[i] + mu * work[STAGE, cell] + nu * work[TOTAL, cell]
            work[TOTAL, cell] = work[STAGE, cell]
            work[STAGE, cell] = mixed + push * work[SLOPE, cell] - pull * work[FIRST, cell]
        older_b, last_b = last_b, b
    for i in range(u.size):
        u[i] = work[STAGE, PAD + i]


@_part
def _integrate_one(
    equation: Equation,
    own: Expressions,
    dx: float,
    times: NDArray,
    rows: NDArray,
    changes: NDArray,
    clock: tuple[float, float],
    ceiling: float,
    max_work: int,
    pace: int,
    out: NDArray,
) -> int:
    """Fill ``out[1:]`` from ``out[0]``. Returns the work, or -1 on failure. See `Solver`.

    u at each of `times` is put in the row of `out` that `rows` gives.
    `clock` is the terms' t at ``times[0]``, and the longest step that resolves them.
    """
    tables, u, constants = equation[0], out[0].copy(), own[3]
    height = ROWS + len(constants) + len(own[2])
    work = np.empty((height, (u.size // (2 * PAD) + 2) * 2 * PAD))  # each row is aligned alike
    for row in range(len(constants)):
        for i in range(u.size):
            work[ROWS + row, PAD + i] = constants[row, i]
    slopes = np.empty(tables.shape[1])
    longest = min((times[-1] - times[0]) / max(pace, LEAST_STEPS), clock[1])
    now, steps, spent, limit, rate = times[0], 0, 0, 0.0, 0.0

    for frame in range(1, times.size):
        for end in range(2):
            work[END_RATES, end] = changes[frame - 1, end] / (times[frame] - now)
        while now < times[frame]:
            t = clock[0] + (now - times[0])
            if pace or steps % 4 == 0 or own[0].size:
                low, high, within = _range(u, ceiling)
                if not within or spent > max_work:
                    return -1
                _steepest_polynomials(tables, low, high, slopes)
                if own[0].size:
                    _steepest_expressions(own, tables, u, t, longest, slopes, work)
                lively, smoothing = _fastest_rates(slopes, dx)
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
                _chebyshev(equation, own, u, t, dt, stages, work)
            else:
                stages = 4
                _runge_kutta(equation, own, u, t, dt, work)
            now = times[frame] if dt == left else now + dt
            steps, spent = steps + 1, spent + stages
        for i in range(u.size):
            out[rows[frame], i] = u[i]
    return spent if _range(u, ceiling)[2] else -1


@cached_njit(nogil=True, error_model="numpy")
def integrate(
    equation: Equation,
    own: Expressions,
    dx: float,
    times: NDArray,
    rows: NDArray,
    changes: NDArray,
    clocks: NDArray,
    ceiling: float,
    max_work: int,
    pace: int,
    out: NDArray,
) -> int:
    """Solve for many draws of the coefficients. Returns the most work that any solution took.

    The tables, the expressions' coefficients, `times`, `changes`, `clocks` and `out` have a first
    axis for the draws. A solution that fails is filled with NaN.
    """
    tables, diagonals, walls, held = equation
    coefficients, terms, instructions, constants = own
    most = 0
    for k in range(len(out)):
        work = _integrate_one(
            (tables[k], diagonals, walls, held),
            (coefficients[k], terms, instructions, constants),
            dx,
            times[k],
            rows,
            changes[k],
            (clocks[k, 0], clocks[k, 1]),
            ceiling,
            max_work,
            pace,
            out[k],
        )
        if work < 0:
            out[k].fill(np.nan)
        most = max(most, work)
    return most
