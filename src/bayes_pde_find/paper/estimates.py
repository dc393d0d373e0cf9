"""PDE-FIND on the paper's data sets: the estimates behind Tables 4, S1 and S2."""

from dataclasses import astuple, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..parallel import batches
from ..screening import denoise
from ..screening.derivatives import library_matrix, margin
from ..screening.stridge import Regression, literal, search
from ..terms import PAPER_LIBRARY
from .cache import cached
from .datasets import SAMPLES, Dataset
from .settings import scaled, workers

RULES = {"released": search, "literal": literal, "empty": partial(search, keep_last=False)}


@dataclass(frozen=True)
class Experiment:
    """A data set, what is done to each sample first, and PDE-FIND's settings."""

    dataset: Dataset
    tolerance: float
    ridge: float = 0.01
    denoiser: str = "none"
    rule: str = "released"
    samples: int = SAMPLES


def _main(case: str, average: int) -> Experiment:
    samples = SAMPLES if average == 1 else scaled(SAMPLES, 10)
    return Experiment(Dataset(case, average), 0.01 if case == "II" else 0.001, samples=samples)


# The tolerances are those that give the published rows; the chapter on the text and the code
# shows what the stated ones give.
EXPERIMENTS = {f"{case}, K={k}": _main(case, k) for case in ("I", "II", "III") for k in (1, 50)}
MAIN_ROWS = list(EXPERIMENTS)
EXPERIMENTS |= {
    "I, subsampled": Experiment(Dataset("I"), 0.01, denoiser="subsample"),
    "I, robust PCA": Experiment(Dataset("I"), 0.01, denoiser="pca", samples=scaled(SAMPLES, 10)),
    **{f"III, K={k}, d_tol=0.005": replace(_main("III", k), tolerance=0.005) for k in (1, 50)},
    **{
        f"{c}, Gaussian": Experiment(Dataset(c), 0.01, denoiser="gaussian")
        for c in ("I", "II", "III")
    },
    **{f"I, λ={ridge}": Experiment(Dataset("I"), 0.01, ridge) for ridge in (0.05, 0.1, 0.5)},
}


def _regression(u: NDArray, denoiser: str) -> Regression:
    if denoiser == "subsample":
        return Regression.of(*library_matrix(denoise.subsample(u, 4), 2, 4))
    smooth = denoise.gaussian_smooth(u) if denoiser == "gaussian" else u
    return Regression.of(*library_matrix(smooth, 2, 1))


def _shrink(dataset: Dataset, denoiser: str, indices: range) -> list[tuple[NDArray, ...]]:
    return [astuple(_regression(dataset.sample(index), denoiser)) for index in indices]


@cached
def regressions(dataset: Dataset, denoiser: str, samples: int) -> dict[str, Any]:
    """Each sample's `Regression`, which is all that any λ or tolerance needs of it."""
    task, label = partial(_shrink, dataset, denoiser), f"Case {dataset.case}, K={dataset.average}"
    return {"matrices": np.concatenate(workers().map(task, batches(samples, 10), label))}


def _search(experiment: Experiment, matrices: NDArray) -> list[NDArray]:
    rule: Any = RULES[experiment.rule]
    return [rule(Regression(*three), experiment.ridge, experiment.tolerance) for three in matrices]


def _double_low_rank(experiment: Experiment, indices: range) -> list[NDArray]:
    out = []
    for u in map(experiment.dataset.sample, indices):
        theta, u_t = library_matrix(denoise.rescale(denoise.robust_pca(u), u), 2, 1)
        frames = u_t.reshape(len(u) - 2 * margin(len(u)), -1)
        out.append(
            denoise.low_rank_regression(theta, frames, experiment.ridge, experiment.tolerance)
        )
    return out


@cached
def _coefficients(experiment: Experiment) -> dict[str, Any]:
    count = experiment.samples
    if experiment.denoiser == "pca":
        found = workers().map(
            partial(_double_low_rank, experiment), batches(count, 5), "Robust PCA"
        )
        return {"xi": np.concatenate(found)}
    # A smaller experiment shares the regressions of the tables' own, where there is one.
    same = (experiment.dataset, experiment.denoiser)
    stored = max(
        [count, *(e.samples for e in EXPERIMENTS.values() if (e.dataset, e.denoiser) == same)]
    )
    matrices = regressions(*same, stored)["matrices"]
    pieces = [matrices[piece] for piece in batches(count, 25)]
    return {"xi": np.concatenate(workers().map(partial(_search, experiment), pieces, "PDE-FIND"))}


def estimates(experiment: str | Experiment) -> pd.DataFrame:
    """A row per sample and a column per term, for an Experiment or the name of a table's row."""
    chosen = EXPERIMENTS[experiment] if isinstance(experiment, str) else experiment
    return pd.DataFrame(_coefficients(chosen)["xi"], columns=list(PAPER_LIBRARY))


def largest_gap(ours: pd.Series, theirs: tuple[float, ...]) -> float:
    return float(np.abs(ours.to_numpy() - theirs).max())


def ratios(experiment: str | Experiment) -> pd.Series:
    """The share of samples that select each term."""
    return (estimates(experiment) != 0).mean()
