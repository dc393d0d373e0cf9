"""Table 5: how often each prior's draws are accepted. The compiled stepper makes its solves."""

import time
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from ..algorithm2 import Result
from ..infer.priors import SpikeAndSlab
from . import posteriors, published
from .cache import cached
from .posteriors import Study
from .settings import scaled, seed_for, workers

BUDGET = scaled(60_000, 10_000)  # draws, after which a run stops with what it has
SHORT_BUDGET = scaled(10_000, 3000)  # the same, for a run that is not expected to finish
WARM_UP = 200  # draws that load the data, the libraries and the workers, off the clock
# Inferred: Table 5's rates for Case II exceed the share of draws that have u_xx, which all need.
ALWAYS_OFFERED = {"II": "u_xx"}


@cached
def _timed(study: Study, kind: str, always: str | None, budget: int) -> tuple[Result, float]:
    """The run, and its seconds. `always` names a term whose spike is taken away."""
    prior = posteriors.prior(study, kind)
    if isinstance(prior, SpikeAndSlab):
        offered = [term == always for term in prior.terms]
        prior = replace(prior, inclusion=np.where(offered, 1.0, prior.inclusion))
    run = partial(
        posteriors.infer,
        replace(study, forward=None),
        prior,
        allow_empty=True,
        seed=seed_for("abc", study.dataset.case, kind),
        workers=workers(processes=True),
    )
    run(budget=WARM_UP)
    start = time.perf_counter()
    result = run(budget=budget)
    return result, time.perf_counter() - start


def timed_run(study: Study, kind: str) -> tuple[Result, float]:
    """The run behind one cell of Table 5, and its seconds. It may have accepted nothing."""
    budget = SHORT_BUDGET if kind == "all terms" else BUDGET
    return _timed(study, kind, ALWAYS_OFFERED.get(study.dataset.case), budget)


def cost_run(study: Study, kind: str) -> Result:
    """`timed_run`, without its seconds."""
    return timed_run(study, kind)[0]


def printed_run(study: Study, kind: str) -> Result:
    """`cost_run`, with the prior exactly as the paper prints it."""
    if study.dataset.case in ALWAYS_OFFERED and kind in published.SLABS:
        return _timed(study, kind, None, SHORT_BUDGET)[0]
    return cost_run(study, kind)


def _interval(accepted: int, tried: int) -> tuple[float, float]:
    """Clopper and Pearson's 95 % interval, as ``scipy.stats.binomtest`` but quick to load."""
    rejected = tried - accepted
    low = betaincinv(accepted, rejected + 1, 0.025) if accepted else 0.0
    return low, betaincinv(accepted + 1, rejected, 0.975) if rejected else 1.0


def cost_table(studies: Mapping[str, Study]) -> pd.DataFrame:
    """Table 5. Acceptance is in percent, with an exact 95 % binomial interval."""
    rows = []
    for kind, stated in published.COST.items():
        for case, study in studies.items():
            result, seconds = timed_run(study, kind)
            paper = stated[case]
            accepted, tried = result.draws.weights.size, result.draws.distances.size
            low, high = _interval(accepted, tried)
            timing = "measured" if accepted == published.ACCEPTANCES else "projected"
            rows.append(
                {
                    "prior": kind,
                    "case": case,
                    "accepted": accepted,
                    "draws": tried,
                    "blew_up": int(np.isinf(result.draws.distances).sum()),
                    "acceptance": 100 * accepted / tried,
                    "acceptance_low": 100 * low,
                    "acceptance_high": 100 * high,
                    "published_acceptance": 100 * paper[1] if paper else np.nan,
                    "seconds": published.ACCEPTANCES * seconds / (accepted or high * tried),
                    "timing": timing if accepted else "projected, at least",
                    "published_seconds": paper[0] if paper else np.nan,
                }
            )
    return pd.DataFrame(rows)


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """`cost_table` as the book shows it."""
    rows = []
    for row in table.itertuples():
        interval = f"{row.acceptance_low:.2f}–{row.acceptance_high:.2f}"
        timing = "" if row.timing == "measured" else f" ({row.timing})"
        rows.append(
            {
                "Prior": row.prior,
                "Case": row.case,
                "Accepted, %": f"{row.acceptance:.2f} ({interval})",
                "Paper, %": row.published_acceptance,
                "Draws": f"{row.draws:,}",
                "Blew up": f"{row.blew_up / row.draws:.0%}",
                "Seconds": f"{row.seconds:,.1f}{timing}",
                "Paper, s": f"{row.published_seconds:,.0f}".replace("nan", "–"),
            }
        )
    return pd.DataFrame(rows)
