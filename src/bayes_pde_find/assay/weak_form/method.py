"""The weak method's screen."""

from collections.abc import Sequence
from dataclasses import replace

from ..._util.parallel import Workers
from ...data.ensemble import Ensemble
from ...results import resample
from ..clipping import unclipped
from ..faults.mend import without_faults
from ..prepare import complete
from ..request import Request
from ..results.screen import Screen
from .screen import DRAWS, NeedsSolving, weak_screen


def screen(experiments: Sequence[Ensemble], request: Request, workers: Workers) -> Screen:
    """Equations drawn from the weak form's posterior, with faults and gaps filled in."""
    cleaned, faults = without_faults(experiments, request.kept)
    cleaned, clipping = unclipped(cleaned)
    ready, gaps = zip(*map(complete, cleaned), strict=True)
    try:
        draws, notes, warnings = weak_screen(
            ready,
            request.allowed,
            request.required,
            geometry=request.geometry,
            seed=request.seed,
            workers=workers,
        )
    except NeedsSolving as reason:
        return _by_solving(experiments, request, workers, str(reason))
    notes = [*clipping, *(note for some in gaps for note in some), *notes]
    return request.screen(draws, notes, [*faults, *warnings])


def _by_solving(
    experiments: Sequence[Ensemble], request: Request, workers: Workers, reason: str
) -> Screen:
    """The fit's equations, as a screen."""
    from ..fit.method import fit  # which loads the solver

    posterior = fit(experiments, request, workers)
    rows = resample(posterior.weights, DRAWS, request.seed)
    columns = [posterior.terms.index(name) for name in request.allowed]
    warning = f"{reason} The equations were solved instead, as in fit, which also gives any lag."
    request = replace(request, record={**request.record, "unknown": posterior.settings["unknown"]})
    draws = posterior.coefficients[rows][:, columns]
    return request.screen(draws, posterior.notes, [*posterior.warnings, warning])
