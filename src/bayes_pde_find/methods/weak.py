"""The weak method: a weak-form screen proposes equations, and ABC-SMC weighs their solutions."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..data.ensemble import Ensemble
from ..data.prepare import coarsened, distinct, initial_profile, rebin
from ..infer.residuals import ProfileResiduals, WeakResiduals
from ..infer.surrogate import Residuals, explore
from ..parallel import Workers
from ..screening.weak_form import WeakForm, weak_form
from ..solve import BOUNDARIES, Solver
from ..terms import FLUX_LIBRARY, Term
from . import Outcome

DRAWS = 4000
MAX_CELLS, MIN_CELLS = 2000, 64
WORK = 1e6  # cells times steps that one solve should stay under: about 5 ms


def _poor_fit(terms: Sequence[str], misfit: float) -> str:
    whole = len(terms) == len(FLUX_LIBRARY)
    scope = "in the library" if whole else f"made of the allowed terms ({', '.join(terms)})"
    return (
        f"No equation {scope} fits within the noise: the residuals' variance is {misfit:.1f} times "
        "what the replicates' scatter allows. The intervals are widened for that, but the equation "
        "is at best an approximation."
    )


def _few_times(data: Ensemble) -> str:
    return (
        f"The {data.t.size} times are too few, or too far apart, for the screen's integrals over "
        "time to be trusted"
    )


def screen(
    data: Ensemble, terms: Sequence[str], required: Sequence[str], seed: int, workers: Workers
) -> Outcome:
    """Equations drawn from the weak form's posterior."""
    data, notes = distinct(data)
    weak = weak_form(data, terms, required, workers)
    if not weak.resolved:
        notes.append(f"{_few_times(data)}. Run fit, which lets the forward solves decide.")
    elif weak.poor:
        notes.append(_poor_fit(terms, weak.misfit))
    draws = weak.posterior.sample(DRAWS, np.random.default_rng(seed))
    return Outcome(tuple(terms), draws, np.full(DRAWS, 1 / DRAWS), {}, notes)


def fit(
    data: Ensemble,
    terms: Sequence[str],
    required: Sequence[str],
    *,
    boundary: str,
    seed: int,
    samples: int,
    budget: int,
    workers: Workers,
) -> Outcome:
    """The screen only proposes. The weights go back to its prior, so the data count once."""
    data, notes = distinct(data)
    weak = weak_form(data, terms, required, workers)
    cells = _affordable_cells(data, terms, weak.posterior.best_mean)
    initial = rebin(initial_profile(data), cells)
    if cells < data.x.size:
        notes.append(
            f"To keep the solves fast, {data.x.size} positions were averaged into {cells}."
        )
        data = coarsened(data, cells)
        weak = weak_form(data, terms, required, workers)

    guesses = [part.mean for part in itertools.islice(weak.posterior.components.values(), 20)]
    solver, pilot, solution = _pilot(data, terms, initial, boundary, guesses)
    residuals: Residuals
    if weak.resolved and solution is not None:
        residuals = WeakResiduals.build(solver, weak, pilot, solution)
        misfit, poor, fits = weak.misfit, weak.poor, 12
        notes += _drift(data, weak, solution)
    else:
        cause = _few_times(data) if not weak.resolved else "The screen's equations all blow up"
        notes.append(f"{cause}, so the forward solves alone decided.")
        residuals, full, misfit = ProfileResiduals.build(solver, data, weak.prior, pilot)
        guesses, poor, fits = [full, *guesses], misfit > 2, 120
    if poor:
        notes.append(_poor_fit(terms, misfit))

    from ..infer.smc import smc

    surrogate = explore(residuals, weak.prior, [pilot, *guesses[:3]], fits)
    generations = smc(residuals, surrogate, seed=seed, size=samples, budget=budget, workers=workers)
    last = generations[-1]
    if last.epsilon > 1:
        notes.append(
            f"The budget of {budget:,} draws ended with the tolerance still {last.epsilon:.1f} "
            "times the noise, so the intervals are too wide. Raise the budget."
        )
    if last.effective_size < min(100, samples / 4):
        notes.append(
            f"The posterior rests on {last.effective_size:.0f} effective samples, so its "
            "probabilities are rough. Ask for more samples, or raise the budget."
        )
    settings = {
        "solved_boundary": solver.boundary,
        "cells": cells,
        "tolerances": [g.epsilon for g in generations],
        "draws": sum(g.distances.size for g in generations),
        "effective_samples": round(last.effective_size),
    }
    return Outcome(tuple(terms), last.coefficients, last.weights, settings, notes)


def _affordable_cells(data: Ensemble, terms: Sequence[str], xi: NDArray) -> int:
    """An explicit solve costs the cube of the number of cells, so a fine grid is averaged down."""
    size, peak = data.x.size, np.abs(data.u.mean(axis=0)).max()
    diffusivity = sum(
        value * term.power * peak ** (term.power - 1)
        for term, value in zip(map(Term.parse, terms), xi, strict=True)
        if term.order == 2
    )
    work = size * max(1.0, 1.6 * diffusivity * np.ptp(data.t) / data.dx**2)
    cells = int(np.clip(size * (WORK / work) ** (1 / 3), MIN_CELLS, MAX_CELLS))
    return cells if cells < 0.8 * size else size


def _pilot(
    data: Ensemble, terms: Sequence[str], initial: NDArray, boundary: str, guesses: list[NDArray]
) -> tuple[Solver, NDArray, NDArray | None]:
    """A solver, the first guess that it can solve, and that solution.

    The boundary ``"auto"`` is zero flux, unless another halves the squared error of that guess.
    """
    mean = data.u.mean(axis=0)
    limits = 10 * np.abs(mean).max(), data.t.size + int(20 * WORK / data.x.size)
    names = BOUNDARIES if boundary == "auto" else (boundary,)
    solvers = [Solver(terms, initial, data.t, data.dx, name, *limits) for name in names]
    for xi in guesses:
        runs = [solver(xi) for solver in solvers]
        errors = np.array([np.inf if u is None else np.mean((u - mean) ** 2) for u in runs])
        errors[1:] *= 2
        if np.isfinite(errors.min()):
            best = int(errors.argmin())
            return solvers[best], xi, runs[best]
    return solvers[0], 0 * guesses[0], None


def _drift(data: Ensemble, weak: WeakForm, solution: NDArray) -> list[str]:
    """The weak form ignores the ends and the first profile, so a solution can still go astray."""
    mean = data.u.mean(axis=0)
    noise = np.mean(np.diff(mean, 2, axis=1) ** 2) / 6
    if len(data) > 1:
        noise = sum(np.mean((u - mean) ** 2) for u in data.u) / (len(data) * (len(data) - 1))
    error, change = np.mean((solution - mean) ** 2), np.mean((mean - mean[0]) ** 2)
    if weak.poor or error < 4 * noise + 0.05**2 * change:
        return []
    return [
        f"The equation fits locally, but its solution strays from the data by "
        f"{np.sqrt(error / change):.0%} of the change observed. The boundary condition may be "
        "wrong, or the first profile too noisy to start from; predictions will share that error."
    ]
