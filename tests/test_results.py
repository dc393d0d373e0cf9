"""What is read off a posterior: quantities, draws, bands and ratios between conditions."""

from dataclasses import replace

import matplotlib as mpl
import matplotlib.figure
import numpy as np
import pandas as pd
import pytest
from assays import Assay
from scipy import stats

import bayes_pde_find as bpf
from bayes_pde_find import plots
from bayes_pde_find.assay.results import quantities
from bayes_pde_find.assay.results.observations import FittedWell, Observations
from bayes_pde_find.assay.results.plausibility import implausible
from bayes_pde_find.infer.prediction import band
from bayes_pde_find.results import Equations, describe

TERMS = ("u", "u^2", "u^3", "u_xx", "(u^2)_xx")


def with_equations(posterior, rows, weights, lag=0.0):
    coefficients = np.array([[row.get(name, 0.0) for name in posterior.terms] for row in rows])
    lags = np.full(len(rows), lag)
    return replace(posterior, coefficients=coefficients, weights=np.array(weights), lags=lags)


def test_quantities_of_known_equations():
    logistic, allee, decay = [0.1, -0.05, 0, 3, 0], [-2, 3, -1, 3, 5], [-1, 0, 0, 0, 0]
    found = Equations(TERMS, np.array([logistic, allee, decay]), np.ones(3))
    np.testing.assert_allclose(quantities.carrying_capacity(found), [2, 2, np.nan])
    np.testing.assert_allclose(quantities.doubling_time(found), [6.931, np.nan, np.nan], rtol=1e-3)
    u = np.array([1.0, 2])
    np.testing.assert_allclose(quantities.diffusivity(found, u), [[3, 3], [13, 23], [0, 0]])
    np.testing.assert_allclose(quantities.per_capita_growth(found, u)[0], [0.05, 0])
    assert quantities.summarise(found, u)["doubling_time"] is None


def fitted_to(equation, t, x, u, boundary="zero-flux"):
    """One equation, as if it had been fitted to the one well `u`."""
    well = FittedWell("well", 1, t, x, u, u[0])
    return bpf.Posterior(
        terms=tuple(equation),
        coefficients=np.array([list(equation.values())], dtype=float),
        weights=np.ones(1),
        settings={
            "geometry": "planar",
            "solved_boundary": boundary,
            "cells": x.size,
            "refinement": 3,
            "data": {"units": {}},
        },
        lags=np.zeros(1),
        experiments=(Observations(t, x, u, 0 * u, u[0], (well,)),),
    )


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        ({"u": 0.3 * np.log(800), "u log(u)": -0.3}, (np.nan, 800, 0)),
        ({"u/(200+u)": 100, "u": -0.1}, (0.4, 800, 0)),
        ({"u": 0.5, "u^1.5": -0.025, "(sqrt(u))_xx": 40}, (0.5, 400, 1)),
        ({"u/(900-u)": 9}, (0.01, np.nan, 0)),
        ({"u x": 0.1, "(u exp(-t/10))_xx": 5}, (0.5, np.nan, 5 * (1 - np.exp(-2)) / 2)),
    ],
)
def test_quantities_of_equations_with_the_users_own_terms(equation, expected):
    fitted = fitted_to(
        equation, np.array([5.0, 25]), np.linspace(0, 10, 11), np.full((2, 11), 400.0)
    )
    values = fitted.quantity_values()
    found = [values[name][0] for name in ("growth_rate", "carrying_capacity", "diffusivity")]
    np.testing.assert_allclose(found, expected, rtol=1e-3)
    assert quantities.averaged_over(fitted) == (["x", "t"] if "u x" in equation else [])


def test_a_prediction_follows_observed_ends_and_says_when_it_cannot():
    t, x = np.array([3.0, 5, 9]), np.linspace(1, 5, 21)
    exact = 2 * t[:, None] + x**2  # of u_t = u_xx
    fitted = fitted_to({"u_xx": 1}, t, x, exact, "observed")
    np.testing.assert_allclose(fitted.predict([7]).mean[0], 14 + x**2, rtol=0.003)
    with pytest.warns(bpf.ResultWarning, match="keeps its last value"):
        assert fitted.predict([50]).mean[0, 0] == pytest.approx(exact[-1, 0])
    with pytest.warns(bpf.ResultWarning, match="keeps its first value"):
        assert fitted.predict([7], initial=x).mean[0, 0] == pytest.approx(1, rel=0.01)


def test_a_prediction_lets_material_leave_by_an_open_end():
    t, x = np.array([0.1, 2]), np.linspace(-3, 3, 61)
    exact = stats.norm(0, np.sqrt(2 * t[:, None])).pdf(x)
    fitted = fitted_to({"u_xx": 1}, t, x, exact, "open")
    np.testing.assert_allclose(fitted.predict([2]).mean[0], exact[1], rtol=0.01)


def test_an_interval_holds_nine_tenths_of_the_equations_that_have_the_term():
    values = np.arange(-100.0, 101).clip(0)
    assert describe(values, np.ones(201)) == pytest.approx(
        {"inclusion": 100 / 201, "mean": 50.5, "low": 5, "high": 95}, rel=0.02, abs=1
    )


def test_quantities_and_their_curves_have_90_percent_intervals():
    values = np.arange(200) + 0.5
    found = Equations(("u", "u_xx"), np.column_stack([values, values]), np.ones(200))
    summary, ends = quantities.summarise(found, np.ones(1)), {"mean": 100, "low": 10, "high": 190}
    assert summary["growth_rate"] == pytest.approx(ends, abs=1)
    assert {end: summary["diffusivity"][end][0] for end in ends} == pytest.approx(ends, abs=1)


def test_a_ratios_interval_holds_the_doubt_of_both_conditions(assay_fit):
    rates = np.exp(0.2 * stats.norm.ppf((np.arange(500) + 0.5) / 500))
    control, drug = (
        with_equations(assay_fit, [{"u": factor * rate} for rate in rates], np.ones(500) / 500)
        for factor in (1, 0.5)
    )
    table = bpf.Comparison({"control": control, "drug": drug}).table().set_index("quantity")
    exact = stats.lognorm(0.2 * np.sqrt(2), scale=0.5).ppf([0.5, 0.05, 0.95])
    found = table.loc["growth_rate", ["ratio", "low", "high"]]
    assert list(found) == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize(("level", "ends"), [(0.9, (10, 190)), (0.5, (50, 150))])
def test_a_band_holds_its_share_of_the_solutions(level, ends):
    def solve(k):
        return np.full((1, 3), k + 0.5) if k < 200 else None

    found = band(solve, np.ones(250), level, draws=250)
    assert (found.low[0, 0], found.high[0, 0]) == pytest.approx(ends, abs=1)
    assert (found.mean[0, 0], found.failed) == pytest.approx((100, 0.2))


def test_a_band_keeps_its_centre_and_is_refused_when_most_equations_blow_up():
    def solve(k):
        return np.full((1, 3), -1e4 if k == 0 else 1 + k / 200) if k < 200 else None

    found = band(solve, np.ones(200), draws=200)
    assert found.mean[0, 0] == pytest.approx(1.5, abs=0.01)
    with pytest.raises(bpf.InferenceError, match="60% of the equations blow up"):
        band(solve, np.ones(500), draws=500)


def test_a_prediction_says_what_it_left_out_and_where_it_is_untested(assay_fit):
    logistic, explosive = {"u": 0.05, "u^2": -30}, {"u^2": 500}
    mixed = with_equations(assay_fit, [logistic, explosive], [0.8, 0.2])
    with pytest.warns(bpf.ResultWarning, match="leaves out 20 % of the equations"):
        mixed.predict([200])
    start = assay_fit.observed.initial
    with pytest.warns(bpf.ResultWarning, match="untested beyond"):
        assay_fit.predict([12], initial=10 * start, draws=5)
    assert not assay_fit.predict([12], initial=start / 2, draws=5).warnings


def test_a_prediction_and_a_fit_are_drawn_on_the_callers_axes(assay_fit):
    figure = mpl.figure.Figure()
    alone, top, bottom, ahead = figure.subplots(4)
    prediction = assay_fit.predict([30, 60], draws=5)
    assert prediction.plot(ahead) is assay_fit.plot(ax=alone) is figure
    np.testing.assert_array_equal([line.get_ydata() for line in ahead.lines], prediction.mean)
    assay_fit.plot(ax=(top, bottom))
    assert len(top.lines) == len(alone.lines) > 0
    assert bottom.get_title() == "Residuals"


def test_draws_are_equally_weighted(assay_fit):
    rows = [{"u": 0.1, "u^2": -50}, {"u": 0.2}]
    draws = with_equations(assay_fit, rows, [0.8, 0.2]).draws(100)
    assert draws.growth_rate.value_counts().to_dict() == {0.1: 80, 0.2: 20}
    assert draws.carrying_capacity.dropna().tolist() == [0.002] * 80
    assert not draws.growth_rate.is_monotonic_increasing


def test_what_no_population_does_is_flagged(assay_fit):
    assert not implausible(assay_fit)
    clumping = with_equations(assay_fit, [{"u_xx": 100, "(u^2)_xx": -5e4}], [1.0])
    assert "Diffusion is probably negative at densities from 0.001" in implausible(clumping)[-1]
    at_zero = with_equations(assay_fit, [{"u_xx": -1, "(u^2)_xx": 5e5}], [1.0])
    assert "negative at densities below" in implausible(at_zero)[-1]
    with pytest.warns(bpf.ResultWarning, match="negative densities"):
        assert with_equations(assay_fit, [{"1": -1e-5}], [1.0]).predict().mean.min() < 0


def test_a_halved_motility_is_found_with_growth_unchanged(command, page, tmp_path):
    tables = []
    for draw, (name, motility) in enumerate({"vehicle": 1, "a/drug": 0.5}.items()):
        Assay(motility=motility).data(0, draw).save(tmp_path / "one.csv")
        tables.append(pd.read_csv(tmp_path / "one.csv").assign(treatment=name))
    pd.concat(tables).to_csv(tmp_path / "both.csv", index=False)
    words = ("fit", tmp_path / "both.csv", "--terms", "u,u^2,u_xx", "--samples", 100)
    assert "--compare treatment" in command(*words, "--out", tmp_path / "out")[1]
    assert command(*words, "--compare", "treatment", "--out", tmp_path / "out")[0] == 0

    table = pd.read_csv(tmp_path / "out/comparison.csv", index_col="quantity")
    assert list(table) == ["condition", "ratio", "low", "high"]
    assert set(table.condition) == {"a/drug"}
    assert table.ratio["diffusivity"] == pytest.approx(0.5, abs=0.1)
    assert table.high["diffusivity"] < 0.8
    assert table.ratio["growth_rate"] == pytest.approx(1, abs=0.1)
    assert bpf.load(tmp_path / "out/a_drug").settings["condition"] == "a/drug"
    page.goto((tmp_path / "out/report.html").as_uri())
    assert not page.problems and "a/drug" in page.inner_text("body")


def test_an_axis_states_its_power_of_ten():
    figure, ax = plots.grid()
    ax.plot([0, 2.5e6], [0, 3e-5])
    plots.as_file(figure)
    assert [axis.get_offset_text().get_text() for axis in (ax.xaxis, ax.yaxis)] == ["×10⁶", "×10⁻⁵"]


def test_a_figure_keeps_its_layout_from_one_file_to_the_next():
    with mpl.rc_context(plots.STYLE):
        figure, axes = plots.grid(1, 2)
        before = axes[0].get_position().bounds
        plots.as_file(figure)
        laid_out = axes[0].get_position().bounds
        axes[0].set_ylabel("a label that would move the panel")
        plots.as_file(figure, "pdf")
    assert before != laid_out == axes[0].get_position().bounds
