import numpy as np
import pandas as pd
import pytest

from bayes_pde_find.paper import published
from bayes_pde_find.paper.scorecard import ratio_claim
from bayes_pde_find.paper.verdicts import Estimate, bootstrap, weakest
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
    claim = ratio_claim("4", "III, K=1", ours, samples=1000)
    assert (claim.verdict, sum("†" in check.found for check in claim.checks)) == (verdict, daggers)


def test_a_row_is_as_weak_as_its_weakest_setting():
    assert weakest("printed", "code") == "code"
    assert weakest("code", "inferred", "printed") == "inferred"


def test_an_undefined_value_fails_its_check():
    check = Estimate(np.nan, np.nan).check("correlation", high=1)
    assert (check.found, check.passed) == ("correlation undefined (needs ≤ 1)", False)
    assert str(Estimate(0.75, np.nan)) == "0.75, error unknown"


def test_the_bootstrap_gives_the_standard_error():
    values = np.random.default_rng(0).normal(size=400)
    assert bootstrap(np.mean, values).error == pytest.approx(values.std() / 20, rel=0.2)
