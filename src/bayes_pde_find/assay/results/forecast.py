"""A posterior's predictions: of the wells that it was fitted to, or from a new profile."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri

from ..._util.display import percent
from ...data.ensemble import numbers, spacing
from ...errors import InferenceError, InputError
from ...infer.forward import Simulator
from ...infer.prediction import DRAWS, LEVEL, band
from ...results import NOTABLE
from ...solve.solver import BLOWN_UP
from ..faults.fault import middle_of_three
from ..prepare import clean_start, coarse_positions, is_density, rebin, refine, rough_noise
from ..well_solver import MAX_WORK, HeldEnds, WellSolver, coarsest_accurate, within
from .observations import FittedWell, Observations
from .prediction import Prediction

if TYPE_CHECKING:
    from .posterior import Posterior

MAX_VALUES, LEAST_DRAWS = 40_000_000, 40  # a larger prediction uses fewer draws
ACCURACY = 0.005  # share of the peak by which a finer grid may move a prediction from a new profile
FEW_DRAWS = 20  # whose mean is enough to show what the equations miss
BEYOND = 0.1  # share of the fitted densities' range by which a start may pass it unremarked
RIPPLE = 0.005  # share of the peak by which a density may dip below zero as the solver's error


def predict(
    posterior: "Posterior",
    data: Observations,
    times: ArrayLike | None,
    initial: ArrayLike | None,
    x: ArrayLike | None,
    **sampling: Any,
) -> Prediction:
    """`Posterior.predict` describes the arguments. `sampling` holds the keywords of `band`."""
    when = np.atleast_1d(numbers("times", data.t if times is None else times))
    if when.ndim != 1 or not when.size or not np.all(np.isfinite(when) & (when >= data.t[0])):
        raise InputError(f"times must be numbers no earlier than the first, {data.t[0]:g}")
    wells = data.starters
    discrepancy = discrepancy_of(posterior, data)
    new_start = initial is not None or x is not None
    if new_start:
        data = _new_start(posterior, data, initial, x)
        wells = []
    found = follow(posterior, data, wells, when, discrepancy, **sampling)
    cautions = _beyond_the_data(posterior, data, when, new_start)
    return replace(found, warnings=(*found.warnings, *cautions))


def follow(
    posterior: "Posterior",
    data: Observations,
    wells: Sequence[FittedWell],
    times: NDArray,
    discrepancy: float = 0.0,
    *,
    level: float = LEVEL,
    draws: int = DRAWS,
    seed: int = 0,
) -> Prediction:
    """The prediction for the mean of `wells`, or from ``data.initial`` if there are none.

    The band allows for an error whose s.d. is the share `discrepancy` of each profile's peak.
    """
    own_model = "forward" in posterior.settings
    if own_model:
        solve = _own_solver(posterior, data, times, seed)
    else:
        solve = _wells_solver(posterior, data, wells, times)
    draws = min(draws, max(LEAST_DRAWS, MAX_VALUES // (times.size * data.x.size)))
    *fields, failed = band(solve, posterior.weights, level, draws, seed)
    mean, low, high = (refine(np.asarray(field), data.x.size) for field in fields)
    lost = f"The band leaves out {percent(failed)} of the equations, which blow up."
    warnings = (lost,) if failed >= NOTABLE else ()
    found = Prediction(times, data.x, mean, low, high, failed, warnings, posterior.units)
    starts = [well.start for well in wells] or [data.initial]
    error = discrepancy * np.abs(mean).max(axis=1) * (times > data.t[0])
    margin = ndtri((1 + level) / 2) * error
    if own_model or min(map(np.min, starts)) < 0:
        return _widened(found, margin)
    found = _not_negative(found, _peak(data, starts))
    return _widened(found, margin, lowest=min(found.low.min(), 0))


def discrepancy_of(posterior: "Posterior", data: Observations) -> float:
    """What the prediction misses of the mean profile, as a share of each profile's peak.

    Independent noise cancels in the products of neighbouring residuals, and a smooth miss does not.
    One standard error is added, since noise can hide a small miss. The paper's method has its
    tolerance in the place of this.
    """
    if not data.starters:
        return 0.0
    try:
        solve = _wells_solver(posterior, data, data.starters, data.t[1:])
        fitted = band(solve, posterior.weights, draws=FEW_DRAWS).mean
    except InferenceError:
        return 0.0
    left = rebin(data.mean[1:], fitted.shape[1]) - fitted
    products = left[:, 1:] * left[:, :-1]
    variance = max(products.mean(), 0) + products.std() / np.sqrt(products.size)
    return float(np.sqrt(variance / (np.mean(np.abs(fitted).max(axis=1) ** 2) or np.inf)))


def _widened(found: Prediction, margin: NDArray, lowest: float = -np.inf) -> Prediction:
    """With an independent `margin` for each time added to both halves of the band."""
    if not margin.any():
        return found
    below = np.hypot(found.mean - found.low, margin[:, None])
    above = np.hypot(found.high - found.mean, margin[:, None])
    return replace(found, low=(found.mean - below).clip(lowest), high=found.mean + above)


def _peak(data: Observations, starts: Sequence[NDArray]) -> float:
    return max(np.abs(u).max() for u in (data.mean, *starts))


def _wells_solver(
    posterior: "Posterior", data: Observations, wells: Sequence[FittedWell], times: NDArray
) -> Callable[[int], NDArray | None]:
    """Solves an equation from the start of each of `wells`, and gives their mean."""
    ordered, place = np.unique(times - data.t[0], return_inverse=True)
    refinement = posterior.settings.get("refinement")
    ends = [data.ends_of(well) for well in wells]
    if not wells:
        wells = [_as_well(posterior, data)]
        ends = [HeldEnds(np.zeros(1), wells[0].start[None, [0, -1]])]
        if refinement:
            refinement = _fine_enough(posterior, wells[0], ordered[-1])
    starts = [well.start for well in wells]
    lowest = 0 if min(map(np.min, starts)) >= 0 else -np.inf
    ceiling = BLOWN_UP * _peak(data, starts)

    solvers = []
    for well, held in zip(wells, ends, strict=True):
        begin = well.t[0] - data.t[0]
        solver = WellSolver(
            posterior.form,
            well.x,
            well.start,
            np.append(begin, ordered.clip(begin)),
            refinement=refinement,
            ceiling=ceiling,
            ends=held.clipped(lowest),
        )
        solvers.append(solver)

    def solve(k: int) -> NDArray | None:
        total = np.zeros((ordered.size, wells[0].x.size))
        for well, solver in zip(wells, solvers, strict=True):
            u = solver(posterior.coefficients[k], posterior.lags[k])
            if u is None:
                return None
            total += well.count * u[1:]
        return total[place] / sum(well.count for well in wells)

    return solve


def _as_well(posterior: "Posterior", data: Observations) -> FittedWell:
    """A well that starts from ``data.initial``, on as few positions as the fit used."""
    x = data.x
    start = data.initial
    cells = posterior.settings["cells"]
    if np.array_equal(x, posterior.observed.x) and cells < x.size:
        x = coarse_positions(x, cells)
        start = rebin(start, cells)
    return FittedWell("", 1, data.t[:1], x, start[None], start)


def _fine_enough(posterior: "Posterior", well: FittedWell, duration: float) -> int:
    """The refinement that the most probable equation needs for a new profile."""
    best = posterior.best_coefficients
    xi = np.array([best.get(name, 0.0) for name in posterior.terms])

    def solve(refinement: int) -> NDArray | None:
        solver = WellSolver(
            posterior.form,
            well.x,
            well.start,
            duration * np.array([0, 0.25, 1]),
            refinement=refinement,
            ceiling=np.inf,
            max_work=MAX_WORK // 100,
        )
        return solver(xi)

    return coarsest_accurate(solve, within(ACCURACY))


def _own_solver(
    posterior: "Posterior", data: Observations, times: NDArray, seed: int
) -> Callable[[int], NDArray | None]:
    """Runs the reader's `forward` on an equation, with a generator for each."""
    if posterior.forward is None:
        raise InferenceError(
            "this result was fitted with your own forward model, which cannot be stored. To "
            "predict, pass it again: load(folder, forward=...)"
        )
    if not np.isclose(np.diff(data.x).mean(), np.diff(posterior.observed.x).mean()):
        raise InputError("x must keep the data's spacing, since forward is not told of another")
    ordered, place = np.unique(np.append(data.t[0], times), return_inverse=True)
    names = posterior.prior.terms if posterior.prior else posterior.terms
    columns = [posterior.terms.index(name) for name in names]
    simulator = Simulator(posterior.forward, names, data.initial, ordered)

    def solve(k: int) -> NDArray | None:
        u = simulator(posterior.coefficients[k, columns], np.random.default_rng([seed, k]))
        return None if u is None else u[place[1:]]

    return solve


def _new_start(
    posterior: "Posterior", data: Observations, initial: ArrayLike | None, x: ArrayLike | None
) -> Observations:
    start = data.initial if initial is None else numbers("initial", initial)
    grid = data.x if x is None else numbers("x", x)
    if grid.ndim != 1 or grid.size < 3 or not np.all(np.diff(grid) > 0):
        raise InputError("x must be three or more increasing positions")
    if start.shape != grid.shape:
        raise InputError(f"initial has shape {start.shape}, but x has {grid.size} positions")
    if not np.isfinite(start).all():
        raise InputError("initial must hold finite numbers, with no gaps")
    if posterior.form.geometry == "radial" and grid[0] < 0:
        raise InputError(f"x is a radius, so it cannot be {grid[0]:g}")
    spacing("x", grid)
    if posterior.of_densities and is_density(start, noise := rough_noise(start)):
        start = clean_start(start, noise)
    return replace(data, x=grid, initial=start)


def _beyond_the_data(
    posterior: "Posterior", data: Observations, times: NDArray, new_start: bool
) -> list[str]:
    """Warnings of what a prediction has had to assume."""
    found = []
    later = times.max() > data.t[-1]
    if "observed" in posterior.form.ends and new_start:
        found.append(
            "An end followed the data in the fit. A new profile has no data to follow, so that "
            "end keeps its first value."
        )
    elif "observed" in posterior.form.ends and later:
        found.append(
            f"An end follows the data, which stop at t = {data.t[-1]:g}. After that it keeps "
            "its last value."
        )
    low, high = posterior.densities[[0, -1]]
    reach = BEYOND * (high - low)
    start = middle_of_three(data.initial)
    if new_start and (start.min() < low - reach or start.max() > high + reach):
        found.append(
            f"The start reaches densities from {start.min():.3g} to {start.max():.3g}, and the "
            f"data show only {low:.3g} to {high:.3g}. The equation is untested beyond those."
        )
    if posterior.unknown_terms and (new_start or later):
        found.append(
            f"The data do not inform {' or '.join(posterior.unknown_terms)}. A prediction beyond "
            "them may depend on that, and its band would then show the prior and not the data."
        )
    return found


def _not_negative(found: Prediction, peak: float) -> Prediction:
    """A prediction from a density: less the solver's ripples, or else with a warning."""
    if found.low.min() >= -RIPPLE * peak:
        mean, low, high = (field.clip(0) for field in (found.mean, found.low, found.high))
        return replace(found, mean=mean, low=low, high=high)
    n, i = np.unravel_index(found.low.argmin(), found.low.shape)
    warning = (
        f"Some of the equations predict negative densities, down to {found.low.min():.3g} at "
        f"t = {found.t[n]:g}, x = {found.x[i]:g}. No population does that, so do not trust the "
        "prediction there. A constant loss, or drift against a closed end, is the usual cause."
    )
    return replace(found, warnings=(*found.warnings, warning))
