"""PDE-FIND on every replicate of an Ensemble."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .._util.parallel import Workers, batches
from ..data.ensemble import Ensemble, numbers, spacing
from ..data.placeholders import check_complete
from ..errors import InputError
from ..terms import Term
from .derivatives import derivative_matrix, library_matrix
from .stridge import RIDGE, TOLERANCE, Regression, least_squares, search

PAPER_DT = 2.0

Learner = Callable[[NDArray, NDArray], NDArray]
System = Callable[[NDArray], tuple[NDArray, NDArray]]  # from a sample to its Theta and u_t


def pde_find(
    data: Ensemble,
    terms: Sequence[str],
    required: Sequence[str] = (),
    ridge: float | None = None,
    tolerance: float | None = None,
    workers: Workers | None = None,
    learner: Learner | None = None,
) -> NDArray:
    """PDE-FIND (Rudy et al., 2017) on each replicate: coefficients (replicate, term).

    They are in the data's units. A `ridge`, `tolerance` or `learner` sees the data as they are.
    With none of them, the data are first put in the paper's units, for which its settings were
    chosen: frames 2 apart, positions 1 apart, and a mean profile that peaks at 1.

    Args:
        data: The replicates, at evenly spaced times.
        terms: The library: any terms, in product or flux form.
        required: Terms that join each replicate's selection.
        ridge, tolerance: λ and d_tol.
        workers: By default, all the local cores.
        learner: ``f(theta, u_t)`` gives a coefficient for each column of the library matrix, in
            place of the tolerance search. A zero is an absent term.
    """
    dt, dx = spacing("t, for the paper's method,", data.t), data.dx
    for points in data.u.shape[1:]:
        derivative_matrix(points, 1)  # refuses an axis that is too short
    check_complete(data)
    parsed = [Term.parse(name) for name in terms]
    for term in parsed:
        term.check(data.u, data.x, data.t)
    units = np.ones(len(terms))
    system = partial(library_matrix, dt=dt, dx=dx, terms=terms, x=data.x)
    if ridge is None and tolerance is None and learner is None:
        height = float(np.abs(data.u.mean(axis=0)).max()) or 1.0
        field = (data.x, np.ptp(data.t))
        units = np.array([term.unit(height, dx, dt / PAPER_DT, field) for term in parsed])
        if all(term.polynomial for term in parsed):
            system = partial(_of_scaled_data, terms, height)
        else:  # an expression's numbers are in the data's units
            system = partial(_scaled_afterwards, system, units, height / (dt / PAPER_DT))
    settings = (RIDGE if ridge is None else ridge, TOLERANCE if tolerance is None else tolerance)
    task = partial(_estimates, terms, np.isin(terms, required), system, settings, learner)
    workers = (workers or Workers()).for_callables(learner)
    return np.concatenate(list(workers.map(task, batches(data.u, 10), "PDE-FIND"))) * units


def _of_scaled_data(terms: Sequence[str], height: float, u: NDArray) -> tuple[NDArray, NDArray]:
    return library_matrix(u / height, PAPER_DT, 1.0, terms)


def _scaled_afterwards(
    system: System, units: NDArray, rate: float, u: NDArray
) -> tuple[NDArray, NDArray]:
    """Theta and u_t, given the `units` of the coefficients and the unit `rate` of u_t."""
    theta, u_t = system(u)
    return theta * (units / rate), u_t / rate


def _estimates(
    terms: Sequence[str],
    required: NDArray,
    system: System,
    settings: tuple[float, float],
    learner: Learner | None,
    samples: NDArray,
) -> list[NDArray]:
    out = []
    for u in samples:
        theta, u_t = system(u)
        problem = Regression.of(theta, u_t)
        xi = _checked(learner(theta, u_t), terms) if learner else search(problem, *settings)
        # A learner's own coefficients stand, unless it has left out a required term.
        if required.any() and (learner is None or not xi[required].all()):
            xi = least_squares(problem.everything, required | (xi != 0))
        out.append(xi)
    return out


def _checked(learned: NDArray, terms: Sequence[str]) -> NDArray:
    xi = numbers("what learner returns", learned).ravel()
    if xi.size != len(terms) or not np.isfinite(xi).all():
        raise InputError(
            f"learner must return a finite coefficient for each of the {len(terms)} terms, "
            f"not {learned!r:.80}"
        )
    return xi
