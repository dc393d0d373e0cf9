"""Wild values that are too subtle to see without a solution."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..faults.fault import areas, middle_of_three, warning
from ..faults.values import left_out, unusual
from .model import Model
from .wells import Well

SUBTLE = 0.12  # share of the peak by which a value must stand out from a solution


def without_wild_values(model: Model, best: NDArray) -> tuple[list[Well], list[str]]:
    """The wells less any values that stand out from the solution, with a warning."""
    wells = [own.well for own in model.wells]
    places = []
    for k, solution in enumerate(model.profiles(best)):
        well = wells[k]
        u = solution / model.peak
        left = well.u / model.peak - u
        # A solution's own error is smooth, and largest where the profile is steep.
        around = middle_of_three(np.nan_to_num(left))
        steep = np.abs(np.gradient(u, axis=1))
        precision = np.sqrt(areas(well.x, model.form.geometry)).clip(max=1)
        wild = unusual(left - around, u, SUBTLE) & unusual(precision * left, u, SUBTLE)
        wild &= (np.abs(left) > 2 * np.abs(around) + steep) & (u > SUBTLE / 2)
        wild[:, [0, -1]] = False  # the noise has a pattern of its own for the edges
        if wild.any() and well.count == 1:
            places += [
                f"{well.u[n, i]:.4g} in {well.title} at t = {well.t[n]:g}, x = {well.x[i]:g}"
                for n, i in np.argwhere(wild)
            ]
            wells[k] = replace(well, u=np.where(wild, np.nan, well.u))
    if not places:
        return wells, []
    return wells, [warning(left_out(places, len(places)), "values")]
