"""What the best equation reveals: misfit, and what the data cannot show."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray
from scipy.stats import chi2

from ...equation import LAG
from ...results import Equations
from ..results.quantities import per_capita_growth
from ..sampling.mixture import SparsePrior
from ..sampling.modes import Residuals, linearised, most_probable, sum_of_squares
from .likelihood import MixedModel
from .model import RATES, Model, rate_powers
from .pilot import bounded
from .prior import usual_sizes
from .robust import SandwichResiduals
from .wells import changes

SPACE_MODES, TIME_MODES = 8, 4  # smooth shapes in which the residuals are tested
CHANCE = 1e-3  # of a false alarm
TOLERATED, GLARING = 0.04, 0.35  # shares of the change that an equation may leave unexplained
AS_WELL, NEARLY_AS_WELL = chi2.isf([0.05, 0.01], 1)  # by how much a sum of squares may be larger
FAR = 5.0  # a quantity is unknown if this many times its value fits the data too
CAPACITY = "carrying_capacity"  # which only a population that grows can have
QUANTITIES = {  # the quantity that each rate sets, and the term whose prior would tell of it
    "growth rate": ("growth_rate", "u"),
    "carrying capacity": (CAPACITY, "u^2"),
    "motility": ("diffusivity", "u_xx"),
}


def unknown(
    residuals: MixedModel | SandwichResiduals, best: NDArray, stated: Collection[str] = ()
) -> list[str]:
    """The quantities on which the data set no upper limit, so that the prior alone sets one.

    This is one point of each rate's profile likelihood: the rate is made FAR times as large, and
    the other rates and the lag make up for that if they can. Nor can an even lawn show motility,
    whatever its noise happens to suggest. What the user has `stated` a prior for is not unknown.
    """
    model = residuals.model
    powers = rate_powers(model.form)
    at_best = residuals(best)
    terms = model.form.terms
    equation = Equations(terms, best[None, : len(terms)], np.ones(1))
    grows = np.any(per_capita_growth(equation, model.peak * np.linspace(0.05, 1, 20)) > 0)
    found = []
    for rate, (name, term) in QUANTITIES.items():
        k = RATES.index(rate)
        far = best * FAR ** powers[k]
        if rate == "motility" and powers[k].any():  # which is reported even if it is absent
            lowest = powers[k].argmax()
            far[lowest] = abs(far[lowest]) + usual_sizes(model)[lowest]
        if term in stated or np.array_equal(far, best) or (name == CAPACITY and not grows):
            continue
        if rate == "motility" and not changes([own.well for own in model.wells], along="x"):
            found.append(name)
            continue
        # With a single growth term, two rates scale it alike, and one would just undo the other.
        present = powers[:, far != 0]
        others = powers[[np.linalg.matrix_rank([present[k], row]) == 2 for row in present]]
        if model.form.lag:
            others = np.vstack([others, np.eye(best.size)[-1]])
        patient = replace(residuals, model=bounded(model, [best, far]))
        if _least_misfit(patient, far, others) < at_best @ at_best + AS_WELL:
            found.append(name)
    return found


def drift_or_decay(residuals: Residuals, prior: SparsePrior, best: NDArray, model: Model) -> bool:
    """Whether `best` has one of drift and decay, and the other fits nearly as well.

    Beside a source, decay at a rate k and drift at a speed sqrt(k D) give the same steady profile.
    """
    names = model.form.parameters
    present = {name for name, value in zip(names, best, strict=True) if value} - {LAG}
    if not {"u", "u_x"} <= set(names) or present not in ({"u", "u_xx"}, {"u_x", "u_xx"}):
        return False
    decay, drift, diffusion = (names.index(name) for name in ("u", "u_x", "u_xx"))
    if best[decay] > 0 or best[diffusion] <= 0 or not set(model.form.ends) & {"observed", "fixed"}:
        return False
    rivals = np.array([best, best])
    rivals[:, decay] = -(best[drift] ** 2) / best[diffusion]
    rivals[:, drift] = np.sqrt(-best[decay] * best[diffusion]) * np.array([1, -1])
    rival = most_probable(residuals, prior, tuple(rivals[0] != 0), list(rivals))
    if rival is None:
        return False
    here, there = sum_of_squares(residuals(np.array([best, rival])))
    return bool(there < here + NEARLY_AS_WELL)


def _least_misfit(
    residuals: MixedModel | SandwichResiduals, parameters: NDArray, powers: NDArray
) -> float:
    """The least sum of squares, linearised in the logs of some rates, which have unit priors.

    It is NaN if the solution blows up.
    """
    unit = np.eye(len(powers))

    def in_logs(logs: NDArray) -> NDArray:
        return residuals(parameters * np.exp(logs @ powers))

    left, slopes = linearised(in_logs, np.zeros(len(powers)), unit)
    pull = left @ slopes
    return float(left @ left - pull @ np.linalg.solve(slopes.T @ slopes + unit, pull))


@dataclass(frozen=True)
class Misfit:
    """Smooth patterns in the residuals, shared by the wells of an experiment."""

    excess: float  # their whitened variance, over the most that chance usually gives
    beyond_chance: bool
    share: float  # their size, over that of the change in the data
    visible: bool  # whether they pass what independent noise of the same size would give

    @property
    def poor(self) -> bool:
        return self.share > (TOLERATED if self.beyond_chance else GLARING)


def misfit(mixed: MixedModel, parameters: NDArray, slopes: list[NDArray]) -> Misfit:
    """Test the residuals against smooth shapes that the parameters' `slopes` cannot make."""
    model = mixed.model
    residuals = mixed(parameters)
    errors = model.errors(parameters)
    experiments = sorted({own.well.experiment for own in model.wells})
    shapes, moves = [], []
    for own in model.wells:
        readings, well = own.readings, own.well
        in_x = np.cos(np.pi * np.outer((readings.place + 0.5) / well.x.size, range(SPACE_MODES)))
        in_t = legvander(2 * readings.block / readings.block.max() - 1, TIME_MODES - 1)
        modes = (in_x[:, :, None] * in_t[:, None]).reshape(len(in_x), -1)
        modes *= (readings.block > 0)[:, None]
        shapes.append(np.kron([e == well.experiment for e in experiments], modes))
        moves.append(readings(well.filled() - own.start) / model.peak)

    def fitted(columns: NDArray, values: NDArray) -> tuple[float, int]:
        solution, _, rank, _ = np.linalg.lstsq(columns, values, rcond=1e-7)
        return float(np.sum((columns @ solution) ** 2)), int(rank)

    own_part = np.linalg.qr(mixed.whiten(slopes)[:, parameters != 0]).Q
    white, columns = residuals, mixed.whiten(shapes)
    white, columns = (v - own_part @ (own_part.T @ v) for v in (white, columns))
    statistic, freedom = fitted(columns, white)

    plain, left = np.concatenate(shapes), np.concatenate(errors)
    free = np.linalg.qr(np.concatenate(slopes)[:, parameters != 0]).Q
    left -= free @ (free.T @ left)
    smooth, rank = fitted(plain, left)
    variance = (left @ left - smooth) / max(left.size - rank, 1)
    visible = bool(smooth > chi2.isf(CHANCE, rank) * variance)
    smooth -= rank * variance  # what noise alone gives
    share = np.sqrt(max(smooth, 0) / max(np.sum(np.concatenate(moves) ** 2), 1e-300))
    beyond = bool(statistic > chi2.isf(CHANCE, freedom))
    return Misfit(statistic / chi2.isf(0.05, freedom), beyond, float(share), visible)
