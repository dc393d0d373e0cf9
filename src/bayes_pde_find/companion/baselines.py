"""Other ways to learn the equation, each tried at many settings so that it can be tuned.

Tuning an ensemble takes about a million runs of STLSQ. So `weak_rows`, `stlsq` and `ensemble` do
pysindy's arithmetic on whole arrays at once. Tests hold each to pysindy's own answer.
"""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..screening.derivatives import library_matrix
from ..screening.stridge import Regression, search
from ..terms import FLUX_LIBRARY, PAPER_LIBRARY, Term

BOTH_LIBRARIES = tuple(dict.fromkeys(PAPER_LIBRARY + FLUX_LIBRARY))
PAPER_TOLERANCES = (0.001, 0.01)
DELTAS = (0.005, 0.05, 0.2, 0.35, 0.5)
WINDOWS = ((7, 25), (14, 25), (14, 100), (28, 60))  # a bump's half-widths in x and in t
THRESHOLDS = np.geomspace(0.003, 0.5, 14)  # on columns and a target of unit norm
RIDGES = (1e-5, 1e-3, 0.05)  # the last is pysindy's default
DOMAINS = 300  # bumps, and so rows: about as many as our own weak form has
SIGNIFICANT = 3  # standard errors: the usual rule of thumb, which was not tuned
Z90 = 1.645
MODELS = 100  # in an ensemble
# pysindy orders the library 1, u, u^2, u_x, u_xx, u u_x, u^2 u_x, u u_xx, u^2 u_xx.
TO_PAPER_ORDER = [0, 1, 2, 3, 5, 6, 4, 7, 8]


def columns(matrix: NDArray, library: Sequence[str]) -> NDArray:
    """``[Theta, u_t]`` for `library`, from that for BOTH_LIBRARIES."""
    return matrix[:, [*map(BOTH_LIBRARIES.index, library), -1]]


def regression(u: NDArray, dt: float, dx: float) -> Regression:
    """PDE-FIND's problem for one sample `u` (t, x), with the terms of BOTH_LIBRARIES."""
    return Regression.of(*library_matrix(u, dt, dx, BOTH_LIBRARIES))


def pde_find(problem: Regression, library: Sequence[str], ridge: float) -> NDArray:
    """PDE-FIND's coefficients (tolerance, term), for a problem from `regression`."""
    parts = (problem.everything, problem.training, problem.held_out)
    narrowed = Regression(*(columns(part, library) for part in parts))
    return np.array([search(narrowed, ridge, tolerance) for tolerance in PAPER_TOLERANCES])


def votes(estimates: NDArray) -> NDArray:
    """(setting, term): the mean non-zero estimate of each term whose ratio is above each δ.

    `estimates` is (replicate, tolerance, term).
    """
    counts = np.count_nonzero(estimates, axis=0)
    means = estimates.sum(axis=0) / counts.clip(1)
    return np.concatenate([means * (counts > delta * len(estimates)) for delta in DELTAS])


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed NumPy's global generator, from which pysindy draws, and put it back afterwards."""
    state = np.random.get_state()
    np.random.seed(seed)
    try:
        yield
    finally:
        np.random.set_state(state)


def weak_library(x: NDArray, t: NDArray, window: tuple[int, int], seed: int) -> Any:
    """pysindy's WeakPDELibrary, with bumps of these half-widths at random places."""
    import pysindy

    with seeded(seed):
        return pysindy.WeakPDELibrary(
            function_library=pysindy.PolynomialLibrary(2, include_bias=False),
            derivative_order=2,
            spatiotemporal_grid=np.stack(np.meshgrid(x, t, indexing="ij"), axis=-1),
            include_bias=True,
            K=DOMAINS,
            H_xt=np.array(window, float),
        )


def weak_rows(library: Any, profiles: NDArray, dx: float) -> NDArray:
    """``[Theta, u_t]`` of `profiles` (t, x) on the bumps of `library`, for BOTH_LIBRARIES."""
    u = profiles.T
    powers = [np.ones_like(u), u, u * u, u * u * u]
    slopes = [np.gradient(power, dx, axis=0, edge_order=2) for power in powers[:3]]
    # What each column multiplies by the bump, by its derivatives in x, and by that in t.
    fields = np.zeros((len(BOTH_LIBRARIES) + 1, 4, *u.shape))
    for field, term in zip(fields, map(Term.parse, BOTH_LIBRARIES), strict=False):
        if not term.factor:
            field[term.order] = (-1) ** term.order * powers[term.power]
        elif term.order == 1:
            field[0] = powers[term.factor] * slopes[1]
        else:  # only one of the two derivatives can move onto the bump
            field[0] = -slopes[term.factor] * slopes[1]
            field[1] = -powers[term.factor] * slopes[1]
    fields[-1, 3] = -u

    rows = []
    for k, (xs, ts) in enumerate(library.inds_k):
        weights = [library.fullweights0[k], *library.fullweights1[k], library.fulltweights[k]]
        places = [slice(axis[0], axis[-1] + 1) for axis in map(np.asarray, (xs, ts))]
        rows.append(np.einsum("cwxt,wxt->c", fields[:, :, *places], np.array(weights)))
    return np.array(rows)


def _regress(gram: NDArray, keep: NDArray, ridge: NDArray) -> NDArray:
    """Ridge regressions (problem, term) on the terms to `keep`. `gram` is of ``[Theta, u_t]``."""
    matrix = gram[:, :-1, :-1] * (keep[:, :, None] & keep[:, None, :])
    diagonal = np.arange(keep.shape[1])
    matrix[:, diagonal, diagonal] += np.where(keep, ridge[:, None], 1)
    return np.linalg.solve(matrix, (gram[:, :-1, -1] * keep)[..., None])[..., 0]


def _stlsq(gram: NDArray) -> NDArray:
    """STLSQ's coefficients (setting, term): drop the small ones until none is, and then refit."""
    ridges, thresholds = np.transpose(list(itertools.product(RIDGES, THRESHOLDS)))
    grams = np.broadcast_to(gram, (ridges.size, *gram.shape))
    keep = np.ones((ridges.size, len(gram) - 1), bool)
    busy = np.arange(ridges.size)
    while busy.size:
        before = keep[busy]
        xi = _regress(grams[busy], before, ridges[busy])
        keep[busy] = np.abs(xi) >= thresholds[busy, None]
        busy = busy[(keep[busy] != before).any(axis=1)]
    return _regress(grams, keep, 0 * ridges)


def stlsq(rows: NDArray) -> NDArray:
    """pysindy's STLSQ on ``[Theta, u_t]``: (setting, term), for each ridge and each threshold."""
    norms = np.linalg.norm(rows, axis=0)
    unit = rows / norms
    return _stlsq(unit.T @ unit) * norms[-1] / norms[:-1]


def ensemble(rows: NDArray, seed: int) -> NDArray:
    """pysindy's EnsembleOptimizer around `stlsq`, with bagging: (model, setting, term)."""
    norms = np.linalg.norm(rows, axis=0)
    picks = np.random.RandomState(seed).choice(len(rows), (MODELS, len(rows)))
    models = [_stlsq(bag.T @ bag) for bag in (rows / norms)[picks]]
    return np.array(models) * norms[-1] / norms[:-1]


def backward_elimination(rows: NDArray) -> NDArray:
    """Drop the least significant term of whitened ``[Theta, u_t]``, until all are SIGNIFICANT.

    Returns:
        (3, term): the coefficients, and the two ends of their 90 % intervals.
    """
    kept = list(range(rows.shape[1] - 1))
    found = np.zeros((3, len(kept)))
    while kept:
        inverse = np.linalg.pinv(rows[:, kept])
        xi = inverse @ rows[:, -1]
        errors = np.linalg.norm(inverse, axis=1)
        z = np.abs(xi) / errors
        if z.min() >= SIGNIFICANT:
            found[:, kept] = xi, xi - Z90 * errors, xi + Z90 * errors
            break
        del kept[z.argmin()]
    return found
