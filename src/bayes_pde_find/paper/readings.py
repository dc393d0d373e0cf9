"""What each reading of the paper's distance and tolerance gives. See `posteriors`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from . import posteriors, published
from .costs import cost_run, printed_run
from .posterior_figures import place_of_truth
from .posteriors import NORMS, Study

LEAST_ACCEPTED = 20  # for a rate to be worth dividing by: its error is then under a quarter


def _percent(distances: np.ndarray, limit: float) -> str:
    accepted = int(np.sum(distances < limit))
    return f"{100 * accepted / distances.size:.3g}" if accepted else f"none of {distances.size:,}"


def _printed_distances(study: Study, kind: str) -> np.ndarray:
    """The summed distances of draws from a prior exactly as the paper prints it."""
    return NORMS * printed_run(study, kind).draws.distances


def printed_rates(study: Study, kind: str) -> tuple[float, float]:
    """The percentage accepted on the printed sum: at the main text's ε, and the supplement's."""
    distances = _printed_distances(study, kind)
    main, supplementary = (
        100 * float(np.mean(distances < epsilon[study.dataset.case]))
        for epsilon in (published.MAIN_TEXT_EPSILON, published.EPSILON)
    )
    return main, supplementary


def acceptance(studies: Mapping[str, Study]) -> pd.DataFrame:
    """Table 5's percentages, under the two printed tolerances and under the book's reading."""
    rows = []
    for kind in ("informed", "naive", "sparse uniform"):
        for case, study in studies.items():
            stated = published.COST[kind][case]
            summed = _printed_distances(study, kind)
            used = cost_run(study, kind).draws.distances
            rows.append(
                {
                    "Prior": kind,
                    "Case": case,
                    "Sum, main text's ε": _percent(summed, published.MAIN_TEXT_EPSILON[case]),
                    "Sum, supplement's ε": _percent(summed, published.EPSILON[case]),
                    "Mean, main text's ε": _percent(summed, NORMS * study.epsilon),
                    "The book": _percent(used, study.epsilon),
                    "Paper": f"{100 * stated[1]:g}" if stated else "–",
                }
            )
    return pd.DataFrame(rows)


def supplement(study: Study) -> Study:
    """`study` with the supplement's tolerance on the summed distance, and a third of the draws."""
    epsilon = published.EPSILON[study.dataset.case] / NORMS
    return replace(study, epsilon=epsilon, size=-(-study.size // 3), forward=None)


def _diffusivity_rows(case: str, study: Study) -> Iterator[dict[str, object]]:
    truth = study.dataset.truth
    for reading, read in (("sum, supplement's ε", supplement(study)), ("the book", study)):
        found = posteriors.posterior(read)
        values = posteriors.draws(found, "u_xx")
        yield {
            "Case": case,
            "Reading": reading,
            "Limit on the sum": NORMS * read.epsilon,
            "True equation's sum": posteriors.distance(study, tuple(truth))(
                np.array(list(truth.values()))
            ),
            "Draws of $\\xi_{u_{xx}}$": f"{values.min():.3f} to {values.max():.3f}",
            "Its truth is": place_of_truth(values, found.weights, truth["u_xx"]),
            "Error at t = 1000": posteriors.predictive_check(read).error[1000],
        }


def diffusivities(studies: Mapping[str, Study]) -> pd.DataFrame:
    """What Figures 9 to 12 show of the diffusivity and the prediction, under two readings."""
    return pd.DataFrame(row for item in studies.items() for row in _diffusivity_rows(*item))


def largest_advantage(study: Study) -> float:
    """The most that the informed prior's acceptance exceeds the uniform's, at any ε up to ours."""
    informed = np.sort(cost_run(study, "informed").draws.distances)
    uniform = np.sort(cost_run(study, "sparse uniform").draws.distances)
    limits = uniform[LEAST_ACCEPTED - 1 :]
    limits = limits[limits < study.epsilon]
    rates = [np.searchsorted(d, limits, side="right") / d.size for d in (informed, uniform)]
    return float(np.max(rates[0] / rates[1])) if limits.size else np.nan
