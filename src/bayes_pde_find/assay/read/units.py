"""Units of time, length and density: recognising them, and converting between them."""

import re
import unicodedata
from functools import lru_cache

MEASURES = {"t": "times", "x": "positions", "u": "densities"}
# Each unit's size, and its spellings. The first spelling is the one that is printed.
SECONDS = {
    1e-3: "ms",
    1.0: "s sec secs second seconds",
    60.0: "min mins minute minutes",
    3600.0: "h hr hrs hour hours",
    86400.0: "d day days",
}
MICRONS = {
    1e-3: "nm",
    1.0: "µm um micron microns micrometre micrometres micrometer micrometers",
    1e3: "mm",
    1e4: "cm",
    1e6: "m",
}
PIXELS = {1.0: "px pixel pixels"}  # a length that converts to no other
# cells/µm², 1/mm^2, cells per mm2, cells mm-2
_PER_LENGTH = re.compile(
    r"(?:cells?|1|#)?\s*(?:(?:/|per)\s*(?P<over>[^\W\d]+)\^?(?P<power>[23]?)"
    r"|(?P<times>[^\W\d]+)\^?[-−](?P<inverse>[123]))"
)


@lru_cache
def _folded(unit: str) -> str:
    return unicodedata.normalize("NFKC", unit).casefold().replace("_", " ").strip()


def is_dose(unit: str) -> bool:
    """True of nM and ng/ml."""
    return bool(re.fullmatch(r"[pnuµμm]M|[pnuµμm]g/m?[lL]", unit.strip()))


def _find(unit: str, table: dict[float, str]) -> float | None:
    if is_dose(unit):
        return None
    folded = _folded(unit)
    return next((size for size, names in table.items() if folded in _folded(names).split()), None)


def axis_of(unit: str) -> str:
    """``"t"`` for a unit of time, ``"x"`` for one of length, and ``""`` for anything else."""
    if _find(unit, SECONDS):
        return "t"
    return "x" if _find(unit, MICRONS) or _find(unit, PIXELS) else ""


def symbol(unit: str) -> str:
    """``"Hours"`` gives ``"h"``."""
    for table in (SECONDS, MICRONS, PIXELS):
        if size := _find(unit, table):
            return table[size].split()[0]
    return unit


def _measure(unit: str) -> tuple[object, float]:
    """What a unit measures, and its size among the units that measure the same."""
    for kind, table in (("time", SECONDS), ("length", MICRONS), ("pixels", PIXELS)):
        if size := _find(unit, table):
            return kind, size
    match = _PER_LENGTH.fullmatch(_folded(unit))
    if match and (size := _find(match["over"] or match["times"], MICRONS)):
        power = int(match["power"] or match["inverse"] or 1)
        return -power, size**-power
    return _folded(unit).replace(" ", ""), 1.0


def conversion(unit: str, target: str) -> float | None:
    """The factor that turns values in `unit` into `target`; None if there is none."""
    (kind, size), (target_kind, target_size) = _measure(unit), _measure(target)
    return size / target_size if kind == target_kind else None
