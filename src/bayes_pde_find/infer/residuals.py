"""How far an equation's solution lies from the data, in units of the noise."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from ..data.ensemble import Ensemble
from ..screening.mixture import SparsePrior
from ..screening.weak_form import WeakForm
from ..screening.windows import Windows, powers_of
from ..solve import Solver
from ..terms import Term
from .surrogate import jacobian, most_probable


@dataclass(frozen=True)
class WeakResiduals:
    """For dense frames: the solution and the data are put through the same weak form.

    Errors in a profile persist and spread, so they are far from independent. The weak form of a
    nearly right equation (`contrast`) undoes that, and leaves noise whose covariance is known.
    """

    solver: Solver
    windows: Windows
    terms: tuple[Term, ...]
    contrast: NDArray
    summariser: NDArray
    observed: NDArray

    @classmethod
    def build(cls, solver: Solver, weak: WeakForm, xi: NDArray, u: NDArray) -> "WeakResiduals":
        """Around the equation `xi`, whose solution `u` gives the terms free of noise."""
        terms = [Term.parse(name) for name in solver.terms]
        summariser = weak.noise.summariser(weak.windows.rows(u, terms, powers_of(u))[:, 1:])
        observed = weak.rows @ np.append(1, -xi)
        present = tuple(term for term, value in zip(terms, xi, strict=True) if value)
        return cls(solver, weak.windows, present, np.append(1, -xi[xi != 0]), summariser, observed)

    def __call__(self, xi: NDArray) -> NDArray | None:
        u = self.solver(xi)
        if u is None:
            return None
        powers = powers_of(u, max((term.power for term in self.terms), default=1))
        rows = self.windows.rows(u, self.terms, powers)
        return self.summariser @ (rows @ self.contrast - self.observed)


@dataclass(frozen=True)
class ProfileResiduals:
    """For few frames: the solution less the mean profile, at every time after the first.

    Neighbouring errors are correlated, so the noise is measured along the few directions that the
    coefficients can move. To compare sets of terms, every residual is divided by the root mean
    square over those directions (`spread`). With the terms fixed, each direction (`basis`) has
    its own weight. Either way, a set's best fit is its least-squares fit.
    """

    solver: Solver
    observed: NDArray
    spread: float
    basis: NDArray
    weights: NDArray

    def __call__(self, xi: NDArray) -> NDArray | None:
        u = self.solver(xi)
        if u is None:
            return None
        difference = (u[1:] - self.observed).ravel()
        along = difference @ self.basis
        return np.append(self.weights @ along, (difference - self.basis @ along) / self.spread)

    @classmethod
    def build(
        cls, solver: Solver, data: Ensemble, prior: SparsePrior, guess: NDArray
    ) -> tuple["ProfileResiduals", NDArray, float]:
        """The residuals, the fit of all terms that set their noise, and its misfit."""
        mean = data.u.mean(axis=0)
        change = float(np.sqrt(np.mean((mean[1:] - mean[0]) ** 2)))
        plain = cls(solver, mean[1:], change / 10, np.zeros((mean[1:].size, 0)), np.zeros((0, 0)))
        xi = most_probable(plain, prior, (True,) * guess.size, [guess, 0 * guess])
        u = None if xi is None else solver(xi)
        assert xi is not None and u is not None  # the equation u_t = 0 never blows up
        basis = np.linalg.qr(jacobian(plain, xi, 1e-4 * prior.scale, range(xi.size)))[0]

        left = mean[1:] - u[1:]
        covariance = _projected_noise(left, basis) + (1e-3 * change) ** 2 * np.eye(basis.shape[1])
        root, misfit = np.linalg.cholesky(covariance), 0.0
        scatter = _scatter(solver, data, xi)
        if len(scatter) > 1:
            # The residuals understate noise that a fit can absorb, and a few replicates see only
            # a few directions. In each direction, believe the larger of the two.
            scores = np.linalg.solve(root, basis.T @ scatter.T)
            values, vectors = np.linalg.eigh(np.atleast_2d(np.cov(scores)) / len(data))
            root = root @ vectors * np.sqrt(values.clip(1))
            chance = np.var(scatter, axis=0, ddof=1).mean() / len(data)
            misfit = np.mean(left**2) / (chance + (0.05 * change) ** 2)
        spread = float(np.linalg.norm(root) / np.sqrt(len(root)))
        if prior.inclusion.min() < 1:
            return replace(plain, spread=spread), xi, misfit
        root *= np.sqrt(len(data) / max(len(data) - 1, 1))  # the noise is itself an estimate
        return replace(plain, spread=spread, basis=basis, weights=np.linalg.inv(root)), xi, misfit


def _projected_noise(left: NDArray, basis: NDArray) -> NDArray:
    """The covariance of `basis`' products with noise like `left` (t, x).

    The noise keeps the local size of `left`, and its correlation with neighbours in t and in x.
    """
    size = np.sqrt(gaussian_filter1d(left**2, max(2, left.shape[1] / 20), axis=1))
    fields = basis.T.reshape(-1, *left.shape) * size
    spread = fields
    for axis, count in enumerate(left.shape):
        line = np.moveaxis(left, axis, 0)
        product = np.sum(line[1:] * line[:-1])
        norm = np.linalg.norm(line[1:]) * np.linalg.norm(line[:-1])
        correlation = np.clip(product / norm if norm else 0, 0, 0.95)
        lags = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
        spread = np.moveaxis(np.moveaxis(spread, axis + 1, -1) @ correlation**lags, -1, axis + 1)
    # The fit has used up one degree of freedom per column.
    unused = max(1 - basis.shape[1] / left.size, 0.25)
    return np.tensordot(fields, spread, ((1, 2), (1, 2))) / unused


def _scatter(solver: Solver, data: Ensemble, xi: NDArray) -> NDArray:
    """(replicate, value): each replicate less the solution from its own first frame, centred."""
    floor = 0.0 if solver.initial.min() >= 0 else -np.inf
    runs = [
        (u, Solver(solver.terms, u[0].clip(floor), solver.times, data.dx, solver.boundary)(xi))
        for u in data.u[:50]
    ]
    left = np.array([(u - solution)[1:].ravel() for u, solution in runs if solution is not None])
    return left - left.mean(axis=0) if len(left) else left
