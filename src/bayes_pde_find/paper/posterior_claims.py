"""What the paper says of its posteriors and their cost, each put as checks on our own results."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
from numpy.typing import NDArray

from . import posteriors, published
from .posteriors import Study
from .verdicts import FACTOR, Check, Claim, Estimate, bootstrap, by_halves

GOOD_ERROR = 0.15  # our reading of "predicts well", as a relative error
# These rows need the scale of ε, which is inferred.
_claim = partial(Claim, page="posteriors", basis="inferred")

_UNIFORM_GAP = (
    "The published rates need the informed prior to accept over thirty times as often as this "
    "one. At no tolerance that we tried does it come near that."
)
COST_REASONS = {
    ("naive", "III"): "Ours is higher, and we do not know why. Its sampler was not released.",
    ("sparse uniform", "II"): _UNIFORM_GAP,
    ("sparse uniform", "III"): _UNIFORM_GAP,
}


def _percent(accepted: int, draws: int) -> Estimate:
    share = accepted / draws
    return Estimate(100 * share, 100 * np.sqrt(max(share, 1 / draws) * (1 - share) / draws))


def cost_claims(studies: Mapping[str, Study]) -> Iterator[Claim]:
    table = posteriors.cost_table(studies)
    slowest = table.published_acceptance.min()  # of the runs that the paper did finish
    for cell in table.itertuples():
        theirs, rate = cell.published_acceptance, _percent(cell.accepted, cell.draws)
        if np.isnan(theirs):
            found = (
                f"{cell.accepted} of {cell.draws:,} accepted, so under {cell.acceptance_high:.2g} %"
                f" (needs under {slowest:g} %, the paper's slowest run that finished)"
            )
            stated, check = "did not converge", Check(found, cell.acceptance_high < slowest)
        else:
            stated = f"{theirs:g} %"
            check = rate.check("percent accepted:", theirs / FACTOR, theirs * FACTOR)
        name = f"Acceptance: {cell.prior.replace('all terms', 'all-terms')} prior, Case {cell.case}"
        reason = COST_REASONS.get((cell.prior, cell.case), "")
        # What accepts nothing at the inferred ε accepts nothing at the smaller, printed ones.
        basis = "code" if np.isnan(theirs) else "inferred"
        yield _claim("Table 5", name, stated, [check], basis=basis, reason=reason)

    ahead, reach, wanted = [], [], 100 * published.MAIN_TEXT_ACCEPTANCE
    for case, cells in table.groupby("case"):
        informed, rival = cells.iloc[0], cells.iloc[1:].acceptance.max()
        rate, what = _percent(informed.accepted, informed.draws), f"Case {case}, percent accepted:"
        ahead.append(rate.check(what, low=rival))
        reach.append(rate.check(what, wanted / FACTOR, wanted * FACTOR))
    yield _claim(
        "Table 5",
        "The informed prior accepts most often",
        "in each case",
        ahead,
        reason="In Case II the sparse uniform prior accepts about as often, so chance decides.",
    )
    yield _claim("Section 4.4", "Acceptance at the main text's ε", f"about {wanted:g} %", reach)


def _share(study: Study, present: Mapping[str, bool], kind: str = "screened") -> Estimate:
    """The posterior probability that each of these terms is present, or absent, as given."""
    found = posteriors.posterior(study, kind)
    agree = [(posteriors.draws(found, term) != 0) == wanted for term, wanted in present.items()]
    rows = np.c_[np.all(agree, axis=0), found.weights]
    return bootstrap(lambda r: np.average(r[:, 0], weights=r[:, 1]), rows)


def _spans(study: Study, term: str, inside: bool, values: NDArray | None = None) -> Check:
    """Whether the truth lies in the range of PDE-FIND's `values`, or else of the posterior."""
    what = "accepted values" if values is None else "PDE-FIND estimates"
    if values is None:
        values = posteriors.draws(posteriors.posterior(study), term)
    truth, low, high = study.dataset.truth[term], values.min(), values.max()
    needs = f"the true {truth:g} {'inside' if inside else 'outside'}"
    found = f"{values.size} {what} of {term} span {low:.3g} to {high:.3g} (needs {needs})"
    return Check(found, bool(low <= truth <= high) == inside)


def posterior_claims(studies: Mapping[str, Study]) -> Iterator[Claim]:
    one, two, three = (studies[case] for case in ("I", "II", "III"))
    share = "share of the posterior:"

    check = _share(one, {"u_xx": True, "u u_xx": False}).check(share, 1, 1)
    yield _claim("Figure 9", "The Case I posterior keeps u_xx alone", "every draw", [check])
    check = _spans(one, "u_xx", inside=True)
    yield _claim("Figure 9", "The truth lies inside the Case I posterior", "yes", [check])
    check = _share(one, {"u_xx": True, "u u_xx": True}, "sparse uniform").check(share, low=0.9)
    yield _claim("Figure 9", "A uniform prior keeps both terms", "generally", [check])

    check = _share(two, {"u_x": True, "u_xx": True}).check(share, 1, 1)
    yield _claim("Figure 10", "Case II's draws have both u_x and u_xx", "every draw", [check])
    check = _spans(two, "u_x", inside=False)
    yield _claim("Figure 10", "The truth lies outside the Case II posterior", "yes", [check])

    check = _share(three, {"u_xx": True}).check(share, 1, 1)
    yield _claim("Figures 11, S15", "Case III's draws have u_xx", "every draw", [check])
    check = _share(three, {"u": True, "u^2": True}).check("share with both:", high=0.99)
    yield _claim("Figures 11, S15", "Some of Case III's draws lack u or u²", "yes", [check])
    screened = posteriors.exploration(three)["u_xx"].to_numpy()
    yield _claim(
        "Figure 11",
        "The posterior reaches the true u_xx; PDE-FIND's estimates do not",
        "yes",
        [_spans(three, "u_xx", inside=True), _spans(three, "u_xx", inside=False, values=screened)],
    )


def _error(study: Study, frame: int) -> Estimate:
    def error(mean: NDArray) -> float:
        return posteriors.prediction_errors(study, mean)[frame]

    found, from_draws = by_halves(error, study.means), posteriors.sampling_error(study)["error"]
    return Estimate(found.value, np.hypot(found.error, from_draws[frame]))


def predictive_claims(studies: Mapping[str, Study]) -> Iterator[Claim]:
    reason = (
        "We judge the mean prediction, while the paper draws only the bands. Case II drifts too "
        "slowly without its crowding term, and many of Case III's equations have no growth."
    )
    for frame, verb in enumerate(("interpolates to t = 250", "extrapolates to t = 1000")):
        checks = []
        for case, study in studies.items():
            check = _error(study, frame).check(f"Case {case}: relative error", high=GOOD_ERROR)
            held = posteriors.coverage(study)[frame]
            found = f"{check.found}, and the band holds {100 * held:.0f} % of the occupied columns"
            checks.append(Check(found, check.passed))
        yield _claim("Figure 12", f"The posterior {verb}", "well", checks, reason=reason)
    early, late = (_error(studies["II"], frame) for frame in (0, 1))
    check = late.check(f"relative error from {early} to", low=early.value)
    yield _claim("Figure 12", "Case II's error grows beyond the training times", "yes", [check])
