import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pysindy import STLSQ

import bayes_pde_find as bpf
from bayes_pde_find.paper import published
from bayes_pde_find.paper.datasets import Dataset
from bayes_pde_find.paper.estimates import EXPERIMENTS
from bayes_pde_find.screening import denoise
from bayes_pde_find.screening.derivatives import library_matrix
from bayes_pde_find.screening.stlsq import RepeatedSTLSQ
from bayes_pde_find.screening.stridge import Regression, literal, search, stridge
from bayes_pde_find.terms import PAPER_LIBRARY, Term, product_library

DATA = Path(__file__).parent / "data"
SAMPLES = dict(np.load(DATA / "samples.npz"))
REFERENCE = pd.read_csv(DATA / "coefficients.csv")


@pytest.mark.parametrize("k", range(12))
def test_matches_the_code_released_with_the_paper(k):
    row, data = REFERENCE.iloc[k], (SAMPLES["counts"][k] / 20, SAMPLES["t"], SAMPLES["x"])
    found = bpf.screen(data, method="paper", ridge=row["lambda"], tolerance=row["d_tol"])
    expected = row[list(PAPER_LIBRARY)].to_numpy(float)
    np.testing.assert_allclose(found.coefficients[0], expected, rtol=1e-3, atol=0)


@pytest.mark.parametrize("case", ["I", "II", "III"])
def test_table_4_at_the_papers_size(case):
    row = f"{case}, K=1"
    data = bpf.simulate(case, protocol="released", replicates=1000, seed=Dataset(case).seed)
    found = bpf.screen(data, method="paper", tolerance=EXPERIMENTS[row].tolerance)
    np.testing.assert_allclose(found.table().inclusion, published.RATIOS[row], atol=0.10)


def test_derivatives_are_exact_for_quartics():
    t, x = np.meshgrid(np.arange(40) * 0.5, np.arange(50) * 0.1, indexing="ij")
    u, terms = x**4 + t**2 * x, product_library(3, 3)
    theta, u_t = library_matrix(u, 0.5, 0.1, terms)
    inner = np.s_[4:-4, 5:-5]
    np.testing.assert_allclose(u_t, (2 * t * x)[inner].ravel())
    np.testing.assert_allclose(theta[:, terms.index("u^3 u_xxx")], (u**3 * 24 * x)[inner].ravel())


def test_remembered_tolerances_give_what_a_fresh_call_gives():
    problem = Regression.of(*library_matrix(SAMPLES["counts"][10] / 20, 2, 1))
    remembering = stridge(problem, 0.01)
    for tolerance in np.random.default_rng(0).uniform(0, 0.06, 150):
        np.testing.assert_array_equal(remembering(tolerance), stridge(problem, 0.01)(tolerance))


@pytest.mark.parametrize("ridge", [0, 0.01, 0.5])
def test_restarting_stlsq_gives_the_passes_of_a_plain_one(ridge):
    matrix = Regression.of(*library_matrix(SAMPLES["counts"][10] / 20, 2, 1)).everything
    theta, target = matrix[:, :-1] / np.linalg.norm(matrix[:, :-1], axis=0), matrix[:, -1]
    repeated = RepeatedSTLSQ(theta, target, ridge)
    for tolerance in np.random.default_rng(0).uniform(0, 0.06, 30):
        with warnings.catch_warnings(action="ignore"):
            plain = STLSQ(tolerance, ridge, max_iter=10, unbias=False).fit(theta, target)
        np.testing.assert_allclose(repeated.passes(tolerance), np.vstack(plain.history_[1:]))


def test_the_shrunken_regression_has_the_products_of_the_whole():
    rng = np.random.default_rng(0)
    for terms in (1, 4):
        whole = rng.normal(size=(20_001, terms + 1))
        small = Regression.of(whole[:, :-1], whole[:, -1]).everything
        np.testing.assert_allclose(small.T @ small, whole.T @ whole, atol=1e-8)


def test_the_two_other_readings_of_stridge():
    problem = Regression.of(*library_matrix(SAMPLES["counts"][4] / 20, 2, 1))
    assert not search(problem, tolerance=0.01, keep_last=False).any()
    assert np.count_nonzero(literal(problem)) > 3


def test_default_settings_do_not_depend_on_units_or_workers():
    u, t, x = SAMPLES["counts"] / 20, SAMPLES["t"], SAMPLES["x"]
    plain = bpf.screen((u, t, x), method="paper", jobs=1)
    scaled = bpf.screen((u * 1e-3, t / 24, x * 50), method="paper", jobs=2)
    units = [Term.parse(name).unit(1e-3, 50, 1 / 24) for name in PAPER_LIBRARY]
    np.testing.assert_allclose(scaled.coefficients, plain.coefficients * units, rtol=1e-6)


def test_robust_pca_recovers_a_low_rank_matrix_from_gross_errors():
    rng = np.random.default_rng(0)
    clean = rng.normal(size=(120, 3)) @ rng.normal(size=(3, 80))
    spikes = (rng.random(clean.shape) < 0.05) * rng.normal(0, 20, clean.shape)
    np.testing.assert_allclose(denoise.robust_pca(clean + spikes, 120**-0.5), clean, atol=0.01)


def test_low_rank_regression_ignores_gross_errors_in_u_t():
    rng = np.random.default_rng(0)
    theta = np.stack([np.outer(*rng.normal(size=(2, 80))).ravel() for _ in range(4)], axis=1)
    u_t = theta @ [0, 2, 0, -1] + (rng.random(6400) < 0.05) * rng.normal(0, 30, 6400)
    found = denoise.low_rank_regression(theta, u_t.reshape(80, 80), 1e-5, 1.0)
    np.testing.assert_allclose(found, [0, 2, 0, -1], atol=1e-3)


def test_rescaling_and_subsampling():
    u = np.arange(1.0, 19).reshape(2, 9)
    np.testing.assert_allclose(denoise.rescale(u * [[0.1], [3]], u), u)
    # The means ask for a factor of 2 and the peaks for 4, so the paper's formula takes 3.
    assert denoise.rescale(np.ones((1, 4)), np.array([[0.0, 4, 2, 2]])).tolist() == [[3.0] * 4]
    assert denoise.subsample(u, 4).tolist() == [[2.5, 6.5], [11.5, 15.5]]
