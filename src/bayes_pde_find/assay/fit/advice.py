"""What to tell the user about a fit: notes on what was done, and reasons to distrust it."""

import logging
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...data.ensemble import Ensemble
from ...equation import Form, ends_of
from ...terms import FLUX_LIBRARY, Term
from ..request import Request
from ..sampling.importance import Sample
from ..sampling.mixture import Gaussian, Mixture
from .checks import Misfit
from .grid import INACCURATE
from .model import RATES, Model

log = logging.getLogger("bayes_pde_find")

FEW_TIMES = 10
NOTABLE_SPREAD, LARGE_SPREAD = 0.1, 0.2  # of a rate's log between wells
ENOUGH_WELLS = 6  # to learn how much they differ; with fewer, the prior has a large say
ENOUGH_SAMPLES = 100
SERIOUS = 0.05  # the probability from which a rival is worth a word
# A rough forecast of a fit's time, from the work of one solve. It changes no result.
SECONDS_PER_WORK = 4e-9  # for one cell in one evaluation of the right-hand side
SOLVES_PER_PARAMETER, SOLVES_PER_SAMPLE = 300, 1.5
LONG_WAIT = 60.0  # seconds
NO_CHANGE = (
    "The profiles do not change by more than their noise, so these data cannot show an equation. "
    "Any that holds them steady fits as well. Try a longer experiment, or a start that is far from "
    "steady, such as a scratch."
)
LEAST_SQUARES = (
    "The coefficients are those of plain least squares, with intervals that allow for correlated "
    "noise. Weighting by that noise gave predictions that were further from the data, as it can "
    "when the equation is an approximation."
)
DRIFT_OR_DECAY = (
    "These data cannot tell decay (u) from drift towards the source (u_x), which give the same "
    "steady profile, and the diffusivity depends on which it is. More frames soon after the source "
    "is switched on would show it. If you know, use --exclude u_x or --exclude u."
)
LAG_OR_EXPOSURE = (
    "The lag rests on the first frame. If that was brighter than the others, an equation with no "
    "lag fits about as well. Check its exposure. Frames taken during the lag would show which."
)
ENDS = {
    "zero-flux": "is closed",
    "open": "is open: the sheet goes on beyond the field",
    "observed": "follows the data there, since material crosses it",
    "fixed": "is fixed at its first value",
    "zero-gradient": "is flat, and lets drift through",
    "periodic": "is joined to the other",
}
# The experiment that would show each quantity.
TO_SHOW = {
    "diffusivity": "Make a scratch or another sharp edge, and take frames before it has closed.",
    "growth_rate": "Seed more sparsely, and take frames before the cells are crowded.",
    "carrying_capacity": "Seed more densely, or wait until growth levels off.",
}


def _share(value: float) -> str:
    return f"{value:.0%} of" if value < 1 else "more than"


def announce_wait(model: Model, parameters: NDArray, samples: int, said: float = 0) -> float:
    """Say so if solves like that of `parameters` will take long, and much longer than was `said`.

    Returns the last forecast that was given, in seconds.
    """
    solves = SOLVES_PER_PARAMETER * parameters.size + SOLVES_PER_SAMPLE * samples
    seconds = SECONDS_PER_WORK * solves * np.dot(model.work(parameters), model.cells)
    if seconds <= max(LONG_WAIT, 2 * said):
        return said
    log.warning(
        "This fit may take about %.0f min. To shorten it, run screen and pass its terms to "
        "--terms, ask for fewer --samples, or give fewer wells or positions.",
        seconds / 60,
    )
    return float(seconds)


def design_notes(experiments: Sequence[Ensemble]) -> list[str]:
    notes = []
    if sum(map(len, experiments)) == 1:
        notes.append(
            "There is a single replicate, so the intervals describe this well alone. They cannot "
            "allow for differences between wells."
        )
    if (times := max(data.t.size for data in experiments)) < FEW_TIMES:
        notes.append(f"With only {times} frames, solutions were compared directly with the data.")
    if missing := sum(np.count_nonzero(np.isnan(data.u)) for data in experiments):
        total = sum(data.u.size for data in experiments)
        notes.append(f"{missing:,} of {total:,} values are missing or were left out.")
    return notes


def boundary_notes(boundaries: dict[str, float]) -> list[str]:
    """`boundaries` has the probability of each, with the chosen one first."""
    serious = [name for name, chance in boundaries.items() if chance >= SERIOUS]
    if serious in ([], ["zero-flux"]):
        return []
    chosen, *rivals = serious
    left, right = ends_of(chosen)
    note = f"Each end {ENDS[left]}."
    if left != right:
        note = f"The left end {ENDS[left]}. The right end {ENDS[right]}."
    note = f"The boundary is {chosen}, with probability {boundaries[chosen]:.2f}. {note}"
    if rivals:
        others = " or ".join(f"{name} ({boundaries[name]:.2f})" for name in rivals)
        note += f" It could also be {others}, and the intervals allow for that."
    return [f"{note} If you know the ends, say so with --boundary."]


def rival_ends(names: Sequence[str]) -> list[str]:
    """`names` are boundaries that are serious rivals, and that would need another equation."""
    return [
        f"The equation depends on the ends, and the data do not settle them: with {name} ends, "
        "quite another one fits about as well. If you know the ends, say so with --boundary."
        for name in names[:1]
    ]


def unknown_quantities(names: Sequence[str]) -> list[str]:
    return [
        f"These data do not show the {name.replace('_', ' ')}: a far larger one fits as well, so "
        f"it is reported as unknown. {TO_SHOW[name]}"
        for name in names
    ]


def exchange_or_growth(form: Form, sample: Sample) -> list[str]:
    """A warning if both relaxation to a level and logistic growth may be serious rivals."""
    weights = sample.weights
    present = dict(zip(form.parameters, sample.coefficients.T != 0, strict=True))
    if not {"1", "u", "u^2"} <= set(present):
        return []
    exchange = weights @ (present["1"] & present["u"] & ~present["u^2"])
    logistic = weights @ (~present["1"] & present["u"] & present["u^2"])
    rarer = min(exchange, logistic)
    if rarer + 2 * np.sqrt(rarer / sample.effective_size) < SERIOUS:  # within the sampling error
        return []
    return [
        f"These data cannot tell logistic growth (u with u^2, probability {logistic:.2f}) from "
        f"exchange with a reservoir (1 with u, {exchange:.2f}). A region that starts empty would "
        "show which: only exchange fills it from within. If you know, use --exclude 1 or "
        "--exclude 'u^2'."
    ]


def against_screen(form: Form, fitted: Gaussian, screen: Mixture | None) -> list[str]:
    """A warning if the screen, which assumes no ends, gives the same terms quite other values."""
    count = len(form.terms)
    if screen is None or form.boundary == "observed" or fitted.mean[count:].any():
        return []
    theirs = screen.components.get(tuple(fitted.mean[:count] != 0))
    if theirs is None:
        return []
    gaps = np.abs(theirs.mean - fitted.mean[:count])
    errors = np.sqrt(np.diag(theirs.covariance) + np.diag(fitted.covariance)[:count])
    apart = np.flatnonzero(gaps > np.maximum(4 * errors, 0.2 * np.abs(theirs.mean)))
    return [
        f"The screen, which assumes nothing about the ends, gives {theirs.mean[k]:.3g} for "
        f"{form.terms[k]}, where the fit with {form.boundary} ends gives {fitted.mean[k]:.3g}. If "
        "material crosses the ends, try --boundary observed."
        for k in apart[:1]
    ]


def hard_to_solve(error: float) -> list[str]:
    """`error` is from `grid.solver_error`."""
    if error <= INACCURATE:
        return []
    effect = f"moves its solution by {_share(error)} the residuals"
    return [
        "The equation is hard to solve accurately: a finer grid "
        f"{effect if np.isfinite(error) else 'makes it blow up'}. The coefficients of diffusion "
        "may be off. Positions that are closer together would help."
    ]


def _differences(spread: NDArray, least: float) -> str:
    """`spread` is the s.d. between wells of the log of each of RATES."""
    pairs = zip(RATES, spread, strict=True)
    return " and ".join(f"in {rate} by about {size:.0%}" for rate, size in pairs if size >= least)


def spread_notes(spread: NDArray) -> list[str]:
    if not (how := _differences(spread, NOTABLE_SPREAD)):
        return []
    return [
        f"The wells differ {how}. The coefficients are those of a typical well, and the intervals "
        "allow for that."
    ]


def too_few_wells(spread: NDArray, model: Model) -> list[str]:
    wells = sum(own.well.count for own in model.wells)
    if wells >= ENOUGH_WELLS or not (how := _differences(spread, LARGE_SPREAD)):
        return []
    return [
        f"{wells} wells are too few for wells that differ {how}. If these happen to be all fast or "
        "all slow, the estimates are well off and their intervals can miss. Add wells: more "
        "frames will not help."
    ]


def poor_fit(misfit: Misfit, form: Form, request: Request) -> list[str]:
    if not misfit.poor:
        return []
    whole = set(form.terms) >= set(FLUX_LIBRARY)
    scope = "in the library" if whole else f"made of the allowed terms ({', '.join(form.terms)})"
    growth = max((term.power for term in form.parsed if term.order == 0), default=0)
    remedies = [] if form.lag or request.fixed_lag else ["--lag auto"]
    if form.boundary != "observed":
        remedies.append("--boundary observed if material crosses the ends")
    if not request.terms:
        remedies.append(f"--include '{Term(growth + 1).name}' for growth of a higher degree")
    if not whole:
        remedies.append("allowing more terms")
    if form.geometry == "planar":
        remedies.append("--geometry radial if this is a round colony")
    return [
        f"No equation {scope} fits within the noise: the best one misses a smooth pattern of "
        f"{_share(misfit.share)} the change observed. The intervals are widened for that, but the "
        "equation is at best an approximation. Look at the residuals for a change of conditions or "
        "of the imaging" + "".join(f", or try {remedy}" for remedy in remedies) + "."
    ]


def rough_sampling(sample: Sample, request: Request) -> list[str]:
    if sample.effective_size >= min(ENOUGH_SAMPLES, request.size / 4):
        return []
    return [
        f"The posterior rests on {sample.effective_size:.0f} effective samples, so its "
        "probabilities are rough. Ask for more samples, or raise the budget."
    ]
