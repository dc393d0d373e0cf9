"""The numbers of a well that the likelihood compares: its values, or averages of them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.ndimage import gaussian_filter1d

from .wells import Well, progress

# A well's covariance matrix has a row for each reading, and costs the cube of their number.
BLOCKS, BINS = 9, 40
EVEN_SHARE = 0.25  # of the bins are spaced evenly; the rest crowd where the profile is steep


@dataclass(frozen=True)
class Readings:
    """Averages over blocks of frames and bins of positions. The first frame is a block alone."""

    matrix: sparse.csr_array  # (reading, frame × position)
    values: NDArray
    sizes: NDArray  # how many values each one averages
    block: NDArray
    place: NDArray  # its centre, in positions from the first
    start_bins: NDArray  # the first frame's bin for each position
    frame_blocks: NDArray  # the block of each frame

    @classmethod
    def of(cls, well: Well) -> "Readings":
        frames, positions = well.u.shape
        blocks = np.arange(frames)
        if frames > BLOCKS + 1:
            blocks = np.ceil(BLOCKS * progress(well) - 1e-9).astype(int)
            blocks = np.unique(np.maximum(blocks, np.arange(frames) > 0), return_inverse=True)[1]
        rough = well.filled()
        bins = np.array([_bins(rough[blocks == b].mean(axis=0)) for b in range(blocks[-1] + 1)])
        seen = np.flatnonzero(~np.isnan(well.u))
        keys = (blocks[:, None] * positions + bins[blocks]).ravel()[seen]
        kinds, rows, sizes = np.unique(keys, return_inverse=True, return_counts=True)
        matrix = sparse.csr_array((1 / sizes[rows], (rows, seen)), (kinds.size, well.u.size))
        values, place = matrix @ rough.ravel(), matrix @ np.tile(np.arange(positions), frames)
        return cls(matrix, values, sizes, kinds // positions, place, bins[0], blocks)

    def __call__(self, u: NDArray) -> NDArray:
        """The readings (..., reading) of profiles (..., t, x)."""
        return (self.matrix @ u.reshape(*u.shape[:-2], -1).T).T


def _bins(profile: NDArray) -> NDArray:
    size = profile.size
    if size <= 1.2 * BINS:
        return np.arange(size)
    slope = np.abs(gaussian_filter1d(profile, size / 100, order=1))
    activity = gaussian_filter1d(np.sqrt(slope), size / 50) + 1e-300
    density = EVEN_SHARE + (1 - EVEN_SHARE) * activity / activity.mean()
    bins = (BINS * (np.cumsum(density) - density / 2) / density.sum()).astype(int)
    return np.unique(bins, return_inverse=True)[1]
