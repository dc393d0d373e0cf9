"""What the paper says of its posteriors and their cost, each put as checks on our own results.

A check of a posterior must fail for its prior, or it would say nothing of ABC.
"""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..algorithm2 import Result
from ..results import HANDFUL, Equations, describe
from ..terms import PAPER_LIBRARY
from . import posteriors, published, readings
from .costs import cost_run, cost_table
from .posteriors import Study
from .verdicts import FACTOR, NOTICEABLE, Check, Claim, Estimate, bootstrap, together

HELD = 0.8  # our reading of "predicts well": the 90 % band holds this share of the data
ALIKE = 0.2  # the most by which a term's probability differs between posteriors that are alike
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
    table = cost_table(studies)
    slowest = table.published_acceptance.min()  # of the runs that the paper did finish
    for cell in table.itertuples():
        theirs, rate = cell.published_acceptance, _percent(cell.accepted, cell.draws)
        if np.isnan(theirs):
            found = (
                f"{cell.accepted} of {cell.draws:,} accepted, so under {cell.acceptance_high:.2g} %"
                f" (needs under {slowest:g} %, the paper's slowest run that finished)"
            )
            stated, check = "did not converge", Check(found, cell.acceptance_high < slowest)
            # What accepts nothing at the inferred ε accepts nothing at the smaller, printed ones.
            basis, note = "code", ""
        else:
            stated = f"{theirs:g} %"
            check = rate.check("percent accepted:", theirs / FACTOR, theirs * FACTOR)
            main, supplementary = readings.printed_rates(studies[cell.case], cell.prior)
            basis = "fitted"
            note = f"As printed: {main:.2g} %, or {supplementary:.2g} % at the supplement's ε."
        name = f"Acceptance: {cell.prior.replace('all terms', 'all-terms')} prior, Case {cell.case}"
        reason = COST_REASONS.get((cell.prior, cell.case), "")
        yield _claim("Table 5", name, stated, [check], basis=basis, reason=reason, note=note)

    ahead, leaders = [], []
    for case, cells in table.groupby("case"):
        informed, rival = cells.iloc[0], cells.iloc[1:].acceptance.max()
        rate = _percent(informed.accepted, informed.draws)
        what = f"Case {case}, percent accepted: {rival:.3g} by its best rival, and by itself"
        ahead.append(rate.check(what, low=rival / NOTICEABLE))
        kinds = cells.dropna(subset="published_acceptance").prior
        printed = {kind: readings.printed_rates(studies[case], kind)[1] for kind in kinds}
        leaders.append(f"{max(printed, key=printed.__getitem__)} in Case {case}")
    yield _claim(
        "Table 5",
        "The informed prior accepts most often",
        "significantly, in each case",
        ahead,
        basis="fitted",
        reason="It leads clearly in Case I, but not in every case.",
        note=f"As printed, at the supplement's ε, the best prior is {', '.join(leaders)}.",
    )

    yield _claim(
        "Section 4.4",
        "The naive and informed posteriors are alike",
        "qualitatively, in each case",
        [_alike(study) for study in studies.values()],
        reason="They differ in Case III's growth terms, which ABC barely constrains at this ε.",
        page="s8_sampling",
        anchor="does-the-prior-change-the-answer",
    )


def unlike_terms(first: Equations, second: Equations) -> list[str]:
    """The terms on which two posteriors disagree.

    They do if the term's probabilities differ by more than `ALIKE`, or if both give it more than
    that, and the mean of either lies outside the 90 % interval of the other.
    """
    unlike = []
    for term in dict.fromkeys([*first.terms, *second.terms]):
        a, b = (describe(posteriors.draws(one, term), one.weights) for one in (first, second))
        agree = abs(a["inclusion"] - b["inclusion"]) <= ALIKE
        if agree and min(a["inclusion"], b["inclusion"]) > ALIKE:
            agree = a["low"] <= b["mean"] <= a["high"] and b["low"] <= a["mean"] <= b["high"]
        if not agree:
            unlike.append(term)
    return unlike


def _alike(study: Study) -> Check:
    unlike = unlike_terms(cost_run(study, "naive").posterior, cost_run(study, "informed").posterior)
    found = (
        f"Case {study.dataset.case}: they differ in {' and '.join(unlike) or 'no term'} (needs "
        f"probabilities within {ALIKE:g}, and each mean in the other's 90 % interval)"
    )
    return Check(found, not unlike)


def slab_claim(studies: Mapping[str, Study]) -> Claim:
    """Section S9's μ, which the paper takes from PDE-FIND's estimates."""
    checks = []
    for case, study in studies.items():
        found = posteriors.exploration(study)
        for term, (theirs, _, _) in published.SLABS["informed"][case].items():
            values = found[term].to_numpy()
            ratio = bootstrap(np.mean, values[values != 0] / theirs)
            what = f"Case {case}, {term}: our mean, as a multiple of the paper's {theirs:g}:"
            checks.append(ratio.check(what, NOTICEABLE, 1 / NOTICEABLE))
    return _claim(
        "Section S9",
        "The slabs' means are those of PDE-FIND's estimates",
        "seven values of μ",
        checks,
        reason="Case III's differ. The paper's lie nearer to the true values than our estimates.",
        page="s8_sampling",
        anchor="the-slabs-means",
    )


def _share(study: Study, present: Mapping[str, bool]) -> Estimate:
    """The posterior probability that each of these terms is present, or absent, as given."""
    found = posteriors.posterior(study)
    agree = [(posteriors.draws(found, term) != 0) == wanted for term, wanted in present.items()]
    rows = np.c_[np.all(agree, axis=0), found.weights]
    return bootstrap(lambda r: np.average(r[:, 0], weights=r[:, 1]), rows)


def _closes_on_truth(study: Study, term: str) -> Check:
    """Whether the accepted values surround the truth closely, as a wide prior does not."""
    values = posteriors.draws(posteriors.posterior(study), term)
    truth = study.dataset.truth[term]
    low, high = values.min(), values.max()
    found = (
        f"{values.size} accepted values of {term} span {low:.3g} to {high:.3g} (needs the true "
        f"{truth:g} inside, and all within a factor of {FACTOR:g} of it)"
    )
    return Check(found, bool(truth / FACTOR <= low <= truth <= high <= truth * FACTOR))


def _misses_truth(what: str, values: NDArray, truth: float) -> Check:
    low, high = values.min(), values.max()
    found = f"{values.size} {what} span {low:.3g} to {high:.3g} (needs the true {truth:g} outside)"
    return Check(found, not low <= truth <= high)


def spreads(result: Result, truth: Mapping[str, float]) -> pd.DataFrame:
    """How widely PDE-FIND's estimates and the posterior's draws of each true term scatter.

    Returns:
        For the ``estimates`` and the ``posterior``, the ``sd`` where the term is present, and the
        root mean square ``error`` of them all, zeros included. A term that PDE-FIND gave only a
        handful of times is left out.
    """
    rows = {}
    for term in result.prior.terms:
        estimated = result.estimates[:, PAPER_LIBRARY.index(term)]
        if term not in truth or np.count_nonzero(estimated) < HANDFUL:
            continue
        sources = {
            "estimates": (estimated, np.ones(estimated.size)),
            "posterior": (posteriors.draws(result.posterior, term), result.draws.weights),
        }
        row = {}
        for name, (values, weights) in sources.items():
            present = values != 0
            variance = np.nan
            if present.any():
                variance = float(np.cov(values[present], aweights=weights[present], ddof=0))
            row[f"{name} sd"] = np.sqrt(variance)
            row[f"{name} error"] = np.sqrt(np.average((values - truth[term]) ** 2, weights=weights))
        rows[term] = row
    return pd.DataFrame.from_dict(rows, orient="index")


def _uncertainty_claim(studies: Mapping[str, Study]) -> Claim:
    checks, nearer = [], 0
    for case, study in studies.items():
        for term, row in spreads(posteriors.run(study), study.dataset.truth).iterrows():
            what = f"Case {case}, s.d. of {term}: {row['estimates sd']:.2g} by PDE-FIND, and by ABC"
            after = Estimate(row["posterior sd"])
            checks.append(after.check(what, high=NOTICEABLE * row["estimates sd"]))
            nearer += row["posterior error"] < row["estimates error"]
    return _claim(
        "Section 4.4",
        "ABC reduces the uncertainty in the coefficients' values",
        "significantly",
        checks,
        reason="Where a term is present, its posterior is no narrower than PDE-FIND's scatter. "
        "ABC does reduce the doubt over which terms there are: see the rows for Figures 9 and 10.",
        note=f"If absent terms count as zeros, ABC's draws lie nearer to the truth for {nearer} of "
        f"these {len(checks)} coefficients.",
        anchor="does-abc-reduce-the-uncertainty",
    )


def posterior_claims(studies: Mapping[str, Study]) -> Iterator[Claim]:
    one, two, three = (studies[case] for case in ("I", "II", "III"))
    share = "share of the posterior:"

    check = _share(one, {"u_xx": True, "u u_xx": False}).check(share, 1, 1)
    yield _claim("Figure 9", "The Case I posterior keeps u_xx alone", "every draw", [check])
    check = _closes_on_truth(one, "u_xx")
    yield _claim("Figure 9", "The truth lies inside the Case I posterior", "yes", [check])

    check = _share(two, {"u_x": True, "u_xx": True}).check(share, 1, 1)
    yield _claim("Figure 10", "Case II's draws have both u_x and u_xx", "every draw", [check])
    drifts = posteriors.draws(posteriors.posterior(two), "u_x")
    check = _misses_truth("accepted values of u_x", drifts, two.dataset.truth["u_x"])
    yield _claim("Figure 10", "The truth lies outside the Case II posterior", "yes", [check])

    check = together(
        _share(three, {"u_xx": True}).check("share with u_xx:", 1, 1),
        _share(three, {"u": True, "u^2": True}).check("with both u and u^2:", high=0.99),
    )
    name = "Case III's draws all have u_xx, but some lack u or u²"
    yield _claim("Figures 11, S15", name, "yes", [check])
    screened = posteriors.exploration(three)["u_xx"].to_numpy()
    check = together(
        _closes_on_truth(three, "u_xx"),
        _misses_truth("PDE-FIND estimates", screened, three.dataset.truth["u_xx"]),
    )
    name = "The posterior reaches the true u_xx; PDE-FIND's estimates do not"
    yield _claim("Figure 11", name, "yes", [check])

    yield _uncertainty_claim(studies)


def _predicts(study: Study, time: int) -> Check:
    """Whether the band holds the data, and not merely by being as wide as the prior's."""
    scores = posteriors.predictive_check(study).loc[time]
    beforehand = posteriors.predictive_check(study.without_abc()).loc[time]
    held = f"Case {study.dataset.case}, t={time}: share of the occupied columns in the band:"
    width = "its width, as a share of the prior's:"
    return together(
        Estimate(scores.held).check(held, low=HELD),
        Estimate(scores.width / beforehand.width).check(width, high=1 / FACTOR),
    )


def predictive_claims(studies: Mapping[str, Study]) -> Iterator[Claim]:
    early, late = posteriors.CHECK_TIMES
    checks = [_predicts(study, early) for study in studies.values()]
    yield _claim("Figure 12", "The posterior interpolates to t = 250", "well", checks)
    # The paper itself says that Case II goes wrong later, so that has a row of its own.
    checks = [_predicts(studies[case], late) for case in ("I", "III")]
    yield _claim("Figure 12", "Cases I and III extrapolate to t = 1000", "well", checks)

    scores = posteriors.predictive_check(studies["II"])
    error = f"its mean's relative error goes from {scores.error[early]:.2g} to"
    check = together(
        Estimate(scores.held[late]).check("share of the occupied columns in the band:", high=HELD),
        Estimate(scores.error[late]).check(error, low=FACTOR * scores.error[early]),
    )
    yield _claim("Figure 12", "Case II shows a systematic error by t = 1000", "yes", [check])
