import numpy as np
import pandas as pd
import pytest

from bayes_pde_find.companion.scorecard import headline, judged, row_id
from bayes_pde_find.paper import departures, published
from bayes_pde_find.paper.estimates import BASIS
from bayes_pde_find.paper.posterior_claims import unlike_terms
from bayes_pde_find.paper.scorecard import ratio_claim
from bayes_pde_find.paper.verdicts import Check, Claim, Estimate, bootstrap, together
from bayes_pde_find.results import Equations
from bayes_pde_find.terms import PAPER_LIBRARY


@pytest.mark.parametrize(
    ("shifts", "verdict", "daggers"),
    [
        ({"u": 0.01}, "reproduced", 0),
        ({"u": -0.09}, "reproduced", 1),
        ({"u": -0.11}, "partly", 1),
        ({"u_x": 0.2}, "partly", 1),
        ({"u": 0.2, "u^2": 0.2}, "not reproduced", 2),
    ],
)
def test_the_rule_on_a_row_of_ratios(shifts, verdict, daggers):
    ours = pd.Series(published.RATIOS["III, K=1"], PAPER_LIBRARY).add(
        pd.Series(shifts), fill_value=0
    )
    claim = ratio_claim("4", "III, K=1", ours, replicates=1000)
    assert (claim.verdict, sum("†" in check.found for check in claim.checks)) == (verdict, daggers)


def test_every_searched_row_can_be_set_beside_its_printed_settings():
    searched = {row for row, basis in BASIS.items() if basis in ("inferred", "fitted")}
    assert searched <= set(departures.as_printed())


def test_the_headline_keeps_fitted_rows_apart_and_counts_every_row():
    rows = [("code", "reproduced")] * 2 + [("fitted", "fitted")] * 4
    rows += [("inferred", "reproduced"), ("fitted", "partly"), ("code", "not reproduced")]
    text = headline(pd.DataFrame(rows, columns=["basis", "verdict"]))
    assert text.startswith("**3 of the paper's 9 results reproduce**: 2 with")
    assert "Another 4 match" in text and "1 reproduce in part and 1 do not" in text


@pytest.mark.parametrize(
    ("basis", "passed", "verdict"),
    [("code", True, "reproduced"), ("fitted", True, "fitted"), ("fitted", False, "not reproduced")],
)
def test_a_match_with_a_fitted_setting_is_not_called_reproduced(basis, passed, verdict):
    assert Claim("", "", "", [Check("", passed)], "", basis).verdict == verdict


@pytest.mark.parametrize(
    ("estimates", "hangs"),
    [
        ([Estimate(0.2)], False),
        ([Estimate(0.95)], True),
        ([Estimate(1.05)], True),
        ([Estimate(2)], False),
        ([Estimate(2, 0.6)], True),
        ([Estimate(0.95), Estimate(5), Estimate(5)], False),  # it is not reproduced either way
    ],
)
def test_a_row_knows_when_our_cut_off_decides_it(estimates, hangs):
    checks = [estimate.check("", high=1) for estimate in estimates]
    assert Claim("", "", "", checks, "").hangs_on_a_cut_off == hangs
    assert Claim("", "", "", [together(*checks)], "").hangs_on_a_cut_off == hangs


def test_a_row_and_its_figures_can_link_to_each_other():
    assert row_id("Ratios: Case I, λ=0.05") == "claim-ratios-case-i-lambda-0-05"
    assert judged("Table S1") == ["table-S1"]
    assert judged("Figures 11, S15") == ["figure-11", "figure-S15"]
    assert judged("Figures S11–S13") == ["figure-S11", "figure-S12", "figure-S13"]
    assert judged("Section 4.4") == []


def test_posteriors_differ_in_a_terms_probability_or_in_its_values():
    values = np.linspace(1, 2, 100)
    half = np.where(np.arange(100) % 2, values, 0)
    first, second = (
        Equations(("u", "u^2", "u_xx"), np.column_stack(columns), np.ones(100))
        for columns in ((values, values, values), (half, values + 1, values + 0.1))
    )
    assert unlike_terms(first, second) == ["u", "u^2"]


def test_an_undefined_value_fails_its_check():
    check = Estimate(np.nan, np.nan).check("correlation", high=1)
    assert (check.found, check.passed) == ("correlation undefined (needs ≤ 1)", False)
    assert str(Estimate(0.75, np.nan)) == "0.75, error unknown"


def test_the_bootstrap_gives_the_standard_error():
    values = np.random.default_rng(0).normal(size=400)
    assert bootstrap(np.mean, values).error == pytest.approx(values.std() / 20, rel=0.2)
