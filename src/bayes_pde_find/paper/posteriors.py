"""Bayes-PDE-FIND on the three cases: Figures 9 to 12 and Table 5."""

import time
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from ..infer.distance import ProfileDistance
from ..infer.prediction import predict
from ..infer.priors import Distribution, SpikeAndSlab, Uniform
from ..results import Equations
from ..solve import Solver
from ..terms import PAPER_LIBRARY
from . import published
from .cache import cached
from .datasets import SAMPLES, Dataset, at, mean_profiles
from .estimates import estimates
from .settings import scaled, seed_for, workers

SIZE = scaled(published.ACCEPTANCES, 40)
COST_BUDGET = scaled(20_000, 1000)  # for each cell of Table 5
FIGURE_BUDGET = scaled(200_000, 30_000)
CHECK_TIMES = np.array([250.0, 1000.0])


def exploration(case: str) -> pd.DataFrame:
    """PDE-FIND's estimates on the half of the samples that builds the prior."""
    return estimates(f"{case}, K=1")[: SAMPLES // 2]


def prior(case: str, kind: str) -> Distribution:
    """One of Table 5's priors, as the supplement states it, or ``"screened"``.

    The screened prior is Algorithm 2's: the informed one, with its means taken from our screen.
    """
    if kind == "sparse uniform":
        return Uniform(published.SPARSE_UNIFORM[case])
    if kind == "all terms":
        widths = zip(PAPER_LIBRARY, published.ALL_TERMS_HALF_WIDTHS, strict=True)
        return Uniform({term: (-width, width) for term, width in widths})
    slabs = published.SLABS["informed" if kind == "screened" else kind][case]
    mean, alpha, beta = np.array(list(slabs.values())).T
    found = exploration(case)[list(slabs)]
    # A term that the paper keeps, but that a small screen never saw, counts as half a sighting.
    inclusion = (found != 0).sum().clip(lower=0.5).to_numpy() / len(found)
    if kind == "screened":
        seen = found[found != 0].mean().to_numpy()
        mean = np.where(np.isnan(seen), mean, seen)
    return SpikeAndSlab(tuple(slabs), inclusion, mean, alpha, beta)


def distance(case: str, terms: tuple[str, ...]) -> ProfileDistance:
    """From the mean of the other half of the samples."""
    mean, times = mean_profiles(Dataset(case))["inference"], published.DISTANCE_TIMES
    solver = Solver(terms, mean[0], [0, *times], ceiling=10, max_steps=20_000)
    return ProfileDistance(solver, at(mean, times))


@cached
def abc(case: str, kind: str, budget: int, boosted: bool = False) -> dict[str, Any]:
    """Rejection ABC at the supplement's tolerance; by importance sampling if `boosted`."""
    from ..infer.rejection import rejection

    chosen = prior(case, kind)
    measure = distance(case, chosen.terms)
    measure(np.zeros(len(chosen.terms)))  # compiles the solver, off the clock
    start = time.perf_counter()
    result = rejection(
        measure,
        chosen,
        published.EPSILON[case],
        seed=seed_for("abc", case, kind),
        size=SIZE,
        budget=budget,
        proposal=chosen.boosted() if boosted and isinstance(chosen, SpikeAndSlab) else None,
        workers=workers(processes=True),
        allow_empty=True,
    )
    return vars(result) | {"terms": chosen.terms, "seconds": time.perf_counter() - start}


def posterior(case: str, kind: str = "screened") -> Equations:
    """The posterior of Figures 9 to 11, under the screened or the sparse uniform prior."""
    run = abc(case, kind, FIGURE_BUDGET, boosted=True)
    return Equations(tuple(run["terms"].tolist()), run["coefficients"], run["weights"])


@cached
def predictive_check(case: str) -> dict[str, Any]:
    """`mean`, `low` and `high` (time, x) at `CHECK_TIMES`."""
    model = Dataset(case).model
    bands = predict(
        posterior(case), model.initial, model.x, 0, CHECK_TIMES, "zero-flux", draws=SIZE
    )
    return vars(bands)


def cost_table() -> pd.DataFrame:
    """Table 5. Acceptance is in percent, with an exact 95 % binomial interval."""
    rows = []
    for kind, cases in published.COST.items():
        for case, paper in cases.items():
            run = abc(case, kind, COST_BUDGET)
            accepted, draws = run["weights"].size, run["distances"].size
            low, high = binomtest(accepted, draws).proportion_ci()
            per_acceptance = float(run["seconds"]) / (accepted or high * draws)
            timing = "measured" if accepted == published.ACCEPTANCES else "projected"
            rows.append(
                {
                    "prior": kind,
                    "case": case,
                    "accepted": accepted,
                    "draws": draws,
                    "blew_up": int(np.isinf(run["distances"]).sum()),
                    "acceptance": 100 * accepted / draws,
                    "acceptance_low": 100 * low,
                    "acceptance_high": 100 * high,
                    "published_acceptance": 100 * paper[1] if paper else np.nan,
                    "seconds": published.ACCEPTANCES * per_acceptance,
                    "timing": timing if accepted else "projected, at least",
                    "published_seconds": paper[0] if paper else np.nan,
                }
            )
    return pd.DataFrame(rows)
