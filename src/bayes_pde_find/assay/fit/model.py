"""The forward model: what an equation predicts for each well."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from ...equation import Form
from ...solve.solver import OVERSHOOT
from ..prepare import clean_start, denoised, is_density, rough_noise
from ..threads import each
from ..well_solver import HeldEnds, WellSolver
from .readings import Readings
from .wells import Well

RATES = ("growth rate", "carrying capacity", "drift", "motility")  # may differ between wells


def rate_powers(form: Form) -> NDArray:
    """(rate, parameter): the power of each of a well's RATES in each of its coefficients."""
    powers = np.zeros((len(RATES), len(form.parameters)))
    for k, term in enumerate(form.parsed):
        if term.order == 0:
            powers[:2, k] = 1, 1 - term.degree
        else:
            powers[2 if term.order == 1 else 3, k] = 1
    return powers


def blown_up(wells: Sequence[NDArray]) -> bool:
    """Whether any well's solution blew up, given their profiles or their errors."""
    return any(np.isnan(values).any() for values in wells)


@dataclass(frozen=True)
class WellModel:
    """A well, with what is its own: its start, its ends and its rates."""

    well: Well
    readings: Readings
    start: NDArray
    empty: NDArray  # the positions where the first frame shows nothing but noise
    ends: HeldEnds  # what an observed end follows, once it has left the start
    log_rates: NDArray  # of each of RATES, over the common one
    noise: float  # of one value, roughly

    @property
    def weights(self) -> NDArray:
        """Of the readings in least squares: the root of how many values each one averages."""
        return np.sqrt(self.well.count * self.readings.sizes)

    @cached_property
    def solved_start(self) -> NDArray:
        """The start less its noise, whose decay would otherwise pass for diffusion.

        The two ends stay as they are, since a fixed end would keep any blur for ever.
        """
        start = np.where(self.empty, self.start, denoised(self.start, self.noise))
        start[[0, -1]] = self.start[[0, -1]]
        return start.clip(0) if self.start.min() >= 0 else start

    @cached_property
    def held_ends(self) -> HeldEnds:
        values = np.vstack([self.solved_start[[0, -1]], self.ends.values[1:]])
        return HeldEnds(self.ends.t, values)


@dataclass(frozen=True)
class Model:
    """One equation for all wells. Its parameters are those of `form`."""

    form: Form
    wells: tuple[WellModel, ...]
    peak: float
    density: bool  # whether the data are never negative, but for noise
    refinement: int = 1
    fixed_lag: float = 0.0
    max_work: int = 1_000_000
    textured: bool = False  # whether some places may read brighter than others throughout
    slow: bool = False  # whether a solve takes long enough to be worth a thread

    @classmethod
    def of(cls, form: Form, wells: Sequence[Well], fixed_lag: float = 0.0) -> "Model":
        rough = [well.filled() for well in wells]
        peak = max(np.abs(median_filter(u, (1, 3))).max() for u in rough)
        density = all(is_density(u, rough_noise(u)) for u in rough)
        models = []
        for well, u in zip(wells, rough, strict=True):
            start = clean_start(u[0], rough_noise(u[0])) if density else u[0]
            empty = (start == 0) & density
            ends = well.ends.clipped(0 if density else -np.inf)
            rates = np.zeros(len(RATES))
            noise = rough_noise(u)
            models.append(WellModel(well, Readings.of(well), start, empty, ends, rates, noise))
        peak = peak or max(np.abs(u).max() for u in rough)
        return cls(form, tuple(models), float(peak), density, fixed_lag=fixed_lag)

    def with_boundary(self, boundary: str) -> "Model":
        return replace(self, form=replace(self.form, boundary=boundary))

    def with_course(self, course: Callable[[HeldEnds], HeldEnds]) -> "Model":
        """With observed ends that take another `course` between their frames."""
        wells = (replace(own, ends=course(own.held_ends)) for own in self.wells)
        return replace(self, wells=tuple(wells))

    def common(self) -> "Model":
        """With the same rates in every well."""
        return replace(self, wells=tuple(replace(w, log_rates=0 * w.log_rates) for w in self.wells))

    @cached_property
    def solvers(self) -> list[WellSolver]:
        return [self.solver(own, OVERSHOOT * self.peak, self.max_work) for own in self.wells]

    def solver(self, own: WellModel, ceiling: float, max_work: int) -> WellSolver:
        """The solver of one well, with these limits."""
        return WellSolver(
            self.form,
            own.well.x,
            own.solved_start,
            own.well.t - own.well.origin,
            refinement=self.refinement,
            ceiling=ceiling,
            max_work=max_work,
            ends=own.held_ends,
        )

    @property
    def cells(self) -> list[int]:
        """Of each well's fine grid."""
        return [solver.grid.cells for solver in self.solvers]

    @cached_property
    def _powers(self) -> NDArray:
        return rate_powers(self.form)

    @property
    def duration(self) -> float:
        return max(own.well.t[-1] - own.well.origin for own in self.wells)

    def at_observed_ends(self, k: int) -> NDArray:
        """Which of well `k`'s readings hold the value of an observed end."""
        own = self.wells[k]
        held = np.zeros(own.well.u.shape)
        held[:, [0, -1]] = self.solvers[k].fine.observed
        return own.readings(held) > 0

    def own(
        self, k: int, parameters: NDArray, moves: NDArray | float = 0.0
    ) -> tuple[NDArray, NDArray]:
        """Well `k`'s coefficients (draw, term) and lags, with `moves` added to its log rates."""
        own = parameters * np.exp((self.wells[k].log_rates + moves) @ self._powers)
        own = own.reshape(-1, own.shape[-1])
        lags = own[:, -1] if self.form.lag else np.full(len(own), self.fixed_lag)
        return own[:, : len(self.form.terms)], lags

    def profiles(self, parameters: NDArray, moves: NDArray | None = None) -> list[NDArray]:
        """u (..., t, x) for each well. It is NaN if it blows up, or if the lag is negative.

        Args:
            parameters: (..., parameter).
            moves: (well, ..., rate), which are added to the logs of the wells' own rates.
        """

        def solve(k: int) -> NDArray:
            xi, lags = self.own(k, parameters, 0.0 if moves is None else moves[k])
            u = self.solvers[k].solutions(xi, lags)
            u[lags < 0] = np.nan
            return u.reshape(*parameters.shape[:-1], *u.shape[1:])

        run = each if self.slow else map
        return list(run(solve, range(len(self.wells))))

    def errors(self, parameters: NDArray, moves: NDArray | None = None) -> list[NDArray]:
        """Each well's readings less those of its `profiles`, as shares of the peak."""
        pairs = zip(self.wells, self.profiles(parameters, moves), strict=True)
        return [(own.readings.values - own.readings(u)) / self.peak for own, u in pairs]

    def solves(self, parameters: NDArray) -> bool:
        """Whether no well's solution blows up."""
        return not blown_up(self.profiles(parameters))

    def work(self, parameters: NDArray) -> list[int]:
        """How often each well's solve needs the right-hand side at most. 0 where it fails."""
        return [
            solver.run(*self.own(k, parameters), solver.times)[1]
            for k, solver in enumerate(self.solvers)
        ]
