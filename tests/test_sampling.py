"""The search for modes and the sampler, against exact answers and brute force."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from bayes_pde_find._util.parallel import Workers
from bayes_pde_find.assay.sampling.importance import Sample, importance_sample
from bayes_pde_find.assay.sampling.mixture import SparsePrior
from bayes_pde_find.assay.sampling.modes import most_probable
from bayes_pde_find.assay.sampling.sets import linear_posterior
from bayes_pde_find.assay.sampling.surrogate import Surrogate, explore
from bayes_pde_find.results import describe

TIMES = np.linspace(0, 5, 60)
NOISE = 0.02


def delayed_logistic(xi):
    rate, crowding, lag = np.split(np.array(xi), 3, axis=-1)
    growth = np.exp(rate * np.maximum(TIMES - lag, 0))
    return 0.1 * growth / (1 - 0.1 * crowding * (growth - 1) / rate)


@pytest.mark.parametrize("lag", [0.7, -0.3])
def test_the_search_stops_at_the_mode_and_keeps_a_lag_positive(lag):
    data = delayed_logistic([1.5, -1.5, lag]) + np.random.default_rng(0).normal(0, NOISE, 60)
    prior = SparsePrior(("u", "u^2", "lag"), np.ones(3), np.full(3, 2.0))
    start = np.array([0.4, -0.2, 0.2])

    def residuals(xi):
        return np.where(xi[..., 2:] < 0, np.nan, (delayed_logistic(xi) - data) / NOISE)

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


@pytest.mark.parametrize("beyond", [np.nan, 1e200])
def test_residuals_that_are_no_numbers_count_as_a_solution_that_blows_up(beyond):
    prior = SparsePrior(("u", "u^2"), np.full(2, 0.5), np.ones(2))

    def residuals(xi):
        return np.where(xi[..., :1] > 0.8, beyond, 5 * (xi - 1))

    found = importance_sample(residuals, explore(residuals, prior, [np.ones(2)], 4), seed=0)
    assert found.coefficients[:, 0].max() <= 0.8
    assert found.weights @ found.coefficients[:, 0] == pytest.approx(0.7, abs=0.05)


PRIOR = SparsePrior(("u", "u^2", "u_xx"), np.array([0.5, 0.3, 0.5]), np.array([1.0, 2.0, 1.0]))
DESIGN = np.array([[3.0, 2.5, 0], [0, 1, 0.5], [0, 0, 2]])
TARGET = np.array([3.0, 0.8, 1.5])


def straight(xi):
    return xi @ DESIGN.T - TARGET


def curved(xi):
    return np.where(xi[..., 2:] < -0.5, np.nan, straight(xi + 0.15 * xi**2))


def assert_same_posterior(found, xi, weights):
    for k in range(3):
        a, b = describe(found.coefficients[:, k], found.weights), describe(xi[:, k], weights)
        assert a["inclusion"] == pytest.approx(b["inclusion"], abs=0.06)
        assert a["mean"] == pytest.approx(b["mean"], abs=0.08)
        assert a["high"] - a["low"] == pytest.approx(b["high"] - b["low"], rel=0.2)


def test_a_misleading_surrogate_is_adapted_and_gives_the_closed_form_posterior():
    wrong = Surrogate(PRIOR, linear_posterior(PRIOR, DESIGN, TARGET * [1, 2, 0]), (), {})
    found = importance_sample(straight, wrong, seed=0, size=2500)
    assert found.draws > 2500 and found.effective_size > 1000
    exact = linear_posterior(PRIOR, DESIGN, TARGET).sample(50_000, np.random.default_rng(0))
    assert_same_posterior(found, exact, np.ones(len(exact)))
    assert importance_sample(straight, wrong, seed=0, size=2500, budget=3000).draws == 2500


def test_the_sampler_agrees_with_weighted_draws_from_the_prior_on_a_non_linear_problem():
    surrogate = explore(curved, PRIOR, [np.ones(3)], 8)
    one, two = (
        importance_sample(curved, surrogate, seed=0, size=2000, workers=Workers(jobs))
        for jobs in (1, 2)
    )
    np.testing.assert_array_equal(one.weights, two.weights)
    rng, shape = np.random.default_rng(0), (400_000, 3)
    xi = rng.normal(0, PRIOR.scale, shape) * (rng.random(shape) < PRIOR.inclusion)
    assert_same_posterior(one, xi, np.nan_to_num(np.exp(-np.sum(curved(xi) ** 2, axis=1) / 2)))


@pytest.mark.parametrize("k", [0.2, 1.0])
def test_pareto_k_is_the_shape_of_the_weights_tail(k):
    weights = np.random.default_rng(0).pareto(1 / k, 40_000)
    found = Sample(np.ones((weights.size, 1)), weights / weights.sum(), weights.size)
    assert found.pareto_k == pytest.approx(k, abs=0.15)
