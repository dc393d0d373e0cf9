"""The search for modes, against SciPy's, and the sampler where its arithmetic is strained."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from bayes_pde_find.assay.sampling.mixture import SparsePrior, linear_posterior
from bayes_pde_find.assay.sampling.modes import most_probable
from bayes_pde_find.assay.sampling.smc import smc
from bayes_pde_find.assay.sampling.surrogate import explore

TIMES = np.linspace(0, 5, 60)
NOISE = 0.02


def delayed_logistic(xi):
    rate, crowding, lag = xi
    growth = np.exp(rate * np.maximum(TIMES - lag, 0))
    return 0.1 * growth / (1 - 0.1 * crowding * (growth - 1) / rate)


@pytest.mark.parametrize("lag", [0.7, -0.3])
def test_the_search_finds_the_mode_that_scipy_does(lag):
    data = delayed_logistic([1.5, -1.5, lag]) + np.random.default_rng(0).normal(0, NOISE, 60)
    prior = SparsePrior(("u", "u^2", "lag"), np.ones(3), np.full(3, 2.0))
    start = np.array([0.4, -0.2, 0.2])

    def residuals(xi):
        return None if xi[2] < 0 else (delayed_logistic(xi) - data) / NOISE

    def with_prior(xi):
        return np.append(residuals(xi), xi / prior.scale)

    ours = most_probable(residuals, prior, (True,) * 3, [start])
    theirs = least_squares(with_prior, start, bounds=([-np.inf, -np.inf, 0], np.inf))
    assert ours[2] > 0
    assert np.sum(with_prior(ours) ** 2) - 2 * theirs.cost < 0.05


def test_precise_data_on_two_equal_terms_give_their_sum_and_share_it_evenly():
    prior = SparsePrior(("u", "u^2"), np.full(2, 0.5), np.ones(2))
    design, target = np.full((1, 2), 1e9), np.array([1e9])
    # The evidence is the prior's density of the sum: N(1; 0, 1) for one term, N(1; 0, 2) for both.
    odds = np.array([np.exp(-1 / 4) / np.sqrt(2), np.exp(-1 / 2), np.exp(-1 / 2), 0])
    posterior = linear_posterior(prior, design, target)
    np.testing.assert_allclose(np.sort(posterior.probabilities), np.sort(odds) / odds.sum(), 1e-5)
    draws = posterior.sample(200, np.random.default_rng(0))
    np.testing.assert_allclose(draws.sum(axis=1), 1, atol=1e-4)


@pytest.mark.parametrize("beyond", [None, np.full(2, np.nan), np.full(2, 1e200)])
def test_residuals_that_are_no_numbers_count_as_a_solution_that_blows_up(beyond):
    prior = SparsePrior(("u", "u^2"), np.full(2, 0.5), np.ones(2))

    def residuals(xi):
        return beyond if xi[0] > 0.8 else 5 * (xi - 1)

    last = smc(residuals, explore(residuals, prior, [np.ones(2)], 4), seed=0, size=100)[-1]
    assert last.epsilon == 1 and last.coefficients[:, 0].max() <= 0.8
    assert last.weights @ last.coefficients[:, 0] == pytest.approx(0.7, abs=0.05)
