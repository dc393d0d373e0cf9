"""The noise that the chance moves and births of cells put into a well, against exact results."""

from dataclasses import replace

import numpy as np
import pytest

from bayes_pde_find import Ensemble
from bayes_pde_find.assay.fit.linearise import responses
from bayes_pde_find.assay.fit.model import Model
from bayes_pde_find.assay.fit.wells import wells_of
from bayes_pde_find.equation import Form

CELLS, DURATION = 40, 64.0


def variances(start, diffusivity):
    """In the last frame, for free births, crowded births, free moves and crowded moves."""
    data = Ensemble(np.array([[start, start]]), np.array([0, DURATION]), np.arange(float(CELLS)))
    model = Model.of(Form(("u_xx",), "planar", "zero-flux"), wells_of(data, 0)[0])
    (response,) = responses(replace(model, peak=1.0), np.array([diffusivity]), np.ones(1), True)
    return [np.diag(covariance)[CELLS:] for covariance in response.chance]


def test_moves_stir_a_flat_profile_towards_binomial_noise():
    diffusivity = 0.25
    decay = 4 * diffusivity * np.sin(np.pi * np.arange(CELLS) / (2 * CELLS)) ** 2
    exact = 0.25 * np.mean(1 - np.exp(-2 * decay * DURATION))
    *_, moves = variances(np.full(CELLS, 0.5), diffusivity)
    assert 2 * diffusivity * moves.mean() == pytest.approx(exact, rel=0.2)


def test_births_are_poisson_where_there_are_cells_and_absent_elsewhere():
    start = np.repeat([0.4, 0], CELLS // 2)
    free, crowded, *_ = variances(start, 1e-9)
    assert free == pytest.approx(DURATION * start, abs=0.01)
    assert crowded == pytest.approx(DURATION * start * (1 - start), abs=0.01)
