"""The weak method's screen: equations drawn from the weak form, and what to know about them."""

import hashlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..data.ensemble import Ensemble
from ..parallel import Workers
from ..terms import FLUX_LIBRARY
from .weak_form import WeakForm, weak_forms

DRAWS = 4000  # enough to give a probability to within one point
# Wells count as unlike when their first profiles differ smoothly by this share of the density,
# and by this many standard errors. A smaller difference changes the mean of u^2 by under 0.1 %.
UNLIKE_SHARE, UNLIKE_DEVIATIONS = 0.03, 3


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

    Each Ensemble in `data` is free of gaps, and all obey one equation.
    """
    experiments, notes, warnings = _experiments(data)
    forms = weak_forms(experiments, terms, required, workers, geometry)
    unresolved = [one for one, form in zip(experiments, forms, strict=True) if not form.resolved]
    if unresolved:
        warnings.append(
            f"The {min(one.t.size for one in unresolved)} times are too few, or too far apart, for "
            "the screen, which has to integrate over time. Its terms and coefficients may be "
            "wrong. Run fit, which solves the equations and needs only a few times."
        )
    elif poor := [form for form in forms if form.poor]:
        warnings.append(_poor_fit(terms, poor))
    return forms[0].posterior.sample(DRAWS, np.random.default_rng(seed)), notes, warnings


def _experiments(data: Sequence[Ensemble]) -> tuple[list[Ensemble], list[str], list[str]]:
    """Groups of distinct wells that may be averaged, with the notes and warnings on making them."""
    experiments, notes, warnings = [], [], []
    wells, seen = sum(map(len, data)), set()
    for given in data:
        kept = []
        for k, well in enumerate(given.u):
            if (digest := hashlib.sha1(well.tobytes()).digest()) not in seen:
                seen.add(digest)
                kept.append(k)
        u = given.u if len(kept) == len(given) else given.u[kept]
        if start_unlike(u[:, 0]):
            experiments += [Ensemble(well, given.t, given.x) for well in u]
            notes.append(
                f"The {len(u)} replicates start from different profiles, so each was screened "
                "from its own, for one equation."
            )
        elif kept:
            experiments.append(Ensemble(u, given.t, given.x))
    if len(seen) < wells:
        warnings.append(
            f"Some of the {wells} replicates are identical, so they count as {len(seen)}. Real "
            "wells never agree exactly: check whether one was pasted over another."
        )
    if len(seen) == 1:
        notes.append(
            "There is a single replicate, so the noise was estimated from what the equation "
            "leaves unexplained. A second would help to tell a poor equation from noise."
        )
    return experiments, list(dict.fromkeys(notes)), warnings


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


def _poor_fit(terms: Sequence[str], forms: Sequence[WeakForm]) -> str:
    whole = set(terms) >= set(FLUX_LIBRARY)
    scope = "in the library" if whole else f"made of the allowed terms ({', '.join(terms)})"
    advice = "Look for a change of conditions during the experiment, or a bad image"
    return (
        f"No equation {scope} fits within the noise: what the best one leaves unexplained is "
        f"{max(form.misfit for form in forms):.1f} times what chance allows. The intervals are "
        f"widened for that, but the equation is at best an approximation. {advice}"
        f"{'.' if whole else ', or allow more terms.'}"
    )
