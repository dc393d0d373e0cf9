"""Which initial condition and duration reveal Case II's crowding term?"""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._util.parallel import Workers
from ..abm import CASES
from ..assay.weak_form.system import weak_form
from ..paper.cache import cached
from ..paper.settings import scaled, seed_for, workers
from ..terms import FLUX_LIBRARY

CROWDING = "(u^2)_x"
STARTS: dict[str, dict[str, Any]] = {
    "2 full columns": {"filled": ((100, 101),)},
    "10 full columns": {"filled": ((96, 105),)},
    "40 columns, a quarter full": {"filled": ((81, 120),), "density": 0.25},
    "40 full columns": {"filled": ((81, 120),)},
}
DURATIONS = (40, 200, 1000)
REPLICATES, DATA_SETS = 3, scaled(6, 1)


def _trial(replicates: int, job: tuple[str, int, int]) -> tuple[float, float]:
    start, duration, _ = job
    model = replace(CASES["II"], update="replacement", frames=duration // 2 + 1, **STARTS[start])
    data = model.ensemble(replicates, seed_for("design", *job), workers=Workers(1))
    posterior = weak_form(data, FLUX_LIBRARY, (), Workers(1)).posterior
    k, truth = FLUX_LIBRARY.index(CROWDING), model.mean_field()
    probability = posterior.probabilities @ [support[k] for support in posterior.components]
    right = posterior.components[tuple(term in truth for term in FLUX_LIBRARY)]
    return probability, np.sqrt(right.covariance[k, k]) / truth[CROWDING]


@cached
def designs(durations: Sequence[int] = DURATIONS, replicates: int = REPLICATES) -> dict[str, Any]:
    """(start, duration, data set): the term's `probability`, and its relative `uncertainty`."""
    jobs = list(itertools.product(STARTS, durations, range(DATA_SETS)))
    trials = workers().map(partial(_trial, replicates), jobs, "Designs")
    found = np.reshape(list(trials), (len(STARTS), -1, DATA_SETS, 2))
    settings = {"durations": np.array(durations), "replicates": replicates}
    return {"probability": found[..., 0], "uncertainty": found[..., 1], **settings}
