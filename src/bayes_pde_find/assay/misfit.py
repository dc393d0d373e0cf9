"""Whether the equations that the paper's method accepted can explain the data at all.

Its ABC accepts the nearest few of its draws however far they lie, so it needs this check.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from ..data.ensemble import Ensemble

FRAMES, DRAWS = 20, 100  # the most that are compared
STRIPE = 0.04  # share of the positions that are averaged, so that a stripe stands out from noise
TOO_FAR = 1.6  # times the noise. A sound fit misses by about once the noise
VISIBLE = 0.01  # share of the peak: a smaller gap is within the solver's own error


def checked_frames(data: Ensemble) -> NDArray:
    """The start, and frames that are spread over the whole experiment."""
    return np.unique(np.linspace(0, data.t.size - 1, FRAMES + 1).round().astype(int))


def misfit(
    data: Ensemble, solve: Callable[[NDArray], NDArray | None], coefficients: NDArray
) -> list[str]:
    """A warning if even the best of the equations misses the data by far more than their noise.

    Args:
        data: All the replicates.
        solve: Gives an equation's u (t, x) at `checked_frames`, or None if it blows up.
        coefficients: The accepted equations (draw, term), the nearest first.
    """
    frames = checked_frames(data)[1:]
    solutions = [u[1:] for u in map(solve, coefficients[:DRAWS]) if u is not None]
    if not solutions:
        return []  # the posterior warns of that itself

    def smoothed(u: NDArray) -> NDArray:
        return uniform_filter1d(u, max(1, round(STRIPE * data.x.size)), axis=-1)

    replicates = smoothed(data.u[:, frames])
    mean = replicates.mean(axis=0)
    noise = np.sqrt(replicates.var(axis=0, ddof=1).mean() / len(data))
    # The solutions' mean is a candidate too, since one run of a random model is itself noisy.
    gaps = smoothed(np.array([*solutions, np.mean(solutions, axis=0)])) - mean
    sizes = np.sqrt(np.mean(gaps**2, axis=(1, 2)))
    gap = np.abs(gaps[sizes.argmin()])
    share = gap.max() / np.abs(data.u[:, frames].mean(axis=0)).max()
    if sizes.min() <= TOO_FAR * noise or share < VISIBLE:
        return []
    n, i = np.unravel_index(gap.argmax(), gap.shape)
    against = f"by {sizes.min() / noise:.1f} times its noise, and " if noise else ""
    return [
        f"The equations do not fit the data. Even the best that ABC accepted misses the mean of "
        f"the replicates {against}by {share:.0%} of the peak at t = {data.t[frames[n]]:g}, "
        f"x = {data.x[i]:g}. So do not trust the coefficients. A term may be missing, or "
        "PDE-FIND's prior may be far off: try another library, a lower delta, priors of your own, "
        "or the weak method."
    ]
