"""Images that are black, dim or bright, in one well or in all.

Such an image's total strays from those just before and after it. One rule finds that: in each
well's totals over the course that the wells share, and then in that course itself.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from ...data.ensemble import Ensemble
from .fault import (
    CLEARLY,
    DEVIATIONS,
    Fault,
    areas,
    middle_of_three,
    noise_of,
    size,
    smoothed,
    some_of,
)

DIM = 0.15  # an image's total must be off by this share
MANY_FRAMES = 10  # with fewer, only an equation can tell a whole frame's exposure from growth
SAME_SHAPE = 2 / 3  # a gain must leave at most this share of the gap to the frames beside it
INFLOW = 2.0  # a profile that comes in through an end is this many times its mean there


def misexposed(data: Ensemble) -> Fault | None:
    """The images whose totals stray by more than noise, or the counting of cells, would explain."""
    weights = areas(data.x, data.geometry)
    totals, margins, signed = np.stack([_totals(well * weights) for well in data.u], axis=1)
    if data.t.size < 3 or not np.nanmedian(signed / totals) > 0.5:  # these are no densities
        return None
    course = _course(totals, data.t)
    margin = np.nanmedian(margins, axis=0) / np.sqrt(len(data))
    (shared,) = _gains(course[None], margin[None], data.t)
    frames = [n for n, gain in enumerate(shared) if gain != 1 and _is_exposure(data, n, gain)]
    gains = _gains(totals / course, margins / course, data.t)
    gains[:, frames] = 1
    if np.ptp(totals[:, 0]) < DIM * totals[:, 0].mean():  # a well that starts alike is just faster
        gains[:, 0] = 1
    places = [place("every well", data.t[n], shared[n]) for n in frames]
    for r, n in np.argwhere(gains != 1):
        places.append(place(f"well {data.labels[r]}", data.t[n], gains[r, n]))
    spoilt = gains != 1
    spoilt[:, frames] = True
    return Fault((spoilt,), left_out(places)) if places else None


def place(wells: str, time: float, gain: float) -> str:
    """Which image it is, and how it is off."""
    how = f"reads {gain:.2f} times what the others imply" if gain >= DIM else "is black"
    return f"the image of {wells} at t = {time:g}, which {how}"


def left_out(places: list[str]) -> str:
    return f"Left out {some_of(places)}. Check the exposure."


def _totals(well: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Each frame's mean size, the most by which that may be off, and its mean.

    Gaps are filled from the values around them, since one may hold much of a narrow profile.
    """
    guessed = np.zeros(well.shape)
    gaps = np.isnan(well) & ~np.isnan(well).all(axis=1, keepdims=True)
    if gaps.any():
        around = sliding_window_view(np.pad(well, 1, constant_values=np.nan), (3, 3))[gaps]
        low = np.nanmin(around, axis=(1, 2))
        high = np.nanmax(around, axis=(1, 2))
        well[gaps] = (low + high) / 2
        guessed[gaps] = (high - low) / 2
    noise = noise_of(well) / np.sqrt(well.shape[1])
    margins = DEVIATIONS * noise + np.nanmean(guessed, axis=1)
    return np.nanmean(np.abs(well), axis=1), margins, np.nanmean(well, axis=1)


def _bridged(series: NDArray, t: NDArray) -> NDArray:
    """`series` (well, t), with what is missing or zero interpolated from the rest."""
    out = series.copy()
    for row, known in zip(out, series > 0, strict=True):
        row[:] = np.interp(t, t[known], row[known]) if known.any() else np.nan
    return out


def _course(totals: NDArray, t: NDArray) -> NDArray:
    """The totals of a well that grows as the median one does. They are zero where all are."""
    logs = np.log(_bridged(totals, t))
    steps = np.diff(logs)
    if len(steps) == 2:  # steady growth has the casting vote
        steps = np.vstack([steps, np.nanmedian(steps / np.diff(t)) * np.diff(t)])
    course = np.append(0, np.cumsum(np.nanmedian(steps, axis=0)))
    return np.exp(course + np.nanmedian(logs - course)) * np.sign(np.nanmax(totals, axis=0))


def _gains(series: NDArray, margins: NDArray, t: NDArray) -> NDArray:
    """Each of `series` (well, t) over what its neighbours imply, if it strays. Otherwise 1."""
    whole = _bridged(series, t)
    expected = middle_of_three(whole)
    stray = np.abs(series - expected)
    chance = maximum_filter1d(np.nan_to_num(margins), 3)
    beyond_noise = stray > np.maximum(DIM * expected, chance)
    sudden = (stray > _real_change(whole, expected, t)) | (series == 0)
    return np.where(beyond_noise & sudden, series / expected, 1.0)


def _real_change(series: NDArray, expected: NDArray, t: NDArray) -> NDArray:
    """How far each of `series` (well, t) might really stray, to judge by its steps elsewhere."""
    steps = np.abs(np.diff(expected, append=expected[:, -1:]))
    gaps = np.diff(t, append=2 * t[-1] - t[-2])
    in_time = maximum_filter1d(steps / gaps, 4) * maximum_filter1d(gaps, 2)
    nearby = np.maximum(maximum_filter1d(steps, 4), in_time)
    small, typical = np.quantile(np.abs(np.diff(series)), (1 / 4, 2 / 3), axis=1, method="lower")
    limits = np.maximum(nearby, CLEARLY * small[:, None])
    # A first or last frame has one neighbour, so it strays whenever anything changes.
    limits[:, [0, -1]] = CLEARLY * np.maximum(nearby[:, [0, -1]], typical[:, None])
    return limits


def _is_exposure(data: Ensemble, n: int, gain: float) -> bool:
    """Whether frame `n` is just `gain` times those beside it, as no bleach or inflow would be."""
    beside = [m for m in (n - 1, n + 1) if 0 <= m < data.t.size]
    profiles = [np.nanmean(data.u[:, frames], axis=(0, 1)) for frames in ([n], beside)]
    frame, others = smoothed(np.array(profiles))[0]
    if n == 0 and gain < DIM:  # a field may start sparse, or empty and fill through an end
        empty = frame.mean() <= size(profiles[0]) / 2
        return bool(empty and others[[0, -1]].max() <= INFLOW * others.mean())
    if gain >= DIM and data.t.size < MANY_FRAMES:
        return False
    return bool(size(frame - gain * others) <= SAME_SHAPE * size(frame - others))
