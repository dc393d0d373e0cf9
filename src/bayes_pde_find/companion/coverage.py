"""Many data sets of Case I, each with the interval that `fit` gives for its diffusivity."""

import inspect
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._util.parallel import Workers
from ..abm import CASES
from ..assay.api import fit
from ..paper.cache import cached
from ..paper.settings import scaled, seed_for, workers

# The paper's five times, and the 80 columns of its lattice that cells have reached by then.
MODEL = replace(CASES["I"], frames=6, every=50, columns=80, filled=((36, 45),))
STUDIES = {  # the lattice's update, the runs in a data set, and the number of data sets
    "sound": ("replacement", 25, scaled(50, 4)),
    "precise": ("replacement", 500, scaled(10, 2)),
    "flawed": ("sweep", 500, scaled(10, 2)),
}
SAMPLES = scaled(300, 100)


def _trial(study: str, index: int) -> tuple[NDArray, list[float], bool]:
    update, runs, _ = STUDIES[study]
    seed = seed_for("coverage", study, index)
    data = replace(MODEL, update=update).ensemble(runs, seed, workers=Workers(1))
    quiet_fit = inspect.unwrap(fit)  # the warnings are counted, and not shown
    options = {"terms": "u_xx", "boundary": "periodic", "samples": SAMPLES}
    posterior = quiet_fit(data, **options, seed=seed, jobs=1)
    row = posterior.table().loc["u_xx"]
    return data.u.mean(axis=0), [row.low, row.high], bool(posterior.warnings)


@cached
def repeated_fits(study: str) -> dict[str, Any]:
    """For each data set of one of STUDIES: its mean `profiles` (t, x), and what `fit` says of it.

    That is the two ends of its 90 % `interval`, and whether it `warned`. `runs` counts the runs in
    a data set.
    """
    _, runs, count = STUDIES[study]
    trials = workers().map(partial(_trial, study), range(count), "Fitting data sets")
    profiles, intervals, warned = map(np.array, zip(*trials, strict=True))
    return {"profiles": profiles, "interval": intervals, "warned": warned, "runs": runs}
