"""Bayes-PDE-FIND on the three cases: Figures 9 to 12 and Table 5.

The paper's distance is printed as the sum of five norms, and described as their average. Its main
text's ε gives its acceptance rates only on the scale of the average, so a `Study`'s ε is on that
scale. That reading is inferred; `readings` shows what the printed ones give.
"""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import betaincinv

from ..algorithm2 import DELTA, algorithm2
from ..data.ensemble import Ensemble
from ..errors import InferenceError, check_choice, check_count, check_range
from ..infer.distance import ProfileDistance
from ..infer.forward import forward_model
from ..infer.prediction import band
from ..infer.priors import Distribution, SpikeAndSlab, Uniform
from ..results import Equations
from ..solve import Solver
from ..terms import PAPER_LIBRARY
from . import published
from .cache import cached
from .datasets import FRAME_STEP, SAMPLES, Dataset, at, cases, mean_profiles
from .estimates import MAIN_TOLERANCES, Experiment, estimates
from .settings import scaled, seed_for, workers
from .verdicts import bootstrap

Slabs = Mapping[str, tuple[float, float, float]]  # mu, alpha and beta of each term

SIZE = scaled(published.ACCEPTANCES, 100)
FIGURE_BUDGET = scaled(60_000, 10_000)  # draws, after which a run stops with what it has
COST_BUDGET = scaled(10_000, 1000)  # the same, for a run that is not expected to finish
CHECK_TIMES = np.array([250.0, 1000.0])
OCCUPIED = 0.01  # the least mean density of a column that counts towards a band's coverage
NORMS = len(published.DISTANCE_TIMES)
PRIORS = ("screened", *published.COST)
RULE = "rule"  # the slabs that `algorithm2` makes by default, with nothing tuned by hand
AGREEMENT = 2  # a slab tuned for one mean serves for another within this many of its widths
RARE = 0.05  # a prior that offers a term less often than this is sampled by importance,
OFFERED = 0.5  # from a proposal that offers each term at least this often
# Inferred: Table 5's rates for Case II exceed the share of draws that have u_xx, which all need.
ALWAYS_OFFERED = {"II": "u_xx"}
MAX_STEPS = 20_000  # a stable solve takes a few hundred


@dataclass(frozen=True)
class Study:
    """The settings of Algorithm 2 for one case. `epsilon` bounds the *mean* of the five norms."""

    screen: Experiment
    slabs: Slabs
    epsilon: float
    size: int = SIZE

    def __post_init__(self) -> None:
        check_range("epsilon", self.epsilon, 0)
        check_count("size", self.size)
        check_count("samples", self.screen.samples, least=2)

    @property
    def dataset(self) -> Dataset:
        return self.screen.dataset

    @property
    def means(self) -> dict[str, NDArray]:
        """`mean_profiles`, over enough runs that its second half shares none with the screen."""
        return mean_profiles(self.dataset, max(self.screen.samples, published.SAMPLES))


def studies(
    datasets: Mapping[str, Dataset] | None = None,
    *,
    epsilon: float | Mapping[str, float] | None = None,
    slabs: Mapping[str, Slabs] | None = None,
    samples: int = SAMPLES,
    size: int = SIZE,
    ridge: float = published.RIDGE,
    tolerances: Mapping[str, float] = MAIN_TOLERANCES,
) -> dict[str, Study]:
    """Each case's Study, by default the paper's. `epsilon` is one number, or one for each case."""
    data = datasets or cases()
    if epsilon is not None and not isinstance(epsilon, Mapping):
        epsilon = dict.fromkeys(data, epsilon)
    for case in (*(epsilon or ()), *(slabs or ())):
        check_choice("case", case, data)
    epsilons = {**published.MAIN_TEXT_EPSILON, **(epsilon or {})}
    all_slabs = {**published.SLABS["informed"], **(slabs or {})}
    return {
        case: Study(
            Experiment(dataset, tolerances[case], ridge, samples=samples),
            all_slabs[case],
            epsilons[case],
            size,
        )
        for case, dataset in data.items()
    }


def as_study(case: str | Study) -> Study:
    """A case's name stands for the paper's Study of it."""
    if isinstance(case, Study):
        return case
    check_choice("case", case, cases())
    return studies()[case]


def exploration(case: str | Study) -> pd.DataFrame:
    """PDE-FIND's estimates on the half of the samples that builds the prior."""
    screen = as_study(case).screen
    return estimates(screen)[: screen.samples // 2]


def prior(case: str | Study, kind: str) -> Distribution:
    """One of Table 5's priors, as the supplement states it, or ``"screened"``.

    The screened prior takes its inclusion probabilities and its means from our run of PDE-FIND.
    Its widths are the study's if those `suit` these means, and otherwise Algorithm 2's own `RULE`.
    """
    study = as_study(case)
    kind = _settled(study, kind)
    return _prior(study, kind, None, exploration(study).to_numpy(), PAPER_LIBRARY, DELTA)


def widths(alpha: NDArray, beta: NDArray) -> NDArray:
    """The standard deviations of slabs."""
    return (beta * (alpha - 1)) ** -0.5


def suit(study: Study) -> bool:
    """Whether the study's slabs were tuned for about the means that our PDE-FIND finds."""
    mean, alpha, beta = np.array(list(study.slabs.values())).T
    found = exploration(study)[list(study.slabs)]
    gaps = np.abs(found[found != 0].mean().to_numpy() - mean)  # NaN for a term that it never finds
    return not np.any(gaps > AGREEMENT * widths(alpha, beta))


def _settled(study: Study, kind: str) -> str:
    return RULE if kind == "screened" and not suit(study) else kind


def _prior(
    study: Study,
    kind: str,
    always: str | None,
    estimates: NDArray,
    library: Sequence[str],
    delta: float,
) -> Distribution:
    """No one δ gives the paper's three sets of terms, so the study names them, and not `delta`."""
    check_choice("prior", kind, (*PRIORS, RULE))
    if kind == "sparse uniform":
        return Uniform(published.SPARSE_UNIFORM[study.dataset.case])
    if kind == "all terms":
        widths = zip(PAPER_LIBRARY, published.ALL_TERMS_HALF_WIDTHS, strict=True)
        return Uniform({term: (-width, width) for term, width in widths})
    slabs = published.SLABS[kind][study.dataset.case] if kind == "naive" else study.slabs
    mean, alpha, beta = np.array(list(slabs.values()), dtype=float).T
    found = pd.DataFrame(estimates, columns=list(library))[list(slabs)]
    # A term that the paper keeps, but that a small screen never selects, must still be offered.
    inclusion = (found != 0).sum().clip(lower=0.5).to_numpy() / len(found)
    inclusion = np.where([term == always for term in slabs], 1.0, inclusion)
    seen = found.any().to_numpy()
    if kind in ("screened", RULE) and seen.any():
        own = SpikeAndSlab.from_estimates(found.to_numpy(), list(slabs), 0)
        mean[seen] = own.mean
        if kind == RULE:
            alpha[seen] = own.alpha
            beta[seen] = own.beta
    return SpikeAndSlab(tuple(slabs), inclusion, mean, alpha, beta)


def distance(study: Study, terms: tuple[str, ...]) -> ProfileDistance:
    """The sum of the `NORMS` norms, from the mean of the other half of the samples."""
    observed = _observed(study)
    mean = observed.u[0]
    times = np.array([0, *published.DISTANCE_TIMES])
    solver = forward_model(terms, observed, mean[0], times, max_steps=MAX_STEPS)
    return ProfileDistance(solver, at(mean, times[1:]))


def _observed(study: Study) -> Ensemble:
    mean = study.means["inference"]
    return Ensemble(mean, FRAME_STEP * np.arange(len(mean)), study.dataset.model.x)


def _explored(study: Study, library: Sequence[str]) -> NDArray:
    """The samples are too many to hold, so `estimates` streams them through PDE-FIND."""
    return exploration(study)[list(library)].to_numpy()


@cached
def _run(
    study: Study, kind: str, always: str | None, least_offered: float, budget: int
) -> dict[str, Any]:
    import_module("..infer.rejection", __package__)  # loads pyabc, off the clock
    distance(study, ("u",))(np.zeros(1))  # and the solver
    exploration(study)  # and PDE-FIND's estimates, which Table 5 does not time
    observed = _observed(study)
    start = time.perf_counter()
    result = algorithm2(
        study,
        observed,
        estimate=_explored,
        make_prior=partial(_prior, study, kind, always),
        match_times=published.DISTANCE_TIMES,
        max_steps=MAX_STEPS,
        epsilon=NORMS * study.epsilon,
        size=study.size,
        budget=budget,
        least_offered=least_offered,
        allow_empty=True,
        seed=seed_for("abc", study.dataset.case, kind),
        workers=workers(processes=True),
    )
    seconds = time.perf_counter() - start
    return vars(result.draws) | {"terms": result.prior.terms, "seconds": seconds}


def abc(
    study: Study,
    kind: str,
    budget: int = FIGURE_BUDGET,
    boosted: bool = False,
    always: str | None = None,
) -> dict[str, NDArray]:
    """Rejection ABC: a `Generation`'s fields, with summed distances, and `terms` and `seconds`.

    If `boosted`, a prior with a rare term is sampled by importance. `always` names a term whose
    spike is taken away.
    """
    kind = _settled(study, kind)
    chosen = _prior(study, kind, always, _explored(study, PAPER_LIBRARY), PAPER_LIBRARY, DELTA)
    if not isinstance(chosen, SpikeAndSlab):
        return _run(study, kind, None, 0.0, budget)
    rare = boosted and chosen.inclusion.min() < RARE
    return _run(study, kind, always, OFFERED if rare else 0.0, budget)


def posterior(case: str | Study, kind: str = "screened") -> Equations:
    """The posterior of Figures 9 to 11, under one of `PRIORS`."""
    study = as_study(case)
    run = abc(study, kind, boosted=True)
    if not run["weights"].size:
        raise InferenceError(
            f"none of {run['distances'].size:,} draws from Case {study.dataset.case}'s {kind} "
            f"prior came within epsilon = {study.epsilon:g}. The nearest lay at "
            f"{run['distances'].min() / NORMS:.3g}: raise epsilon above that"
        )
    return Equations(tuple(run["terms"].tolist()), run["coefficients"], run["weights"])


def draws(found: Equations, term: str) -> NDArray:
    """One coefficient of every equation. It is zero throughout if the prior left the term out."""
    if term not in found.terms:
        return np.zeros(len(found.weights))
    return found.coefficients[:, found.terms.index(term)]


def _predictor(study: Study, found: Equations) -> Callable[[int], NDArray | None]:
    """Gives equation k's u (time, x) at `CHECK_TIMES`, or None if it blows up."""
    solver = Solver(found.terms, study.dataset.model.initial, [0, *CHECK_TIMES])

    def solve(k: int) -> NDArray | None:
        u = solver(found.coefficients[k])
        return None if u is None else u[1:]

    return solve


@cached
def _bands(study: Study, kind: str) -> dict[str, Any]:
    found = posterior(study, kind)
    fields = band(_predictor(study, found), found.weights, draws=study.size)._asdict()
    return fields | {"t": CHECK_TIMES, "x": study.dataset.model.x}


def predictive_check(case: str | Study, kind: str = "screened") -> dict[str, NDArray]:
    """`mean`, `low` and `high` (time, x), at the times `t` and the positions `x`."""
    study = as_study(case)
    return _bands(study, _settled(study, kind))


def prediction_errors(study: Study, mean: NDArray | None = None) -> NDArray:
    """The mean prediction's relative error at `CHECK_TIMES`, by default from all the samples."""
    data = at(study.means["all"] if mean is None else mean, CHECK_TIMES)
    gap = predictive_check(study)["mean"] - data
    return np.linalg.norm(gap, axis=1) / np.linalg.norm(data, axis=1)


def sampling_error(study: Study) -> dict[str, NDArray]:
    """`prediction_errors`' standard `error` from having only so many accepted draws."""
    return _sampling_error(study, _settled(study, "screened"))


@cached
def _sampling_error(study: Study, kind: str) -> dict[str, Any]:
    found, data = posterior(study, kind), at(study.means["all"], CHECK_TIMES)
    solutions = list(map(_predictor(study, found), range(found.weights.size)))
    solved = [k for k, solution in enumerate(solutions) if solution is not None]
    u = np.array([solutions[k] for k in solved])
    weights = found.weights[solved]

    def error(frame: int, rows: NDArray) -> float:
        gap = np.average(u[rows, frame], axis=0, weights=weights[rows]) - data[frame]
        return float(np.linalg.norm(gap) / np.linalg.norm(data[frame]))

    frames, rows = range(CHECK_TIMES.size), np.arange(len(u))
    return {"error": [bootstrap(partial(error, frame), rows).error for frame in frames]}


def coverage(study: Study) -> NDArray:
    """The share of the occupied columns whose mean density lies in the band, at `CHECK_TIMES`."""
    bands, data = predictive_check(study), at(study.means["all"], CHECK_TIMES)
    return np.mean((bands["low"] <= data) & (data <= bands["high"]), axis=1, where=data > OCCUPIED)


def _interval(accepted: int, tried: int) -> tuple[float, float]:
    """Clopper and Pearson's 95 % interval, as ``scipy.stats.binomtest`` but quick to load."""
    rejected = tried - accepted
    low = betaincinv(accepted, rejected + 1, 0.025) if accepted else 0.0
    return low, betaincinv(accepted + 1, rejected, 0.975) if rejected else 1.0


def cost_run(study: Study, kind: str) -> dict[str, NDArray]:
    """The run behind one cell of Table 5."""
    budget = COST_BUDGET if kind == "all terms" else FIGURE_BUDGET
    return abc(study, kind, budget, always=ALWAYS_OFFERED.get(study.dataset.case))


def cost_table(chosen: Mapping[str, Study] | None = None) -> pd.DataFrame:
    """Table 5. Acceptance is in percent, with an exact 95 % binomial interval."""
    rows = []
    for kind, stated in published.COST.items():
        for case, study in (chosen or studies()).items():
            run, paper = cost_run(study, kind), stated[case]
            accepted, tried = run["weights"].size, run["distances"].size
            low, high = _interval(accepted, tried)
            per_acceptance = float(run["seconds"]) / (accepted or high * tried)
            timing = "measured" if accepted == published.ACCEPTANCES else "projected"
            rows.append(
                {
                    "prior": kind,
                    "case": case,
                    "accepted": accepted,
                    "draws": tried,
                    "blew_up": int(np.isinf(run["distances"]).sum()),
                    "acceptance": 100 * accepted / tried,
                    "acceptance_low": 100 * low,
                    "acceptance_high": 100 * high,
                    "published_acceptance": 100 * paper[1] if paper else np.nan,
                    "seconds": published.ACCEPTANCES * per_acceptance,
                    "timing": timing if accepted else "projected, at least",
                    "published_seconds": paper[0] if paper else np.nan,
                }
            )
    return pd.DataFrame(rows)
