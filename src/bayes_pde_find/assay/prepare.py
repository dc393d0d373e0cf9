"""Making an Ensemble ready for inference: checks, filled gaps and coarser grids."""

import hashlib
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, label, maximum_filter1d, uniform_filter1d

from ..data.ensemble import Ensemble
from ..errors import InputError

MAX_MISSING = 0.4
SECOND_DIFFERENCE = 1.65  # the median size of a second difference of unit Gaussian noise
WINDOW = 5  # positions that are averaged to tell a thin population from noise
DETAIL = 4.0  # a profile's detail is real if it is this many times its noise


def complete(data: Ensemble, most_missing: float = MAX_MISSING) -> tuple[Ensemble, list[str]]:
    """The data with every gap filled, and a note if there were any."""
    notes = []
    if np.isnan(data.u.sum()):
        data, note = _filled(data, most_missing)
        notes.append(note)
    if np.ptp(data.u) == 0:
        raise InputError(f"the data are constant: every value is {data.u.flat[0]:g}")
    if not any(np.ptp(replicate, axis=0).any() for replicate in data.u):
        raise InputError("the data are constant in time, so there is no change to explain")
    return data, notes


def distinct(experiments: Sequence[Ensemble]) -> tuple[list[Ensemble], list[str]]:
    """The experiments without mere copies of a well, and a warning if there were any."""
    seen, out = set(), []
    for data in experiments:
        kept = []
        for k, well in enumerate(data.u):
            digest = hashlib.sha1(well.tobytes()).digest()
            if digest not in seen or np.isnan(well).all():
                seen.add(digest)
                kept.append(k)
        if kept:
            out.append(data if len(kept) == len(data) else some_wells(data, kept, data.u[kept]))
    before, after = (sum(map(len, group)) for group in (experiments, out))
    warning = (
        f"Some of the {before} replicates are identical, so they count as {after}. Real wells "
        "never agree exactly: check whether one was pasted over another."
    )
    return out, [warning] if after < before else []


def some_wells(
    data: Ensemble, wells: Iterable[int], u: NDArray, t: NDArray | None = None
) -> Ensemble:
    """These `wells` of `data`, with the values `u`, at its own times or at `t`."""
    labels, t = [data.labels[k] for k in wells], data.t if t is None else t
    return Ensemble(u, t, data.x, data.units, data.source, labels=labels, geometry=data.geometry)


def _filled(data: Ensemble, most_missing: float) -> tuple[Ensemble, str]:
    seen = ~np.isnan(data.u)
    if not seen.any():
        raise InputError("every value of u is missing")
    absent = seen.size - np.count_nonzero(seen)
    replicates, times = seen.any(axis=(1, 2)), seen.any(axis=(0, 2))
    u, seen, t = data.u[replicates][:, times], seen[replicates][:, times], data.t[times]
    if 1 - seen.mean() > most_missing:
        raise InputError(
            f"{1 - seen.mean():.0%} of the values are missing, and at most {most_missing:.0%} may "
            "be. Replicates must share their times and positions"
        )
    with np.errstate(invalid="ignore"):
        mean = np.nansum(u, axis=0) / seen.sum(axis=0)
    for row in mean:
        known = ~np.isnan(row)
        row[~known] = np.interp(data.x[~known], data.x[known], row[known])
    # A replicate keeps its own offset from the mean through a gap, so the mean does not jump.
    for r, i in np.argwhere(~seen.all(axis=1)):
        known = seen[r, :, i]
        offset = (u[r, :, i] - mean[:, i])[known]
        u[r, ~known, i] = mean[~known, i] + (
            np.interp(t[~known], t[known], offset) if known.any() else 0
        )
    note = (
        f"{absent:,} of {data.u.size:,} values are missing. Empty times and replicates were left "
        "out; other gaps were filled from the other replicates and neighbouring points."
    )
    return some_wells(data, np.flatnonzero(replicates), u, t), note


def rebin(values: NDArray, cells: int) -> NDArray:
    """Average the last axis into `cells` equal cells that cover the same interval."""
    size = values.shape[-1]
    if cells == size:
        return values
    edges = np.linspace(0, size, cells + 1)
    overlap = np.diff(np.clip(edges[None, :] - np.arange(size)[:, None], 0, 1), axis=1)
    return values @ (overlap * cells / size)


def refine(values: NDArray, size: int) -> NDArray:
    """Interpolate each row onto `size` equal cells that cover the same interval."""
    cells = values.shape[-1]
    if cells == size:
        return values
    fine, coarse = ((np.arange(n) + 0.5) / n for n in (size, cells))
    return np.array([np.interp(fine, coarse, row) for row in values])


def coarse_positions(x: NDArray, cells: int) -> NDArray:
    """The centres of `rebin`'s cells."""
    return x[0] + np.ptp(x) / (x.size - 1) * ((np.arange(cells) + 0.5) * x.size / cells - 0.5)


def coarsened(data: Ensemble, cells: int) -> Ensemble:
    """The data averaged into `cells` positions."""
    if cells == data.x.size:
        return data
    x = coarse_positions(data.x, cells)
    return Ensemble(rebin(data.u, cells), data.t, x, data.units, data.source)


def rough_noise(u: NDArray) -> float:
    """The s.d. of independent noise along the last axis, which a few sharp edges do not sway."""
    return float(np.median(np.abs(np.diff(u, 2)))) / SECOND_DIFFERENCE


def denoised(profile: NDArray, noise: float) -> NDArray:
    """`profile` without the detail that independent `noise` would explain. Edges stay sharp.

    This is hard thresholding of an undecimated wavelet transform (Coifman and Donoho, 1995). Detail
    of one width is also kept everywhere, as texture, if it is much stronger than noise overall.
    """
    finer = np.eye(profile.size)
    out = profile.copy()
    for width in 2 ** np.arange(int(np.log2(profile.size)) + 1):
        coarser = gaussian_filter1d(np.eye(profile.size), width, axis=0)
        detail = (finer - coarser) @ profile
        chance = noise * np.linalg.norm(finer - coarser, axis=1)
        real = maximum_filter1d(np.abs(detail) >= DETAIL * chance, 4 * width + 1)
        if detail @ detail < (2 + DETAIL**2 * width / profile.size) * (chance @ chance):
            out -= np.where(real, 0, detail)
        finer = coarser
    return out


def is_density(u: NDArray, noise: float) -> bool:
    """Whether nothing but noise takes `u` below zero."""
    local = uniform_filter1d(u, WINDOW)
    return bool(local.min() >= -6 * noise / np.sqrt(WINDOW) - 0.02 * np.abs(u).max())


def clean_start(first: NDArray, noise: float) -> NDArray:
    """A density's first profile, with regions that hold only measurement noise set to zero.

    Growth would turn that noise into a population, and a negative density diffuses backwards.
    """
    if first.min() >= 0:
        return first
    local = uniform_filter1d(first, WINDOW) * np.sqrt(WINDOW)
    regions, _ = label(local > noise)
    return np.where(np.isin(regions, regions[local > 4 * noise]), first.clip(0), 0.0)


def initial_profile(data: Ensemble) -> NDArray:
    """The first mean profile, through `clean_start` unless it is clearly negative somewhere."""
    first = data.u[:, 0].mean(axis=0)
    noise = rough_noise(first)
    if len(data) > 1:
        noise = np.sqrt(data.u[:, 0].var(axis=0, ddof=1).mean() / len(data))
    return clean_start(first, noise) if is_density(first, noise) else first
