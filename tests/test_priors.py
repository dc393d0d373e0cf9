"""Priors that a user states."""

import json

import numpy as np
import pytest
from scipy import stats

from bayes_pde_find import InferenceError, InputError
from bayes_pde_find.assay.sampling.conflict import disagreement, with_priors
from bayes_pde_find.assay.sampling.importance import importance_sample
from bayes_pde_find.assay.sampling.mixture import SparsePrior
from bayes_pde_find.assay.sampling.surrogate import explore
from bayes_pde_find.infer.priors import SpikeAndSlab
from bayes_pde_find.infer.stated import Overlaid, stated_priors


def test_flags_and_objects_state_the_same_priors_and_their_text_reads_back():
    given = {"u": 0.03, "u_xx": (0, 500), "u**2": stats.norm(-30, scale=5)}
    texts = {term: prior.text for term, prior in stated_priors(given).items()}
    assert texts == {"u": "0.03", "u_xx": "0:500", "u^2": "norm(-30, scale=5)"}
    flags = ["u=3e-2", "u_xx = 0:500", "u^2=norm(-30, scale=5)"]
    for again in (stated_priors(flags), stated_priors(json.loads(json.dumps(texts)))):
        assert {term: prior.text for term, prior in again.items()} == texts
        assert again["u"].value == 0.03
        assert again["u_xx"].density(499) == 1 / 500 and again["u_xx"].density(501) == 0
        assert again["u^2"].density(-27) == given["u**2"].pdf(-27)


@pytest.mark.parametrize(
    ("priors", "cause"),
    [
        ({"u": (2, 1)}, "lower bound first"),
        ({"u": (1, 1)}, "lower bound first"),
        ({"u": (0, np.inf)}, "finite"),
        ({"u": np.nan}, "finite"),
        ({"u": (1, 2, 3)}, "must be a number"),
        ({"u": True}, "must be a number"),
        ({"u": None}, "must be a number"),
        ({"u": stats.norm}, "frozen"),
        ({"u": stats.poisson(3)}, "continuous"),
        ({"u": stats.norm([0, 1])}, "must be a number"),
        ({"u": stats.norm(0, -1)}, "does not allow"),
        ({"lag": 3}, "--lag"),
        ("u=fast", "must be a number"),
        ("u=0:", "must be a number"),
        ("u=print(1)", "must be a number"),
        ("u=norm(len('a'))", "must be a number"),
        ("u=lognorm()", "must be a number"),
        ("0.03", "names its term"),
        (0.03, "names its term"),
        (["u^2=1", "u**2=2"], "two priors"),
    ],
)
def test_a_prior_that_cannot_be_used_is_refused(priors, cause):
    with pytest.raises(InputError, match=cause):
        stated_priors(priors)


@pytest.mark.parametrize(
    ("prior", "disagrees"),
    [
        (520, False),
        (600, True),
        ((0, 1e6), False),  # a vague prior is not a wrong one
        (stats.halfnorm(scale=1e6), False),
        ((0, 400), True),
        (stats.norm(700, 100), False),
        (stats.norm(700, 20), True),
        (stats.lognorm(0.3, scale=5000), True),
    ],
)
def test_a_prior_disagrees_when_its_range_misses_the_estimates(prior, disagrees):
    estimates = np.random.default_rng(0).normal(500, 20, 4000)
    warning = disagreement("u_xx", stated_priors({"u_xx": prior})["u_xx"], estimates)
    assert bool(warning) == disagrees


def test_stated_priors_replace_or_join_those_of_another_distribution():
    ones = np.ones(2)
    base = SpikeAndSlab(("u", "u^2"), ones / 2, ones, 3 * ones, ones)
    rest = SpikeAndSlab(("u^2",), ones[:1] / 2, ones[:1], 3 * ones[:1], ones[:1])
    prior = Overlaid(base, stated_priors({"u_xx": 7, "u": stats.norm(5, 2)}))
    assert prior.terms == ("u", "u^2", "u_xx")
    rng = np.random.default_rng(0)
    draws = np.array([prior.draw(rng) for _ in range(400)])
    assert stats.kstest(draws[:, 0], stats.norm(5, 2).cdf).pvalue > 0.001
    assert 0.4 < np.mean(draws[:, 1] == 0) < 0.6 and np.all(draws[:, 2] == 7)
    ratios = [
        prior.density(xi) / stats.norm.pdf(xi[0], 5, 2) / rest.density(xi[1:2]) for xi in draws
    ]
    assert ratios[0] > 0 and np.allclose(ratios, ratios[0], atol=0)
    assert prior.density(np.array([5, 1, 7.1])) == 0


# Two terms with like effects. The data put u at 1 +- 0.2 alone, or 0.7 +- 0.4 beside u^2.
DESIGN = np.array([[5.0, 3.0], [0.0, 1.5]])
TARGET = np.array([5.0, 0.9])
DEFAULT = SparsePrior(("u", "u^2"), np.array([1.0, 0.4]), np.array([3.0, 1.0]))


def reweighed(priors, design=DESIGN, target=TARGET, default=DEFAULT):
    def residuals(xi):
        return xi @ design.T - target

    free = explore(residuals, default, [np.ones(2)], max_fits=4)
    return residuals, with_priors(residuals, free, stated_priors(priors))


def exact(values, design):
    """By quadrature over equally likely `values` of u: their weights, and the chance of u^2."""
    left = TARGET - np.outer(values, design[:, 0])
    without = 0.6 * stats.multivariate_normal(cov=np.eye(2)).pdf(left)
    spread = np.eye(2) + np.outer(design[:, 1], design[:, 1])
    both = without + 0.4 * stats.multivariate_normal(cov=spread).pdf(left)
    return both / both.sum(), 1 - without.sum() / both.sum()


@pytest.mark.parametrize(
    ("prior", "strength"),
    [
        (0.6, 1),
        (0.0, 1),
        (stats.uniform(0.5, 0.4), 1),
        (stats.uniform(2, 3), 1),  # the posterior is piled against a bound
        (stats.gamma(2, scale=0.2), 1),
        (stats.loguniform(0.01, 100), 0),  # the data say nothing, and the prior is very skewed
    ],
    ids=["known", "zero", "bounds", "against-a-bound", "gamma", "uninformed"],
)
def test_a_stated_prior_gives_the_exact_posterior(prior, strength):
    design = DESIGN * [strength, 1]
    _, found = reweighed({"u": prior}, design)
    last = importance_sample(found.residuals, found.surrogate, seed=0, size=600)
    assert last.effective_size > 230
    u, square = found.residuals.coefficients(last.coefficients).T

    known = isinstance(prior, float)
    values = np.full(2, prior) if known else prior.ppf((np.arange(50_000) + 0.5) / 50_000)
    weights, inclusion = exact(values, design)
    error = 0.5 / np.sqrt(last.effective_size)  # the most that a share's standard error can be
    assert last.weights @ (square != 0) == pytest.approx(inclusion, abs=3 * error)
    if known:
        assert np.all(u == prior)
        return
    assert prior.support()[0] <= u.min() and u.max() <= prior.support()[1]
    for share in (0.05, 0.25, 0.5, 0.75, 0.95):
        quantile = values[np.searchsorted(np.cumsum(weights), share)]
        allowed = 3 * error * np.sqrt(4 * share * (1 - share))
        assert last.weights @ (u < quantile) == pytest.approx(share, abs=allowed)


def test_every_coefficient_may_be_known():
    both = SparsePrior(DEFAULT.terms, np.ones(2), DEFAULT.scale)
    _, found = reweighed({"u": 0.6, "u^2": 0.5}, default=both)
    last = importance_sample(found.residuals, found.surrogate, seed=0, size=30)
    assert np.all(found.residuals.coefficients(last.coefficients) == [0.6, 0.5])
    assert not found.warnings


def test_the_data_can_disagree_with_one_prior_or_with_two_together():
    assert not reweighed({"u": 0.9})[1].warnings
    (warning,) = reweighed({"u": 2.5})[1].warnings
    assert "prior for u (known to be 2.5)" in warning
    assert not reweighed({"u": 250}, DESIGN * [0, 1])[1].warnings  # far out, but never tested
    both = SparsePrior(DEFAULT.terms, np.ones(2), DEFAULT.scale)
    (warning,) = reweighed({"u": 1.2, "u^2": 1.2}, default=both)[1].warnings
    assert "together" in warning


def test_priors_under_which_nothing_can_be_solved_are_named():
    def residuals(xi):
        return np.where(xi[..., :1] > 5, np.nan, xi @ DESIGN.T - TARGET)

    free = explore(residuals, DEFAULT, [np.ones(2)], max_fits=4)
    with pytest.raises(InferenceError, match="under your priors blows up.*put u between"):
        with_priors(residuals, free, stated_priors({"u": (6, 7)}))
