"""A grid that is fine enough for the data's noise, and what it may still get wrong."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..well_solver import REFINEMENTS, coarsest_accurate
from . import pilot
from .model import Model

ACCURATE, INACCURATE = 0.1, 0.5  # the solver's error, over the residuals: the aim, and the limit
# A grid of few cells is cheap to refine, so its aim is stricter. The looser one leaves the
# diffusivity of an assay with a sharp front 3 % high, which is half of its standard deviation.
COARSE, ACCURATE_IF_COARSE = 60, 0.03
AFFORDABLE = 3e6  # cells times evaluations in one solve; beyond it, no finer grid is tried
MODEL_ERROR = 0.002  # a PDE is taken to describe real replicates only to this relative accuracy


def _on_grid(model: Model, refinement: int) -> Model:
    return replace(model, refinement=refinement, max_work=Model.max_work)


def _gap(here: NDArray, there: NDArray) -> float:
    return float(np.linalg.norm(here - there) / np.sqrt(here @ here + MODEL_ERROR**2 * here.size))


def refined(model: Model, best: NDArray) -> Model:
    """The model on the coarsest grid that is accurate, or else the finest that is affordable."""

    def solve(refinement: int) -> tuple[NDArray, float] | None:
        trial = _on_grid(model, refinement)
        cells = max(trial.cells)
        if refinement > model.refinement and cells * max(trial.work(best)) > AFFORDABLE:
            return None
        residuals = pilot.PlainResiduals(trial)(best)
        aim = ACCURATE_IF_COARSE if cells < COARSE else ACCURATE
        return None if np.isnan(residuals).any() else (residuals, aim)

    chosen = coarsest_accurate(solve, lambda coarse, fine: _gap(coarse[0], fine[0]) < coarse[1])
    return pilot.bounded(_on_grid(model, chosen), [best])


def others(model: Model) -> list[Model]:
    """On the next grid, and on the data's own, since cells on a lattice obey just that equation."""
    finer = [refinement for refinement in REFINEMENTS if refinement > model.refinement]
    refinements = dict.fromkeys([finer[0] if finer else REFINEMENTS[-2], REFINEMENTS[0]])
    return [_on_grid(model, other) for other in refinements if other != model.refinement]


def solver_error(model: Model, best: NDArray) -> float:
    """How far the next grid moves the solution, as a share of the residuals."""
    here, there = (pilot.PlainResiduals(m)(best) for m in (model, others(model)[0]))
    return float(np.nan_to_num(_gap(here, there), nan=np.inf, posinf=np.inf))
