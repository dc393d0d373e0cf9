"""From a Table to Records: every layout, brought to one row for each value."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...data.ensemble import Ensemble, listed
from ...errors import InputError
from .columns import ROLES, SHOWN
from .files import check_table_size
from .layout import Layout
from .names import (
    are_conditions,
    is_named_as_conditions,
    is_radius,
    is_unit,
    names_a_time,
    plain,
    split_unit,
    words,
)
from .options import Options, flag, times_flag
from .table import GLIMPSE, Table
from .units import MEASURES, axis_of, conversion, symbol
from .values import DATE, coordinates, decimal_mark, is_minutes_and_seconds, is_number, label

LEAST_VALUES = 6  # of a well: two times and three positions
MAX_LEVELS = 400  # more values than this in a column's first rows are measurements; a plate has 384
PARTS = ("sheet", "block", "file", "struct")  # the factors that come from parts of the sources
CONDITION = "condition"  # the groups that headings or the wells' names show
HEADING = "heading"  # the same, where a column is called condition


@dataclass(frozen=True)
class Records:
    """The values of one source, with whatever sorts them into groups.

    Attributes:
        values: The columns t, x, u, well and row. Single cells have no u, and a plane has y. There
            is no t until a name, such as a sheet's, has supplied it.
        factors: For the same rows, as text: the other columns, and the `PARTS`. A column that a
            flag names is called as the flag calls it.
        units: Those of t, x and u, as far as they are stated.
        titles: The headings of the columns that gave t, x, y, u and well.
        notes: Sentences that say how the data were read.
        source: The name of the file.
        constants: In a comparison, each column that has a single value here.
        arrays: The Ensemble of a source that is no table. It has a row for each well.
    """

    values: pd.DataFrame
    factors: pd.DataFrame
    units: dict[str, str] = field(default_factory=dict)
    titles: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    source: str = ""
    constants: dict[str, str] = field(default_factory=dict)
    arrays: Ensemble | None = None

    def where(self, kept: NDArray | pd.Series) -> "Records":
        if kept.all():
            return self
        return replace(self, values=self.values[kept], factors=self.factors[kept])

    def having(self, **columns: object) -> "Records":
        return replace(self, values=self.values.assign(**columns))

    def labelled(self, factor: str, labels: object) -> "Records":
        factors = self.factors.copy(deep=False)  # `assign` cannot take every name, such as self
        factors[factor] = pd.Series(labels, factors.index, "category")
        return replace(self, factors=factors)

    def noting(self, *notes: str) -> "Records":
        return replace(self, notes=(*self.notes, *notes))

    def with_unit(self, axis: str, unit: str) -> "Records":
        return replace(self, units=self.units | {axis: unit})

    def scaled(self, axis: str, factor: Any) -> "Records":
        """With t, x or u in another unit. y has the unit of x."""
        names = self.values.columns.intersection([axis, axis.replace("x", "y")])
        return self.having(**{name: self.values[name] * factor for name in names})

    def levels(self, factor: str) -> list[str]:
        """A factor's labels, in the order in which they appear."""
        return list(self.factors[factor].unique()) if factor in self.factors else []

    def is_radial(self, options: Options) -> bool:
        return options.geometry == "radial" or (
            options.geometry is None and is_radius(self.titles.get("x", ""))
        )

    def is_saved(self) -> bool:
        """Whether the columns are those that `Ensemble.save` writes."""
        names = [split_unit(title)[0] for title in self.titles.values()]
        return sorted(names) in (["replicate", "t", "u", "x"], ["r", "replicate", "t", "u"])


def of_arrays(data: Ensemble) -> Records:
    """Records that stand in for an Ensemble's wells, so that they are grouped as a table's are."""
    values = pd.DataFrame({"well": data.labels, "t": 0.0, "x": 0.0, "u": 0.0, "row": 0})
    return Records(values, values[[]], arrays=data)


def together(parts: Sequence[Records]) -> Records:
    """The parts' rows, with each factor under its first spelling. A part that lacks one is blank.

    A remark that only some parts have, and that is the same in all their rows, is left out.
    """
    if len(parts) == 1:
        return parts[0]
    spellings = {plain(name) or name: name for part in reversed(parts) for name in part.factors}
    frames = [part.factors.rename(columns=lambda n: spellings[plain(n) or n]) for part in parts]
    factors = pd.concat(frames, ignore_index=True).astype(object)
    for name, labels in factors.items():
        stated = labels.dropna().unique()
        is_remark = len(stated) == 1 and not is_named_as_conditions(name, [*stated, ""])
        factors[name] = labels.fillna(stated[0] if is_remark else "")
    return replace(
        parts[0],
        values=pd.concat([part.values for part in parts], ignore_index=True),
        factors=factors,
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
    )


def joined(parts: Sequence[Records], factor: str, names: Sequence[str]) -> Records:
    """Parts of one source as one, in the units of the first, with their `names` as a `factor`."""
    units = {axis: unit for part in reversed(parts) for axis, unit in part.units.items() if unit}
    kinds = [(set(part.values), is_radius(part.titles.get("x", ""))) for part in parts]
    alike = [name for name, kind in zip(names, kinds, strict=True) if kind == kinds[0]]
    converted = []
    for part, name in zip(parts, names, strict=True):
        if name not in alike:
            advice = f", as with {flag('sheet', *alike)}" if factor == "sheet" else ""
            raise InputError(
                f"the {factor}s {names[0]!r} and {name!r} are not laid out alike. "
                f"Read them apart{advice}"
            )
        for axis, unit in units.items():
            own = part.units.get(axis) or unit
            size = conversion(own, unit)
            if size is None:
                raise InputError(
                    f"the {factor} {name!r} gives its {MEASURES[axis]} in {own}, and the rest in "
                    f"{unit}. Give them in one unit"
                )
            if size != 1:
                part = part.scaled(axis, size)
                part = part.noting(f"Converted the {MEASURES[axis]} of {name!r} to {unit}.")
        converted.append(part.labelled(factor, name))
    return replace(together(converted), units=units)


def _carried_down(values: Any, blank: NDArray) -> Any:
    """A column that states each value once, at the top of its block, with its blanks filled."""
    stated = np.flatnonzero(~blank)
    if blank[0] or 2 * stated.size > blank.size or np.any(np.diff(stated) == 1):
        return values
    return values[stated[np.cumsum(~blank) - 1]]


def _key(table: Table, column: int, values: Any, measured: NDArray) -> Any:
    """The `values` of a column that says where each density is, which must not be missing."""
    values = _carried_down(values, pd.isna(values))
    if (blank := pd.isna(values) & measured).any():
        raise table.error(column, blank, "the value is missing")
    return values


def _times(
    table: Table, column: int, stated: str, measured: NDArray, options: Options
) -> tuple[NDArray, str]:
    """A column of times and their unit. A time of day needs the date or the day beside it."""
    times, unit = table.values(column, "t", stated, options.date_order)
    times = _key(table, column, times, measured)
    colons = str(table.body[column].iloc[np.nanargmax(times)]).count(":")
    if not colons or unit == DATE:
        return times, unit
    levels = pd.unique(times[measured]).round(6)
    is_stored = is_minutes_and_seconds(stated) and colons > 1 and options.times is None
    if is_stored and levels.max() >= 60 and not np.any(levels % 1):  # 10:00 became ten hours
        raise InputError(
            f"{table.called(column)} holds hours and minutes, which may have been typed as "
            f"minutes and seconds. Give the times in minutes: {times_flag(np.sort(levels))} as "
            f"they are stored, or {times_flag(np.sort(levels) / 60)}"
        )
    if unit != "h" or levels.max() >= 24:
        return times, unit
    for k, heading in enumerate(table.headings):
        if k != column and plain(heading.title) in ("date", "day"):
            days, kind = table.values(k, "t", "d", options.date_order)
            days = _key(table, k, days, measured)
            return (days + times, DATE) if kind == DATE else (24 * days + times, unit)
    if levels.size > 2 and levels[-1] < levels[0] and np.sum(np.diff(levels) < 0) == 1:
        raise InputError(
            f"the times of day under {table.called(column)} seem to pass midnight. "
            "Add a column named Date, or give the time since the start"
        )
    return times, unit


def _down(
    table: Table, found: Layout, measured: NDArray, options: Options
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Where each row of the table is, and the units of that."""
    units = dict(found.units)
    places = {"row": table.body.index}
    for role, k in found.keys.items():
        if role == "replicate":
            labels = table.labels(k).remove_categories("")
            places["well"] = _key(table, k, labels, measured)
        elif role == "t":
            places[role], units[role] = _times(table, k, units[role], measured, options)
        else:
            values, units[role] = table.values(k, "x", units[role])
            places[role] = _key(table, k, values, measured)
    if "y" in places:
        places["y"] = places["y"] * (conversion(units.pop("y"), units["x"]) or 1)
    for axis in units.keys() - places.keys() - {found.across}:  # a matrix's rows are only counted
        places[axis] = table.body.groupby(table.blocks, observed=True).cumcount().to_numpy(float)
    return pd.DataFrame(places, copy=False), units


def _across(table: Table, found: Layout, options: Options) -> tuple[NDArray, str]:
    """The axis that runs across the top of a matrix, and its unit."""
    axis = found.across
    cells = [one.at for one in found.series]
    decimal = options.decimal or decimal_mark(cells) or table.decimal or "."
    values, unit = coordinates(cells, axis, found.units[axis], decimal, options.date_order)
    if None in values:
        raise InputError(f"the heading {label(cells[values.index(None)])!r} is not a {ROLES[axis]}")
    return np.array(values), unit


def _factors(table: Table, found: Layout) -> pd.DataFrame:
    """For each row, its block and the columns that may sort the rows into groups."""
    columns = {name: k for name, k in found.asked.items() if k != found.keys.get("replicate")}
    for k in found.spare:
        if k not in columns.values() and table.body[k].head(GLIMPSE).nunique() <= MAX_LEVELS:
            name = table.headings[k].title
            is_taken = plain(name) in map(plain, ("", *PARTS, HEADING, *columns))
            columns[f"{name} (column {k + 1})".strip() if is_taken else name] = k
    factors = {}
    title = table.blocks[0]  # that of a page's only block is free text, unless it says much
    if len(table.blocks.unique()) > 1 or names_a_time(title) or are_conditions([title, ""]):
        factors["block"] = table.blocks
    for name, k in columns.items():
        labels = table.labels(k)
        factors[name] = _carried_down(labels, labels == "")
    return pd.DataFrame(factors, index=range(len(table.body)))


def _unit_of(records: Records, name: str) -> str:
    """Which of t, x and u a column gives the units of, if any."""
    units = set(records.levels(name)) - {""}
    subject = [word for word in words(name) if word not in ("unit", "units")]
    says_unit = subject != words(name)
    if says_unit and subject in map(words, records.factors):
        return ""  # as for a column of doses and its units
    if not says_unit and {"m", "s", "d", "cell", "cells"}.issuperset(map(str.casefold, units)):
        return ""  # which are more often labels
    if any(map(is_number, units)) or not (says_unit or all(map(is_unit, units))):
        return ""
    axes = set(map(axis_of, units))
    return (axes.pop() or "u") if len(axes) == 1 else ""


def _in_stated_units(records: Records, name: str, axis: str, options: Options) -> Records:
    """The records in the first unit of a column of units, which is then no factor."""
    units = records.levels(name)
    first = next(filter(None, units))
    stated = records.units.get(axis)
    sizes = {unit: conversion(unit, stated or first) for unit in filter(None, units)}
    if set(sizes.values()) != {1}:
        if stated or None in sizes.values() or "" in units:
            raise InputError(
                f"{name!r} and the heading give several units for the {MEASURES[axis]}: "
                f"{listed([*sizes, stated or first])}. Use one throughout. If it is no column of "
                f"units: {options.adding('ignore', name)}"
            )
        records = records.scaled(axis, records.factors[name].map(sizes).astype(float))
    records = records.labelled(name, "").with_unit(axis, symbol(first))
    return records.noting(f"Took the unit of the {MEASURES[axis]} from {name!r}: {first}.")


def _notes(table: Table, found: Layout) -> tuple[str, ...]:
    parts = [f"{ROLES[role]} from {table.called(k)}" for role, k in found.keys.items()]
    columns = [table.called(one.column) for one in found.series]
    if found.across:
        parts.append(f"density from a matrix with a column for each {ROLES[found.across]}")
    elif columns:
        each = ", a well each" if len(columns) > 1 else ""
        parts.append(f"density from {listed(columns)}{each}")
    notes = [f"Took {'; '.join(parts)}.", *table.notes]
    if unused := [table.called(k) for k in found.spare if not table.is_empty(k)]:
        notes.append(f"Left out {', '.join(unused[:SHOWN])}.")
    return tuple(notes)


def melt(table: Table, found: Layout, options: Options) -> Records:
    """The records of a table, whose columns have the roles in `found`."""
    columns = [one.column for one in found.series]
    check_table_size(len(columns) * len(table.body))
    axes = [k for role, k in found.keys.items() if role != "replicate"]
    table = table.with_decimal(axes + columns)
    densities = [table.values(k) for k in columns] or [table.values(found.keys["x"], "x")]
    u = np.array([values for values, _ in densities])
    measured = ~np.isnan(u).all(axis=0)
    if not measured.any():
        raise InputError(f"there are no values under {table.called((columns or axes)[0])}")

    places, units = _down(table, found, measured, options)
    placed = np.flatnonzero(places.notna().all(axis=1))
    rows = np.tile(placed, len(u))  # for each record, its row and its column in the table
    series = np.repeat(np.arange(len(u), dtype=np.int32), placed.size)
    values = places.take(rows).reset_index(drop=True)
    factors = _factors(table, found).take(rows).reset_index(drop=True)
    titles = {role: table.headings[k].title or f"column {k + 1}" for role, k in found.keys.items()}
    if found.across:
        across, units[found.across] = _across(table, found, options)
        values[found.across] = across[series]
    if "well" not in values:
        values["well"] = pd.Categorical([one.well for one in found.series] or [""])[series]
    if columns:
        values["u"] = u[series, rows]
        titles["u"] = table.headings[columns[0]].title
        units["u"] = densities[0][1] or found.series[0].unit
    groups = [one.group for one in found.series]
    if any(groups):
        is_free = len(set(groups)) > 1 and CONDITION not in map(plain, factors)
        factors[CONDITION if is_free else HEADING] = pd.Categorical(groups)[series]

    records = Records(values, factors, units, titles, _notes(table, found))
    for name in factors.columns.difference([*found.asked, *PARTS, HEADING]):
        axis = _unit_of(records, name)
        if axis in values and units.get(axis) != DATE:
            records = _in_stated_units(records, name, axis, options)
    return records
