"""The Bayesian chapters: their plain code against the package's, and the paper's studies."""

import ast
from pathlib import Path

import jupytext
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bayes_pde_find import InferenceError, InputError
from bayes_pde_find._util.parallel import Workers
from bayes_pde_find.companion import check, check_cases
from bayes_pde_find.infer.distance import ProfileDistance
from bayes_pde_find.infer.priors import SpikeAndSlab
from bayes_pde_find.infer.rejection import rejection
from bayes_pde_find.paper import posteriors, published
from bayes_pde_find.paper.datasets import Dataset, at
from bayes_pde_find.paper.estimates import MAIN_TOLERANCES
from bayes_pde_find.paper.posterior_figures import place_of_truth
from bayes_pde_find.paper.settings import scaled
from bayes_pde_find.solve import Solver
from bayes_pde_find.terms import PAPER_LIBRARY
from booktools.markdown import Source, plain_markdown

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"
PRIOR = SpikeAndSlab(("u_xx", "u_x"), *np.array([[0.8, 0.3], [0.17, -0.01], [3, 5], [78, 5e3]]))


def functions(**variables):
    """The functions that the chapter on ABC defines, with these variables around them."""
    tree = ast.parse((NOTEBOOKS / "prior_and_abc.py").read_bytes())
    tree.body = [node for node in tree.body if isinstance(node, ast.FunctionDef)]
    variables["np"] = np
    exec(compile(tree, "prior_and_abc", "exec"), variables)
    return variables


def test_the_chapters_draw_follows_the_packages_prior():
    draw, rng = functions()["draw"], np.random.default_rng(0)
    plain = np.array([draw(PRIOR, rng) for _ in range(5000)])
    fast = np.array([PRIOR.draw(rng) for _ in range(5000)])
    for ours, theirs in zip(plain.T, fast.T, strict=True):
        assert stats.ks_2samp(ours, theirs).pvalue > 0.001


def test_the_chapters_loop_accepts_what_pyabc_accepts():
    times, observed = list(published.DISTANCE_TIMES), Dataset("I", average=50).sample(0)
    solver, offered = Solver(PRIOR.terms, observed[0], [0, *times]), []
    summed = ProfileDistance(solver, at(observed, times))

    def recorded(xi):
        offered.append(xi)
        return summed(xi)

    fast = rejection(recorded, PRIOR, posteriors.NORMS * 0.2, seed=0, size=30, workers=Workers(1))
    page = functions(solver=solver, observed=observed, times=times, at=at)
    record = page["rejection_abc"](
        iter(offered).__next__, page["distance"], 0.2, fast.distances.size
    )
    record = np.array(record)
    np.testing.assert_allclose(posteriors.NORMS * record[:, -2], fast.distances)
    np.testing.assert_array_equal(record[record[:, -1] == 1, :-2], fast.coefficients)
    assert fast.complete and np.isinf(fast.distances).any()


def test_the_posteriors_notebook_starts_with_the_published_settings():
    cells = jupytext.read(NOTEBOOKS / "posteriors.py").cells
    found = {"scaled": scaled, "check": check, "check_cases": check_cases}
    exec(next(c.source for c in cells if c.metadata.get("tags") == ["parameters"]), found)
    assert found["epsilon"] == published.MAIN_TEXT_EPSILON
    assert found["slabs"] == published.SLABS["informed"]
    assert (found["ridge"], found["tolerances"]) == (published.RIDGE, MAIN_TOLERANCES)
    assert found["size"] == posteriors.SIZE


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"epsilon": -1}, "epsilon"), ({"epsilon": {"IV": 1}}, "IV"), ({"samples": 1}, "samples")],
)
def test_a_study_refuses_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        posteriors.studies(**settings)


def test_an_empty_posterior_says_how_near_it_came_on_epsilons_scale(monkeypatch):
    nothing = {"weights": np.zeros(0), "distances": np.array([1.0, 0.6, np.inf])}
    monkeypatch.setattr(posteriors, "abc", lambda *_, **__: nothing)
    with pytest.raises(InferenceError, match=r"epsilon = 0\.01\. The nearest lay at 0\.12:"):
        posteriors.posterior(posteriors.studies(epsilon=0.01)["I"])


@pytest.mark.parametrize(("mean", "suits"), [(0.2, True), (0.6, False)])
def test_a_width_is_never_joined_to_a_mean_that_it_was_not_tuned_for(monkeypatch, mean, suits):
    found = pd.DataFrame(0.0, range(4), list(PAPER_LIBRARY))
    found["u_xx"] = [0, mean - 0.01, mean, mean + 0.01]
    monkeypatch.setattr(posteriors, "exploration", lambda _: found)
    prior = posteriors.prior("I", "screened")
    rule = SpikeAndSlab.from_estimates(found.to_numpy(), PAPER_LIBRARY, 0)
    slabs = published.SLABS["informed"]["I"]
    assert prior.mean == pytest.approx([mean, slabs["u u_xx"][0]])
    assert prior.beta.tolist() == [slabs["u_xx"][2] if suits else rule.beta[0], slabs["u u_xx"][2]]


def test_coverage_counts_only_the_occupied_columns(monkeypatch):
    data = np.tile([0, 0, 0.2, 0.3, 0.5, 0.9], (501, 1))
    bands = {"low": np.array([[0.1], [0.0]]), "high": np.array([[0.6], [0.25]])}
    monkeypatch.setattr(posteriors, "mean_profiles", lambda *_: {"all": data})
    monkeypatch.setattr(posteriors, "predictive_check", lambda _: bands)
    assert posteriors.coverage(posteriors.studies()["I"]).tolist() == [0.75, 0.25]


@pytest.mark.parametrize("accepted", [0, 7, 40])
def test_table_5s_interval_is_the_exact_binomial_one(accepted):
    exact = stats.binomtest(accepted, 40).proportion_ci()
    assert posteriors._interval(accepted, 40) == pytest.approx(tuple(exact))


@pytest.mark.parametrize(
    ("truth", "place"),
    [(1.5, "in the interval"), (1.99, "in a tail"), (3, "beyond every draw"), (0, "on the spike")],
)
def test_where_the_truth_lies(truth, place):
    values = np.r_[0, np.linspace(1, 2, 101)]
    assert place_of_truth(values, np.full(102, 1 / 102), truth) == place


def test_a_download_writes_out_citations_equations_and_links():
    text = "{cite:t}`a` gave {eq}`eq-one` {cite:p}`b`:\n$$\nu\n$$ (eq-one)\n[Next](next.py#top)"
    sources = {"a": Source("Ay", "2001", "10.1/a"), "b": Source("Bee et al.", "2002", None)}
    assert plain_markdown(text, sources, {"eq-one": "4"}, lambda *parts: " ".join(parts)) == (
        "[Ay (2001)](https://doi.org/10.1/a) gave (4) (Bee et al., 2002):\n"
        "$$\nu\n\\tag{4}\n$$\nNext next.py #top"
    )
