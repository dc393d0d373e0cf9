"""Records: every layout of a table, brought to one row for each value."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....errors import InputError
from ..coordinates import CLOCK, DATE
from ..names import plain
from ..sources import Origin
from ..units import conversion

LEAST_VALUES = 6  # of a well: two times and three positions
PARTS = ("sheet", "block", "file")  # factors that come from a part of the source
CONDITION = "condition"  # the factor for groups that have no column of their own
HEADING = "heading"  # and that for what else the densities' headings say


@dataclass(frozen=True)
class Records:
    """`values` has the columns t, x, u, well and row; single cells have no u, and may have y.

    t is absent until a sheet's or a file's name has supplied it. `factors` has the same rows, and
    holds as text whatever else tells them apart: other columns, the sheet, the block and the file.
    `aliases` holds the other names of a factor: its heading's rows, and its column's number.
    """

    values: pd.DataFrame
    factors: pd.DataFrame
    units: dict[str, str] = field(default_factory=dict)
    geometry: str = "planar"
    notes: tuple[str, ...] = ()
    titles: dict[str, str] = field(
        default_factory=dict
    )  # of the columns that gave t, x, y and well
    aliases: dict[str, tuple[str, ...]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    origin: Origin = Origin()
    constants: dict[str, str] = field(default_factory=dict)  # see `Ensemble`

    def where(self, kept: NDArray | pd.Series) -> "Records":
        return replace(self, values=self.values[kept], factors=self.factors[kept])

    def having(self, **columns: object) -> "Records":
        return replace(self, values=self.values.assign(**columns))

    def labelled(self, factor: str, labels: object) -> "Records":
        return replace(self, factors=_with_column(self.factors, factor, labels))

    def noting(self, *notes: str) -> "Records":
        return replace(self, notes=(*self.notes, *notes))

    def warning(self, *warnings: str) -> "Records":
        return replace(self, warnings=(*self.warnings, *warnings))

    def with_unit(self, axis: str, unit: str) -> "Records":
        return replace(self, units=self.units | ({axis: unit} if unit else {}))


def _with_column(frame: pd.DataFrame, name: str, values: object) -> pd.DataFrame:
    frame = frame.copy(deep=False)  # `assign` cannot take every name, such as self
    frame[name] = values
    return frame


def with_same_factors(parts: Sequence[Records]) -> list[Records]:
    """The parts, each with the factors of all under their first spellings. A lack is a blank."""
    names: list[str] = []
    aliases: dict[str, tuple[str, ...]] = {}
    renamed = []
    for part in parts:
        lacking = {plain(name) or name: name for name in names if name not in part.factors}
        spellings = {
            name: name if name in names else lacking.pop(plain(name) or name, name)
            for name in part.factors
        }
        renamed.append(part.factors.rename(columns=spellings))
        names += [name for name in spellings.values() if name not in names]
        aliases = {spellings.get(name, name): own for name, own in part.aliases.items()} | aliases
    return [
        replace(part, factors=factors.reindex(columns=names, fill_value=""), aliases=aliases)
        for part, factors in zip(parts, renamed, strict=True)
    ]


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
            columns = [axis, "y"] if axis == "x" and "y" in part.values else [axis]
            part = part.having(**{name: part.values[name] * factor for name in columns})
            part = part.noting(f"In {name}, {axis} was converted from {unit} to {units[axis]}.")
    return part


def joined(parts: Sequence[Records], factor: str, names: Sequence[str]) -> Records:
    """The parts as one, in the units of the first, with their `names` as a `factor`."""
    units = {axis: unit for part in reversed(parts) for axis, unit in part.units.items()}
    kinds = [(frozenset(part.values), part.geometry) for part in parts]
    if len(set(kinds)) > 1:
        alike = [name for name, kind in zip(names, kinds, strict=True) if kind == kinds[0]]
        other = next(name for name in names if name not in alike)
        advice = f", as with --sheet {shlex.quote(','.join(alike))}" if factor == "sheet" else ""
        raise InputError(
            f"the {factor}s {names[0]!r} and {other!r} are not laid out alike. "
            f"Read them apart{advice}"
        )
    parts = [
        _converted(part, units, f"the {factor} {name!r}").labelled(factor, name)
        for part, name in zip(with_same_factors(parts), names, strict=True)
    ]
    return replace(
        parts[0],
        values=pd.concat([part.values for part in parts], ignore_index=True),
        factors=pd.concat([part.factors for part in parts], ignore_index=True),
        units=units,
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
    )


def refuse_strays(labels: pd.Series, rows: pd.Series, what: str) -> None:
    """A mistyped name must not make a well or a condition."""
    codes, names = pd.factorize(labels)
    sizes = np.bincount(codes)
    if sizes.min() < LEAST_VALUES and sizes.max() > 10 * sizes.min():
        stray = names[sizes.argmin()]
        raise InputError(
            f"row {rows[labels == stray].iloc[0]} names the {what} {stray!r}, which has only "
            f"{sizes.min()} of the others' {sizes.max()} values. "
            "Correct the name, or delete the row"
        )


def recoded(labels: pd.Series, names: dict[str, object]) -> NDArray:
    """What `names` gives for each label."""
    codes, distinct = pd.factorize(labels)
    return np.array([names[label] for label in distinct], dtype=object)[codes]
