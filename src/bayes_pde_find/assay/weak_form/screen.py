"""The weak method's screen: equations drawn from the weak form, and what to know about them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from ..._util.parallel import Workers
from ...data.ensemble import Ensemble
from ...terms import FLUX_LIBRARY
from .system import WeakForm, weak_forms
from .windows import KNOT_BLUR

DRAWS = 4000  # enough to give a probability to within one point
# Wells count as unlike when their first profiles differ smoothly by this share of the density,
# and by this many standard errors. A smaller difference changes the mean of u^2 by under 0.1 %.
UNLIKE_SHARE, UNLIKE_DEVIATIONS = 0.03, 3
# A step between two frames is a jump if it makes this share of the whole change in shape, beyond
# this many times the usual step's square, which is mostly noise.
JUMP_SHARE, JUMP_OVER_NOISE = 0.5, 3


class NeedsSolving(Exception):
    """The weak form would give a wrong answer where solving need not. The message says why."""


def weak_screen(
    data: Sequence[Ensemble],
    terms: Sequence[str],
    required: Sequence[str],
    *,
    geometry: str = "planar",
    seed: int,
    workers: Workers,
) -> tuple[NDArray, list[str], list[str]]:
    """Equally weighted coefficients (draw, term), notes on what was done, and warnings.

    Each Ensemble in `data` is free of gaps and of copied wells, and all obey one equation.

    Raises:
        NeedsSolving: If the frames are too far apart, or there is a lag.
    """
    experiments, notes = _experiments(data)
    forms = weak_forms(experiments, terms, required, workers, geometry)
    _check_frames(experiments, forms)
    warnings = _poor_fit(terms, forms) + _uneven_pace(forms)
    return forms[0].posterior.sample(DRAWS, np.random.default_rng(seed)), notes, warnings


def _experiments(data: Sequence[Ensemble]) -> tuple[list[Ensemble], list[str]]:
    """Groups of wells that may be averaged, with notes on making them."""
    experiments, notes = [], []
    for given in data:
        if start_unlike(given.u[:, 0]):
            experiments += [Ensemble(well, given.t, given.x) for well in given.u]
            notes.append(
                f"The {len(given)} replicates start from different profiles, so each was screened "
                "from its own, for one equation."
            )
        else:
            experiments.append(given)
    if sum(map(len, data)) == 1:
        notes.append(
            "There is a single replicate, so the noise was estimated from what the equation "
            "leaves unexplained. A second would help to tell a poor equation from noise."
        )
    return experiments, list(dict.fromkeys(notes))


def start_unlike(first: NDArray) -> bool:
    """Whether these profiles (well, x) differ by more than independent noise.

    The mean of unlike wells does not obey their nonlinear equation. Noise is unrelated from one
    position to the next, so the products of neighbouring differences measure only the rest.
    """
    if len(first) < 2:
        return False
    differences = first - first.mean(axis=0)
    products = differences[:, 1:] * differences[:, :-1]
    unused = 1 - 1 / len(first)  # the mean has taken one well's worth of the scatter
    error = np.linalg.norm(products) / products.size / np.sqrt(unused)
    least = UNLIKE_SHARE**2 * np.mean(first**2) * unused
    return bool(products.mean() > max(UNLIKE_DEVIATIONS * error, least))


def _check_frames(experiments: Sequence[Ensemble], forms: Sequence[WeakForm]) -> None:
    """Raise `NeedsSolving` if the weak form's integrals over time cannot be trusted."""
    for data, form in zip(experiments, forms, strict=True):
        if not form.resolved:
            raise NeedsSolving(
                f"The {data.t.size} times are too few, or too far apart, to integrate over."
            )
        if (frame := _jump(data.u.mean(axis=0))) is not None:
            raise NeedsSolving(
                f"The profile changes too fast between t = {data.t[frame]:g} and "
                f"t = {data.t[frame + 1]:g} to integrate over."
            )


def _jump(profiles: NDArray) -> int | None:
    """The frame after which most of the change in shape comes at once, if there is one.

    An equation that misses such a change seems to change slowly, so its own error cannot tell.
    """
    shapes = profiles - profiles.mean(axis=1, keepdims=True)
    shapes = gaussian_filter1d(shapes, KNOT_BLUR * shapes.shape[1], axis=1)
    steps = np.sum(np.diff(shapes, axis=0) ** 2, axis=1)
    whole = np.sum((shapes - shapes[0]) ** 2, axis=1).max()
    sudden = steps.max() > JUMP_SHARE**2 * whole + JUMP_OVER_NOISE * np.median(steps)
    return int(steps.argmax()) if sudden else None


def _uneven_pace(forms: Sequence[WeakForm]) -> list[str]:
    """A warning if the data slow down as no equation can. A lag raises `NeedsSolving`."""
    pace = next((form.pace for form in forms if form.pace), None)
    if pace is None:
        return []
    if abs(pace.ratio) < 1:
        raise NeedsSolving(
            f"Until about t = {pace.until:.3g}, the profiles change much more slowly than they do "
            "later, so these rates are those after any lag."
        )
    return [
        f"After about t = {pace.until:.3g}, the profiles change much more slowly than they did "
        "before. The screen's rates are an average of both spells. Check whether the conditions "
        "changed, and try the early frames alone."
    ]


def _poor_fit(terms: Sequence[str], forms: Sequence[WeakForm]) -> list[str]:
    """A warning if even the best equation leaves more than noise."""
    if poor := [form.misfit for form in forms if form.poor]:
        left = f"{max(poor):.1f} times what chance allows"
    elif any(form.patterned for form in forms):
        left = "a smooth pattern, not random scatter"
    else:
        return []
    whole = set(terms) >= set(FLUX_LIBRARY)
    scope = "in the library" if whole else f"made of the allowed terms ({', '.join(terms)})"
    return [
        f"No equation {scope} fits within the noise: what the best one leaves unexplained is "
        f"{left}. The intervals are widened for that, but the equation is at best an "
        "approximation. Look for a bad image or a change of conditions during the experiment, "
        "or allow more terms."
    ]
