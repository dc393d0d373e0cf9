"""The covariance of a well's readings, as a sum of known patterns whose sizes are fitted."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_solve
from scipy.optimize import nnls

from ...errors import InferenceError
from .linearise import BLOWS_UP, Response, level
from .model import WellModel
from .readings import BINS
from .threads import each

NEIGHBOURS = 0.6  # the correlation of neighbours, in the patterns that have any
ITERATIONS = 4
LARGEST = 100.0  # a pattern starts at no more than this many times the errors' variance
MEASUREMENT = 3  # the first patterns are those of measurement
STRAY = -1  # the place among the patterns of that for cells in an empty start


def patterns(own: WellModel, response: Response, empty_bins: NDArray, radial: bool) -> NDArray:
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


def cholesky(covariance: NDArray) -> NDArray:
    """The lower factor. Only a solution that magnifies its errors beyond measure has none."""
    try:
        return np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        raise InferenceError(BLOWS_UP) from None


def inverse(covariance: NDArray) -> NDArray:
    return cho_solve((cholesky(covariance), True), np.eye(len(covariance)))


def _information(shapes: NDArray, precision: NDArray) -> NDArray:
    products = np.zeros_like(shapes)
    for shape, product in zip(shapes, products, strict=True):
        if 2 * np.count_nonzero(shape[-1]) > len(shape):
            np.matmul(shape, precision, out=product)
            continue
        # Half of the patterns link only readings of one block, and their zeros can be skipped.
        for start in range(0, len(shape), BINS):
            rows = slice(start, start + BINS)
            if (used := np.flatnonzero(shape[rows].any(axis=0))).size:
                band = slice(used[0], used[-1] + 1)
                np.matmul(shape[rows, band], precision[band], out=product[rows])
    flat = products.reshape(len(shapes), -1)
    return flat @ products.swapaxes(1, 2).reshape(flat.shape).T


def fit_sizes(
    shapes: Sequence[NDArray],
    known: Sequence[NDArray],
    errors: Sequence[NDArray],
    slopes: Sequence[NDArray],
    sizes: NDArray | None,
) -> NDArray:
    """The patterns' sizes by restricted maximum likelihood, with Fisher scoring.

    Each argument has an entry for each well. `known` is the rest of its covariance, and `slopes`
    its response to parameters with unit priors, which are free to explain the `errors` first.
    """
    strengths = np.mean([np.einsum("kii->k", s) / s.shape[1] for s in shapes], axis=0)
    variance = np.mean(np.concatenate(errors) ** 2)
    # The size at which each pattern alone would be as large as the errors.
    alone = np.divide(variance, strengths, out=0 * strengths, where=strengths > 0)
    if sizes is None:
        sizes = np.where(np.arange(alone.size) < MEASUREMENT, 0.3, 0.01) * alone
        iterations = ITERATIONS
    else:  # a pattern that all but vanished under the last equation may have had any size
        sizes = np.minimum(sizes, LARGEST * alone)
        iterations = ITERATIONS // 2
    for _ in range(iterations):
        precisions = [
            inverse(np.tensordot(sizes, s, 1) + k) for s, k in zip(shapes, known, strict=True)
        ]
        wells = list(zip(shapes, precisions, errors, slopes, strict=True))
        posterior = inverse(sum(j.T @ p @ j for _, p, _, j in wells) + np.eye(slopes[0].shape[1]))
        shift = posterior @ sum(j.T @ p @ e for _, p, e, j in wells)
        root = cholesky(posterior)
        score = np.zeros(sizes.size)
        information = np.sum(each(_information, shapes, precisions), axis=0)
        for shape, precision, error, slope in wells:
            # What the parameters may have absorbed is counted as residual too.
            draws = precision @ np.column_stack([error - slope @ shift, slope @ root])
            score += np.tensordot(shape, draws @ draws.T - precision, 2)
        norms = np.sqrt(np.diag(information)).clip(1e-150)
        root = cholesky(information / np.outer(norms, norms) + 1e-7 * np.eye(sizes.size))
        wanted = np.linalg.solve(root, (information @ sizes + score) / norms)
        target = nnls(root.T, wanted)[0] / norms
        sizes = 0.9 * target + 0.1 * sizes  # a full step could leave some readings with no noise
    return sizes
