"""Setting aside the faults that need no equation."""

from collections.abc import Collection, Sequence

from ..._util.quiet import ignoring_warnings
from ...data.ensemble import Ensemble
from ..prepare import distinct
from .fault import set_aside, warning
from .images import misexposed
from .jumps import before_a_jump
from .values import wild_values
from .wells import odd_wells

# In this order, since a black image would pass for a jump, and either for an odd well.
SEARCHES = {"values": wild_values, "images": misexposed, "jumps": before_a_jump, "wells": odd_wells}


def mended(data: Ensemble, kinds: Collection[str]) -> tuple[Ensemble, list[str]]:
    """The data without faults of these `kinds`, and a warning for each kind that there was."""
    warnings = []
    for kind in kinds:
        with ignoring_warnings(category=RuntimeWarning):  # of slices that are all missing
            fault = SEARCHES[kind](data)
        if fault:
            data = set_aside(data, fault.where) or data
            warnings.append(warning(fault.text, kind))
    return data, warnings


def without_faults(
    experiments: Sequence[Ensemble], keep: Collection[str] = ()
) -> tuple[list[Ensemble], list[str]]:
    """The experiments less copied wells and all faults but the kinds to `keep`, with warnings."""
    experiments, warnings = distinct(experiments)
    kinds = [kind for kind in SEARCHES if kind not in keep]
    cleaned = []
    for k, data in enumerate(experiments):
        kept, found = mended(data, kinds)
        where = f"{data.source or f'Experiment {k + 1}'}: " if len(experiments) > 1 else ""
        warnings += [where + text for text in found]
        cleaned.append(kept)
    return cleaned, warnings
