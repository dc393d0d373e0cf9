"""Records: every layout of a table, brought to one row for each value."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import InputError
from ..coordinates import CLOCK, DATE
from ..units import conversion


@dataclass(frozen=True)
class Records:
    """`values` has the columns t, x, u, well and row; single cells have no u, and may have y.

    t is absent until a sheet's or a file's name has supplied it. `factors` has the same rows, and
    holds as text whatever else tells them apart: other columns, the sheet, the block and the file.
    """

    values: pd.DataFrame
    factors: pd.DataFrame
    units: dict[str, str] = field(default_factory=dict)
    geometry: str = "planar"
    notes: tuple[str, ...] = ()
    titles: dict[str, str] = field(default_factory=dict)  # of the columns that gave x, y and well

    def where(self, kept: NDArray | pd.Series) -> "Records":
        return replace(self, values=self.values[kept], factors=self.factors[kept])

    def having(self, **columns: object) -> "Records":
        return replace(self, values=self.values.assign(**columns))

    def labelled(self, factor: str, labels: object) -> "Records":
        return replace(self, factors=self.factors.assign(**{factor: labels}))

    def noting(self, *notes: str) -> "Records":
        return replace(self, notes=(*self.notes, *notes))

    def with_unit(self, axis: str, unit: str) -> "Records":
        return replace(self, units=self.units | ({axis: unit} if unit else {}))


def _converted(part: Records, units: dict[str, str], name: str) -> Records:
    for axis, unit in part.units.items():
        if unit == units[axis]:
            continue
        factor = conversion(*(u.replace(CLOCK, "h") for u in (unit, units[axis])))
        if factor is None or DATE in (unit, units[axis]):
            raise InputError(
                f"{name} gives {axis} in {unit}, and the rest in {units[axis]}. "
                "Give them all in one unit"
            )
        if factor != 1:
            part = part.having(**{axis: part.values[axis] * factor})
            part = part.noting(f"In {name}, {axis} was converted from {unit} to {units[axis]}.")
    return part


def joined(parts: Sequence[Records], factor: str, names: Sequence[str]) -> Records:
    """The parts as one, in the units of the first, with their `names` as a `factor`."""
    units = {axis: unit for part in reversed(parts) for axis, unit in part.units.items()}
    for part, name in zip(parts, names, strict=True):
        if ("t" in part.values) != ("t" in parts[0].values) or part.geometry != parts[0].geometry:
            raise InputError(
                f"the {factor}s {names[0]!r} and {name!r} are not laid out alike. Read them apart"
                + (", with --sheet NAME" if factor == "sheet" else "")
            )
    parts = [
        _converted(part, units, f"the {factor} {name!r}").labelled(factor, name)
        for part, name in zip(parts, names, strict=True)
    ]
    return replace(
        parts[0],
        values=pd.concat([part.values for part in parts], ignore_index=True),
        factors=pd.concat([part.factors for part in parts], ignore_index=True).fillna(""),
        units=units,
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
    )


def recoded(labels: pd.Series, names: dict[str, object]) -> NDArray:
    """What `names` gives for each label."""
    codes, distinct = pd.factorize(labels)
    return np.array([names[label] for label in distinct], dtype=object)[codes]
