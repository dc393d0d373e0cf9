"""Faults that the data alone reveal: wild values, dim images, jumps and odd wells."""

import copy
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import sparse
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtri

from .._util.quiet import ignoring_warnings
from ..data.ensemble import Ensemble
from ..data.placeholders import placeholders
from .prepare import distinct, rough_noise

DEVIATIONS = 6.0  # chance reaches this about once in 500 million Gaussian values
GROSS = 0.3  # share of the peak by which a value must stand out, before any equation is known
DIM = 0.15  # an image's total must be off by this share
MANY_WELLS, MANY_FRAMES = 5, 11  # from which the others show what is usual
CLEARLY = 4.0  # an image, a jump or a well must stand out by this many times what is usual
NAMED = 5  # faults of one kind that a warning lists
PEERS = 30  # the fewest values that show the usual noise at one height or place
JUMP = "The profile jumps"  # how the warning of one begins
MOST_WILD = 0.05  # share of the values; if more stand out, that is what these data are like


def unusual(deviation: NDArray, height: NDArray, least: float, wells: int = 1) -> NDArray:
    """Where `deviation` (t, x), of one of `wells`, passes `least` and is far beyond what is usual.

    Noise may grow with the `height` of the profile, or be larger in some places.
    """
    sizes, seen = np.abs(deviation), ~np.isnan(deviation + height)
    found = seen & (sizes > least)
    if not found.any():
        return found

    # Small counts have a tail that is about exponential, where each further 90th percentile is ten
    # times as rare. Among millions of values, that reaches further than Gaussian noise does.
    percentiles = max(DEVIATIONS / ndtri(0.95), np.log10(10 * wells * sizes.size))

    def limit(values: NDArray) -> float:
        return percentiles * np.quantile(values, 0.9)

    found &= sizes > limit(sizes[seen])
    if not 0 < np.count_nonzero(found) <= MOST_WILD * sizes.size:
        return np.zeros_like(found)
    for i in np.flatnonzero(found.any(axis=0)):
        if (column := sizes[seen[:, i], i]).size >= PEERS:
            found[:, i] &= sizes[:, i] > limit(column)
    if not found.any():
        return found
    order = np.argsort(height[seen])
    heights, ranked = height[seen][order], sizes[seen][order]
    reach = max(PEERS // 2, min(order.size // 20, 10 * PEERS))
    for n, i in np.argwhere(found):
        # A count that is high by chance has the noise of its own height, not its neighbours'.
        ranks = np.searchsorted(heights, height[n, i] + deviation[n, i] * np.array([0, 0.5, 1]))
        ranks = ranks.clip(reach, max(reach, order.size - reach))
        peers = [ranked[rank - reach : rank + reach] for rank in ranks]
        found[n, i] = all(sizes[n, i] > limit(some) for some in peers if some.size >= PEERS)
    return found


def wild_value_warning(places: Sequence[str], count: int) -> str:
    more = f"; and {count - NAMED:,} more" if count > NAMED else ""
    return (
        f"Left out as far from everything around {'it' if count == 1 else 'them'}: "
        f"{'; '.join(places[:NAMED])}{more}. Look for a typing slip, debris, or a placeholder "
        "for a missing value. If the value is real, the result does not describe it."
    )


def frame_warning(well: str, time: float, gain: float) -> str:
    return (
        f"The image of {well} at t = {time:g} was left out: it reads {gain:.2f} times what the "
        f"other images imply. Check whether it is too {'dim' if gain < 1 else 'bright'}."
    )


def without_faults(experiments: Sequence[Ensemble]) -> tuple[list[Ensemble], list[str]]:
    """The experiments without copied wells and gross faults, and a warning that names each."""
    experiments, found = distinct(experiments)
    cleaned = []
    for k, data in enumerate(experiments):
        kept, faults = _cleaned(data)
        where = f"{data.source or f'Experiment {k + 1}'}: " if len(experiments) > 1 else ""
        found += [where + fault for fault in faults]
        cleaned.append(kept)
    return cleaned, found


def without_wild_values(data: Ensemble) -> tuple[Ensemble, list[str]]:
    """The data with gaps in place of placeholders and spikes, and a warning that names those."""
    with ignoring_warnings(category=RuntimeWarning):  # of slices that are all missing
        wild = np.array([*placeholders(data.u), *_spikes(data.u)], int).reshape(-1, 3)
    wild = np.unique(wild, axis=0)
    if not len(wild):
        return data, []
    places = [
        f"{data.u[r, n, i]:.4g} in well {data.labels[r]} at t = {data.t[n]:g}, x = {data.x[i]:g}"
        for r, n, i in wild[:NAMED]
    ]
    cleaned = copy.copy(data)
    cleaned.u = data.u.copy()
    cleaned.u[tuple(wild.T)] = np.nan
    return cleaned, [wild_value_warning(places, len(wild))]


def _cleaned(data: Ensemble) -> tuple[Ensemble, list[str]]:
    data, found = without_wild_values(data)
    u = data.u
    with ignoring_warnings(category=RuntimeWarning):  # of slices that are all missing
        jumps = _jump_warning(u, data.t)
        found += jumps
        for k, (r, n, gain) in enumerate([] if jumps else _dim_frames(u, data.t)):
            u = u.copy() if u is data.u else u
            u[r, n] = np.nan
            if k < NAMED:
                found.append(frame_warning(f"well {data.labels[r]}", data.t[n], gain))
            elif k == NAMED:
                found.append("More images were left out for the same reason.")
        if len(u) >= MANY_WELLS:
            found += odd_wells([f"well {label}" for label in data.labels], u[:, 0], u[:, -1])
    cleaned = copy.copy(data)
    cleaned.u = u
    return cleaned, found


def middle_of_three(values: NDArray) -> NDArray:
    """The median of each value and its two nearest neighbours on the last axis."""
    padded = np.concatenate([values[..., 2:3], values, values[..., -3:-2]], axis=-1)
    a, b, c = padded[..., :-2], values, padded[..., 2:]
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))


def _spikes(u: NDArray) -> Iterator[tuple[int, int, int]]:
    """Single values that stand out from their neighbours in x, in t, and in the other wells."""
    for r, well in enumerate(u):
        middle = middle_of_three(well)
        least = GROSS * np.nanmax(np.abs(middle), initial=0)
        for n, i in np.argwhere(unusual(well - middle, middle, least, len(u))):
            excess = well[n, i] - middle[n, i]
            wells = np.delete(u[:, n, i], r)
            frames = [well[m, i] for m in (n - 1, n + 1) if 0 <= m < len(well)]
            echoes = np.array([np.nanmedian(wells) if wells.size else np.nan, *frames])
            echoes = (echoes - middle[n, i]) / excess
            # With nothing to compare it with, a narrow start could be real.
            alone = n == 0 and excess > 0 and np.isnan(echoes[0]) and middle[n, i] < least / 3
            if not (alone or echoes[0] > 0.5 or np.all(echoes[1:] > 0.5)):
                yield r, n, i


def _totals(well: NDArray) -> tuple[NDArray, NDArray]:
    """Each frame's mean, with its gaps filled from the values around them, and that guess's error.

    One missing value may hold much of a narrow profile, whose image would then seem dim.
    """
    gaps = np.isnan(well) & ~np.isnan(well).all(axis=1, keepdims=True)
    if not gaps.any():
        return well.mean(axis=1), np.zeros(len(well))
    around = sliding_window_view(np.pad(well, 1, constant_values=np.nan), (3, 3))[gaps]
    low, high = np.nanmin(around, axis=(1, 2)), np.nanmax(around, axis=(1, 2))
    filled, error = well.copy(), np.zeros(well.shape)
    filled[gaps], error[gaps] = (low + high) / 2, (high - low) / 2
    return np.nanmean(filled, axis=1), np.nanmean(error, axis=1)


def _dim_frames(u: NDArray, t: NDArray) -> Iterator[tuple[int, int, float]]:
    """The well, frame and gain of each image whose brightness puts a kink in its well's total.

    A bend is the gap between a log total and the line through its neighbours in time. Bends are
    judged against those of the other wells, and then against none, in case all share the fault.
    """
    totals, guessed = np.stack([_totals(well) for well in u], axis=1)
    sizes = np.array([np.nanmean(np.abs(well), axis=1) for well in u])
    if t.size < 3 or not np.nanmedian(totals / sizes) > 0.5:
        return
    logs = np.log(np.where(totals > 0, totals, np.nan))
    noise = np.array([rough_noise(well[~np.isnan(well)]) for well in u]) / np.sqrt(u.shape[2])
    errors = np.nan_to_num((DEVIATIONS * noise[:, None] + guessed) / totals)  # the most, of a log
    later = np.diff(t)[:-1] / (t[2:] - t[:-2])
    bend = sparse.diags_array(
        [later - 1, 1 + 0 * later, -later], offsets=range(3), shape=(t.size - 2, t.size)
    )
    for shared in (False, True) if len(u) > 1 else (True,):
        for _ in range(1 + int(MOST_WILD * logs.size)):
            found = _kink(logs, errors, bend.tocsr(), shared)
            if found is None:
                break
            r, n, change = found
            logs[r, n] -= change
            if not shared or _is_scaled(u[r], n, np.exp(change)):
                yield r, n, float(np.exp(change))


def _is_scaled(well: NDArray, n: int, gain: float) -> bool:
    """Whether undoing `gain` makes frame `n` more like those beside it.

    A dim image keeps its shape. A total that rises fast because material flows in does not.
    """
    beside = np.nanmean([well[m] for m in (n - 1, n + 1) if 0 <= m < len(well)], axis=0)
    as_read, undone, beside = _smoothed(np.array([well[n], well[n] / gain, beside]))[0]
    return bool(_size(undone - beside) < _size(as_read - beside))


def _kink(
    logs: NDArray, errors: NDArray, bend: sparse.csr_array, shared: bool
) -> tuple[int, int, float] | None:
    """The well and frame whose log total best explains the bends, and by how much it is off."""
    own = logs @ bend.T
    bends = own
    if not shared:  # among few wells, the faulty one must not vouch for itself
        few = range(len(own) if len(own) < MANY_WELLS else 0)
        others = [np.nanmedian(np.delete(own, r, axis=0), axis=0) for r in few]
        bends = own - (others or np.nanmedian(own, axis=0))
    seen = ~np.isnan(bends)
    strength = seen @ bend.power(2)
    changes, alone = (np.where(seen, b, 0) @ bend / strength.clip(1e-300) for b in (bends, own))
    chance = np.sqrt(errors**2 @ (bend.T @ bend).power(2)) / strength
    off = np.abs(changes) > np.maximum(DIM, chance)
    if shared:  # a first or a last frame may show real change, unless the next show next to none
        steps = np.abs(logs[:, [1, -2]] - logs[:, [2, -3]])
        off[:, [0, -1]] &= (np.abs(changes[:, [0, -1]]) > 3 * steps) & (
            seen.shape[1] + 2 >= MANY_FRAMES
        )
    explained = off * strength * np.minimum(changes**2, (changes * alone).clip(0))
    for r in np.argsort(-explained.max(axis=1))[: np.count_nonzero(explained.any(axis=1))]:
        n = int(explained[r].argmax())
        left = np.abs(bends[r] - changes[r, n] * bend[:, [n]].toarray()[:, 0])
        usual = max(np.sqrt(np.nanmean(left[max(n - 3, 0) : n + 2] ** 2)), np.nanmedian(left))
        if np.abs(changes[r, n]) * np.sqrt(strength[r, n]) > CLEARLY * usual and seen[r].sum() > 1:
            return int(r), n, float(changes[r, n])
    return None


def _smoothed(profiles: NDArray) -> tuple[NDArray, float]:
    """`profiles` (..., x) smoothed along x, and the s.d. of the noise that is left."""
    width = max(1.0, profiles.shape[-1] / 40)
    seen = ~np.isnan(profiles)
    smooth, weight = (gaussian_filter1d(v, width) for v in (np.nan_to_num(profiles), 1.0 * seen))
    return smooth / weight, rough_noise(profiles[seen]) / np.sqrt(2 * np.sqrt(np.pi) * width)


def _size(profiles: NDArray) -> NDArray:
    return np.sqrt(np.nanmean(profiles**2, axis=-1))


def _jumps(well: NDArray, t: NDArray) -> NDArray:
    """For each gap between frames, whether the profile jumps in it.

    A jump is a large change that is far faster than those on both sides, or one that cuts new edges
    inside the field. Growth and spreading can do neither.
    """
    smooth, noise = _smoothed(well)
    changes = np.diff(smooth, axis=0)
    sizes = _size(changes)
    peaks = np.nanmax(np.abs(smooth), axis=1)
    largest = np.nanmax(np.abs(changes), axis=1)
    large = largest > GROSS / 2 * peaks.max(where=peaks > 0, initial=0) + DEVIATIONS * noise
    gaps = np.diff(t)
    sudden = np.zeros(gaps.size, bool)
    before, after = (
        sizes[s] * np.maximum(1, gaps[1:-1] / gaps[s]) for s in (np.s_[:-2], np.s_[2:])
    )
    sudden[1:-1] = sizes[1:-1] > CLEARLY * np.maximum(before, after)
    margin = max(2, well.shape[1] // 10)
    reach = max(2, well.shape[1] // 20)
    inner = smooth[:, margin:-margin]
    edges = np.nanmax(np.abs(inner[:, reach:] - inner[:, :-reach]), axis=1, initial=0)
    # An edge that has come in from an end, or from a faint start, is no new one.
    old = np.nanmax(np.abs(smooth[:, reach:] - smooth[:, :-reach]), axis=1).clip(3 * noise) / peaks
    cut = (edges[1:] / peaks[1:] > 2 * old[:-1]) & (edges[1:] > 1.5 * DEVIATIONS * noise)
    return large & (sudden | cut)


def _jump_warning(u: NDArray, t: NDArray) -> list[str]:
    """A warning of the last jump that most wells share."""
    jumps = np.flatnonzero(np.mean([_jumps(well, t) for well in u[:PEERS]], axis=0) >= 0.5)
    if not jumps.size:
        return []
    before, after = t[jumps[-1] : jumps[-1] + 2]
    remedy = f"Start after it, with --from-time {after:g}" if after < t[-1] else "Drop that frame"
    return [
        f"{JUMP} between t = {before:g} and t = {after:g}, as it would at a bleach or a "
        f"scratch. No equation describes that, so do not trust the result. {remedy}."
    ]


def odd_wells(
    names: Sequence[str], starts: NDArray, endings: NDArray, expected: NDArray | None = None
) -> list[str]:
    """A warning for each well that ends far from where the others' behaviour would take it.

    Args:
        names: Of the wells.
        starts: (well, x), their first profiles.
        endings: Their last profiles.
        expected: Where one equation takes each. Without it, like starts should end alike.
    """
    if len(names) < 2:
        return []
    departures, noise = _smoothed(endings - (starts if expected is None else expected))
    starts = _smoothed(starts)[0]
    least = GROSS * np.nanmedian(_size(_smoothed(endings)[0] - starts)) + CLEARLY * noise
    if expected is None:
        least = least + 3 * _size(starts - np.nanmedian(starts, axis=0))
    gaps = _size(departures - np.nanmedian(departures, axis=0))
    odd = gaps > np.maximum(least, CLEARLY * np.nanmedian(gaps))
    if len(names) == 2:  # neither vouches for the other, so name the one that fits worse
        odd = (2 * gaps > least) & (np.arange(2) == _size(departures).argmax())
    return [
        f"The wells do not behave alike: {names[r]} changes in quite another way. One equation was "
        "fitted to all of them. If they are not replicates, fit them apart or use --compare."
        for r in np.flatnonzero(odd)[:NAMED]
    ]
