"""The covariance of a well's readings, as a sum of known patterns whose sizes are fitted."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .. import variances
from ..variances import Group
from .linearise import Response, level
from .model import WellModel

NEIGHBOURS = 0.6  # the correlation of neighbours, in the patterns that have any
GRAIN = 1.5  # the width of a texture's patches, in bins
ENOUGH_WELLS = 3  # to bound the size of a pattern that has a single shape in each
LARGEST = 100.0  # a pattern starts at no more than this many times the errors' variance
MEASUREMENT = 3  # the first patterns are those of measurement
STRAY = -1  # the place among the patterns of that for cells in an empty start


def patterns(
    own: WellModel, response: Response, empty_bins: NDArray, radial: bool, textured: bool
) -> NDArray:
    """(pattern, reading, reading), for the mean of the well's `count` replicates."""
    readings = own.readings
    size = readings(level(response.solution))
    # Measurement: a constant error, one like that of counts, and one in proportion to u.
    out = [np.diag(size**power / readings.sizes) for power in range(MEASUREMENT)]
    if radial:  # a small ring holds few cells
        radii = readings(np.tile(own.well.x + np.diff(own.well.x)[0] / 4, (own.well.t.size, 1)))
        out.append(np.diag(size / readings.sizes * radii.max() / radii))
    # Errors shared by neighbours in x, in t, or in both.
    width = own.well.x.size / (readings.start_bins.max() + 1)
    in_t, in_x = (np.abs(np.subtract.outer(v, v)) for v in (readings.block, readings.place / width))
    spread = np.sqrt(np.outer(size + 0.5, size + 0.5) / np.outer(readings.sizes, readings.sizes))
    near_t, near_x = NEIGHBOURS**in_t, NEIGHBOURS**in_x
    same_t, same_x = in_t == 0, (1 - in_x).clip(0)
    out += [spread * near_x * same_t, spread * near_t * same_x, spread * near_t * near_x]
    # A frame's brightness.
    values = readings(response.solution)
    out.append(np.outer(values, values) * same_t)
    # Places that are brighter than others in every frame.
    if textured:
        out.append(np.outer(values, values) * np.exp(-((in_x / GRAIN) ** 2) / 2))
    # A frame that is shifted along x, as when the dish is not put back in just the same place.
    slopes = readings(np.gradient(response.solution, axis=1))
    out.append(np.outer(slopes, slopes) * same_t)
    # The strips at the field's two edges are often counted in another way than the rest.
    edges = (values * (readings.place == end) for end in (0, own.well.x.size - 1))
    out += [np.outer(edge, edge) + np.diag(edge**2) / 4 for edge in edges]
    out += response.chance
    # A few cells where the first frame shows none, scattered or all over.
    stray = response.start[:, empty_bins]
    out.append(stray @ stray.T + np.outer(stray.sum(axis=1), stray.sum(axis=1)))
    return np.array(out) / own.well.count


def fit_sizes(wells: Sequence[Group], earlier: NDArray | None) -> NDArray:
    """The patterns' sizes in one experiment, starting from an `earlier` fit if there is one."""
    strengths = np.mean([np.einsum("kii->ki", well.shapes).mean(axis=1) for well in wells], axis=0)
    variance = np.mean(np.concatenate([well.residuals for well in wells]) ** 2)
    # The size at which each pattern alone would be as large as the errors.
    alone = np.divide(variance, strengths, out=0 * strengths, where=strengths > 0)
    guess = np.where(np.arange(alone.size) < MEASUREMENT, 0.3, 0.01) * alone
    repulsion = min(1.0, len(wells) / ENOUGH_WELLS)
    if earlier is None:
        return variances.fit_sizes(wells, guess, variances.FIRST_STEPS, repulsion)
    # A pattern that all but vanished under the last equation may have had any size.
    start = np.minimum(np.where(earlier > 0, earlier, guess), LARGEST * alone)
    return variances.fit_sizes(wells, start, variances.LATER_STEPS, repulsion)
