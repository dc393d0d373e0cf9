"""The Layout of a table: its columns of densities, and which way round a matrix lies.

Names decide. The values are looked at only to see whether the user must be asked.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...errors import InputError
from .columns import IF_CELLS, Columns
from .names import COUNTS, LOOSE, are_conditions, is_control, is_radius, plain
from .options import items
from .table import Table
from .units import axis_of, conversion
from .values import coordinate, is_number, label

UNLIKE = 2.0  # columns whose means differ by this factor are not taken for wells unasked
ROUNDING = 0.01  # how far, relatively, a rounded mean may lie from that of rounded values
UNNAMED = LOOSE + 1  # the rank of a column whose heading does not speak of density
FEW_POSITIONS = 12  # the least that the weak method can use
NO_POSITIONS = ". Data with no positions, such as growth curves, cannot be fitted"
OTHER = {"t": "x", "x": "t"}


@dataclass(frozen=True)
class Series:
    """A column of densities, and what its heading says of them."""

    column: int
    well: str = ""
    group: str = ""
    unit: str = ""
    at: Any = None  # in a matrix, the cell that gives its time or position


@dataclass(frozen=True)
class Layout:
    """Which column of a table is which.

    Attributes:
        keys: The columns of t, x, y and replicate, as far as there are any.
        series: The columns of densities. Single cells have none.
        spare: The columns that have no role.
        asked: The column that each name in --only, --pool, --compare or --within means.
        units: Those that the header states for t, x and y.
        across: The axis that runs across the top of a matrix.
    """

    keys: dict[str, int]
    series: list[Series]
    spare: list[int]
    asked: dict[str, int]
    units: dict[str, str]
    across: str = ""


def _are_counters(cells: Iterable[Any]) -> bool:
    """Whether the cells hold 1, 2, 3 and so on, as numbered wells do."""
    texts = set(map(label, cells))
    return texts == {str(n + 1) for n in range(len(texts))}


def _marks(columns: Columns, level: int) -> list[Any]:
    return [heading.marks[level] for heading in columns.headings if level in heading.marks]


def _axis_row(columns: Columns, is_timed: bool) -> int | None:
    """The row of the header that holds a matrix's other axis, if there is one."""
    if columns.keys.keys() >= OTHER.keys():
        return None
    rows = []
    for level in range(len(columns.table.header.rows)):
        cells = _marks(columns, level)
        roles = {h.meanings[level].role for h in columns.headings if level in h.meanings}
        are_wells = is_timed and "x" in columns.keys and _are_counters(cells)
        if len(cells) > 1 and roles <= OTHER.keys() and not are_wells:
            rows.append((all(map(is_number, cells)), level))
    return min(rows)[1] if rows else None


def _series(columns: Columns, k: int, across: int | None) -> Series:
    heading = columns.headings[k]
    well = heading.name.well
    group = heading.name.group
    unit = heading.name.unit
    if unit and any(is_control(name.unit) for name in columns.names):
        group, unit = unit, ""  # Density (control), Density (drug)
    at = None if across is None else heading.marks.get(across)
    for level, cell in heading.marks.items():
        if level == across:
            continue
        role = heading.meanings[level].role if level in heading.meanings else ""
        may_count = not role and not well and (at is not None or level == len(heading.texts) - 1)
        if role == "replicate" or (may_count and _are_counters(_marks(columns, level))):
            well = label(cell)
        else:
            group = f"{group} {label(cell)}".strip()
    return Series(k, well, group, unit, at)


def _asked(columns: Columns, asked: Any, across: int | None) -> list[Series]:
    """The columns that the user has named."""
    names = [asked] if isinstance(asked, str) and columns.named(asked) else items(asked)
    titles = [heading.title for heading in columns.headings]
    series = {}
    for name in names:
        found = columns.named(name)
        if not found:
            raise columns.absent("u", name)
        for k in [k for k in found if not columns.names[k].statistic] or found:
            series[k] = _series(columns, k, across)
        if len(found) == 1 and across is None:  # the user has said what this column is
            well = titles[k] if titles[k] and titles.count(titles[k]) == 1 else f"column {k + 1}"
            group = series[k].group if len(columns.headings[k].texts) > 1 else ""
            series[k] = replace(series[k], well=well if len(names) > 1 else "", group=group)
    return [one for one in series.values() if across is None or one.at is not None]


def _families(columns: Columns, across: int | None) -> dict[tuple[bool, int], list[int]]:
    """The columns that may hold densities, by whether they are means and by their names' rank."""
    families: dict[tuple[bool, int], list[int]] = {}
    for k in columns.free:
        name = columns.names[k]
        if k in columns.reserved or name.statistic == "spread":
            continue
        if across is not None:
            may_be = across in columns.headings[k].marks
        elif name.role == "u" and not name.group:
            may_be = True
        else:
            may_be = any(columns.headings[k].texts) and columns.table.is_numeric(k)
        if may_be and name.role in ("u", "", "condition"):
            rank = name.rank if name.role == "u" else UNNAMED
            families.setdefault((bool(name.statistic), rank), []).append(k)
    return families


def _is_flat(columns: Columns, k: int) -> bool:
    """Whether a column is the same all along each frame, as a seeding density is."""
    frames = [columns.keys[role] for role in ("t", "replicate") if role in columns.keys]
    distinct = columns.table.body[[*frames, k]].dropna().drop_duplicates()
    return not distinct.duplicated(frames).any() if frames else len(distinct) < 2


def _headed_as_wells(columns: Columns, unnamed: list[int]) -> list[int]:
    """Of the columns that do not speak of density, those that name wells or conditions."""
    names = columns.names
    wells = [k for k in unnamed if names[k].well or columns.headings[k].marks]
    groups = [names[k].group for k in unnamed if k not in wells]
    asked = {"condition", "heading"} & set(map(plain, columns.options.factors()))
    if any(map(is_control, groups)) or are_conditions(groups) or (asked and not wells):
        return unnamed
    if len(wells) > 1:
        return wells
    return [k for k in wells if len(names[k].well) > 3 and not names[k].group]  # Rep 1, but not A


def _u_columns(columns: Iterable[int]) -> str:
    return "--u-column " + ",".join(str(k + 1) for k in sorted(columns))


def _by_name(columns: Columns, across: int | None) -> list[int]:
    """The columns of density. One that is called just that wins; between any others, we ask."""
    families = _families(columns, across)
    if across is not None:
        return families[min(families)] if families else []
    candidates = sum(families.values(), [])
    if len(candidates) > 1:
        candidates = [k for k in candidates if columns.names[k].well or not _is_flat(columns, k)]
        families = {kind: ks for kind, ks in families.items() if set(ks) & set(candidates)}
    if wells := _headed_as_wells(columns, families.pop((False, UNNAMED), [])):
        families[False, UNNAMED] = wells
    wells = [k for k in wells if columns.names[k].well]
    if (True, 0) in families and not wells:  # the mean density comes before a mere count
        families.setdefault((False, 0), families[True, 0])
    kind = min(families, default=(False, UNNAMED))
    chosen = families.get(kind, [])
    if len(chosen) == 1 and len(wells) > 1:  # Density, beside Rep 1 and Rep 2
        more = f". If the others are wells: {_u_columns(wells)}"
        raise columns.rivals("u", chosen + wells, more)
    if len(chosen) < 2 and len(candidates) > 1 and kind != (False, 0):
        more = f". If all are wells: {_u_columns(candidates)}"
        if not chosen:
            more += ". If they are conditions: fit --compare condition"
        raise columns.rivals("u", candidates, more + IF_CELLS)
    return chosen


def _is_mean(table: Table, columns: Sequence[int]) -> bool:
    """Whether the last of these columns is the mean of the others."""
    if len(columns) < 3:
        return False
    values = np.ma.masked_invalid([table.glimpse(k) for k in columns])
    error = abs(values[-1] - values[:-1].mean(axis=0)).max()
    return bool(error < min(ROUNDING * abs(values).max(), values[:-1].std(axis=0).mean() / 2))


def _alike(table: Table, wells: Iterable[int | list[int]]) -> bool:
    """Whether these columns, or sets of columns, hold values of about one size."""
    values = (np.abs([table.glimpse(k) for k in np.ravel(well)]) for well in wells)
    sizes = [np.nanmean(well) for well in values if np.nansum(well) > 0]
    return not sizes or bool(max(sizes) <= UNLIKE * min(sizes))


def _numbered(columns: Columns, members: list[Series]) -> list[Series]:
    """Columns under one heading, as wells 1, 2, 3 and so on."""
    table = columns.table
    places = [one.column for one in members]
    is_repeated = not members[0].well and len({str(table.headings[k].texts) for k in places}) == 1
    vouched = columns.options.u_column or members[0].at is not None
    if is_repeated and (vouched or (_alike(table, places) and not _is_mean(table, places))):
        return [replace(one, well=str(n + 1)) for n, one in enumerate(members)]
    lists = f"{_u_columns(places[:-1])} or {_u_columns(places)}"
    raise columns.rivals("u", places, f". For several wells, list them, as in {lists}")


def _as_wells(columns: Columns, series: list[Series]) -> list[Series]:
    """The series with a different well for each that shares a group and a place on the axis."""
    table = columns.table
    together: dict[tuple[str, str], list[Series]] = {}
    for one in series:
        if table.headings[one.column].title or not table.is_empty(one.column):
            together.setdefault((one.group, label(one.at)), []).append(one)
    result = []
    copies: dict[str, list[int]] = {}  # the first under each heading of a matrix, the second, …
    for members in together.values():
        if len(members) > 1 and len({one.well for one in members} - {""}) < len(members):
            members = _numbered(columns, members)
            for one in members:
                if one.at is not None:
                    copies.setdefault(one.well, []).append(one.column)
        result += members
    if copies and not all(one.well for one in result):
        raise InputError(
            f"column {copies['2'][0] + 1} is headed like another, or has no heading. "
            "Correct its heading, or delete the column"
        )
    if not _alike(table, copies.values()):  # such as means and their standard deviations
        return [replace(one, well="", group=f"{one.group} {one.well}".strip()) for one in result]
    return result


def _check_none_lost(columns: Columns, chosen: list[int], is_matrix: bool) -> None:
    """No well or frame may be left out merely because its heading is not like the others'."""
    table = columns.table
    lost = []
    for k in columns.open():
        name = columns.names[k]
        if k in chosen or name.role not in ("", "u") or name.statistic or not table.is_numeric(k):
            continue
        is_like = _alike(table, [k, chosen[0]]) or _alike(table, [k, chosen[-1]])
        if is_like and not table.counts_rows(k):
            lost.append(k)
    if lost and is_matrix:
        raise InputError(
            f"{table.called(lost[0])} seems to be part of the matrix, but is not headed by a time "
            "or a position. Correct its heading, or leave it out with --ignore"
        )
    # As many again are the same wells in another form: smoothed, say.
    if lost and (len(chosen) == 1 or len(lost) % len(chosen)):
        raise InputError(
            f"{table.called(lost[0])} holds values like those of {table.called(chosen[0])}. If it "
            f"is a well too: {_u_columns(chosen + lost)}. If not: {_u_columns(chosen)}"
        )


def _check_comparable(columns: Columns, series: list[Series]) -> None:
    """Refuse densities in several units, and counts in rings."""
    units = sorted({one.unit for one in series} - {""})
    if any(conversion(unit, units[0]) != 1 for unit in units):
        raise InputError(
            f"the density columns have different units: {', '.join(units)}. "
            "Choose among them with --u-column"
        )
    keys = columns.keys
    is_radial = "x" in keys and is_radius(columns.headings[keys["x"]].title)
    name = columns.names[series[0].column]
    is_count = name.role == "u" and name.rank == COUNTS and not units
    if is_count and "y" not in keys and (is_radial or columns.options.geometry == "radial"):
        raise InputError(
            f"{columns.table.called(series[0].column)} holds counts at a radius, and a count in a "
            "ring is no density. Divide each by its ring's area; or, if they were all counted in "
            "equal areas, name them with --u-column"
        )


def _densities(columns: Columns, across: int | None) -> list[Series]:
    asked = columns.options.u_column
    if asked is None:
        series = [_series(columns, k, across) for k in _by_name(columns, across)]
    else:
        series = _asked(columns, asked, across)
    series = _as_wells(columns, series)
    if not series:
        raise columns.absent("u", more=IF_CELLS)
    wells = {one.well for one in series}
    if "replicate" in columns.keys and len(wells) > 1:
        raise InputError(
            f"there is a replicate column, {columns.table.called(columns.keys['replicate'])}, and "
            "several density columns as well. Choose one density with --u-column"
        )
    chosen = [one.column for one in series]
    if asked is None:
        _check_comparable(columns, series)
        if across is not None or any(wells):
            _check_none_lost(columns, chosen, across is not None)
    columns.take(chosen)
    return series


def _side(columns: Columns) -> int | None:
    """The column that holds one axis of a matrix, if any does."""
    for role in "xt":
        if role in columns.keys:
            return columns.keys.pop(role)
    unnamed = []
    for k in columns.open():
        if not (columns.names[k].role or columns.names[k].statistic or columns.table.is_empty(k)):
            unnamed.append(k)
    if len(unnamed) > 1:
        raise columns.rivals("x", unnamed)
    columns.take(unnamed)
    return unnamed[0] if unnamed else None


def _shown_by(cells: Iterable[object]) -> str:
    """The axis that cells such as 12h show themselves to be, if any."""
    axes = {found.axis for found in map(coordinate, cells) if found} - {""}
    return axes.pop() if len(axes) == 1 else ""


def _axis_down(columns: Columns, side: int | None, top: list[Any], top_role: str) -> str:
    """``"t"`` if each row of a matrix is a time, and ``"x"`` if each is a position."""
    table = columns.table
    options = columns.options
    down = [] if side is None else table.body[side].dropna().unique()
    rows = len(down) or table.blocks.value_counts().max()
    width = len(set(map(label, top)))
    axis = {"time": "t", "position": "x"}.get(options.rows or "")
    axis = axis or _shown_by(down) or OTHER.get(_shown_by(top) or top_role)
    axis = axis or next(filter(options.column, OTHER), "")
    if not axis and side is not None:
        # The corner may name the first column or the top row. The first is usual.
        corner = columns.names[side]
        said = corner.role if corner.role in OTHER else axis_of(corner.unit)
        positions, times = (rows, width) if said == "x" else (width, rows)
        axis = "" if positions < FEW_POSITIONS <= times else said
    problems = []
    if not axis:
        problems.append("Say what each row is with --rows time or --rows position")
    lacks_side = side is None and not (axis and options.listed(axis))
    lacks_top = table.header.lacks_top and not (axis and options.listed(OTHER[axis]))
    if lacks_side or lacks_top:
        problems.append("Use --times 0,12,... or --positions 25,75,... for each axis it lacks")
    if lacks_side and lacks_top:
        problems.append(
            "If it is a long table with no header, give its columns' numbers instead, as in "
            f"--t-column 1 --x-column 2 --u-column 3{IF_CELLS}"
        )
    if problems:
        doubt = f"the axes of the matrix, of {rows} rows and {width} columns, are in doubt"
        raise InputError(". ".join([doubt, *problems]))
    return axis


def layout(columns: Columns, is_timed: bool) -> Layout:
    """The role of every column, once the keys are known.

    Args:
        is_timed: Whether the name of the table's sheet, block or file holds a time.
    """
    keys = columns.keys
    has_cells = columns.options.bin_width is not None
    across = None if has_cells else _axis_row(columns, is_timed)
    if across is None:
        if "x" not in keys:
            raise columns.absent("x", more="" if has_cells else IF_CELLS + NO_POSITIONS)
        series = [] if has_cells else _densities(columns, None)
        units = {role: columns.names[k].unit for role, k in keys.items() if role in "txy"}
        return Layout(keys, series, columns.free, columns.asked, units)
    side = _side(columns)
    series = _densities(columns, across)
    meaning = columns.headings[series[0].column].meanings.get(across)
    down = _axis_down(columns, side, [one.at for one in series], meaning.role if meaning else "")
    top = OTHER[down]
    units = {down: "", top: meaning.unit if meaning else ""}
    if side is not None:
        keys[down] = side
        corner = columns.names[side]  # such as Time (h), which may turn out to name the top row
        units[top if top in (corner.role, axis_of(corner.unit)) else down] = corner.unit
    return Layout(keys, series, columns.free, columns.asked, units, top)
