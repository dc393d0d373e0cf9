"""Assays that no equation of the library describes, as none describes a real one.

A fit is judged by how near its prediction comes to the true mean profile, beside least squares.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from assays import CAPACITY, FINER, UNITS, WIDTH, Assay, solve
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

from bayes_pde_find import Ensemble
from bayes_pde_find._util.parallel import Workers
from bayes_pde_find.abm import LatticeModel

TIMES = np.arange(0.0, 49, 6)
WELLS, POSITIONS, NOISE = 3, 38, 0.03
X = (np.arange(POSITIONS) + 0.5) * WIDTH / POSITIONS


@dataclass(frozen=True)
class CrowdedLattice:
    """Cells divide so often that they cluster, which the mean field leaves out."""

    model = LatticeModel(
        motility=0.5,
        proliferation=0.1,
        columns=100,
        filled=((41, 60),),
        density=0.5,
        update="replacement",
        boundary="zero-flux",
        frames=21,
        every=5,
    )

    def data(self, seed):
        return self.model.ensemble(6, seed, workers=Workers(1))

    def mean(self, seed):
        return _lattice_mean(self.model)


@cache
def _lattice_mean(model):
    return model.ensemble(2000, 0, workers=Workers(1)).u.mean(axis=0)


class Scratch:
    """A scratch assay with nine frames. A subclass gives its exact `mean`."""

    def data(self, seed):
        errors = np.random.default_rng([seed, 2]).standard_normal((WELLS, TIMES.size, POSITIONS))
        return Ensemble(self.mean(seed) + NOISE * CAPACITY * errors, TIMES, X, UNITS)


class GradualLag(Scratch):
    """Fisher-KPP, whose rates rise towards their full values with a time constant of 20 h."""

    def mean(self, seed):
        clock = TIMES - 20 * (1 - np.exp(-TIMES / 20))
        return Assay(times=tuple(1.5 * clock), noise=0).data(seed).u[0]


class TwoSpeeds(Scratch):
    """A third of the cells are ten times as motile as the rest. Only their sum is seen."""

    def mean(self, seed):
        terms = Assay().equation(seed)
        motility = terms["u_xx"] * np.array([[0.3], [3.0]])
        cells = POSITIONS * FINER
        start = Assay(positions=cells, times=(0, 1e-3), wells=1, noise=0).data(seed).u[0, 0]

        def rate(_, both):
            u = both.reshape(cells, 2).T
            curvature = np.diff(np.pad(u, ((0, 0), (1, 1)), "edge"), 2) * (cells / WIDTH) ** 2
            growth = u * (terms["u"] + terms["u^2"] * u.sum(axis=0))
            return (motility * curvature + growth).T.ravel()

        first = np.outer(start, [2 / 3, 1 / 3]).ravel()
        options = {"rtol": 1e-6, "atol": 1e-9 * CAPACITY, "lband": 2, "uband": 2}
        both = solve_ivp(rate, (0, TIMES[-1]), first, "LSODA", TIMES, **options).y.T
        return both.reshape(TIMES.size, POSITIONS, 2 * FINER).sum(axis=2) / FINER


def fisher_kpp(data):
    """A first guess of its coefficients, from the data's peak, duration and width."""
    rate = 3 / np.ptp(data.t)
    spread = (np.ptp(data.x) / 10) ** 2 / np.ptp(data.t)
    return {"u": rate, "u^2": -rate / data.u.mean(axis=0).max(), "u_xx": spread}


def by_least_squares(data, terms, lag=0.0, new_start=None):
    """The solution (t, x) nearest the wells' mean, from its first frame, and its coefficients.

    SciPy searches from the coefficients `terms`. It fits a `lag` too, unless that is 0. With a
    `new_start`, the fitted equation is solved from that instead.
    """
    mean = data.u.mean(axis=0)
    first = np.array([*terms.values(), lag])

    def solution(factors, frame):
        start = np.repeat(frame.clip(0), 3)
        *values, waited = first * factors
        times = (data.t - data.t[0] - waited).clip(0)
        fine = solve(
            dict(zip(terms, values, strict=True)), start, times, width=data.x.size * data.dx
        )
        return fine.reshape(*mean.shape, -1).mean(axis=2)

    @np.errstate(all="ignore")  # a trial may blow up
    def residuals(factors):
        return (solution(factors, mean[0]) - mean)[1:].ravel() / mean.max()

    factors = least_squares(residuals, np.ones(first.size), diff_step=1e-3, ftol=1e-4).x
    fitted = solution(factors, mean[0] if new_start is None else new_start)
    return fitted, dict(zip(terms, first * factors, strict=False))


APPROXIMATE = {
    "a crowded lattice": CrowdedLattice(),
    "two speeds of cell": TwoSpeeds(),
    "a gradual lag": GradualLag(),
}
