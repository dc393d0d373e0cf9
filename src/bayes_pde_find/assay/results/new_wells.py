"""New wells like those of a pilot assay: draws from the posterior predictive distribution."""

import zlib
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...data.ensemble import Ensemble
from ...errors import InputError, check_choice, check_count
from ..fit.replicates import noisy_well, well_coefficients
from ..prepare import refine
from ..simulate import Initial, empty_wells, solve_well, starting_profiles, term_values
from ..well_solver import HeldEnds
from .observations import Observations

if TYPE_CHECKING:
    from .posterior import Posterior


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
    units = pilot.settings["data"]["units"]
    wells = empty_wells(replicates, data.t if t is None else t, data.x, units, pilot.form.geometry)
    if wells.t[0] != data.t[0]:
        raise InputError(f"t must begin at the data's first time, {data.t[0]:g}, as the wells do")

    # The seed alone picks the equation. Other factors get other noise, as another dish would.
    drawn = np.random.default_rng(seed).choice(pilot.weights.size, p=pilot.weights)
    scale = _scale(pilot, factors)
    rng = np.random.default_rng([seed, zlib.crc32(scale.tobytes())])
    xi = pilot.coefficients[drawn] * scale

    starts = None if initial is None else starting_profiles(initial, wells)
    for k in range(replicates):
        like = data.starters[k % len(data.starters)]
        start = refine(like.start[None], data.x.size)[0] if starts is None else starts[k]
        ends = HeldEnds(like.t - like.t[0], like.u[:, [0, -1]]) if starts is None else None
        own = well_coefficients(noise, pilot.form, xi, rng)
        u = solve_well(pilot.form, own, start, wells, pilot.lags[drawn], ends)
        wells.u[k] = noisy_well(noise, u, rng)
    wells.warnings += [
        f"The pilot does not show its {name.replace('_', ' ')}, so that of these wells is a guess."
        for name in pilot.unknown
    ]
    return wells


def _scale(pilot: "Posterior", factors: Mapping[str, float] | None) -> NDArray:
    """A factor for each of the pilot's terms."""
    if factors is not None and not isinstance(factors, Mapping):
        raise InputError(f"factors must map terms to numbers, as in {{'u_xx': 0.7}}: {factors!r}")
    given = term_values("factor", factors) if factors else {}
    for name in given:
        check_choice("term", name, pilot.terms)
    return np.array([given.get(name, 1.0) for name in pilot.terms])
