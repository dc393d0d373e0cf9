"""The forward model: what an equation predicts for each well."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from ...equation import Form
from ..prepare import clean_start, denoised, is_density, rough_noise
from ..profiles import HeldEnds, ProfileSolver, elapsed
from .readings import Readings
from .threads import each
from .wells import Well

CEILING = 10.0  # a solution this many times the data's peak has blown up
RATES = ("growth rate", "carrying capacity", "drift", "motility")  # may differ between wells


@lru_cache(maxsize=32)
def _solver(form: Form, first: float, last: float, size: int, refinement: int) -> ProfileSolver:
    return ProfileSolver(form, np.linspace(first, last, size), refinement)


def rate_powers(form: Form) -> NDArray:
    """(rate, parameter): the power of each of a well's RATES in each of its coefficients."""
    powers = np.zeros((len(RATES), len(form.parameters)))
    for k, term in enumerate(form.parsed):
        if term.order == 0:
            powers[:2, k] = 1, 1 - term.degree
        else:
            powers[2 if term.order == 1 else 3, k] = 1
    return powers


class Solve(NamedTuple):
    """The arguments of a `ProfileSolver`."""

    xi: NDArray
    fine_start: NDArray
    durations: NDArray
    ceiling: float
    max_work: int
    begin: float
    ends: HeldEnds


@dataclass(frozen=True)
class WellModel:
    """A well, with what is its own: its start, its ends and its rates."""

    well: Well
    readings: Readings
    start: NDArray
    empty: NDArray  # the positions where the first frame shows nothing but noise
    ends: NDArray  # (frame, end): what an observed end follows, once it has left the start
    log_rates: NDArray  # of each of RATES, over the common one
    noise: float  # of one value, roughly
    rise: float = 1.0  # the share of the first interval in which an observed end makes its change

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
        values = np.vstack([self.solved_start[[0, -1]], self.ends[1:]])
        t = self.well.t - self.well.origin
        if self.rise < 1:
            t = np.insert(t, 1, t[0] + self.rise * (t[1] - t[0]))
            values = np.insert(values, 1, values[1], axis=0)
        return HeldEnds(t, values)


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
            ends = u[:, [0, -1]].clip(0 if density else -np.inf)
            rates = np.zeros(len(RATES))
            noise = rough_noise(u)
            models.append(WellModel(well, Readings.of(well), start, empty, ends, rates, noise))
        peak = peak or max(np.abs(u).max() for u in rough)
        return cls(form, tuple(models), float(peak), density, fixed_lag=fixed_lag)

    def with_boundary(self, boundary: str) -> "Model":
        return replace(self, form=replace(self.form, boundary=boundary))

    def with_sudden_ends(self, rise: float) -> "Model":
        """As if a source had been switched on at the first frame."""
        return replace(self, wells=tuple(replace(own, rise=rise) for own in self.wells))

    def common(self) -> "Model":
        """With the same rates in every well."""
        return replace(self, wells=tuple(replace(w, log_rates=0 * w.log_rates) for w in self.wells))

    @cached_property
    def solvers(self) -> list[ProfileSolver]:
        grids = (own.well.x for own in self.wells)
        return [_solver(self.form, x[0], x[-1], x.size, self.refinement) for x in grids]

    @cached_property
    def fine_starts(self) -> list[NDArray]:
        return [s.refine(own.solved_start) for s, own in zip(self.solvers, self.wells, strict=True)]

    @cached_property
    def _factors(self) -> list[NDArray]:
        return [np.exp(own.log_rates @ rate_powers(self.form)) for own in self.wells]

    @property
    def duration(self) -> float:
        return max(own.well.t[-1] - own.well.origin for own in self.wells)

    def at_observed_ends(self, k: int) -> NDArray:
        """Which of well `k`'s readings hold the value of an observed end."""
        own = self.wells[k]
        held = np.zeros(own.well.u.shape)
        held[:, [0, -1]] = self.solvers[k].observed
        return own.readings(held) > 0

    def problem(self, k: int, parameters: NDArray) -> Solve:
        """The arguments of well `k`'s solve."""
        own = self.wells[k]
        times = own.well.t - own.well.origin
        lag = parameters[-1] if self.form.lag else self.fixed_lag
        xi = (parameters * self._factors[k])[: len(self.form.terms)]
        durations = elapsed(times, times[0], lag)
        limits = (CEILING * self.peak, self.max_work)
        return Solve(xi, self.fine_starts[k], durations, *limits, max(times[0], lag), own.held_ends)

    def profiles(self, parameters: NDArray) -> list[NDArray] | None:
        """u (t, x) for each well, or None if any blows up or the lag is negative.

        `parameters` may have a row for each well.
        """
        if self.form.lag and parameters[..., -1].min() < 0:
            return None
        rows = parameters if parameters.ndim == 2 else [parameters] * len(self.wells)
        problems = (self.problem(k, row) for k, row in enumerate(rows))
        run = each if self.slow else map
        solutions = run(lambda solver, problem: solver(*problem), self.solvers, problems)
        out: list[Any] = list(takewhile(lambda u: u is not None, solutions))
        return out if len(out) == len(self.wells) else None

    def errors(self, parameters: NDArray) -> list[NDArray] | None:
        """Each well's readings less those of its solution, as shares of the peak."""
        solutions = self.profiles(parameters)
        if solutions is None:
            return None
        pairs = zip(self.wells, solutions, strict=True)
        return [(own.readings.values - own.readings(u)) / self.peak for own, u in pairs]

    def work(self, parameters: NDArray) -> list[int]:
        """How often each well's solve needs the right-hand side. 0 where it fails."""
        return [s.run(*self.problem(k, parameters))[1] for k, s in enumerate(self.solvers)]
