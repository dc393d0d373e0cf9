"""From Ensembles to the wells that a fit solves, at a size that it can afford."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.fft import dctn
from scipy.ndimage import gaussian_filter1d
from scipy.special import fdtri

from ...data.ensemble import Ensemble, listed
from ...errors import InputError
from ..prepare import coarse_positions, rebin, rough_noise
from ..well_solver import HeldEnds

# A fit's time grows with each of these. Beyond them, more adds little.
MAX_POSITIONS, MAX_FRAMES = 256, 64
MAX_ALIKE, ALIKE_GROUPS = 6, 4  # more wells than this that start alike are averaged in groups
MAX_UNLIKE = 12
ALIKE = 0.03  # starts that differ by less than this share of the peak, beyond noise, are alike
LEAST_POSITIONS = 6
SEEMING_CHANGE = 0.01  # the chance that noise passes for change, at each of a few scales


@dataclass(frozen=True)
class Well:
    """One well, or the mean of `count` of them. NaN marks a value that is missing or set aside."""

    name: str
    t: NDArray
    x: NDArray
    u: NDArray  # (t, x)
    origin: float  # the experiment's first time, from which a lag is counted
    experiment: int = 0
    members: tuple[int, ...] = (0,)  # its places in the experiment's Ensemble
    record: HeldEnds | None = None  # the outermost values of every frame, if only some were kept

    @property
    def count(self) -> int:
        return len(self.members)

    @property
    def title(self) -> str:
        return f"well {self.name}" if self.count == 1 else f"the mean of wells {self.name}"

    @property
    def ends(self) -> HeldEnds:
        """The outermost values, with their times counted from the experiment's first."""
        return self.record or HeldEnds(self.t - self.origin, self.filled()[:, [0, -1]])

    def filled(self) -> NDArray:
        """`u` with its gaps bridged along x, for choices that need only its rough shape."""
        seen = ~np.isnan(self.u)
        return np.array(
            [np.interp(self.x, self.x[k], u[k]) for u, k in zip(self.u, seen, strict=True)]
        )

    def trimmed(self) -> "Well":
        """Without empty frames, and starting at the first frame that is at least half there."""
        counts = np.count_nonzero(~np.isnan(self.u), axis=1)
        kept = (counts > 0) & (np.cumsum(2 * counts >= counts.max()) > 0)
        return self if kept.all() else replace(self, t=self.t[kept], u=self.u[kept])


def wells_of(data: Ensemble, experiment: int) -> tuple[list[Well], list[str]]:
    """An experiment's wells, averaged in groups if they are many, and notes on what was done."""
    if data.x.size < LEAST_POSITIONS:
        raise InputError(f"a fit needs at least {LEAST_POSITIONS} positions, not {data.x.size}")
    wells = [
        Well(name, data.t, data.x, data.u[r], 0.0, experiment, (r,)).trimmed()
        for r, name in enumerate(data.labels)
    ]
    notes = []
    if short := [well.name for well in wells if well.t.size < 2]:
        if len(short) == len(wells):
            raise InputError("no well has values at two or more times")
        notes.append(f"Left out for having fewer than two frames: well {listed(short)}.")
    origin = min(well.t[0] for well in wells if well.t.size)
    wells = [replace(well, origin=float(origin)) for well in wells if well.t.size > 1]
    pooled = _pooled(wells)
    if len(pooled) < len(wells):
        notes.append(
            f"The {len(wells)} wells were averaged in {len(pooled)} groups that start alike."
        )
    return pooled, notes


def _pooled(wells: list[Well]) -> list[Well]:
    by_times = defaultdict(list)
    for well in wells:
        by_times[well.t.tobytes()].append(well)
    return [_mean(group) for same in by_times.values() for group in _groups(same)]


def _groups(wells: list[Well]) -> list[list[Well]]:
    if len(wells) <= MAX_ALIKE:
        return [[well] for well in wells]
    starts = np.array([replace(well, u=well.u[:1]).filled()[0] for well in wells])
    width = max(2.0, starts.shape[1] / 25)
    smooth = gaussian_filter1d(starts, width, axis=1)
    # Smoothing leaves this much of independent noise. Correlated noise leaves a few times more.
    chance = np.mean(np.diff(starts - starts.mean(axis=0), 2) ** 2) / (12 * np.sqrt(np.pi) * width)
    if smooth.var(axis=0).mean() <= 4 * chance + (ALIKE * np.abs(smooth).max()) ** 2:
        labels = np.arange(len(wells)) * ALIKE_GROUPS // len(wells)
    elif len(wells) <= MAX_UNLIKE:
        labels = np.arange(len(wells))
    else:
        from scipy.cluster.hierarchy import fcluster, ward

        labels = fcluster(ward(smooth), MAX_UNLIKE, "maxclust")
    return [[wells[k] for k in np.flatnonzero(labels == label)] for label in np.unique(labels)]


def _mean(wells: list[Well]) -> Well:
    if len(wells) == 1:
        return wells[0]
    total, seen = sum(np.nan_to_num(w.u) for w in wells), sum(~np.isnan(w.u) for w in wells)
    with np.errstate(invalid="ignore"):
        mean = np.divide(total, seen)
    members = tuple(r for well in wells for r in well.members)
    return replace(wells[0], name=listed([well.name for well in wells]), u=mean, members=members)


def changes(wells: list[Well], along: Literal["t", "x"] = "t") -> bool:
    """Whether the profiles vary `along` time or space by more than independent noise would.

    Noise has the same power at every frequency. Change has most at the lowest.
    """
    varying = np.s_[1:] if along == "t" else np.s_[:, 1:]
    powers = [dctn(well.filled(), norm="ortho")[varying] ** 2 for well in wells]
    total, count = sum(power.sum() for power in powers), sum(power.size for power in powers)
    for modes in 2 ** np.arange(int(np.log2(min(well.x.size for well in wells)))):
        # A record of many cycles is smooth only along x, which takes stronger evidence.
        for frames, chance in ((modes, SEEMING_CHANGE), (None, SEEMING_CHANGE**3)):
            low = np.concatenate([power[:frames, :modes].ravel() for power in powers])
            limit = fdtri(low.size, count - low.size, 1 - chance)
            if low.mean() > limit * (total - low.sum()) / (count - low.size):
                return True
    return False


def progress(well: Well) -> NDArray:
    """A clock from 0 to 1 that runs half with time, and half with the change since the start."""
    smooth = gaussian_filter1d(well.filled(), max(1.0, well.x.size / 100), axis=1)
    distance = np.linalg.norm(smooth - smooth[0], axis=1)
    noise = rough_noise(well.filled()[-1]) * np.sqrt(well.x.size / 2)
    change = np.maximum.accumulate((distance - noise).clip(0))
    clock = change / (change[-1] or 1.0) + (well.t - well.t[0]) / np.ptp(well.t)
    return clock / clock[-1]


def thinned(wells: list[Well]) -> tuple[list[Well], list[str]]:
    """The wells with at most MAX_POSITIONS positions and MAX_FRAMES frames.

    The ends keep all their frames, since an end that drives the field must be followed closely.
    """
    out, notes = [], {}
    for well in wells:
        if well.x.size > MAX_POSITIONS:
            notes["positions"] = f"{well.x.size} positions were averaged into {MAX_POSITIONS}."
            seen = rebin(1.0 - np.isnan(well.u), MAX_POSITIONS)
            u = np.where(seen > 0.5, rebin(well.filled(), MAX_POSITIONS), np.nan)
            well = replace(well, x=coarse_positions(well.x, MAX_POSITIONS), u=u).trimmed()
        if well.t.size > MAX_FRAMES:
            marks = np.linspace(0, 1, MAX_FRAMES)
            frames = np.unique(np.searchsorted(progress(well), marks - 1e-9))
            notes["frames"] = (
                f"Up to {MAX_FRAMES} of the {well.t.size} frames were used, most of them where "
                "the profile changes fastest."
            )
            well = replace(well, t=well.t[frames], u=well.u[frames], record=well.ends)
        out.append(well)
    return out, list(notes.values())
