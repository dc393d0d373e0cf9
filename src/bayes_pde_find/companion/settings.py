"""`paper.settings`, under its released name."""

import sys

from ..paper import settings
from ..paper.settings import SCALE, SEED, build_folder, scaled, seed_for, workers

__all__ = ["SCALE", "SEED", "build_folder", "scaled", "seed_for", "workers"]

# One module under two names, so that setting `SEED` through either reaches the cache.
sys.modules[__name__] = settings
