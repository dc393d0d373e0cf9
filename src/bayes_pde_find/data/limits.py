"""How much data is too much."""

import math
from collections.abc import Sequence

from ..errors import InputError

MAX_VALUES = 500_000_000  # 4 GB; 1,000 of the paper's replicates are a fifth of this


def check_size(shape: Sequence[int]) -> None:
    """Refuse an array of this shape before anything is allocated for it."""
    if math.prod(shape) > MAX_VALUES:
        size = " × ".join(f"{n:,}" for n in shape)
        raise InputError(f"{size} values are over the limit of {MAX_VALUES:,}")
