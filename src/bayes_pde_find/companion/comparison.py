"""The methods of `ablation`, tuned with hindsight and scored against the true equations."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..infer.forward import MAX_STEPS
from ..solve.solver import OVERSHOOT, Solver
from ..terms import FLUX_LIBRARY
from .ablation import LIBRARIES, MODELS, PROBLEMS, REPLICATES, answers

HORIZON = 1000  # the time at which solutions are compared


def _truth(problem: str, library: tuple[str, ...]) -> NDArray:
    known = PROBLEMS[problem].mean_field(flux=library == FLUX_LIBRARY)
    return np.array([known.get(term, 0.0) for term in library])


def _scores(problem: str, library: tuple[str, ...], found: NDArray) -> dict[str, float]:
    """How one equation with its intervals (3, term) compares with the truth."""
    xi, low, high = found
    truth = _truth(problem, library)
    initial = PROBLEMS[problem].initial
    solver = Solver(
        library, initial, [0, HORIZON], boundary="periodic", ceiling=OVERSHOOT, max_steps=MAX_STEPS
    )
    u, exact = solver(xi), solver(truth)
    assert exact is not None
    error = np.inf if u is None else np.linalg.norm(u[-1] - exact[-1]) / np.linalg.norm(exact[-1])
    covered = ((low <= truth) & (truth <= high))[truth != 0]
    return {
        "exact": float(np.array_equal(xi != 0, truth != 0)),
        "covered": np.nan if np.isnan(low).all() else covered.sum(),
        "coefficients": covered.size,
        "error": float(error),
    }


def best_setting(mistakes: Iterable[NDArray]) -> int:
    """The setting that is exactly right most often, and of those the nearest to right.

    `mistakes` counts the false and the missing terms: (data set, setting) for each problem.
    """
    wrong = np.concatenate(list(mistakes))
    return int(np.lexsort((wrong.sum(axis=0), (wrong > 0).sum(axis=0)))[0])


def ablation() -> pd.DataFrame:
    """A row for each method, number of replicates, problem and data set.

    At each number of replicates, a method has the one setting that does best on the paper's three
    cases, and keeps it for the other problem. Its scores are ``exact`` (1 if the terms are the true
    ones), ``covered`` (intervals that hold the truth, out of ``coefficients``) and ``error`` (of
    its solution). ``retuned`` is ``exact`` at the setting that does best on that problem alone,
    and ``settings`` counts those that were tried.
    """
    results = {problem: answers(problem) for problem in PROBLEMS}
    rows = []
    for method, library in LIBRARIES.items():
        for k, count in enumerate(REPLICATES):
            found = {problem: results[problem][method][:, k] for problem in PROBLEMS}
            mistakes = {
                problem: np.sum((sets[:, :, 0] != 0) != (_truth(problem, library) != 0), axis=2)
                for problem, sets in found.items()
            }
            shared = best_setting(mistakes[case] for case in MODELS)
            for problem, sets in found.items():
                own = best_setting([mistakes[problem]])
                labels = {"method": method, "case": problem, "replicates": count}
                labels["settings"] = sets.shape[1]
                for one, wrong in zip(sets[:, shared], mistakes[problem][:, own], strict=True):
                    scores = _scores(problem, library, one)
                    rows.append(labels | scores | {"retuned": float(wrong == 0)})
    return pd.DataFrame(rows)
