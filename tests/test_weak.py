from dataclasses import replace

import numpy as np
import pytest
from problems import CASES, OTHERS

import bayes_pde_find as bpf
from bayes_pde_find.assay.prepare import initial_profile
from bayes_pde_find.assay.weak_form.noise import excess_scatter
from bayes_pde_find.solve import solve
from bayes_pde_find.terms import FLUX_LIBRARY, Term

PROBLEMS = CASES | OTHERS


def assert_recovers(result, truth, within):
    assert result.best == [term for term in FLUX_LIBRARY if term in truth]
    assert result.rivals(1)[0]["coefficients"] == pytest.approx(truth, rel=within)


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_screen_finds_the_equation(name):
    result = bpf.screen(PROBLEMS[name].data(60, seed=0))
    assert_recovers(result, PROBLEMS[name].truth, within=0.2)
    assert not result.warnings


@pytest.mark.parametrize("name", ["Case II", "Fisher-KPP", "porous medium", "Burgers, periodic"])
def test_the_fit_finds_the_equation_and_predicts_the_data(name):
    data = PROBLEMS[name].data(25, seed=0)
    result = bpf.fit(data, samples=150)
    assert_recovers(result, PROBLEMS[name].truth, within=0.15)
    assert result.settings["effective_samples"] >= 80
    assert not result.warnings
    last = result.predict(data.t[-1], draws=20).mean[0]
    assert np.sqrt(np.mean((last - result.observed.mean[-1]) ** 2)) < 0.03


def test_data_that_no_equation_fits_are_flagged():
    x, t = np.arange(100.0), np.linspace(0, 100, 60)
    swaying = np.exp(-((x - 50 - 15 * np.sin(t / 8)[:, None]) ** 2) / 100)
    u = swaying + np.random.default_rng(0).normal(0, 0.02, (8, *swaying.shape))
    for result in (bpf.screen((u, t, x)), bpf.fit((u[:2, ::5], t[::5], x), samples=50)):
        assert any("No equation in the library fits" in note for note in result.warnings)


def test_a_poor_choice_of_terms_is_not_blamed_on_the_library():
    data = CASES["Case II"].data(25, seed=0)
    for result in (bpf.screen(data, terms="u_xx"), bpf.fit(data, terms="u_xx", samples=50)):
        assert any("made of the allowed terms (u_xx) fits" in note for note in result.warnings)
        assert not any("library" in note for note in result.warnings)


def test_replicates_that_differ_in_their_rate_widen_the_interval():
    x, t, rng = np.arange(100.0), np.linspace(0, 200, 50), np.random.default_rng(0)
    rates = rng.normal(0.5, 0.05, 20)
    u = np.array([solve({"u_xx": d}, np.exp(-((x - 50) ** 2) / 50), t) for d in rates])
    row = bpf.screen((u + rng.normal(0, 0.01, u.shape), t, x), terms="u_xx").table().loc["u_xx"]
    assert row.high - row.low == pytest.approx(3.29 * rates.std() / np.sqrt(20), rel=0.3)


def test_scatter_counts_in_full_only_beyond_chance():
    directions = np.linalg.qr(np.random.default_rng(0).normal(size=(25, 3)))[0]
    scores = directions * np.sqrt(24 * np.array([0.5, 1.4, 9]))
    np.testing.assert_allclose(excess_scatter(scores), np.diag([0, 0.2, 8]), atol=1e-12)


def test_a_single_replicate_works_with_a_note():
    result = bpf.fit(OTHERS["Burgers"].data(1, seed=0), samples=100)
    assert_recovers(result, OTHERS["Burgers"].truth, within=0.1)
    assert "single replicate" in result.notes[0] and not result.warnings


def test_copies_of_one_replicate_count_once():
    one = OTHERS["Burgers"].data(1, seed=0)
    copies = (np.repeat(one.u, 3, axis=0), one.t, one.x)
    assert "identical" in bpf.screen(copies).warnings[0]
    np.testing.assert_array_equal(bpf.screen(copies).estimates, bpf.screen(one).estimates)
    assert len(bpf.screen(copies, method="paper").estimates) == 3


def test_uneven_times_and_gaps():
    data = CASES["Case II"].data(30, seed=0)
    frames = np.unique(np.geomspace(1, 150, 40).astype(int) - 1)
    u, x = data.u[:, frames, 60:150], data.x[60:150]
    u[0, 7] = u[1, 0] = u[:, 20, 40] = u[:, 25] = np.nan
    u[np.random.default_rng(0).random(u.shape) < 0.01] = np.nan
    result = bpf.fit((u, data.t[frames], x), samples=100)
    assert_recovers(result, CASES["Case II"].truth, within=0.15)
    assert "missing" in result.notes[0] and not result.warnings


def test_a_fine_grid_is_averaged_down_and_predicted_in_full():
    problem = replace(OTHERS["Burgers"], positions=300, duration=3, times=12)
    result = bpf.fit(problem.data(2, seed=0), samples=50)
    assert_recovers(result, problem.truth, within=0.1)
    assert result.settings["cells"] < 300
    assert result.predict([1.0], draws=5).mean.shape == (1, 300)


def test_few_times_leave_the_decision_to_the_solves(assay, assay_fit):
    assert "too few" in bpf.screen(assay).warnings[0]
    assert "compared directly with the data" in assay_fit.notes[0] and not assay_fit.warnings
    assert assay_fit.best == ["u", "u^2", "u_xx"]


def test_coefficients_convert_with_the_units(assay, assay_fit):
    other = bpf.fit((assay.u * 71_500, assay.t / 24 + 3, assay.x / 1000 - 1), samples=200)
    units = [Term.parse(name).unit(71_500, 1e-3, 1 / 24) for name in FLUX_LIBRARY]
    assert other.best == assay_fit.best
    converted = assay_fit.table()["mean"] * units
    np.testing.assert_allclose(other.table()["mean"][other.best], converted[other.best], rtol=0.02)


def test_terms_can_be_included_and_excluded(assay):
    table = bpf.fit(assay, include="u_x", exclude=["u^2"], boundary="fixed", samples=50).table()
    assert table.inclusion["u_x"] == pytest.approx(1)
    assert table.inclusion["u^2"] == 0


def test_prediction_from_a_new_profile(assay_fit):
    x = np.arange(60) * 40.0
    start = 1e-3 * (np.abs(x - 1200) < 200)
    bands = assay_fit.predict([72, 0], start, x)
    expected = solve(assay_fit.rivals(1)[0]["coefficients"], start, [0, 72], 40)[-1]
    np.testing.assert_allclose(bands.mean[1], start)
    assert np.all((bands.low[0] <= expected) & (expected <= bands.high[0]))
    assert np.all(bands.low[0] < bands.high[0])
    with pytest.raises(bpf.InputError, match="no earlier"):
        assay_fit.predict([-1])
    with pytest.raises(bpf.InputError, match="38 positions"):
        assay_fit.predict([1], start)


def test_noise_in_an_empty_region_does_not_seed_a_population():
    data = OTHERS["Fisher-KPP"].data(10, seed=0)
    assert not initial_profile(data)[:40].any()
    signed = OTHERS["Burgers, periodic"].data(10, seed=0)
    np.testing.assert_array_equal(initial_profile(signed), signed.u[:, 0].mean(axis=0))


@pytest.mark.parametrize("kind", ["flat growth", "only noise", "two times", "no noise", "tiny"])
def test_awkward_data_still_give_a_finite_answer(kind):
    rng, x, t = np.random.default_rng(0), np.arange(30.0), np.arange(12.0)
    clean = solve({"u_xx": 0.5}, np.exp(-((x - 15) ** 2) / 8), t)
    noisy = clean + rng.normal(0, 0.01, (3, 12, 30))
    u, expected = {
        "flat growth": (np.exp(0.1 * t)[:, None] * np.ones(30) * [[[1]], [[1.1]]], ["u"]),
        "only noise": (5 + rng.normal(size=(4, 12, 30)), []),
        "two times": (noisy[:, :2], None),
        "no noise": (clean[None], ["u_xx"]),
        "tiny": (noisy * 1e-12, ["u_xx"]),
    }[kind]
    result = bpf.fit((u, t[: u.shape[1]], x), samples=60)
    assert np.isfinite(result.coefficients).all()
    assert expected is None or result.best == expected
    assert any("do not change" in text for text in result.warnings) == (kind == "only noise")
