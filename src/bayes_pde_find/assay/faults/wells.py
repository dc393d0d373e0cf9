"""Wells that are plainly unlike the others."""

from collections.abc import Sequence

import numpy as np

from ...data.ensemble import Ensemble, listed
from ...errors import InputError
from .fault import CLEARLY, Fault, noise_of, size, smoothed, some_of, warning

UNLIKE = 0.5  # share of a well's usual change by which an odd one must end elsewhere


def odd_wells(data: Ensemble) -> Fault | None:
    """Those that start as the others do, and end far from them.

    Raises:
        InputError: If no majority of the wells agree.
    """
    names = [f"well {label}" for label in data.labels]
    starts = smoothed(data.u[:, 0])[0]
    changes = smoothed(data.u[:, -1])[0] - starts
    usual = np.nanmedian(changes, axis=0)
    noise = np.nanmedian(noise_of(data.u[:, -1] - data.u[:, 0]))
    least = np.hypot(UNLIKE * np.nanmedian(size(changes)), noise)
    least = least + 3 * size(starts - np.nanmedian(starts, axis=0))
    # Two camps each lie halfway from the median. Only how far they are ahead or behind counts,
    # since any two real wells differ in patches.
    ahead = np.nanmean((changes - usual) * usual, axis=1) / size(usual)
    if np.nanmedian(2 * np.abs(ahead) / least) > 1:
        raise no_majority(names)
    gaps = size(changes - usual)
    odd = np.flatnonzero(gaps > np.maximum(least, CLEARLY * np.nanmedian(gaps)))
    return Fault((odd,), left_out([names[r] for r in odd])) if odd.size else None


def left_out(names: Sequence[str]) -> str:
    return (
        "The wells do not behave alike. Left out for changing in quite another way than the "
        f"others, which agree: {some_of(names)}."
    )


def no_majority(names: Sequence[str]) -> InputError:
    text = (
        f"the wells do not behave alike ({listed(names)}), and no majority shows which are at "
        "fault. If they are conditions, use --compare. To fit some of them, name those with --only."
    )
    return InputError(warning(text, "wells"))
