"""The weak method's screen."""

from collections.abc import Sequence

from ..._util.parallel import Workers
from ...data.ensemble import Ensemble
from ..clipping import unclipped
from ..faults.mend import without_faults
from ..prepare import complete
from ..request import Request
from ..results.screen import Screen
from .screen import weak_screen


def screen(experiments: Sequence[Ensemble], request: Request, workers: Workers) -> Screen:
    """Equations drawn from the weak form's posterior, with faults and gaps filled in."""
    cleaned, faults = without_faults(experiments, request.kept)
    cleaned, clipping = unclipped(cleaned)
    ready, gaps = zip(*map(complete, cleaned), strict=True)
    draws, notes, warnings = weak_screen(
        ready,
        request.allowed,
        request.required,
        geometry=request.geometry,
        seed=request.seed,
        workers=workers,
    )
    notes = [*clipping, *(note for some in gaps for note in some), *notes]
    return request.screen(draws, notes, [*faults, *warnings])
