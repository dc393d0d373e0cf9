"""Bayes-PDE-FIND on the three cases, cached: what the scorecard judges of Figures 9 to 12.

Section 4.4 makes the same runs in plain sight, and a test holds the two together.

The paper's distance is printed as the sum of five norms, and described as their average. Its main
text's ε gives its acceptance rates only on the scale of the average, so a `Study`'s ε is on that
scale. That reading is inferred; `readings` shows what the printed ones give.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._util.parallel import Workers
from ..algorithm2 import Result, algorithm2
from ..errors import check_choice, check_count, check_positive
from ..infer.distance import ProfileDistance
from ..infer.forward import Forward, forward_model, py_pde_forward
from ..infer.prediction import Band
from ..infer.priors import Distribution, SpikeAndSlab, Uniform
from ..results import Equations
from ..terms import PAPER_LIBRARY
from . import published
from .cache import cached
from .datasets import Dataset, at, cases, inference_half, mean_profiles, per_case
from .estimates import MAIN_TOLERANCES, Experiment, exploration_half
from .settings import SEED, scaled

SIZE = scaled(published.ACCEPTANCES, 100)
CHECK_TIMES = (250, 1000)
OCCUPIED = 0.01  # the least mean density of a column that counts towards a band's coverage
NORMS = len(published.DISTANCE_TIMES)
PRIORS = ("screened", *published.COST)
LEAST_OFFERED = {"I": 0.0, "II": 0.5, "III": 0.0}  # Case II's prior hardly ever offers u_xx
MAX_STEPS = 20_000  # a stable solve takes a few hundred
ANY_DISTANCE = 1e6  # an ε that accepts every draw with a solution

# The screened priors' terms and β: the supplement's. Case III's were tuned for other means than
# our PDE-FIND finds, so its widths are left to the rule.
SLABS: dict[str, dict[str, float | None]] = {
    case: {term: None if case == "III" else beta for term, (_, _, beta) in slabs.items()}
    for case, slabs in published.SLABS["informed"].items()
}


@dataclass(frozen=True)
class Study:
    """The settings of Algorithm 2 for one case. `epsilon` bounds the *mean* of the five norms.

    `forward` solves, or with None the compiled stepper does.
    """

    screen: Experiment
    epsilon: float
    size: int = SIZE
    forward: Forward | None = py_pde_forward()

    def __post_init__(self) -> None:
        check_positive("epsilon", self.epsilon)
        check_count("size", self.size)

    @property
    def dataset(self) -> Dataset:
        return self.screen.dataset

    def without_abc(self) -> "Study":
        """The control for any claim on a posterior: a study whose posterior is its prior."""
        return replace(self, epsilon=ANY_DISTANCE, forward=None)


def studies(
    datasets: Mapping[str, Dataset] | None = None,
    *,
    epsilon: float | Mapping[str, float] = published.MAIN_TEXT_EPSILON,
    replicates: int = published.REPLICATES,
    size: int = SIZE,
    ridge: float = published.RIDGE,
    tolerances: float | Mapping[str, float] = MAIN_TOLERANCES,
) -> dict[str, Study]:
    """Each case's Study, by default the paper's.

    The quick scale too takes all the paper's samples, since few of Case II's select u_xx.
    """
    out = {}
    for case, dataset in (datasets or cases()).items():
        screen = Experiment(dataset, per_case(tolerances)[case], ridge, replicates=replicates)
        out[case] = Study(screen, per_case(epsilon)[case], size)
    return out


def exploration(study: Study) -> pd.DataFrame:
    """PDE-FIND's estimates on the half of the samples that builds the prior."""
    return exploration_half(study.screen)


def prior(study: Study, kind: str) -> Distribution:
    """One of Table 5's priors, as the supplement states it, or ``"screened"``.

    Each spike and slab takes its inclusion probabilities from our run of PDE-FIND. The screened
    prior takes its means from there too.
    """
    check_choice("prior", kind, PRIORS)
    case = study.dataset.case
    if kind == "sparse uniform":
        return Uniform(published.SPARSE_UNIFORM[case])
    if kind == "all terms":
        widths = zip(PAPER_LIBRARY, published.ALL_TERMS_HALF_WIDTHS, strict=True)
        return Uniform({term: (-width, width) for term, width in widths})
    terms = list(SLABS[case])
    found = exploration(study)[terms].to_numpy()
    if kind == "screened":
        return SpikeAndSlab.from_estimates(found, terms, 0, SLABS[case])
    mean, alpha, beta = np.array([published.SLABS[kind][case][term] for term in terms]).T
    return SpikeAndSlab(tuple(terms), np.mean(found != 0, axis=0), mean, alpha, beta)


def distance(study: Study, terms: tuple[str, ...]) -> ProfileDistance:
    """The sum of the `NORMS` norms from the inference half, for the stepper's solutions."""
    observed = inference_half(study.dataset, study.screen.replicates)
    mean = observed.u[0]
    times = np.array([0, *published.DISTANCE_TIMES])
    solver = forward_model(terms, observed, mean[0], times, max_steps=MAX_STEPS)
    return ProfileDistance(solver, at(mean, times[1:]))


def infer(study: Study, chosen: Distribution, **options: Any) -> Result:
    """Algorithm 2 with the study's settings, under the `chosen` prior. `options` are its others."""
    return algorithm2(
        exploration(study),
        inference_half(study.dataset, study.screen.replicates),
        estimate=None,
        make_prior=lambda *_: chosen,
        match_times=published.DISTANCE_TIMES,
        distance="mean",
        epsilon=study.epsilon,
        size=study.size,
        forward=study.forward,
        max_steps=MAX_STEPS,
        **options,
    )


@cached
def run(study: Study) -> Result:
    """The run of Figures 9 to 11, under the screened prior."""
    least = LEAST_OFFERED[study.dataset.case]
    # Threads would only take turns at py-pde's solver, and processes would each compile it.
    return infer(
        study, prior(study, "screened"), least_offered=least, seed=SEED, workers=Workers(1)
    )


def posterior(study: Study) -> Equations:
    """The accepted draws of `run`."""
    return run(study).posterior


def draws(found: Equations, term: str) -> NDArray:
    """One coefficient of every equation. It is zero throughout if the prior left the term out."""
    if term not in found.terms:
        return np.zeros(len(found.weights))
    return found.coefficients[:, found.terms.index(term)]


def band_scores(band: Band, data: NDArray) -> pd.DataFrame:
    """For each time, how well a band predicts `data` (time, x).

    Returns:
        The relative ``error`` of its mean. Over the occupied columns, the share whose data are
        ``held`` in the band, and the band's ``width`` as a share of those data.
    """
    occupied = data > OCCUPIED
    inside = (band.low <= data) & (data <= band.high)
    spread = np.sum(band.high - band.low, axis=1, where=occupied)
    return pd.DataFrame(
        {
            "error": np.linalg.norm(band.mean - data, axis=1) / np.linalg.norm(data, axis=1),
            "held": np.mean(inside, axis=1, where=occupied),
            "width": spread / np.sum(data, axis=1, where=occupied),
        }
    )


@cached
def predictive_check(study: Study) -> pd.DataFrame:
    """`band_scores` of the posterior at `CHECK_TIMES`, against the mean of all the samples."""
    data = at(mean_profiles(study.dataset)["all"], CHECK_TIMES)
    return band_scores(run(study).predict(CHECK_TIMES), data).set_axis(CHECK_TIMES)
