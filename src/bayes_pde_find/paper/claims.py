"""What the paper says of the lattice and PDE-FIND, each put as checks on our own results."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..abm import CASES
from ..infer.distance import summed_norms
from ..screening.denoise import rescale
from ..terms import PAPER_LIBRARY
from . import departures, diagnostics, landscapes, published
from .cross_validation import cross_validation
from .datasets import Dataset, at, mean_profiles
from .estimates import EXPERIMENTS, Experiment, estimates
from .verdicts import (
    FACTOR,
    NOTICEABLE,
    RATIO_TOLERANCE,
    Check,
    Claim,
    Estimate,
    bootstrap,
    by_halves,
)


def _found(row: str, term: str) -> NDArray:
    values = estimates(row)[term].to_numpy()
    return values[values != 0]


def true_value(case: str, term: str) -> float:
    return CASES[case].mean_field(flux=False)[term]


def _correlation(pairs: NDArray) -> Estimate:
    return bootstrap(lambda rows: np.corrcoef(rows.T)[0, 1], pairs)


def _spread_ratio(first: NDArray, second: NDArray) -> Estimate:
    return bootstrap(lambda a, b: a.std() / b.std(), first, second)


def _tighter(case: str, term: str) -> Check:
    ratio = _spread_ratio(_found(f"{case}, K=50", term), _found(f"{case}, K=1", term))
    return ratio.check(f"spread of {term} at K=50, as a share of that at K=1:", high=NOTICEABLE)


def _diffusion_pair(row: str) -> Check:
    pairs = estimates(row)[["u_xx", "u u_xx"]].to_numpy()
    return _correlation(pairs).check("correlation of u_xx and u u_xx:", high=-0.3)


def _relative_error(solution: NDArray, times: tuple[int, ...], mean: NDArray) -> float:
    data = at(mean, times)
    return summed_norms(solution, data) / summed_norms(0 * data, data)


def profile_error(case: str, solution: NDArray, *times: int) -> Estimate:
    return by_halves(partial(_relative_error, solution, times), mean_profiles(Dataset(case)))


def model_claims() -> Iterator[Claim]:
    times = diagnostics.PROFILE_TIMES[1:]
    solved = {case: diagnostics.solutions(case) for case in CASES}
    checks = [
        profile_error(c, at(solved[c]["true"], times), *times).check(
            f"Case {c}, relative error:", high=0.05
        )
        for c in CASES
    ]
    yield Claim(
        "Figures 2, S1",
        "The PDE predicts the mean of the lattice model",
        "accurately",
        checks,
        "s1_model_and_pde",
        anchor="figure-S1",
    )

    checks = []
    for case in ("II", "III"):
        early, late = (
            profile_error(case, at(mean_profiles(Dataset("I"))["all"], [t]), t) for t in (50, 500)
        )
        checks += [
            early.check(f"Case {case}'s relative distance from Case I at t=50:", high=0.15),
            late.check("and at t=500:", low=0.2),
        ]
    yield Claim(
        "Figure 2", "The cases look alike early and differ late", "yes", checks, "lattice_model"
    )

    space = diagnostics.residuals(Dataset("I"))
    checks = [
        _correlation(space["block"][:, 24:26]).check(
            "correlation of the 20 middle columns, 10 steps apart:", low=0.3
        ),
        _correlation(
            np.c_[space["space"][:, 90:110].sum(axis=1), space["space"][:, 110:].sum(axis=1)]
        ).check("correlation of the middle with the right flank:", high=-0.3),
    ]
    yield Claim(
        "Section S7",
        "Residuals are not independent in time or space",
        "yes",
        checks,
        "s7_likelihood",
        anchor="the-residuals",
    )


def subsampling_claim() -> Claim:
    """What the paper concludes from Table 4's last row, judged on data that are subsampled."""
    checks = []
    for plain, subsampled in departures.subsampling():
        before, after = (bootstrap(np.mean, estimates(e)["u_xx"] != 0) for e in (plain, subsampled))
        what = f"at λ={plain.ridge:g}, d_tol={plain.tolerance:g}, its ratio goes from {before} to"
        checks.append(Check(f"{what} {after} (needs a rise)", after.value > before.value))
    column = PAPER_LIBRARY.index("u_xx")
    stated = (f"{published.RATIOS[row][column]:g}" for row in ("I, K=1", "I, subsampled"))
    return Claim(
        "Table 4",
        "Subsampling makes u_xx easier to find",
        "its ratio goes from " + " to ".join(stated),
        checks,
        "text_and_code",
        reason="We find the opposite. The released notebook fits the original data here, and the "
        "published row equals Table S2's for λ = 0.1.",
        anchor="subsampling",
    )


def false_terms(experiment: Experiment) -> NDArray:
    """How many terms that are not in the true equation each sample selects."""
    found = estimates(experiment).drop(columns=list(experiment.dataset.truth))
    return (found != 0).sum(axis=1).to_numpy()


def exactly_right(experiment: Experiment) -> NDArray:
    """Whether each sample selects the true terms and no others."""
    true = np.isin(PAPER_LIBRARY, list(experiment.dataset.truth))
    return np.all((estimates(experiment).to_numpy() != 0) == true, axis=1)


def smoothing_claim() -> Claim:
    """Section S3.2's conclusion, at the printed settings, since the book's were fitted to it."""
    printed = departures.as_printed()
    checks = []
    for case in CASES:
        plain = bootstrap(np.mean, exactly_right(EXPERIMENTS[f"{case}, K=1"]))
        smoothed = bootstrap(np.mean, exactly_right(printed[f"{case}, Gaussian"]))
        what = f"Case {case}, share with exactly the true terms: {plain} before, and after"
        checks.append(smoothed.check(what, high=plain.value + RATIO_TOLERANCE))
    return Claim(
        "Section S3.2",
        "Gaussian smoothing brings no marked improvement",
        "yes",
        checks,
        "s3_denoising",
        anchor="does-smoothing-help",
    )


def design_claim() -> Claim:
    """The paper's closing suggestion, put to PDE-FIND itself."""
    shares = {
        design: bootstrap(np.mean, estimates(experiment)["u u_x"] != 0)
        for design, experiment in departures.wide_start().items()
    }
    printed, fitted = published.TOLERANCE, EXPERIMENTS["II, K=50"].tolerance
    what = f"u u_x's ratio at K=50 is {shares[10, printed]} from 10 full columns. From 40, it is"
    return Claim(
        "Section 5",
        "Another start can reveal Case II's crowding term",
        "it might",
        [shares[40, printed].check(what, low=0.5)],
        "variability",
        note="The start is our choice, and d_tol is the printed one. At Table 4's fitted d_tol, "
        f"the ratio is {shares[40, fitted]}.",
        anchor="would-another-experiment-show-the-crowding",
    )


def tuning_claims() -> Iterator[Claim]:
    page = "s4_cross_validation"
    best = cross_validation(Dataset("I"))["best"]
    theirs = published.OPTIMAL_RIDGE
    error = best.std(ddof=1) / np.sqrt(best.size) if best.size > 1 else np.nan
    check = Estimate(best.mean(), error).check(
        "mean over groups of ten samples:", theirs / FACTOR, theirs * FACTOR
    )
    # The folds take their tolerance from Table S2.
    yield Claim(
        "Section S4", "The optimal λ", f"{theirs:g}", [check], page, "inferred", anchor="all-folds"
    )

    # Table S2's rows differ in their tolerance too, so the check changes λ alone.
    row = f"I, λ={theirs}"
    before = false_terms(EXPERIMENTS["I, K=1"])
    alone, in_table = (
        bootstrap(lambda a, b: a.mean() / b.mean(), false_terms(tuned), before)
        for tuned in (departures.as_printed()[row], EXPERIMENTS[row])
    )
    what = f"false terms at λ={theirs:g}, as a share of those at λ={published.RIDGE:g}:"
    yield Claim(
        "Section 3.2",
        "Cross-validation cuts the false terms",
        "sharply",
        [alone.check(what, high=1 / FACTOR)],
        page,
        note=f"That is at the printed d_tol. At Table S2's fitted one, the share is {in_table}.",
        anchor="false-terms",
    )


def screen_claims() -> Iterator[Claim]:
    page = "variability"
    yield Claim(
        "Figure 3",
        "Case I's estimates vary less with less noise",
        "yes",
        [_tighter("I", "u_xx")],
        page,
    )
    yield Claim(
        "Figure 3", "u_xx and u u_xx are correlated", "yes", [_diffusion_pair("I, K=1")], page
    )

    drift = [_found(f"II, K={k}", "u_x") / true_value("II", "u_x") for k in (1, 50)]
    checks = [
        bootstrap(np.mean, d).check(f"mean drift at K={k}, as a share of the truth:", high=0.9)
        for k, d in zip((1, 50), drift, strict=True)
    ]
    yield Claim(
        "Figure 4",
        "Case II's estimates lie far from the truth",
        "yes",
        checks,
        page,
        "inferred",  # Case II's tolerance
    )
    nearer = bootstrap(lambda a, b: abs(b.mean() - 1) / abs(a.mean() - 1), *drift)
    found = f"bias at K=50, as a share of that at K=1: {nearer} (needs < 1, by two errors)"
    checks = [_tighter("II", "u_x"), Check(found, nearer.value + 2 * nearer.error < 1)]
    yield Claim(
        "Figure 4",
        "With less noise they vary less and move towards it",
        "yes",
        checks,
        page,
        "inferred",
        note=f"The move is small: {nearer.value:.0%} of the bias stays.",
    )

    checks = [_tighter("III", term) for term in ("u", "u_xx")]
    yield Claim("Figure 5", "Case III's estimates vary less with less noise", "yes", checks, page)
    growth = _correlation(estimates("III, K=1")[["u", "u^2"]].to_numpy())
    yield Claim(
        "Figure S6",
        "u and u² are correlated",
        "yes",
        [growth.check("correlation:", high=-0.3)],
        "s2_all_estimates",
    )

    best = f"I, λ={published.OPTIMAL_RIDGE}"
    checks = [
        bootstrap(np.mean, estimates(best)["u_xx"] == 0).check(
            "share of samples without u_xx:", high=0.05
        ),
        bootstrap(lambda v: v.std() / v.mean(), _found(best, "u_xx")).check(
            "its spread, as a share of its mean:", low=0.1
        ),
        _diffusion_pair(best),
    ]
    yield Claim(
        "Figure 6",
        "At λ = 0.5 the atom at zero nearly goes; spread and correlation stay",
        "yes",
        checks,
        "regularisation",
        "inferred",  # the tolerance of Table S2
    )


def denoising_claims() -> Iterator[Claim]:
    page, u = "s3_denoising", Dataset("I").sample(0)
    z = diagnostics.low_rank_parts("S8")["z"]
    sizes = [float(np.linalg.norm(part) / np.linalg.norm(u)) for part in (z[0], z[-1] - u)]
    checks = [
        Estimate(sizes[0]).check("share of the data kept at the smallest:", high=0.05),
        Estimate(sizes[1]).check("share removed at the largest:", high=0.05),
    ]
    yield Claim(
        "Figure S8",
        "Robust PCA returns zero for a small penalty, and the data for a large one",
        "yes",
        checks,
        page,
        reason="The largest penalty that the paper draws still takes a few entries for errors. "
        "That this counts as a miss is our own cut-off.",
    )
    peaks = [rescale(one, u)[0].max() for one in diagnostics.low_rank_parts("S9")["z"]]
    checks = [Estimate(peak).check("peak at t=0:", 0.5, 2) for peak in peaks]
    yield Claim("Figure S9", "Rescaling restores the size of the peak", "yes", checks, page)
    ratio = _spread_ratio(
        *(estimates(row)["u_xx"].to_numpy() for row in ("I, robust PCA", "I, K=1"))
    )
    checks = [
        ratio.check("spread of u_xx, as a multiple of that without it:", low=0.5),
        _diffusion_pair("I, robust PCA"),
    ]
    yield Claim(
        "Figure S10",
        "Robust PCA's estimates are as variable, and correlated",
        "yes",
        checks,
        page,
        reason="The correlation is negative, but weak.",
    )


def prediction_claims() -> Iterator[Claim]:
    checks, matches = [], []
    for case, equations in published.MISSPECIFIED.items():
        solved, u = diagnostics.solutions(case), Dataset(case).sample(0)
        better, worse = (
            profile_error(case, at(solved[name], [250]), 250) for name in ("better", "worse")
        )
        checks.append(
            worse.check(
                f"Case {case}, relative error: {better} for the better, and for the worse",
                low=1.5 * better.value,
            )
        )
        observed = at(diagnostics.observed_rate(u), diagnostics.RATE_TIMES).ravel()
        for equation in equations:
            rate = at(diagnostics.predicted_rate(u, equation), diagnostics.RATE_TIMES).ravel()
            matches.append(np.corrcoef(rate, observed)[0, 1])
    yield Claim(
        "Figure 7",
        "Some misspecified equations predict far worse than others",
        "in each case",
        checks,
        "predictions",
    )
    count = sum(match >= 0.5 for match in matches)
    check = Check(f"{count} of 6 correlate by 0.5 or more, on one sample (needs ≥ 5)", count >= 5)
    yield Claim(
        "Figures S11–S13",
        "Misspecified equations still match the observed u_t",
        "5 of 6",
        [check],
        "s5_derivatives",
    )

    losses, truth = landscapes.landscapes(Dataset("I")), Dataset("I").truth
    kinds = ("derivative", "profile")

    def offset(kind: int, loss: NDArray) -> float:
        return landscapes.offset(loss[kind], truth)

    checks = [
        by_halves(partial(offset, k), losses).check(
            f"the {kind} loss's minimum from the truth:", high=0.1
        )
        for k, kind in enumerate(kinds)
    ]
    yield Claim("Figure 8", "Both losses are lowest near the truth", "yes", checks, "predictions")
    contrast = by_halves(
        lambda loss: landscapes.contrast(loss[1]) / landscapes.contrast(loss[0]), losses
    )
    yield Claim(
        "Figure 8",
        "The profile loss discriminates better",
        "yes",
        [
            contrast.check(
                "its contrast (median ÷ lowest loss), as a multiple of the derivative's:", low=2
            )
        ],
        "predictions",
    )
    learned = estimates("I, K=1")[list(landscapes.TERMS)].to_numpy()
    level = by_halves(lambda loss: np.median(landscapes.value_at(loss[0], learned)), losses)
    theirs = published.DERIVATIVE_LOSS
    yield Claim(
        "Figure 8",
        "The derivative loss at PDE-FIND's estimates",
        f"about {theirs:g}",
        [level.check("its median over the estimates:", theirs / FACTOR, theirs * FACTOR)],
        "predictions",
        reason=f"By the printed formula, ours is {level.value / theirs:.0f} times as large, and we "
        "do not know why. The paper's argument needs only the landscape's shape.",
    )
    far, near = (Estimate(offset(k, losses["single"])) for k in (0, 1))
    checks = [
        far.check("the derivative loss's minimum from the truth:", low=0.1),
        near.check("the profile loss's:", high=0.1),
    ]
    yield Claim(
        "Figure S14",
        "On one sample, only the profile loss is lowest near the truth",
        "yes",
        checks,
        "s5_derivatives",
    )
