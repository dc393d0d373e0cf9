"""The Bayesian chapters: their plain code against the package's, and the paper's studies."""

import ast
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from chapters import run
from scipy import stats

from bayes_pde_find import InferenceError, InputError
from bayes_pde_find._util.parallel import Workers, progress
from bayes_pde_find.infer.distance import ProfileDistance
from bayes_pde_find.infer.forward import PyPdeForward
from bayes_pde_find.infer.prediction import Band
from bayes_pde_find.infer.priors import SpikeAndSlab
from bayes_pde_find.infer.rejection import rejection
from bayes_pde_find.paper import costs, posterior_claims, posteriors, published
from bayes_pde_find.paper.datasets import Dataset, at
from bayes_pde_find.paper.posterior_figures import place_of_truth
from bayes_pde_find.solve import Solver
from booktools.markdown import Source, plain_markdown

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"
PRIOR = SpikeAndSlab(("u_xx", "u_x"), *np.array([[0.8, 0.3], [0.17, -0.01], [3, 5], [78, 5e3]]))


def functions(**variables):
    """The functions that the chapter on ABC defines, with these variables around them."""
    tree = ast.parse((NOTEBOOKS / "prior_and_abc.py").read_bytes())
    tree.body = [node for node in tree.body if isinstance(node, ast.FunctionDef)]
    variables |= {"np": np, "progress": progress}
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


@pytest.fixture
def studies(tmp_path, monkeypatch):
    """The paper's, on the built book's cache if there is one."""
    monkeypatch.setenv("BAYES_PDE_FIND_BUILD", str(tmp_path))
    if book := os.environ.get("BAYES_PDE_FIND_BOOK"):
        (tmp_path / "cache").symlink_to(Path(book, "cache").resolve())
    return posteriors.studies()


def test_the_scorecard_judges_the_draws_that_the_chapter_shows(studies):
    chapter = run(NOTEBOOKS / "posteriors.py", forward=None)
    assert chapter["slabs"] == posteriors.SLABS and chapter["studies"] == studies
    for case, study in studies.items():
        shown, judged = chapter["results"][case], posteriors.run(study)
        assert isinstance(judged.solver_for([0, 1]).forward, PyPdeForward)
        # So the stepper and py-pde also accept the same draws, in all three cases.
        np.testing.assert_array_equal(shown.draws.coefficients, judged.draws.coefficients)
        np.testing.assert_array_equal(shown.draws.weights, judged.draws.weights)
        scores = posteriors.predictive_check(study)
        np.testing.assert_allclose(chapter["scores"][case], scores, atol=1e-3)


def test_every_check_of_a_posterior_fails_for_its_prior(studies):
    priors = {case: study.without_abc() for case, study in studies.items()}
    claims = [
        *posterior_claims.posterior_claims(priors),
        *posterior_claims.predictive_claims(priors),
    ]
    checks = [check for claim in claims for check in claim.checks]
    checks += map(posterior_claims._alike, priors.values())
    assert len(checks) > 15
    assert not [check.found for check in checks if check.passed]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"epsilon": -1}, "epsilon"),
        ({"epsilon": {"IV": 1}}, "IV"),
        ({"replicates": 0}, "replicates"),
    ],
)
def test_a_study_refuses_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        posteriors.studies(**settings)


def test_an_empty_posterior_says_how_near_it_came_on_epsilons_scale(studies):
    study = replace(studies["I"], epsilon=0.01, forward=None)
    with pytest.raises(InferenceError, match=r"epsilon = 0\.01: the smallest .* was 0\.0[3-9]"):
        posteriors.infer(study, posteriors.prior(study, "screened"), budget=300)


def test_a_given_beta_sets_a_slabs_width_and_the_rule_sets_the_others():
    estimates, terms = np.array([[0.1, 1.0], [0.3, 1.0]]), ("u_xx", "u")
    prior = SpikeAndSlab.from_estimates(estimates, terms, 0, {"u_xx": 50, "u": None})
    assert prior.widths == pytest.approx([0.1, 0.5])
    for beta, message in (({"u_xx": 0}, "above 0"), ({"u_x": 1}, "Did you mean 'u_xx'")):
        with pytest.raises(InputError, match=message):
            SpikeAndSlab.from_estimates(estimates, terms, 0, beta)


def test_a_band_is_scored_only_on_the_occupied_columns():
    data = np.array([[0, 0, 0.2, 0.3, 0.6, 0.9]])
    band = Band(1.1 * data, np.full_like(data, 0.1), np.full_like(data, 0.7), 0)
    scores = posteriors.band_scores(band, data).iloc[0]
    assert scores.to_dict() == pytest.approx({"error": 0.1, "held": 0.75, "width": 1.2})


@pytest.mark.parametrize("accepted", [0, 7, 40])
def test_table_5s_interval_is_the_exact_binomial_one(accepted):
    exact = stats.binomtest(accepted, 40).proportion_ci()
    assert costs._interval(accepted, 40) == pytest.approx(tuple(exact))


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
