"""Weighted equations with the data that they were fitted to: their summary and predictions."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ...data.ensemble import numbers, spacing
from ...equation import BOUNDARIES, LAG, Form
from ...errors import InferenceError, InputError, check_count, check_range
from ...infer.forward import Forward, Simulator
from ...infer.prediction import DRAWS, LEVEL, Prediction, bands
from ...infer.priors import Distribution
from ...infer.stated import Stated
from ...results import NO_ESTIMATE, PLOTTED_DRAWS, Equations, describe, resample, too_few
from ...solve.solver import CEILING
from ..prepare import clean_start, coarse_positions, is_density, rebin, rough_noise
from ..profiles import HeldEnds, ProfileSolver, elapsed
from ..refinement import coarsest_accurate
from . import quantities
from .observations import FittedWell, Observations
from .screen import Screen

MAX_WORK = 4_000_000
ACCURACY = 0.005  # share of the peak by which a finer grid may move a prediction from a new profile
RIPPLE = 0.005  # share of the peak by which a density may dip below zero as the solver's error


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Fitted(Equations):
    """Weighted equations that can predict. `Posterior` adds the plots and the files.

    Args:
        lags: Each equation's lag; zero for none.
        experiments: What is kept of the data.
        prior: The prior of the paper's method.
        screen: The estimates from which that prior was made.
        forward: The reader's own model, which takes the solver's place in predictions.
    """

    lags: NDArray
    experiments: tuple[Observations, ...]
    prior: Distribution | None = None
    screen: Screen | None = None
    forward: Forward | None = None

    @property
    def observed(self) -> Observations:
        """The first experiment."""
        return self.experiments[0]

    @cached_property
    def form(self) -> Form:
        geometry = self.settings.get("geometry", "planar")
        return Form(self.terms, geometry, self.settings["solved_boundary"], bool(self.lags.any()))

    @property
    def _lagged(self) -> bool:
        return bool(self.weights @ (self.lags > 0) >= quantities.MOSTLY)

    @property
    def _waiting_time(self) -> float:
        members = self._having(self.best)
        lag = describe(self.lags[members], self.weights[members])
        return lag["mean"] if lag["inclusion"] >= quantities.MOSTLY else 0.0

    @property
    def lag(self) -> dict[str, Any]:
        """The probability of a lag, and its mean and 90 % interval if there is one."""
        found = describe(self.lags, self.weights)
        return found | NO_ESTIMATE if too_few(self.lags, self.weights) else found

    @property
    def unknown(self) -> dict[str, str]:
        """Each quantity that the data do not inform, with the experiment that would show it."""
        found = dict(self.settings.get("unknown", {}))
        if "growth_rate" in found:
            found["doubling_time"] = found["growth_rate"]
        return found

    @property
    def stated(self) -> dict[str, Stated]:
        """The user's own priors, as far as their text describes them."""
        return described_priors(self.settings)

    @property
    def unknown_terms(self) -> tuple[str, ...]:
        given = [name for name, prior in self.stated.items() if prior.value is not None]
        terms = quantities.terms_behind(self.unknown, self.terms)
        return tuple(name for name in terms if name not in given)

    def _prior_draws(self) -> dict[str, NDArray]:
        if self.prior is None:
            return {}
        rng = np.random.default_rng(0)
        draws = np.array([self.prior.draw(rng) for _ in range(PLOTTED_DRAWS)])
        return dict(zip(self.prior.terms, draws.T, strict=True))

    @property
    def mean_density(self) -> float:
        """Over the data's times and positions."""
        return float(np.mean([data.mean.mean() for data in self.experiments]))

    def quantity_values(self, density: float | None = None) -> dict[str, NDArray]:
        """Each quantity of each equation. It is NaN where there is none, or it is `unknown`.

        The diffusivity is at `density`, which is by default the data's mean.
        """
        u = np.array([self.mean_density if density is None else density])
        found = {name: function(self) for name, function in quantities.SCALARS.items()}
        found["diffusivity"] = quantities.diffusivity(self, u)[:, 0]
        return found | {name: found[name] * np.nan for name in self.unknown}

    def quantity_estimates(self, density: float | None = None) -> dict[str, Any]:
        """The mean and 90 % interval of each of `quantity_values`, or None."""
        values = self.quantity_values(density)
        return {name: quantities.estimate(values[name], self.weights) for name in values}

    @property
    def samples(self) -> pd.DataFrame:
        """A column per term, ``lag`` if one is probable, and ``weight``."""
        table = pd.DataFrame(self.coefficients, columns=list(self.terms))
        return table.assign(**({LAG: self.lags} if self._lagged else {}), weight=self.weights)

    def draws(self, count: int | None = None, seed: int = 0) -> pd.DataFrame:
        """Equally weighted draws in random order, as many as `samples` has unless `count` is given.

        Beside the coefficients are ``lag`` and the quantities, with NaN where one does not exist
        or is unknown.
        """
        count = self.weights.size if count is None else count
        check_count("count", count)
        check_count("seed", seed, least=0)
        derived = self.quantity_values()
        del derived["diffusivity"]
        table = self.samples.drop(columns="weight").assign(**{LAG: self.lags}, **derived)
        rows = np.random.default_rng(seed).permutation(resample(self.weights, count, seed))
        return table.iloc[rows].reset_index(drop=True)

    @property
    def densities(self) -> NDArray:
        """Evenly spaced values over those of the observed means."""
        low, high = (f([f(data.mean) for data in self.experiments]) for f in (np.min, np.max))
        return np.linspace(max(low, 0) if self._of_densities else low, high, quantities.POINTS)

    @property
    def _of_densities(self) -> bool:
        return all(data.initial.min() >= 0 for data in self.experiments)

    @property
    def _own_model(self) -> bool:
        """Whether the fit used the reader's `forward`, which a loaded result may lack."""
        return self.forward is not None or bool(self.settings.get("forward"))

    @property
    def _format(self) -> int:
        """The oldest that can hold this result. A release that ignored a part would mislead."""
        own_terms = not all(term.polynomial for term in self.form.parsed)
        if self._own_model or own_terms or self.unknown or self.form.boundary not in BOUNDARIES:
            return 3
        if self._lagged or self.form.geometry != "planar" or len(self.experiments) > 1:
            return 2
        return 1

    def summary(self) -> dict[str, Any]:
        return super().summary() | {
            "format": self._format,
            LAG: self.lag,
            "quantities": quantities.summarise(self, self.densities) | dict.fromkeys(self.unknown),
            "unknown": self.unknown,
            "averaged_over": quantities.averaged_over(self),
            "experiments": self._agreement,
        }

    @cached_property
    def predictions_of_data(self) -> list[Prediction | None]:
        """The prediction of each experiment, or None where none can be made."""
        found: list[Prediction | None] = []
        for data in self.experiments:
            try:
                found.append(self.follow(data, data.starters, data.t))
            except InferenceError:
                found.append(None)
        return found

    @property
    def _agreement(self) -> list[dict[str, Any]]:
        def size(field: NDArray) -> float:
            return float(np.sqrt(np.mean(field[1:] ** 2)))

        return [
            {
                "name": data.name,
                "rmse": size(data.mean - check.mean) if check else None,
                "rmse_held_out": data.held_out,
                "standard_error": size(data.error),
            }
            for data, check in zip(self.experiments, self.predictions_of_data, strict=True)
        ]

    def checked(self) -> Self:
        """With the warnings of `implausible`."""
        result = replace(self, warnings=(*self.warnings, *self.implausible()))
        # These took hundreds of solves, and the summary needs them too.
        vars(result)["predictions_of_data"] = self.predictions_of_data
        return result

    def implausible(self) -> list[str]:
        """Warnings of what no population does: negative densities, and negative diffusion."""
        found = [text for check in self.predictions_of_data if check for text in check.warnings][:1]
        if not all(self.predictions_of_data):
            found.append("The equations blow up before the data's last time, so they are wrong.")
        u = np.linspace(self.densities[0], self.densities[-1], 400)
        backwards = self.weights @ (quantities.diffusivity(self, u) < 0) > quantities.MOSTLY
        if backwards.any() and "diffusivity" not in self.unknown:
            found.append(
                f"Diffusion is probably negative at {_stretch(u, backwards)}. Cells that clump can "
                "cause that, but so can noise, and predictions from such an equation are "
                "unreliable. Try excluding a diffusion term."
            )
        return found

    def predict(
        self,
        times: ArrayLike | None = None,
        initial: ArrayLike | None = None,
        x: ArrayLike | None = None,
        *,
        experiment: int = 0,
        level: float = LEVEL,
        draws: int = DRAWS,
        seed: int = 0,
    ) -> Prediction:
        """The mean profile and its band, over `draws` equations from the posterior.

        Args:
            times: When to predict, on the data's clock. By default, the data's times.
            initial: A new profile at the data's first time, from which any lag is counted. By
                default, each well starts from its own, and the result is their mean.
            x: Evenly spaced positions of `initial`, if they are not the data's.
            experiment: Which of several experiments is meant by the data, counted from 0.
            level: The probability inside the band.
            draws: How many equations to solve.
            seed: Fixes the draws.
        """
        check_range("level", level, 0, 1)
        check_count("draws", draws)
        check_count("seed", seed, least=0)
        check_count("experiment", experiment, least=0)
        check_range("experiment", experiment, 0, len(self.experiments) - 1)
        data = self.experiments[experiment]
        when = np.atleast_1d(numbers("times", data.t if times is None else times))
        if when.ndim != 1 or not when.size or not np.all(np.isfinite(when) & (when >= data.t[0])):
            raise InputError(f"times must be numbers no earlier than the first, {data.t[0]:g}")
        wells = data.starters
        if initial is not None or x is not None:
            data, wells = self._new_start(data, initial, x), []
        prediction = self.follow(data, wells, when, level=level, draws=draws, seed=seed)
        cautions = self._beyond_the_data(data, when, initial is not None or x is not None)
        prediction = replace(prediction, warnings=(*prediction.warnings, *cautions))
        for warning in prediction.warnings:
            warnings.warn(warning, RuntimeWarning, stacklevel=2)
        return prediction

    def _beyond_the_data(self, data: Observations, times: NDArray, new_start: bool) -> list[str]:
        """Warnings of what a prediction has had to assume."""
        found = []
        later = times.max() > data.t[-1]
        if "observed" in self.form.ends and new_start:
            found.append(
                "An end followed the data in the fit. A new profile has no data to follow, so that "
                "end keeps its first value."
            )
        elif "observed" in self.form.ends and later:
            found.append(
                f"An end follows the data, which stop at t = {data.t[-1]:g}. After that it keeps "
                "its last value."
            )
        if self.unknown_terms and (new_start or later):
            found.append(
                f"The data do not inform {' or '.join(self.unknown_terms)}. A prediction beyond "
                "them may depend on that, and its band would then show the prior and not the data."
            )
        return found

    def _new_start(
        self, data: Observations, initial: ArrayLike | None, x: ArrayLike | None
    ) -> Observations:
        start = data.initial if initial is None else numbers("initial", initial)
        grid = data.x if x is None else numbers("x", x)
        if grid.ndim != 1 or grid.size < 3 or not np.all(np.diff(grid) > 0):
            raise InputError("x must be three or more increasing positions")
        if start.shape != grid.shape:
            raise InputError(f"initial has shape {start.shape}, but x has {grid.size} positions")
        if not np.isfinite(start).all():
            raise InputError("initial must hold finite numbers, with no gaps")
        if self.form.geometry == "radial" and grid[0] < 0:
            raise InputError(f"x is a radius, so it cannot be {grid[0]:g}")
        spacing("x", grid)
        if self._of_densities and is_density(start, noise := rough_noise(start)):
            start = clean_start(start, noise)
        return replace(data, x=grid, initial=start)

    def follow(
        self,
        data: Observations,
        wells: Sequence[FittedWell],
        times: NDArray,
        *,
        level: float = LEVEL,
        draws: int = DRAWS,
        seed: int = 0,
    ) -> Prediction:
        """The prediction for the mean of `wells`, or from ``data.initial`` if there are none."""
        if self._own_model:
            solve_own = self._own_solver(data, times, seed)
            return bands(
                solve_own, self.weights, times, data.x, level=level, draws=draws, seed=seed
            )
        ordered, place = np.unique(times, return_inverse=True)
        refinement = self.settings.get("refinement")
        if not wells:
            cells = self.settings["cells"] if np.array_equal(data.x, self.observed.x) else None
            x, start = data.x, data.initial
            if cells and cells < x.size:
                x, start = coarse_positions(x, cells), rebin(start, cells)
            wells = [FittedWell("", 1, data.t[:1], x, start[None], start)]
            if refinement:
                refinement = self._fine_enough(wells[0], ordered[-1] - data.t[0])
        solver = ProfileSolver(self.form, wells[0].x, refinement)
        starts = [solver.refine(well.start) for well in wells]
        is_density = min(start.min() for start in starts) >= 0
        lowest = 0 if is_density else -np.inf
        ends = [HeldEnds(well.t - data.t[0], well.u[:, [0, -1]].clip(lowest)) for well in wells]
        peak = max(np.abs(data.mean).max(), *(np.abs(start).max() for start in starts))

        def solve(k: int) -> NDArray | None:
            total = np.zeros((ordered.size, wells[0].x.size))
            for well, start, held in zip(wells, starts, ends, strict=True):
                begin = max(well.t[0] - data.t[0], self.lags[k])
                durations = np.append(0, elapsed(ordered, well.t[0], data.t[0] + self.lags[k]))
                limits = CEILING * peak, MAX_WORK
                u = solver(self.coefficients[k], start, durations, *limits, begin, held)
                if u is None:
                    return None
                u[durations == 0] = well.start
                total += well.count * u[1:]
            return total[place] / sum(well.count for well in wells)

        found = bands(solve, self.weights, times, data.x, level=level, draws=draws, seed=seed)
        return _not_negative(found, peak) if is_density else found

    def _own_solver(
        self, data: Observations, times: NDArray, seed: int
    ) -> Callable[[int], NDArray | None]:
        """Runs the reader's `forward` on an equation, with a generator for each."""
        if self.forward is None:
            raise InferenceError(
                "this result was fitted with your own forward model, which cannot be stored. To "
                "predict, pass it again: load(folder, forward=...)"
            )
        if not np.isclose(np.diff(data.x).mean(), np.diff(self.observed.x).mean()):
            raise InputError("x must keep the data's spacing, since forward is not told of another")
        ordered, place = np.unique(np.append(data.t[0], times), return_inverse=True)
        names = self.prior.terms if self.prior else self.terms
        columns = [self.terms.index(name) for name in names]
        simulator = Simulator(self.forward, names, data.initial, ordered)

        def solve(k: int) -> NDArray | None:
            u = simulator(self.coefficients[k, columns], np.random.default_rng([seed, k]))
            return None if u is None else u[place[1:]]

        return solve

    def _fine_enough(self, well: FittedWell, duration: float) -> int:
        """The refinement that the most probable equation needs for a new profile."""
        best = self._rivals(1)[0][1]
        xi = np.array([best.get(name, 0.0) for name in self.terms])
        durations = duration * np.array([0, 0.25, 1])

        def solve(refinement: int) -> NDArray | None:
            solver = ProfileSolver(self.form, well.x, refinement)
            return solver(xi, solver.refine(well.start), durations, np.inf, MAX_WORK // 100)

        def accurate(coarse: NDArray, fine: NDArray) -> bool:
            return bool(np.abs(fine - coarse).max() <= ACCURACY * np.abs(fine).max())

        return coarsest_accurate(solve, accurate)

    def brief(self) -> str:
        lines = [super().brief()]
        if self._lagged:
            lines.append(f"{self.lag['inclusion']:6.1%}  after a lag of {self.lag['mean']:.3g}")
        if self.unknown:
            lines.append(f"Unknown: {', '.join(self.unknown).replace('_', ' ')}")
        return "\n".join(lines)


def described_priors(settings: Mapping[str, Any]) -> dict[str, Stated]:
    """The priors in `settings`, without their distributions, which may be the user's own."""
    found = {}
    for term, text in settings.get("priors", {}).items():
        is_number = not {":", "("} & set(text)
        found[term] = Stated(text, float(text) if is_number else None)
    return found


def _stretch(u: NDArray, chosen: NDArray) -> str:
    """The densities that are `chosen` among the increasing `u`, in words."""
    first, last = np.flatnonzero(chosen)[[0, -1]]
    if first == 0 and last == u.size - 1:
        return "all the observed densities" if chosen.all() else "low and at high densities"
    if first == 0:
        return f"densities below {u[last + 1]:.3g}"
    low, high = (f"{value:.3g}" for value in u[[first, last]])
    return f"densities near {low}" if low == high else f"densities from {low} to {high}"


def _not_negative(found: Prediction, peak: float) -> Prediction:
    """A prediction from a density: less the solver's ripples, or else with a warning."""
    if min(found.mean.min(), found.low.min()) >= -RIPPLE * peak:
        mean, low, high = (field.clip(0) for field in (found.mean, found.low, found.high))
        return replace(found, mean=mean, low=low, high=high)
    n, i = np.unravel_index(found.low.argmin(), found.low.shape)
    warning = (
        f"Some of the equations predict negative densities, down to {found.low.min():.3g} at "
        f"t = {found.t[n]:g}, x = {found.x[i]:g}. No population does that, so do not trust the "
        "prediction there. A constant loss, or drift against a closed end, is the usual cause."
    )
    return replace(found, warnings=(warning,))
