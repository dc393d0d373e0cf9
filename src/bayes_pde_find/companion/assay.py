"""Simulated scratch assays with the design of Jin et al. (2016), in µm and hours."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._util.parallel import Workers
from ..abm import LatticeModel
from ..assay.prepare import coarsened
from ..data.ensemble import Ensemble
from ..terms import Term

SITE, STEP = 25.0, 0.2  # a cell's diameter in µm, and a time step in hours
MODEL = LatticeModel(
    motility=0.9,
    proliferation=0.01,
    columns=76,
    rows=57,
    filled=((1, 28), (49, 76)),
    density=0.4,
    update="replacement",
    boundary="zero-flux",
    frames=5,
    every=60,
)
# The mean-field equation, in the assay's units.
TRUTH = {
    name: value * Term.parse(name).unit(SITE**-2, SITE, STEP)
    for name, value in MODEL.mean_field().items()
}
# The equation of `fisher_assay`, whose carrying capacity is 1.
FISHER = {"u": 0.05, "u^2": -0.05, "u_xx": 700.0}
WIDTH, STRIPS = 1900.0, 38  # of the field
FINER = 5  # cells of SciPy's grid in a strip


def simulated_assay(seed: int, replicates: int = 3) -> Ensemble:
    """Cells per µm² in 38 strips 50 µm wide, every 12 h for two days."""
    return lattice_assay(MODEL, seed, replicates)


def lattice_assay(model: LatticeModel, seed: int, replicates: int = 3) -> Ensemble:
    """Runs of `model` as a microscope would count them."""
    strips = coarsened(model.ensemble(replicates, seed, workers=Workers(1)), STRIPS)
    units = {"t": "h", "x": "µm", "u": "cells/µm²"}
    t, x = np.round(strips.t * STEP, 9), (strips.x - 0.5) * SITE
    return Ensemble(strips.u / SITE**2, t, x, units)


def fisher_assay(
    seed: int, wells: int = 4, spread: float = 0.0, noise: float = 0.02, motility: float = 1.0
) -> Ensemble:
    """Wells that obey FISHER, solved by SciPy with none of the fit's code, and thinned in a band.

    Args:
        seed: Of the wells' rates and of the noise.
        wells: How many there are.
        spread: The standard deviation, between wells, of the log of the growth rate.
        noise: The standard deviation of each reading's error, as a share of the capacity.
        motility: A factor on the diffusivity.
    """
    from scipy.integrate import solve_ivp

    rng = np.random.default_rng(seed)
    t = np.arange(0.0, 49, 12)
    dx = WIDTH / (STRIPS * FINER)
    x = dx * (np.arange(STRIPS * FINER) + 0.5)
    start = 0.1 + 0.4 / (1 + np.exp((300 - np.abs(x - WIDTH / 2)) / 40))

    def rate(_: float, u: NDArray, growth: float) -> NDArray:
        curvature = np.diff(np.pad(u, 1, mode="edge"), 2) / dx**2
        return motility * FISHER["u_xx"] * curvature + growth * u * (1 - u)

    solutions = [
        solve_ivp(rate, (0, t[-1]), start, t_eval=t, args=(growth,), rtol=1e-6).y.T
        for growth in FISHER["u"] * np.exp(spread * rng.standard_normal(wells))
    ]
    strips = np.reshape(solutions, (wells, t.size, STRIPS, FINER)).mean(axis=3)
    return Ensemble(rng.normal(strips, noise), t, x[FINER // 2 :: FINER], {"t": "h", "x": "µm"})


def drug_experiment(seed: int) -> pd.DataFrame:
    """A long table of three wells for each dose of a drug, on two days of unequal motility."""
    tables: list[pd.DataFrame] = []
    for day, pace in ((1, 1.3), (2, 0.8)):
        for dose, effect in (("0 µM", 1.0), ("1 µM", 0.8), ("10 µM", 0.5)):
            data = fisher_assay(10 * seed + len(tables), wells=3, motility=pace * effect)
            axes = [data.labels, data.t, data.x]
            rows = pd.MultiIndex.from_product(axes, names=["well", "t (h)", "x (µm)"])
            tables.append(pd.DataFrame({"day": day, "dose": dose, "u": data.u.ravel()}, rows))
    return pd.concat(tables).reset_index()
