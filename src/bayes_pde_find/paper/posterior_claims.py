"""What the paper says of its posteriors, each put as checks on our own results."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..abm import CASES
from . import posteriors
from .claims import profile_error, true_value
from .verdicts import Check, Claim, Estimate, bootstrap


def _share(case: str, terms: list[str], present: list[bool], kind: str = "screened") -> Estimate:
    """The posterior probability that each of `terms` is present or absent as given."""
    found = posteriors.posterior(case, kind)
    columns = found.coefficients[:, [found.terms.index(term) for term in terms]]
    rows = np.c_[np.all((columns != 0) == present, axis=1), found.weights]
    return bootstrap(lambda r: np.average(r[:, 0], weights=r[:, 1]), rows)


def _spans(values: NDArray, case: str, term: str, wanted: bool = True) -> Check:
    truth, low, high = (
        true_value(case, term),
        values.min(initial=np.inf),
        values.max(initial=-np.inf),
    )
    needs = f"{truth:g} {'inside' if wanted else 'outside'}"
    found = f"{values.size} values of {term} span {low:.3g} to {high:.3g} (needs {needs})"
    return Check(found, bool(low <= truth <= high) == wanted)


def _draws(case: str, term: str) -> NDArray:
    found = posteriors.posterior(case)
    return found.coefficients[:, found.terms.index(term)]


def posterior_claims() -> Iterator[Claim]:
    page, pair = "posteriors", ["u_xx", "u u_xx"]
    yield Claim(
        "Figure 9",
        "The Case I posterior keeps u_xx alone",
        "every draw",
        [_share("I", pair, [True, False]).check("share", 1, 1)],
        page,
    )
    yield Claim(
        "Figure 9",
        "The truth lies inside it",
        "yes",
        [_spans(_draws("I", "u_xx"), "I", "u_xx")],
        page,
    )
    yield Claim(
        "Figure 9",
        "A uniform prior keeps both terms",
        "generally",
        [_share("I", pair, [True, True], "sparse uniform").check("share", low=0.9)],
        page,
    )
    yield Claim(
        "Figure 10",
        "Case II's draws have both u_x and u_xx",
        "every draw",
        [_share("II", ["u_x", "u_xx"], [True, True]).check("share", 1, 1)],
        page,
    )
    yield Claim(
        "Figure 10",
        "The truth lies outside the Case II posterior",
        "yes",
        [_spans(_draws("II", "u_x"), "II", "u_x", wanted=False)],
        page,
    )
    yield Claim(
        "Figures 11, S15",
        "Case III's draws have u_xx",
        "every draw",
        [_share("III", ["u_xx"], [True]).check("share", 1, 1)],
        page,
    )
    yield Claim(
        "Figures 11, S15",
        "Some lack u or u²",
        "yes",
        [_share("III", ["u", "u^2"], [True, True]).check("share with both", high=0.99)],
        page,
    )
    screened = posteriors.exploration("III")["u_xx"].to_numpy()
    checks = [
        _spans(_draws("III", "u_xx"), "III", "u_xx"),
        _spans(screened, "III", "u_xx", wanted=False),
    ]
    yield Claim(
        "Figure 11",
        "The posterior reaches the true u_xx; PDE-FIND's estimates do not",
        "yes",
        checks,
        page,
    )

    errors = {
        case: [
            profile_error(case, posteriors.predictive_check(case)["mean"][[k]], t)
            for k, t in enumerate((250, 1000))
        ]
        for case in CASES
    }
    for k, verb in enumerate(("interpolates to t = 250", "extrapolates to t = 1000")):
        checks = [
            errors[case][k].check(f"Case {case}: relative error", high=0.15) for case in CASES
        ]
        yield Claim("Figure 12", f"The posterior {verb}", "well", checks, page)
    early, late = errors["II"]
    yield Claim(
        "Figure 12",
        "Case II's error grows beyond the training times",
        "yes",
        [late.check(f"from {early} to", low=early.value)],
        page,
    )
