import logging

import numpy as np
import pytest
from scipy import integrate, stats

from bayes_pde_find import InferenceError, InputError
from bayes_pde_find._util.parallel import Workers
from bayes_pde_find.infer.priors import SpikeAndSlab, Uniform
from bayes_pde_find.infer.rejection import rejection
from bayes_pde_find.results import describe

SLAB = SpikeAndSlab(("u",), *np.array([[0.1], [0.5], [4.0], [2.0]]))


def test_the_priors_moments_and_density():
    rng = np.random.default_rng(0)
    draws = np.array([SLAB.boosted(0.6).draw(rng)[0] for _ in range(40_000)])
    assert np.mean(draws != 0) == pytest.approx(0.6, abs=0.01)
    assert draws[draws != 0].mean() == pytest.approx(0.5, abs=0.01)
    assert draws[draws != 0].var() == pytest.approx(1 / (2.0 * (4 - 1)), rel=0.04)
    mass = integrate.quad(lambda v: SLAB.density(np.array([v])), 0.1, 0.9)[0]
    assert mass / 0.1 == pytest.approx(np.mean(np.abs(draws[draws != 0] - 0.5) < 0.4), abs=0.01)


def test_the_prior_is_built_from_the_non_zero_estimates():
    estimates = np.array([[0, 1.0, 0], [0, 3.0, 0], [0, 0, 0], [7.0, 0, 0]])
    prior = SpikeAndSlab.from_estimates(estimates, ["1", "u", "u^2"], delta=0.3)
    assert (prior.terms, prior.inclusion[0], prior.mean[0]) == (("u",), 0.5, 2.0)


def test_a_slab_is_as_wide_as_the_estimates_and_at_least_half_their_mean():
    prior = SpikeAndSlab.from_estimates(np.array([[4.0, -2], [4, 4]]), ["1", "u"], delta=0)
    rng = np.random.default_rng(0)
    assert np.std([prior.draw(rng) for _ in range(5000)], axis=0) == pytest.approx([2, 3], rel=0.1)


@pytest.mark.parametrize("proposal", [None, SLAB.boosted(0.7)])
def test_rejection_gives_the_truncated_prior(proposal):
    found = rejection(lambda xi: abs(xi[0] - 0.3), SLAB, 0.4, seed=0, size=2500, proposal=proposal)
    slab = stats.t(8, 0.5, 8**-0.5)
    inside = 0.1 * (slab.cdf(0.7) - slab.cdf(-0.1))
    summary = describe(found.coefficients[:, 0], found.weights)
    assert summary["inclusion"] == pytest.approx(inside / (0.9 + inside), abs=0.015)
    assert summary["mean"] == pytest.approx(
        slab.expect(lb=-0.1, ub=0.7, conditional=True), abs=0.05
    )


@pytest.mark.parametrize("proposal", [Uniform({"u": (-20, 20)}), SLAB.boosted()])
def test_draws_that_the_prior_rules_out_are_not_accepted(proposal):
    prior = Uniform({"u": (0, 1)})
    found = rejection(lambda xi: abs(xi[0]), prior, 30, seed=0, size=200, proposal=proposal)
    assert found.complete and np.all((found.coefficients > 0) & (found.coefficients <= 1))
    assert found.weights @ found.coefficients[:, 0] == pytest.approx(0.5, abs=0.07)


@pytest.mark.parametrize(
    ("prior", "proposal", "message"),
    [
        (Uniform({"u": (0, 1)}), Uniform({"u": (0, 0.5)}), "must cover"),
        (SLAB, Uniform({"u": (-50, 50)}), r"never offers \[0.0\]"),
        (SLAB, Uniform({"u_x": (0, 1)}), "has the terms"),
    ],
)
def test_a_proposal_that_misses_part_of_the_prior_is_refused(prior, proposal, message):
    with pytest.raises(InputError, match=message):
        rejection(sum, prior, 1, seed=0, proposal=proposal)


def test_pyabc_is_quiet_and_keeps_the_users_log_level(caplog):
    caplog.set_level(logging.DEBUG, "ABC")
    rejection(sum, Uniform({"u": (0, 1)}), 1, seed=0, size=5)
    assert logging.getLogger("ABC").level == logging.DEBUG and not caplog.records


def test_the_history_gives_each_term_its_own_column():
    found = rejection(sum, Uniform({"u_xx": (0, 1), "u": (5, 6)}), 6, seed=0, size=20)
    np.testing.assert_allclose(found.coefficients.sum(axis=1), found.distances[found.distances < 6])
    assert found.coefficients[:, 0].max() < 1


def test_an_unreachable_tolerance_ends_with_the_smallest_distance():
    with pytest.raises(InferenceError, match=r"500 draws.*smallest distance seen was 2\.[0 ]"):
        rejection(lambda xi: xi[0], Uniform({"u": (2, 3)}), 1, seed=0, budget=500)
    with pytest.raises(InferenceError, match="blew up"):
        rejection(lambda xi: np.nan, Uniform({"u": (2, 3)}), 1, seed=0, budget=50)


def test_a_tolerance_of_zero_serves_only_to_survey_the_distances():
    prior = Uniform({"u": (2, 3)})
    pilot = rejection(sum, prior, 0, seed=0, budget=50, allow_empty=True)
    assert (pilot.distances.size, pilot.weights.size) == (50, 0)
    with pytest.raises(InferenceError, match="smallest distance seen was 2"):
        rejection(sum, prior, 0, seed=0, budget=50)
    with pytest.raises(InputError, match="epsilon must be zero or more"):
        rejection(sum, prior, -1, seed=0)


def test_rejection_keeps_what_it_found_for_any_number_of_workers():
    runs = [
        rejection(sum, Uniform({"u": (0, 1)}), 0.05, seed=1, budget=950, workers=Workers(jobs))
        for jobs in (1, 3)
    ]
    assert not runs[0].complete and runs[0].distances.size == 950
    np.testing.assert_array_equal(runs[0].coefficients, runs[1].coefficients)
