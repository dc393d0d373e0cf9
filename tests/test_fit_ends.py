"""`fit` where material crosses the field's ends, and where the data cannot show something."""

import re
from dataclasses import replace

import numpy as np
import pytest
from assays import CAPACITY, CROSSED, HARD, Assay, Field
from scipy.special import erf
from test_fit_situations import assert_finds, fit, with_values

import bayes_pde_find as bpf
from bayes_pde_find.assay.faults.mend import without_faults
from bayes_pde_find.assay.fit import pilot
from bayes_pde_find.assay.fit.model import Model
from bayes_pde_find.assay.fit.wells import wells_of
from bayes_pde_find.assay.variances import cholesky
from bayes_pde_find.equation import Form
from bayes_pde_find.terms import FLUX_LIBRARY

FISHER = "u,u^2,u_xx"


def noisy(u, size):
    return u + np.random.default_rng(0).normal(0, size, u.shape)


def bleached(t, x):
    """A bleached band on an endless line, with D = 0.3."""
    width = np.sqrt(4 * 0.3 * (t[:, None] + 1))
    return 1 - 0.4 * (erf((x + 2) / width) - erf((x - 2) / width))


def test_a_window_on_a_wider_sheet_has_open_ends(tmp_path):
    field = replace(Field(), wells=2)
    result = fit(field.data(1), lag="none", exclude="u^3,(u^2)_x,(u^3)_x,(u^3)_xx")
    assert_finds(result, field.equation(1))
    assert result.settings["solved_boundary"] == "open"
    # In two wells, closed ends with nonlinear diffusion are a serious rival.
    assert all("depends on the ends" in warning for warning in result.warnings)
    assert any("the sheet goes on" in note for note in result.notes)
    result.save(tmp_path)
    exact = replace(field, noise=0).data(1).u[0]
    assert np.abs(bpf.load(tmp_path).predict(draws=20).mean - exact)[-1].max() < 0.03 * CAPACITY


def test_a_window_on_the_lattice_has_no_growth():
    window = CROSSED["a window on the lattice"]
    assert_finds(fit(window.data(0), library=f"{FISHER},u^3", lag="none"), window.equation(0))


def test_a_source_is_an_observed_end_and_says_if_it_hides_decay():
    source = Field("source", wells=2)
    result = fit(source.data(0), library="u,u_x,u_xx", lag="none")
    assert result.settings["solved_boundary"].startswith("observed")
    assert any("cannot tell decay" in warning for warning in result.warnings)
    told = fit(source.data(0), library="u,u_xx", lag="none", boundary="observed,zero-flux")
    assert_finds(told, source.equation(0), within=0.35)
    assert not told.warnings and not told.predict(draws=20).warnings


def test_a_source_that_is_switched_on_at_the_first_frame_brings_no_drift():
    source = Field("source", noise=0.01)
    seed = 531581011  # at which it has been on for just a few minutes
    result = fit(source.data(seed), library="u,u_x,u_xx", lag="none", boundary="observed,zero-flux")
    assert_finds(result, source.equation(seed))


def test_diffusion_that_is_far_faster_than_usual_brings_no_false_terms():
    """A reservoir fills a narrow chamber, whose far end is closed."""
    t, x = np.linspace(0, 3, 9), (np.arange(25) + 0.5) / 25
    k = (np.arange(300)[:, None, None] + 0.5) * np.pi / (1 - x[0])
    modes = np.sin(k * (x - x[0])) * np.exp(-0.15 * k**2 * t[:, None]) * 2 / (k * (1 - x[0]))
    data = bpf.Ensemble(noisy(1 - modes.sum(axis=0), 0.01), t, x)
    model = Model.of(Form(FLUX_LIBRARY, boundary="observed,zero-flux"), wells_of(data, 0)[0])
    best = pilot.least_squares_fit(model, (), pilot.usual_guesses(model, ()))
    found = {term: value for term, value in zip(FLUX_LIBRARY, best, strict=True) if value}
    assert found == pytest.approx({"u_xx": 0.15}, rel=0.05)


def test_a_long_record_follows_its_end_through_every_frame():
    """A daily wave enters the soil. Sixty-four frames of twenty days would miss it."""
    t, x = np.arange(480.0), np.arange(5.0, 55, 5)
    depth = x * np.sqrt(np.pi / 24 / 15)
    u = 18 + 8 * np.exp(-depth) * np.sin(2 * np.pi * t[:, None] / 24 - depth)
    result = fit((noisy(u, 0.1), t, x), library="u,u_x,u_xx", lag="none")
    assert result.table()["mean"]["u_xx"] == pytest.approx(15, rel=0.1)
    assert np.abs(result.predict(draws=20).mean - u).mean() < 0.1
    assert np.abs(result.simulate(replicates=1).u[0] - u).mean() < 0.2


@pytest.mark.parametrize("days", [10, 30])
def test_the_reference_soil(shared, days):
    result = fit(shared / f"defaults/soil_{days}d.csv", rows="time", samples=1000)
    assert_finds(result, {"u_xx": 15}, within=0.05)


def test_exact_data_show_a_faint_term():
    t, x = np.linspace(0, 1, 9), np.linspace(0, 1, 40)
    k = np.array([0.5, 3.0, 5j])[:, None, None]
    truth = {"u": -0.002, "u_x": -0.05, "u_xx": 0.04}
    u = np.exp(k * x + (truth["u"] + truth["u_x"] * k + truth["u_xx"] * k**2) * t[:, None])
    data = (np.tensordot([1, 0.1, 0.5], u.real, 1), t, x)
    result = fit(data, library=list(truth), lag="none", boundary="observed")
    assert_finds(result, truth)


def test_an_even_lawn_shows_growth_and_no_diffusivity():
    lawn = Assay("lawn")
    result = fit(lawn.data(3), lag="none")
    summary = result.summary()
    assert list(summary["unknown"]) == ["diffusivity"] and np.isnan(result.table()["mean"]["u_xx"])
    assert any("Make a scratch" in warning for warning in result.warnings)
    growth = summary["quantities"]["growth_rate"]["mean"]
    assert growth == pytest.approx(lawn.equation(3)["u"], rel=0.1)
    assert result.settings["solved_boundary"] == "zero-flux"


def test_a_single_growth_term_is_not_unknown():
    t, x = np.linspace(0, 40, 5), np.arange(30.0)
    u = 0.3 + 0.01 * t[:, None] + 0.2 * np.cos(np.pi * (x + 0.5) / 15)
    assert not fit((noisy(u, 0.05), t, x), terms="1", lag="none").unknown


def test_exchange_does_not_pass_for_logistic_growth():
    t, x = np.linspace(0, 200, 9), np.arange(30.0)
    u = 1 - (0.35 + 0.1 * np.cos(x / 5)) * np.exp(-0.004 * t[:, None])
    result = fit((noisy(u, 0.01), t, x), library="1,u,u^2", lag="none")
    assert sum(r["probability"] for r in result.rivals() if r["terms"] == ["1", "u"]) > 0.05
    assert any("exchange with a reservoir" in warning for warning in result.warnings)


@pytest.mark.parametrize("before", [1, 3])
def test_a_fit_starts_after_a_bleach(before):
    t, x = np.arange(12 + before) * 5.0, np.linspace(-8, 8, 33)
    u = noisy(np.vstack([np.ones((before, x.size)), bleached(t[:12], x)]), 0.01)
    result = fit((u, t, x), library="u,u_xx", lag="none")
    assert_finds(result, {"u_xx": 0.3}, within=0.1)
    assert result.observed.t[0] == t[before]
    (warning,) = result.warnings
    assert "--keep jumps" in warning


def test_the_order_of_the_wells_does_not_matter():
    data = Assay(unlike=True).data(0)
    one, other = (fit(with_values(data, u), terms=FISHER).table() for u in (data.u, data.u[::-1]))
    np.testing.assert_allclose(one, other, rtol=1e-3)


def test_least_squares_gives_honest_intervals(monkeypatch):
    data, truth = Assay().data(0), Assay().equation(0)
    mixed = fit(data, terms=FISHER, samples=200)
    monkeypatch.setattr("bayes_pde_find.assay.fit.analysis.predicts_poorly", lambda *_: True)
    plain = fit(data, terms=FISHER, samples=200)
    assert (mixed.settings["likelihood"], plain.settings["likelihood"]) == (
        "mixed model",
        "least squares",
    )
    assert any("plain least squares" in note for note in plain.notes)
    assert_finds(plain, truth, within=0.15)
    wide, narrow = (r.table().high - r.table().low for r in (plain, mixed))
    assert all((wide / narrow)[list(truth)].between(0.8, 2.5))


def test_noisy_counts_are_no_reason_to_fall_back():
    result = fit(HARD["counts of about ten"].data(3), terms=FISHER)
    assert result.settings["likelihood"] == "mixed model"


def test_a_covariance_beyond_measure_is_a_message():
    with pytest.raises(bpf.InferenceError, match="blows up"):
        cholesky(np.full((3, 3), 1e73))


FILES = {
    "scratch_narrow_field.csv": {"u": 0.02, "u^2": -1e-5, "u_xx": 1500},
    "frap_window.csv": {"u_xx": 0.05},
    "gradient_from_source.csv": {"u": -0.02, "u_xx": 180},
    "reservoir_one_end.csv": {"u_xx": 0.01},
    "moving_ends.npz": {"u": -0.01, "u_x": -0.035, "u_xx": 0.045},
}


@pytest.mark.parametrize("name", FILES)
def test_each_reference_file_gives_its_equation(shared, name):
    result = fit(shared / "ends" / name, samples=200)
    assert_finds(result, FILES[name], within=0.1)
    assert not result.warnings


def test_the_reference_files_that_cannot_show_everything(shared):
    assert list(fit(shared / "ends/no_scratch.csv").unknown) == ["diffusivity"]
    exchange = fit(shared / "ends/frap_exchange.txt", rows="position", times="0,10,...")
    assert any("exchange with a reservoir" in warning for warning in exchange.warnings)
    (jump,) = without_faults([bpf.read(shared / "ends/frap_prebleach.csv")])[1]
    assert "between t = 12 and t = 18" in jump


def test_real_tissues_give_a_result(shared):
    result = fit(shared / "ends/heinrich_tissue.npz", terms=FISHER)
    assert_finds(result, {"u": 0.189, "u^2": -0.189 / 5225, "u_xx": 2112})
    assert result.settings["likelihood"] == "least squares"
    for name, terms in (("heinrich_tissue", None), ("tissue_radial", "u,u^2,u_x,(u^3)_xx")):
        words = " ".join(fit(shared / f"ends/{name}.npz", terms=terms).warnings)
        assert not re.search(r"inf%|nan|from 0 to 0\b", words)
