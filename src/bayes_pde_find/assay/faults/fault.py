"""A fault, and the measures that the searches for one share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from ...data.ensemble import Ensemble
from ..prepare import some_wells

DEVIATIONS = 6.0  # chance reaches this about once in 500 million Gaussian values
GROSS = 0.3  # share of the peak by which a value must stand out, before any equation is known
CLEARLY = 4.0  # an image, a jump or a well must stand out by this many times what is usual
NAMED = 5  # faults of one kind that a warning lists
PEERS = 30  # the fewest values that show the usual noise at one height or place


@dataclass(frozen=True)
class Fault:
    """Some data that are to be set aside."""

    where: tuple  # an index into an Ensemble's u
    text: str  # what was done, and why


def warning(text: str, kind: str) -> str:
    """A fault's `text`, and how to undo it. `kind` is one of those that ``keep`` takes."""
    return f"{text} To use the data as they are, say --keep {kind}."


def some_of(places: Sequence[str], count: int | None = None) -> str:
    """The first few of `places`, and how many more of their `count` there are."""
    more = (count or len(places)) - NAMED
    return "; ".join(places[:NAMED]) + (f"; and {more:,} more" if more > 0 else "")


def set_aside(data: Ensemble, where: tuple) -> Ensemble | None:
    """The data with gaps there, less any well or time that is then empty. None if all are."""
    u = data.u.copy()
    u[where] = np.nan
    seen = ~np.isnan(u).all(axis=2)
    wells = np.flatnonzero(seen.any(axis=1))
    times = seen.any(axis=0)
    return some_wells(data, wells, u[wells][:, times], data.t[times]) if wells.size else None


def areas(x: NDArray, geometry: str) -> NDArray:
    """Of each position's strip or ring, as shares of the mean. A small ring holds few cells."""
    sizes = x + (x[1] - x[0]) / 4 if geometry == "radial" else np.ones(x.size)
    return sizes / sizes.mean()


def middle_of_three(values: NDArray) -> NDArray:
    """The median of each value and its two nearest neighbours on the last axis."""
    padded = np.concatenate([values[..., 2:3], values, values[..., -3:-2]], axis=-1)
    a, b, c = padded[..., :-2], values, padded[..., 2:]
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))


def smoothed(profiles: NDArray, share: float = 1 / 40) -> tuple[NDArray, NDArray]:
    """`profiles` (..., x) smoothed over a `share` of x, and the s.d. of the noise left in each."""
    width = max(1.0, share * profiles.shape[-1])
    seen = ~np.isnan(profiles)
    smooth, weight = (gaussian_filter1d(v, width) for v in (np.nan_to_num(profiles), 1.0 * seen))
    return smooth / weight, noise_of(profiles) / np.sqrt(2 * np.sqrt(np.pi) * width)


def noise_of(profiles: NDArray) -> NDArray:
    """The s.d. of independent noise in each of `profiles` (..., x).

    It is a mean square. A median would miss the noise of counts, where most places are empty.
    """
    return size(np.diff(profiles, 2)) / np.sqrt(6)


def size(profiles: NDArray) -> NDArray:
    """The root mean square along x."""
    return np.sqrt(np.nanmean(profiles**2, axis=-1))
