"""The code on the pages of the book's second half, and the studies behind them."""

import itertools
import re
from pathlib import Path

import jupytext
import numpy as np
import pysindy
import pytest
from scipy import stats

import bayes_pde_find as bpf
from bayes_pde_find._util.parallel import Workers
from bayes_pde_find.companion import ablation, baselines, comparison
from bayes_pde_find.companion.assay import drug_experiment, fisher_assay
from bayes_pde_find.screening.derivatives import library_matrix
from bayes_pde_find.screening.stridge import Regression, search
from bayes_pde_find.solve import solve
from bayes_pde_find.terms import FLUX_LIBRARY, PAPER_LIBRARY

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"


def code_cells(name):
    cells = jupytext.read(NOTEBOOKS / f"{name}.py").cells
    return [cell for cell in cells if cell.cell_type == "code"]


def run_until(name, last, **settings):
    """A notebook's variables after the cell that holds the text `last`. Figures are skipped."""
    page = {}
    for cell in code_cells(name):
        if "show_figure(" not in cell.source:
            exec(cell.source, page)
        if "parameters" in cell.metadata.get("tags", ()):
            page |= settings
        if last in cell.source:
            return page
    raise AssertionError(f"{name} has no cell with {last!r}")


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYES_PDE_FIND_BUILD", str(tmp_path))
    monkeypatch.setenv("BAYES_PDE_FIND_JOBS", "1")


@pytest.fixture(scope="module")
def film():
    """A small noisy film (t, x), pysindy's bumps for it, and the rows that they give."""
    u = ablation.Plume().ensemble(1, seed=0).u[0, :60, 50:100]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(baselines, "DOMAINS", 40)
        bumps = baselines.weak_library(0.5 * np.arange(50), 2.0 * np.arange(60), (4, 20), seed=0)
    return u, bumps, baselines.weak_rows(bumps, u, 0.5)


def test_the_fast_weak_rows_are_pysindys_in_both_libraries(film):
    u, bumps, rows = film
    field = u.T[..., None]
    theta = np.asarray(bumps.fit_transform([field])[0])[:, baselines.TO_PAPER_ORDER]
    expected = np.column_stack([theta, bumps.convert_u_dot_integral(field)])
    np.testing.assert_allclose(baselines.columns(rows, PAPER_LIBRARY), expected, atol=1e-9)
    for power, names in ((2, ["u^2", "(u^2)_x", "(u^2)_xx"]), (3, ["u^3", "(u^3)_x", "(u^3)_xx"])):
        expected = np.asarray(bumps.fit_transform([field**power])[0])[:, [1, 3, 4]]
        np.testing.assert_allclose(baselines.columns(rows, names)[:, :-1], expected, atol=1e-9)


@pytest.mark.filterwarnings("ignore:Sparsity parameter")
def test_the_fast_stlsq_and_its_ensemble_are_pysindys(film, monkeypatch):
    monkeypatch.setattr(baselines, "MODELS", 3)
    rows = baselines.columns(film[2], FLUX_LIBRARY)
    norms = np.linalg.norm(rows, axis=0)
    theta, u_t = rows[:, :-1] / norms[:-1], rows[:, -1] / norms[-1]
    units = norms[-1] / norms[:-1]
    single, bagged = baselines.stlsq(rows) / units, baselines.ensemble(rows, seed=7) / units
    assert len(np.unique(single != 0, axis=0)) > 3
    settings = itertools.product(baselines.RIDGES, baselines.THRESHOLDS)
    for k, (ridge, threshold) in enumerate(settings):
        plain = pysindy.STLSQ(threshold, ridge)
        np.testing.assert_allclose(single[k], plain.fit(theta, u_t).coef_[0], atol=1e-6)
        with baselines.seeded(7):
            many = pysindy.EnsembleOptimizer(plain, bagging=True, n_models=3).fit(theta, u_t)
        np.testing.assert_allclose(bagged[:, k], np.vstack(many.coef_list), atol=1e-6)


@pytest.mark.parametrize("library", [PAPER_LIBRARY, FLUX_LIBRARY])
def test_pde_find_on_shared_columns_is_pde_find(library):
    u = ablation.MODELS["II"].sample(0)
    alone = Regression.of(*library_matrix(u, 2, 1, library))
    expected = [search(alone, 0.5, tolerance) for tolerance in baselines.PAPER_TOLERANCES]
    found = baselines.pde_find(baselines.regression(u, 2, 1), library, 0.5)
    np.testing.assert_allclose(found, expected, rtol=1e-5)


def test_backward_elimination_keeps_what_is_significant_and_not_what_is_large():
    theta = np.diag([50, 5, 0.1, 1.0])  # so the standard errors are 0.02, 0.2, 10 and 1
    xi = np.array([0.1, 0.5, 20, -3.1])
    found = baselines.backward_elimination(np.column_stack([theta, theta @ xi]))
    np.testing.assert_allclose(found[0], [0.1, 0, 0, -3.1])
    np.testing.assert_allclose(found[1:, 0], stats.norm.interval(0.9, 0.1, 0.02), rtol=1e-3)
    twins = np.array([[1, 1, 10.0], [0.01, -0.01, 0.05]])  # each matters only without the other
    assert np.count_nonzero(baselines.backward_elimination(twins)[0]) == 1


def test_the_plume_obeys_the_equation_that_it_is_judged_by():
    plume = ablation.Plume()
    solved = solve(plume.mean_field(), plume.initial, plume.t[::100], boundary="periodic")
    np.testing.assert_allclose(solved, plume.solution[::100], atol=4e-3)


def test_no_setting_is_chosen_on_the_untuned_problem(monkeypatch):
    def answers(problem):
        """Two settings. The first is right on Case I alone, and the second on the plume alone."""
        found = {}
        for method, library in ablation.LIBRARIES.items():
            truth = comparison._truth(problem, library)
            settings = np.array([truth * (problem == "I"), truth * (problem == ablation.UNTUNED)])
            sets = 1 + 2 * (problem == ablation.UNTUNED)  # enough to outvote Case I
            shape = (sets, len(ablation.REPLICATES), 2, 3, len(library))
            found[method] = np.broadcast_to(settings[:, None], shape)
        return found

    monkeypatch.setattr(comparison, "answers", answers)
    shares = comparison.ablation().groupby("case")[["exact", "retuned"]].mean()
    assert shares.loc["I"].tolist() == [1, 1]
    assert shares.loc[ablation.UNTUNED].tolist() == [0, 1]


def test_the_last_step_of_the_ablation_is_the_screen():
    data = ablation.data_set("III", 0, 3)
    weak = ablation.weak_form(data, FLUX_LIBRARY, (), Workers(1))
    expected = ablation.with_interval(bpf.screen(data, seed=5))
    np.testing.assert_allclose(ablation._drawn(weak.posterior, 5)[0], expected, rtol=1e-6)


def test_the_weak_form_on_the_page_finds_exact_answers():
    page = run_until("weak_form", "def log_evidence", correlation=-0.5, replicates=3, seed=1)
    rows = page["weak_rows"](page["gaussian"], [(1, 2), (1, 1), (1, 0)])
    np.testing.assert_allclose(np.linalg.lstsq(*rows)[0], [0.25, 0, 0], atol=2e-3)
    exact = page["theta"] @ np.linalg.solve(page["covariance"], page["theta"])
    assert page["whitened"].var() == pytest.approx(1 / exact, rel=0.1)
    rng = np.random.default_rng(0)
    theta, y, widths = rng.normal(size=(5, 3)), rng.normal(size=5), np.array([0.5, 2, 7])
    direct = stats.multivariate_normal.logpdf(y, cov=np.eye(5) + theta * widths**2 @ theta.T)
    assert page["log_evidence"](theta, y, widths) == pytest.approx(direct)


def test_the_smc_on_the_page_reaches_the_exact_posterior():
    page = run_until("sequential_abc", "generations = by_hand")
    page["design"], page["target"] = np.array([[2.0, 1], [0, 1]]), np.array([3.0, -1])
    covariance = np.linalg.inv(np.eye(2) + page["design"].T @ page["design"])  # the prior matters
    last = page["by_hand"]((2, 1), 600, np.random.default_rng(0))[-1]
    mean = covariance @ page["design"].T @ page["target"]
    np.testing.assert_allclose(last["weights"] @ last["xi"], mean, atol=0.1)
    np.testing.assert_allclose(np.cov(last["xi"].T, aweights=last["weights"]), covariance, atol=0.1)


def test_the_small_fit_on_the_page_learns_the_noise_and_holds_the_truth():
    page = run_until("how_fit_works", "by_hand = pd.DataFrame", wells=12, noise=0.01, spread=0.1)
    np.testing.assert_allclose(page["sizes"], [0.01, 0.1], rtol=0.4)
    for term, truth in page["FISHER"].items():
        assert abs(page["by_hand"][term].mean() - truth) < 4 * page["by_hand"][term].std()


@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("weak_form", "correlation = 1"),
        ("sequential_abc", "tolerances = (4, 0)"),
        ("how_fit_works", "wells = 1"),
        ("intervals", "epsilon = -1"),
        ("comparison", "thresholds = 0.1"),
        ("assays", "capacity = 0"),
        ("your_own_data", 'FILE = "~/not there.csv"'),
    ],
)
def test_a_bad_parameter_fails_in_its_own_cell(name, setting):
    imports, parameters, *_ = code_cells(name)
    parameter = setting.split()[0]
    typed = re.sub(rf"(?m)^{parameter} = .*", setting, parameters.source)
    page = {}
    exec(imports.source, page)
    with pytest.raises(bpf.InputError, match=parameter):
        exec(typed, page)


def test_your_own_file_is_found_from_home_and_named_with_its_report(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    fisher_assay(0, wells=2).save(tmp_path / "mine.csv")
    said = []
    monkeypatch.setattr("bayes_pde_find.companion.page.say", said.append)
    run_until("your_own_data", "The report is at", FILE="~/mine.csv")
    text = "\n".join(said)
    assert "This is the fit of `mine.csv`" in text
    assert "simulat" not in text
    report = Path(re.search("The report is at `(.+)`", text)[1])
    first = report.read_bytes()
    fisher_assay(1, wells=2).save(tmp_path / "mine.csv")
    run_until("your_own_data", "The report is at", FILE="~/mine.csv")
    assert report.read_bytes() == first


def test_your_own_conditions_are_compared_within_days(tmp_path):
    drug_experiment(0).query("dose != '1 µM'").to_csv(tmp_path / "drug.csv", index=False)
    options = {"COMPARE": "dose", "REFERENCE": "10 µM", "WITHIN": "day"}
    page = run_until("your_own_data", "if COMPARE:", FILE=tmp_path / "drug.csv", **options)
    assert len(page["data"]) == 6
    row = page["comparison"].table().set_index("quantity").loc["diffusivity"]
    assert (row.condition, row.ratio) == ("0 µM", pytest.approx(2, rel=0.15))
