"""A jump between two frames, such as a bleach or a late scratch."""

import numpy as np
from numpy.typing import NDArray

from ...data.ensemble import Ensemble
from ...errors import InputError
from .fault import CLEARLY, DEVIATIONS, GROSS, PEERS, Fault, size, smoothed, warning

MANY_GAPS = 8  # between frames, from which real changes are small in some
BLUR = 1 / 20  # share of the field over which profiles are smoothed, to see a scratch in few cells


def before_a_jump(data: Ensemble) -> Fault | None:
    """The frames before the last jump that the wells share, unless only one comes after it."""
    t = data.t
    jumps = np.flatnonzero(_jumps(data.u[:PEERS], t))
    if not jumps.size:
        return None
    after = jumps[-1] + 1
    text = (
        f"The profile jumps between t = {t[after - 1]:g} and t = {t[after]:g}, as it would at a "
        "bleach or a scratch. No equation describes that"
    )
    if after < t.size - 1:
        return Fault(np.s_[:, :after], f"{text}, so the frames before it were left out.")
    if t.size > 2:
        return Fault(np.s_[:, after:], f"{text}, so the last frame was left out.")
    raise InputError(warning(f"{text}, and there are no other frames.", "jumps"))


def _jumps(u: NDArray, t: NDArray) -> NDArray:
    """For each gap between frames, whether the mean of the wells `u` jumps in it.

    A jump is a large change that is far faster than those on both sides, or one that makes a new
    hollow or mound inside the field. Growth and spreading can do neither.
    """
    changes, noise = smoothed(np.nanmean(np.diff(u, axis=1), axis=0), BLUR)
    before = smoothed(np.nanmean(u[:, :-1], axis=0), BLUR)[0]
    after = before + changes
    least = np.maximum(GROSS / 2 * np.nanmax(np.abs(after)), DEVIATIONS * noise)
    largest = np.abs(changes).max(axis=1)
    large = largest > least
    if largest.size >= MANY_GAPS:  # noise that neighbours share shows only in the other changes
        large &= largest > 2 * np.nanquantile(largest, 0.25)
    cut = _hollowed(before, after, noise) | _hollowed(-before, -after, noise)
    return large & (cut | _sudden(size(changes), np.diff(t)))


def _sudden(sizes: NDArray, gaps: NDArray) -> NDArray:
    """Whether each change, of these `sizes` in these `gaps` of time, dwarfs those on both sides."""
    earlier = sizes[:-2] * np.maximum(1, gaps[1:-1] / gaps[:-2])
    later = sizes[2:] * np.maximum(1, gaps[1:-1] / gaps[2:])
    sudden = np.zeros(gaps.size, bool)
    sudden[1:-1] = sizes[1:-1] > CLEARLY * np.maximum(earlier, later)
    return sudden


def _hollowed(before: NDArray, after: NDArray, noise: NDArray) -> NDArray:
    """Whether each profile (t, x) sinks into a new hollow, and not just by a rise at its ends."""
    changes = after - before
    depth = _depth(after)
    growth = (np.abs(after).max(axis=1) / np.abs(before).max(axis=1).clip(noise)).clip(1)
    earlier = np.fmax.accumulate(_depth(before) - CLEARLY * noise).clip(0)
    new = depth > CLEARLY * growth * earlier
    sinks = -changes.min(axis=1) > depth / CLEARLY
    inside = _depth(changes) > 1.5 * changes[:, [0, -1]].max(axis=1)
    return new & sinks & inside & (depth > DEVIATIONS * noise)


def _depth(profiles: NDArray) -> NDArray:
    """Of each profile's deepest hollow, below the lower of its two rims."""
    left = np.maximum.accumulate(profiles, axis=1)
    right = np.maximum.accumulate(profiles[:, ::-1], axis=1)[:, ::-1]
    return (np.minimum(left, right) - profiles).max(axis=1)
