"""New wells like those of a pilot assay: draws from the posterior predictive distribution."""

import contextlib
import zlib
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...data.ensemble import Ensemble
from ...errors import InferenceError, InputError, check_choice, check_count
from ..fit.replicates import noisy_well, well_coefficients
from ..prepare import denoised, refine, rough_noise
from ..simulate import Initial, empty_wells, solve_well, starting_profiles, term_values
from ..well_solver import HeldEnds
from .observations import FittedWell, Observations

if TYPE_CHECKING:
    from .posterior import Posterior

TRIES = 20  # equations that are drawn, until one can be solved


def new_wells(
    pilot: "Posterior",
    data: Observations,
    replicates: int | None,
    t: ArrayLike | None,
    initial: Initial | None,
    factors: Mapping[str, float] | None,
    seed: int,
) -> Ensemble:
    """`Posterior.simulate` describes the arguments."""
    noise = pilot.settings.get("noise")
    if noise is None:
        raise InputError(
            "this result holds no model of the noise: the paper's method learns none, and earlier "
            "releases kept none. Fit again by the default method, or give one of its equations to "
            "simulate({term: value}, ...)"
        )
    check_count("seed", seed, least=0)
    if replicates is None:
        replicates = sum(well.count for well in data.wells)
    units = pilot.units
    wells = empty_wells(replicates, data.t if t is None else t, data.x, units, pilot.form.geometry)
    if wells.t[0] != data.t[0]:
        raise InputError(f"t must begin at the data's first time, {data.t[0]:g}, as the wells do")

    beginnings: list[tuple[NDArray, HeldEnds | None]]  # the new wells take these in turn
    if initial is None:
        beginnings = [(_exact_start(w, data.x.size), data.ends_of(w)) for w in data.starters]
    else:
        beginnings = [(start, None) for start in starting_profiles(initial, wells)]
    scale = _scale(pilot, factors)

    def fill(drawn: int, scale: NDArray) -> None:
        # Other factors get other noise, as another dish would.
        rng = np.random.default_rng([seed, zlib.crc32(scale.tobytes())])
        for k in range(replicates):
            start, ends = beginnings[k % len(beginnings)]
            own = well_coefficients(noise, pilot.form, pilot.coefficients[drawn] * scale, rng)
            u = solve_well(pilot.form, own, start, wells, pilot.lags[drawn], ends)
            wells.u[k] = noisy_well(noise, u, rng)
            for end, kind in zip((0, -1), pilot.form.ends, strict=True):
                if kind == "observed" and ends is not None:  # which has the data's noise already
                    wells.u[k, 1:, end] = u[1:, end]

    # The seed alone picks the equation: the first of its draws that does not blow up.
    for drawn in np.random.default_rng(seed).choice(pilot.weights.size, TRIES, p=pilot.weights):
        with contextlib.suppress(InferenceError):
            fill(drawn, np.ones(scale.size))
            break
    else:
        raise InferenceError(
            f"all {TRIES} of the equations that were drawn blow up before t = {wells.t[-1]:g}. "
            "Try an earlier time, or a start that is nearer to the data's"
        )
    if factors:
        fill(drawn, scale)
    wells.warnings += [
        f"The pilot does not show its {name.replace('_', ' ')}, so that of these wells is a guess."
        for name in pilot.unknown
    ]
    return wells


def _exact_start(well: FittedWell, positions: int) -> NDArray:
    """The well's start less its noise, since a new well's first frame gets noise of its own."""
    start = denoised(well.start, rough_noise(well.u[~np.isnan(well.u)]))
    return refine(start.clip(min(well.start.min(), 0))[None], positions)[0]


def _scale(pilot: "Posterior", factors: Mapping[str, float] | None) -> NDArray:
    """A factor for each of the pilot's terms."""
    if factors is not None and not isinstance(factors, Mapping):
        raise InputError(f"factors must map terms to numbers, as in {{'u_xx': 0.7}}: {factors!r}")
    given = term_values("factor", factors) if factors else {}
    for name in given:
        check_choice("term", name, pilot.terms)
    return np.array([given.get(name, 1.0) for name in pilot.terms])
