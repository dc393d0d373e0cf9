"""Which columns of a Table say where a value is: its time, its position and its well."""

import itertools
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...errors import InputError
from .names import LOOSE, is_radius, matches, plain, split_unit
from .options import Options, flag, items
from .table import GLIMPSE, Table
from .units import axis_of

ROLES = {"t": "time", "x": "position", "y": "position", "u": "density", "replicate": "well"}
IF_CELLS = ". If each row is one cell, count the cells in bins with --bin-width W"
FEW_PLACES = 12  # with no more values than this, row and col are a well's place on its plate
SHOWN = 30  # columns that a message names
# 3, column 3 or Area (column 3), as messages call a column that has no name of its own
_NUMBERED = re.compile(r"(?:column )?(\d{1,9})|.* \(column (\d{1,9})\)")


class Columns:
    """A table's columns, while they are given their roles one after another.

    Attributes:
        keys: The columns of t, x, y and replicate, as far as there are any.
        free: The columns that have no role yet.
        asked: The column that each name in --only, --pool, --compare or --within means.
        reserved: The columns that a flag names, and whose role is therefore not guessed.
    """

    def __init__(self, table: Table, options: Options) -> None:
        self.table = table
        self.options = options
        self.headings = table.headings
        self.names = [heading.name for heading in table.headings]
        self.keys: dict[str, int] = {}
        self.free = list(range(len(self.names)))
        for name in items(options.ignore):
            self.take(self.named(name))
        self.asked = {name: k for name in options.factors() for k in self.named(name)}
        self.reserved = set(self.asked.values()).union(*map(self.named, items(options.u_column)))

    def take(self, columns: Sequence[int]) -> None:
        self.free = [k for k in self.free if k not in columns]

    def open(self) -> list[int]:
        """The free columns whose role may be guessed, and which are no part of a matrix."""
        return [k for k in self.free if k not in self.reserved and not self.headings[k].marks]

    def varies(self, column: int) -> bool:
        cells = self.table.body[column]
        return cells.head(GLIMPSE).nunique() > 1 or cells.nunique() > 1

    def named(self, name: str) -> list[int]:
        """The free columns that a user's name means. A number counts the columns from 1."""
        headings = self.headings
        scores = {k: matches([headings[k].title, *headings[k].texts], name) for k in self.free}
        if best := max(scores.values(), default=0):
            return [k for k in scores if scores[k] == best]
        numbered = _NUMBERED.fullmatch(name.strip())
        return [k for k in scores if numbered and k + 1 == int(numbered[1] or numbered[2])]

    def absent(self, role: str, name: object = None, more: str = "") -> InputError:
        """The error for a role that no column has."""
        wanted = f"named {name!r}" if name else f"for {ROLES[role]} ({role})"
        shown = [k for k, h in enumerate(self.headings) if h.title or not self.table.is_empty(k)]
        listed = ", ".join(map(self.table.called, shown[:SHOWN]))
        return InputError(f"no column {wanted} among {listed}. Name it with --{role}-column{more}")

    def rivals(self, role: str, columns: Sequence[int], more: str = "") -> InputError:
        """The error for a role that several columns could have."""
        names = " or ".join(map(self.table.called, columns[:SHOWN]))
        return InputError(
            f"the {ROLES[role]} could be {names}. Choose one by its name or its number, as with "
            f"--{role}-column {columns[0] + 1}{more}"
        )


def _measured(columns: Columns, role: str, k: int) -> int:
    """Column `k`, or if that merely counts frames or places, the column that measures them."""
    table = columns.table
    counter = pd.Series(table.glimpse(k)).dropna()
    levels = np.unique(counter)
    if axis_of(columns.names[k].unit) or levels.size < 2 or np.any(np.diff(levels) != 1):
        return k
    for other in columns.open():
        name = columns.names[other]
        if other != k and role in (name.role, axis_of(name.unit)):
            counts = counter.groupby(table.body[other].head(GLIMPSE).to_numpy()[counter.index])
            # Wells imaged in turn have several times for each count, but only under a sure name.
            if counts.nunique().max() == 1 and (name.rank < LOOSE or len(counts) == levels.size):
                return other
        elif not name.role and levels.size < len(counter):
            values = pd.Series(table.glimpse(other)).groupby(counter)
            steps = np.diff(values.first())
            if values.nunique().max() == 1 and steps.min() > 0 and np.any(steps != 1):
                raise columns.rivals(role, [k, other])
    return k


def _by_name(columns: Columns, role: str) -> list[int]:
    """The columns that have the best name for a role. A constant is no time or position."""
    table = columns.table
    found = [k for k in columns.free if columns.names[k].role == role and not table.is_empty(k)]
    found = [k for k in found if columns.names[k].statistic != "spread"]
    found = [k for k in found if not columns.headings[k].marks]
    if role != "replicate":
        found = [k for k in found if k not in columns.reserved]
        varied = list(filter(columns.varies, found))
        found = varied or found[: role == "t"]  # but a file of a single frame has one time
    if role == "x" and "t" in columns.keys:  # R heads its row numbers X. Positions start again
        times = table.body[columns.keys["t"]].head(GLIMPSE)
        if 1 < times.nunique() < times.count():
            found = [k for k in found if not table.counts_rows(k)]
    best = min((columns.names[k].rank for k in found), default=0)
    return [k for k in found if columns.names[k].rank == best]


def _are_partners(first: str, second: str) -> bool:
    """True of X and Y, of XM and YM, and of 'cell col' and 'cell row'."""
    first = plain(split_unit(first)[0])
    for found in re.finditer("x|col(?:umn)?", first):
        other = "y" if found[0] == "x" else "row"
        if first[: found.start()] + other + first[found.end() :] == plain(split_unit(second)[0]):
            return True
    return False


def _pairs(columns: Columns) -> list[tuple[int, int]]:
    """The columns that may be the x and y of points in a plane, with the likeliest first."""
    table = columns.table
    headings = columns.headings

    def is_spread(k: int) -> bool:
        least = 1 if columns.names[k].role == "y" else FEW_PLACES
        return table.is_numeric(k) and table.body[k].nunique() > least

    if not any(heading.title for heading in headings):
        varied = [k for k in columns.open() if is_spread(k) and not table.counts_rows(k)]
        return [(varied[0], varied[1])] if len(varied) == 2 else []
    ys = [k for k in columns.open() if re.search("y|row", headings[k].title, re.IGNORECASE)]
    pairs = []
    for x, y in itertools.product(columns.open(), ys):
        are_partners = any(map(_are_partners, headings[x].texts, headings[y].texts))
        if are_partners and is_spread(y) and columns.varies(x):
            name = columns.names[x]
            pairs.append((name.rank if name.role == "x" else LOOSE + 1, x, y))
    return [pair[1:] for pair in sorted(pairs)]


def _refuse_a_plane(columns: Columns, x: int, y: int) -> None:
    title = columns.headings[y].title
    raise InputError(
        f"the rows have two coordinates, {columns.table.called(x)} and {title!r}{IF_CELLS}. If "
        f"they are a film, average it with {flag('y-column', title)} or over rings with --geometry "
        "radial. If the second is no coordinate, name it with --u-column or --ignore"
    )


def _guess(columns: Columns, role: str, pairs: list[tuple[int, int]]) -> list[int]:
    """The columns that may have a role which no flag has given. `pairs` are those of a plane."""
    if role in "xy" and pairs:
        partner = columns.keys.get("y" if role == "x" else "x")
        if partner is None:
            return [pairs[0][0]]
        return [sum(pair) - partner for pair in pairs if partner in pair][:1]
    found = _by_name(columns, role)
    if role == "replicate":
        return found
    if role == "y":  # single cells may have one, beside a position of another name
        is_radial = is_radius(columns.headings[columns.keys.get("x", 0)].title)
        has_y = columns.options.bin_width and not is_radial
        return [k for k in found if has_y and columns.names[k].rank < LOOSE]
    if role == "x" and not found:
        found = _by_name(columns, "y")
    return [_measured(columns, role, k) for k in found]


def with_keys(table: Table, options: Options) -> Columns:
    """The table's columns with their `keys`: from the user's flags, or else from common names."""
    columns = Columns(table, options)
    pairs = _pairs(columns)
    if pairs and not (options.bin_width or options.y_column or options.geometry == "radial"):
        if columns.headings[pairs[0][1]].title:
            _refuse_a_plane(columns, *pairs[0])
        pairs = []
    for role in sorted(("t", "x", "y", "replicate"), key=lambda role: options.column(role) is None):
        name = options.column(role)
        found = _guess(columns, role, pairs) if name is None else columns.named(name)
        if name is not None and not found:
            raise columns.absent(role, name)
        for k in found[1:]:
            if not np.array_equal(table.labels(found[0]), table.labels(k)):  # a copy is no rival
                raise columns.rivals(role, found)
        if found:
            columns.keys[role] = found[0]
            columns.take(found)
    first = min(columns.keys.values(), default=0)
    for k in columns.open():  # the rows' numbers, from R or pandas
        if k < first and not columns.names[k].role and table.counts_rows(k):
            columns.take([k])
    return columns
