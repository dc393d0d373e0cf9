"""PDE-FIND on the paper's data sets: the estimates behind Tables 4, S1 and S2."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._util.parallel import batches
from ..errors import check_choice, check_count, check_range
from ..screening.denoise import low_rank_regression
from ..screening.derivatives import margin
from ..screening.stridge import Regression, literal, search
from ..terms import PAPER_LIBRARY
from .cache import cached
from .datasets import REPLICATES, Dataset, cases, per_case
from .published import RIDGE, TOLERANCE
from .regressions import STRENGTHS, Treatment, regressions, stages
from .settings import scaled, workers

RULES = {"released": search, "literal": literal, "empty": partial(search, keep_last=False)}
LOW_RANK = "low-rank"  # a fourth rule, which needs the whole library and not its Regression
COSTLY_REPLICATES = scaled(REPLICATES, 10)  # for averages of 50 runs, and for robust PCA
MAIN_TOLERANCES = {"I": TOLERANCE, "II": 0.01, "III": TOLERANCE}


@dataclass(frozen=True)
class Experiment:
    """A data set, what is done to each sample first, and PDE-FIND's settings.

    `strength` is the denoiser's, and by default the paper's: see `regressions.STRENGTHS`.
    """

    dataset: Dataset
    tolerance: float
    ridge: float = RIDGE
    denoiser: str = "none"
    rule: str = "released"
    replicates: int = REPLICATES
    strength: float | None = None

    def __post_init__(self) -> None:
        check_choice("denoiser", self.denoiser, STRENGTHS)
        check_choice("rule", self.rule, (*RULES, LOW_RANK))
        check_count("replicates", self.replicates)
        for name in ("tolerance", "ridge"):
            check_range(name, getattr(self, name), 0)
        if self.strength is not None:
            check_range("strength", self.strength, 0)
        if self.strength == STRENGTHS[self.denoiser]:
            object.__setattr__(self, "strength", None)  # one experiment has one entry in the cache

    @property
    def treatment(self) -> Treatment:
        strength = STRENGTHS[self.denoiser] if self.strength is None else self.strength
        return Treatment(self.denoiser, strength)


def experiments(
    datasets: Mapping[str, Dataset] | None = None,
    replicates: int = REPLICATES,
    costly_replicates: int = COSTLY_REPLICATES,
    ridge: float = RIDGE,
    tolerances: float | Mapping[str, float] = MAIN_TOLERANCES,
) -> dict[str, Experiment]:
    """Every row of the paper's tables of ratios, at the settings that give the published row.

    `ridge` and `tolerances` are those of Table 4's six main rows. Several settings are not those
    that the paper prints: see `BASIS`, and `departures.as_printed`.
    """
    data = datasets or cases()
    tolerances = per_case(tolerances)
    rows = {
        f"{case}, K={k}": Experiment(
            data[case].averaged(k), tolerances[case], ridge, replicates=count
        )
        for case in data
        for k, count in ((1, replicates), (50, costly_replicates))
    }
    single = {case: partial(Experiment, data[case], replicates=replicates) for case in data}
    # The authors' notebook subsamples the data, and then fits the data that it started with.
    rows["I, subsampled"] = single["I"](0.01, 0.1)
    # Their robust PCA runs the search at its defaults.
    rows["I, robust PCA"] = Experiment(data["I"], 30, 1e-5, "pca", replicates=costly_replicates)
    for row in ("III, K=1", "III, K=50"):
        rows[f"{row}, d_tol=0.005"] = replace(rows[row], tolerance=0.0005, ridge=0.1)
    for case, blur in (("I", 4), ("II", None), ("III", None)):
        rows[f"{case}, Gaussian"] = single[case](10, denoiser="gaussian", strength=blur)
    return rows | {f"I, λ={value}": single["I"](0.01, value) for value in (0.05, 0.1, 0.5)}


EXPERIMENTS = experiments()
MAIN_ROWS = list(EXPERIMENTS)[:6]
# Every row needs the lattice and the search of the authors' code, so none is merely "printed".
# One more inherits its settings from the row for K=1. Those of the rest were fitted to them.
_FROM_CODE = ("I, K=1", "I, K=50", "III, K=1", "III, K=50", "I, robust PCA")
BASIS = {row: "code" if row in _FROM_CODE else "fitted" for row in EXPERIMENTS}
BASIS["III, K=50, d_tol=0.005"] = "inferred"
# What the scorecard says beside a row that misses.
REASONS = {
    "I, Gaussian": "Both its tolerance and its width are fitted, on weak evidence.",
    "I, robust PCA": "We use the standard algorithm, from which the released one differs slightly.",
}


def _sharing(dataset: Dataset, treatment: Treatment) -> list[Treatment]:
    """`treatment`, among the others that the book gives to the same samples.

    Robust PCA goes alone, since it takes a hundred times as long as the simulation.
    """
    kind = (dataset.case, dataset.average, dataset.protocol)
    shared = [
        row.treatment
        for row in EXPERIMENTS.values()
        if (row.dataset.case, row.dataset.average, row.dataset.protocol) == kind
        and row.denoiser != "pca"
    ]
    if kind == ("I", 1, "released"):  # as the paper prints them
        shared += [Treatment(name, STRENGTHS[name]) for name in ("subsample", "gaussian")]
    return list(dict.fromkeys(shared)) if treatment in shared else [treatment]


def shrunken(dataset: Dataset, treatment: Treatment, replicates: int) -> NDArray:
    """The three matrices of each sample's `Regression`.

    Experiments on one data set share a pass over its samples, however many of them each takes.
    """
    treatments = _sharing(dataset, treatment)
    stored = [regressions(dataset, treatments, stage)["matrices"] for stage in stages(replicates)]
    return np.concatenate(stored)[:replicates, treatments.index(treatment)]


def _search(experiment: Experiment, matrices: NDArray) -> list[NDArray]:
    rule: Any = RULES[experiment.rule]
    return [rule(Regression(*three), experiment.ridge, experiment.tolerance) for three in matrices]


def _low_rank(experiment: Experiment, indices: range) -> list[NDArray]:
    out = []
    for u in map(experiment.dataset.sample, indices):
        theta, u_t = experiment.treatment.library(u)
        frames = u_t.reshape(len(u) - 2 * margin(len(u)), -1)
        out.append(low_rank_regression(theta, frames, experiment.ridge, experiment.tolerance))
    return out


@cached
def _coefficients(experiment: Experiment) -> dict[str, Any]:
    count = experiment.replicates
    if experiment.rule == LOW_RANK:
        pieces = batches(range(count), 5)
        found = workers().map(partial(_low_rank, experiment), pieces, "Low-rank fits")
    else:
        matrices = shrunken(experiment.dataset, experiment.treatment, count)
        found = workers().map(partial(_search, experiment), batches(matrices, 100), "PDE-FIND")
    return {"xi": np.concatenate(list(found))}


def estimates(experiment: str | Experiment) -> pd.DataFrame:
    """A row per sample and a column per term, for an Experiment or the name of a table's row."""
    if isinstance(experiment, str):
        check_choice("row", experiment, EXPERIMENTS)
        experiment = experiments()[experiment]  # afresh, in case CASES has been changed
    return pd.DataFrame(_coefficients(experiment)["xi"], columns=list(PAPER_LIBRARY))


def exploration_half(experiment: Experiment) -> pd.DataFrame:
    """The `estimates` from the first half of the samples, which make the prior."""
    check_count("replicates", experiment.replicates, least=2)
    return estimates(experiment)[: experiment.replicates // 2]


def largest_gap(ours: pd.Series, theirs: tuple[float, ...]) -> float:
    return float(np.abs(ours.to_numpy() - theirs).max())


def ratios(experiment: str | Experiment) -> pd.Series:
    """The share of samples that select each term."""
    return (estimates(experiment) != 0).mean()
