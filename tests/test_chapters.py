"""The code on the pages of the book's first half, and the settings that flow from them."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from chapters import run

from bayes_pde_find import InputError
from bayes_pde_find.abm import CASES, LatticeModel
from bayes_pde_find.paper import departures, published
from bayes_pde_find.paper.datasets import Dataset
from bayes_pde_find.paper.estimates import Experiment, estimates, experiments
from bayes_pde_find.paper.landscapes import AXES, TERMS, regression_losses
from bayes_pde_find.paper.regressions import stages
from bayes_pde_find.screening.derivatives import library_matrix
from bayes_pde_find.screening.stridge import Regression, search, stridge
from bayes_pde_find.solve import solve

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYES_PDE_FIND_BUILD", str(tmp_path))
    monkeypatch.setenv("BAYES_PDE_FIND_JOBS", "1")


def saved(folder, *numbers):
    return [(folder / f"results/figures/figure-{n}.png").read_bytes() for n in numbers]


def by_hand(model, seed, replicates, tolerance=published.TOLERANCE):
    """PDE-FIND's estimates, without the cache."""
    problems = (
        Regression.of(*library_matrix(model.sample(seed, k), 2, 1)) for k in range(replicates)
    )
    return np.array([search(problem, tolerance=tolerance) for problem in problems])


@pytest.fixture(scope="module")
def lattice_pages(tmp_path_factory):
    """The chapter's variables and its Figure 2, by motility."""
    folder, pages = tmp_path_factory.mktemp("lattice"), {}
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BAYES_PDE_FIND_BUILD", str(folder))
        for motility, settings in ((0.5, {"motility": 0.5}), (1.0, {})):
            pages[motility] = run(NOTEBOOKS / "lattice_model.py", **settings), saved(folder, 2)
    return pages


def test_motility_flows_through_the_lattice_chapter(lattice_pages):
    assert lattice_pages[0.5][1] != lattice_pages[1.0][1]
    for motility, (page, _) in lattice_pages.items():
        drawn, model = page["profiles"]["I"], replace(CASES["I"], motility=motility)
        expected = solve({"u_xx": motility / 4}, model.initial, [0, 500])[-1]
        np.testing.assert_allclose(drawn["PDE"][-1], expected, atol=1e-5)
        np.testing.assert_array_equal(drawn["one run"][-1], model.sample(Dataset("I").seed)[250])
        biased = replace(CASES["II"], motility=motility).mean_field()
        expected = solve(biased, model.initial, [0, 50])[-1]
        np.testing.assert_allclose(page["end"].data, expected, atol=1e-5)


def test_the_step_on_the_page_has_the_kernels_law(lattice_pages):
    # Small, crowded and fast, so that every rule leaves its mark within three steps.
    rates = {"motility": 0.8, "bias": 0.5, "proliferation": 0.15}
    model = LatticeModel(**rates, columns=6, rows=3, filled=[(5, 6)], frames=2, every=3)
    step, rng, runs = lattice_pages[1.0][0]["step"], np.random.default_rng(0), 4000
    ends = []
    for _ in range(runs):
        lattice = np.repeat(model.initial[:, None] > 0, model.rows, axis=1)
        for _ in range(model.every):
            step(lattice, rng, **rates)
        ends.append(lattice.mean(axis=1))

    def standard_errors_from(model):
        gap = np.mean(ends, axis=0) - model.sample(0, average=10 * runs)[-1]
        return np.abs(gap / np.std(ends, axis=0)).max() * np.sqrt(runs)

    assert standard_errors_from(model) < 4
    assert standard_errors_from(replace(model, update="replacement")) > 8


def test_the_library_stridge_and_search_on_the_page_are_the_helpers():
    page = run(NOTEBOOKS / "pde_find.py", case="II")
    u = np.random.default_rng(0).random((47, 62))
    for ours, fast in zip(page["build_library"](u, 0.5, 3), library_matrix(u, 0.5, 3), strict=True):
        np.testing.assert_allclose(ours, fast, atol=1e-10)
    fit = stridge(Regression.of(page["theta"], page["u_t"]), page["ridge"])
    for threshold in (0.001, 0.005, 0.02):
        np.testing.assert_allclose(page["stridge"](threshold), fit(threshold), rtol=1e-6)
    problem = Regression.of(page["theta"], page["u_t"])
    np.testing.assert_allclose(page["xi"], search(problem, tolerance=0.001), rtol=1e-6)
    xi, trials = page["search_for_threshold"](0.02)
    assert not trials.kept.all()  # so that it has had to back off
    np.testing.assert_allclose(xi, search(problem, tolerance=0.02), rtol=1e-6)


def test_a_changed_motility_changes_the_estimates_and_leaves_the_papers_alone(tmp_path):
    figures = []
    for motility, settings in ((0.5, {"motility": 0.5}), (1.0, {})):  # the change comes first
        page = run(NOTEBOOKS / "variability.py", replicates=10, averaged_replicates=2, **settings)
        figures.append(saved(tmp_path, 3, 4, 5))
        expected = by_hand(replace(CASES["I"], motility=motility), Dataset("I").seed, 10)
        np.testing.assert_allclose(estimates(page["rows"]["I, K=1"]), expected, rtol=1e-6)
        assert page["found"]["I, K=1"].tolist() == (expected != 0).mean(axis=0).tolist()
    assert all(slow != usual for slow, usual in zip(*figures, strict=True))
    assert page["rows"].items() <= experiments(replicates=10, costly_replicates=2).items()


def test_an_edited_case_is_not_stored_as_the_papers(monkeypatch):
    def found():
        return estimates(Experiment(Dataset("II"), 0.01, replicates=2))

    with monkeypatch.context() as patch:
        patch.setitem(CASES, "II", LatticeModel(bias=-0.075))
        assert (found()["u_x"] > 0).all()
    np.testing.assert_allclose(found(), by_hand(CASES["II"], Dataset("II").seed, 2, 0.01))


def test_rows_on_one_data_set_simulate_each_sample_once(monkeypatch):
    calls, sample = Counter(), Dataset.sample
    monkeypatch.setattr(Dataset, "sample", lambda d, k: calls.update([k]) or sample(d, k))
    for replicates in (3, 20):
        rows = experiments(replicates=replicates)
        for row in (*rows.values(), *departures.as_printed(rows).values()):
            if row.dataset == Dataset("I") and row.denoiser != "pca":
                assert len(estimates(row)) == replicates
    assert calls == dict.fromkeys(range(20), 1)


@pytest.mark.parametrize("replicates", [1, 10, 11, 201, 1000, 1001])
def test_stages_cover_the_samples_in_order(replicates):
    covered = [index for stage in stages(replicates) for index in stage]
    assert covered[:replicates] == list(range(replicates))
    assert stages(replicates)[-1].start < replicates


def test_the_printed_settings_are_kept_beside_the_recovered_ones():
    printed = departures.as_printed()
    assert printed["I, subsampled"].denoiser == "subsample"
    assert printed["III, K=50, d_tol=0.005"].tolerance == 0.005
    assert printed["I, Gaussian"].treatment.strength == 2
    assert not {"I, K=1", "III, K=1"} & set(printed)


def test_a_bad_setting_on_a_page_is_named():
    with pytest.raises(InputError, match="motility must be a number from 0 to 1"):
        run(NOTEBOOKS / "variability.py", motility=2)


def test_the_landscape_of_pde_finds_loss_is_its_residual():
    screen = Experiment(Dataset("I"), 0.001, replicates=2)
    replicates = [screen.dataset.sample(k) for k in range(2)]
    xi = [AXES[0][30], AXES[1][4]]

    def residual(u):
        theta, u_t = library_matrix(u, 2, 1, TERMS)
        return np.linalg.norm(theta @ xi - u_t)

    on_mean, on_each = regression_losses(screen, np.mean(replicates, axis=0))
    assert on_mean[4, 30] == pytest.approx(residual(np.mean(replicates, axis=0)))
    assert on_each[4, 30] == pytest.approx(np.sqrt(np.mean([residual(u) ** 2 for u in replicates])))
