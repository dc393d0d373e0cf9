"""From a Table and its Layout to Records."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....data.ensemble import listed
from ....errors import InputError
from ..coordinates import CLOCK, DATE, HOUR, coordinates, is_minutes_and_seconds
from ..limits import check_table_size
from ..names import is_radius, only_numbered, plain
from ..numerals import decimal_mark, label
from ..options import Options, flag, numerals
from ..units import axis_of, conversion
from .layout import Layout
from .matrix import side_axis
from .records import CONDITION, HEADING, PARTS, Records
from .table import GLIMPSE, Table
from .unit_columns import with_stated_units

MAX_LEVELS = 400  # more values than this in a column's first rows are measurements; a plate has 384


def _blank(values: NDArray) -> NDArray:
    return values == "" if values.dtype == object else np.isnan(values)


def _carried_down(values: NDArray) -> NDArray:
    """A column that states each value once, at the top of its block, with its blanks filled."""
    empty = _blank(values)
    stated = np.flatnonzero(~empty)
    if empty[0] or 2 * stated.size > empty.size or np.any(np.diff(stated) == 1):
        return values
    return values[stated][np.cumsum(~empty) - 1]


def _key(table: Table, column: int, values: NDArray, measured: NDArray) -> NDArray:
    """The `values` of a column that says where each density is, which must not be missing."""
    values = _carried_down(values)
    if (empty := _blank(values) & measured).any():
        raise InputError(f"{table.place(column, empty)}: the value is missing")
    return values


def _axis(
    table: Table,
    found: Layout,
    column: int,
    axis: str,
    unit: str,
    options: Options,
    measured: NDArray,
) -> tuple[NDArray, str]:
    in_minutes = is_minutes_and_seconds(unit) and not options.has_axis(axis)
    values, unit = table.values(column, axis, unit, options.date_order)
    values = _key(table, column, values, measured)
    if in_minutes:
        _check_minutes(table, column, values)
    if unit != CLOCK or np.nanmax(values) >= 24:
        return values, unit
    for k, heading in enumerate(found.headings):  # a time of day, with its date or day beside it
        if k != column and plain(heading.texts[-1]) in ("date", "day"):
            days, kind = table.values(k, "t", "", options.date_order)
            days = _key(table, k, days, measured)
            return (days + HOUR * values, DATE) if kind == DATE else (24 * days + values, CLOCK)
    order = pd.unique(values[measured])
    if order.size > 2 and order[-1] < order[0] and np.count_nonzero(np.diff(order) < 0) == 1:
        raise InputError(
            f"the times of day under {table.called(column)} seem to pass midnight. "
            "Add a column named Date, or give the time since the start"
        )
    return values, unit


def _check_minutes(table: Table, column: int, minutes: NDArray) -> None:
    """A spreadsheet stores a typed 10:00 as ten hours, whatever the heading says."""
    levels = np.unique(minutes[np.isfinite(minutes)].round(6))
    typed = any(label(cell).count(":") > 1 for cell in table.body[column].unique())
    if typed and levels[-1] >= 60 and np.all(levels % 1 == 0):
        raise InputError(
            f"{table.called(column)} holds hours and minutes, which may have been typed as minutes "
            f"and seconds. Give the times in minutes: {flag('times', *numerals(levels))} as they "
            f"are stored, or {flag('times', *numerals(levels / 60))}"
        )


def _factor_columns(table: Table, found: Layout) -> dict[str, int]:
    """The columns that may sort the rows into groups, each under a name that no other has."""
    names: dict[str, int] = {}
    for k in sorted(found.spare):
        if table.body[k].notna().any() and table.body[k].iloc[:GLIMPSE].nunique() <= MAX_LEVELS:
            texts = found.headings[k].texts
            name = texts[0] if len(texts) > 2 and texts[0] else table.titles[k]
            if not name or name in (*PARTS, HEADING, *names):
                name = f"{name} (column {k + 1})" if name else f"column {k + 1}"
            names[name] = k
    return names


def _heading_factors(found: Layout, options: Options, taken: bool) -> dict[str, list[str]]:
    """What each density's heading says besides its well. CONDITION may be `taken` by a column."""
    groups = [one.group for one in found.series]
    wells = [one.well for one in found.series]
    if len(set(groups)) > 1:
        return {HEADING if taken else CONDITION: [group or "unnamed" for group in groups]}
    if options.u_column is not None:
        return {}
    if len(set(wells)) > 1 and not only_numbered(list(dict.fromkeys(wells))):
        return {HEADING: wells}
    return {HEADING: groups} if any(groups) else {}


def _notes(table: Table, found: Layout, keys: dict[str, int], used: set[int]) -> tuple[str, ...]:
    roles = {"t": "time", "x": "position", "y": "position", "replicate": "well"}
    parts = [f"{roles[role]} from {table.called(k)}" for role, k in keys.items()]
    if found.series and found.series[0].at is not None:
        other = "time" if "x" in keys else "position"
        parts.append(f"density from a matrix with a column for each {other}")
    elif found.series:
        columns = listed([table.called(one.column) for one in found.series])
        parts.append(f"density from {columns}" + (", a well each" if len(found.series) > 1 else ""))
    unused = [k for k in range(len(table.titles)) if k not in used and table.body[k].notna().any()]
    notes = [f"Took {'; '.join(parts)}."]
    if unused:
        notes.append(f"Left out {', '.join(map(table.called, unused[:30]))}.")
    return tuple(notes)


def _top_axis(
    table: Table, found: Layout, axis: str, unit: str, options: Options
) -> tuple[NDArray, str]:
    cells = [one.at for one in found.series]
    decimal = options.decimal or decimal_mark(cells) or table.decimal or "."
    values, unit = coordinates(cells, axis, unit, decimal, options.date_order)
    if None in values:
        what = "time" if axis == "t" else "position"
        raise InputError(f"the heading {label(cells[values.index(None)])!r} is not a {what}")
    return np.array(values, dtype=float), unit


def melt(table: Table, found: Layout, options: Options) -> Records:
    keys, series = dict(found.keys), found.series
    columns = [one.column for one in series]
    check_table_size(len(series) * len(table.body))
    numeric = [k for role, k in keys.items() if role != "replicate"] + columns
    table = table.with_decimal(numeric + ([] if found.side is None else [found.side]))
    densities = [table.values(k) for k in columns] or [table.values(keys["x"], "x")]
    u = np.array([values for values, _ in densities])
    measured = ~np.isnan(u).all(axis=0)
    if not measured.any():
        raise InputError(f"there are no values under {table.called((columns or [keys['x']])[0])}")

    units = {role: found.headings[k].name.unit for role, k in keys.items() if role in "txy"}
    across: dict[str, NDArray] = {}
    along: dict[str, NDArray] = {"row": table.body.index.to_numpy()}
    if series and series[0].at is not None:
        side = side_axis(table, found, options)
        top = "x" if side == "t" else "t"
        corner = "" if found.side is None else found.headings[found.side].name.unit
        # Under --rows, a corner such as Time (h) may turn out to name the top row.
        misplaced = found.side is not None and found.headings[found.side].name.role == top
        units[side] = "" if misplaced or axis_of(corner) == top else corner
        unit = corner if misplaced else found.top[1]
        across[top], units[top] = _top_axis(table, found, top, unit, options)
        if found.side is None:
            along[side] = pd.Series(table.blocks).groupby(table.blocks).cumcount().to_numpy(float)
        else:
            keys[side] = found.side
    for role, k in keys.items():
        if role == "replicate":
            along["well"] = _key(table, k, table.labels(k), measured)
        else:
            axis, unit = "t" if role == "t" else "x", units.get(role, "")
            along[role], units[role] = _axis(table, found, k, axis, unit, options, measured)
    placed = ~np.any([_blank(column) for column in along.values()], axis=0)

    used = {*keys.values(), *columns}
    if "y" in along:
        along["y"] = along["y"] * (conversion(units.pop("y"), units["x"]) or 1)
    named = _factor_columns(table, found)
    factors = {"block": table.blocks}
    factors |= {name: _carried_down(table.labels(k)) for name, k in named.items()}
    count, size = len(u), np.count_nonzero(placed)
    values = {name: np.tile(column[placed], count) for name, column in along.items()}
    values |= {name: np.repeat(column, size) for name, column in across.items()}
    factors = {name: np.tile(column[placed], count) for name, column in factors.items()}
    if "well" not in values:
        values["well"] = np.repeat(np.array([one.well for one in series] or [""], object), size)
    if series:
        values["u"] = u[:, placed].ravel()
        name = found.headings[columns[0]].name
        units["u"] = ("" if name.unit == series[0].group else name.unit) or densities[0][1]
        for factor, labels in _heading_factors(found, options, CONDITION in factors).items():
            factors[factor] = np.repeat(np.array(labels, object), size)
    titles = {
        "well" if role == "replicate" else role: table.titles[k] or f"column {k + 1}"
        for role, k in keys.items()
    }
    if series:
        titles["u"] = table.titles[columns[0]]
    if "replicate" in keys:
        named[""] = keys["replicate"]
    records = Records(
        _frame(values),
        _frame(factors),
        {role: unit for role, unit in units.items() if unit},
        options.geometry or ("radial" if is_radius(titles.get("x", "")) else "planar"),
        notes=(*_notes(table, found, keys, used), *table.notes),
        titles=titles,
        aliases={
            name: (table.titles[k], *found.headings[k].texts, str(k + 1))
            for name, k in named.items()
        },
    )
    return with_stated_units(records, table.titles, options)


def _frame(columns: dict[str, NDArray]) -> pd.DataFrame:
    # With the type stated, pandas does not inspect every label.
    return pd.DataFrame(
        {name: pd.Series(v, dtype=v.dtype, copy=False) for name, v in columns.items()}, copy=False
    )
