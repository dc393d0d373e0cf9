"""From cells to a Header, which may have several rows, run down the side, or be absent."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np

from .files import Page, Rows
from .names import FRAME_NUMBERS, is_unit, matches, parse, plain
from .options import Options, items
from .values import MISSING, any_number, coordinate, is_coordinate, is_number, label

KEYS = ("t", "x", "y", "replicate", "condition")  # roles of the columns that say where a value is
GLANCE = 40  # cells of a row that show what kind of row it is
MORE_ROWS = 3  # of a header, on either side of the row that names the columns

Row = Sequence[Any]


class Score(IntEnum):
    """How surely a row is a header, by which of time, position and density it names."""

    NO_NAME = 0
    ONE_NAME = 1
    TWO_NAMES = 2
    BOTH_AXES = 3  # or a matrix's axis with units, beside a blank corner
    MATRIX = 4  # one axis is named, and the other runs across the top
    ALL_NAMES = 5


@dataclass(frozen=True)
class Header:
    """The header of one table.

    Attributes:
        page: The table's part of its page.
        rows: The header's rows, all of one length.
        end: How many of ``page.top`` come before the values.
        title: The cells of the line that stands over the header, if there is one.
        turned: Whether the page has been transposed.
        lacks_top: Whether it is a bare matrix, whose header only numbers its columns.
    """

    page: Page
    rows: Rows
    end: int
    score: Score = Score.NO_NAME
    title: Row = ()
    turned: bool = False
    lacks_top: bool = False


def filled(row: Row) -> list[Any]:
    """The cells that are not blank."""
    return list(filter(label, row))


def as_title(row: Row) -> str:
    """The text of a row that is a title: a single text, or a time such as ``Time (h): 12``."""
    cells = filled(row[:GLANCE])
    text = " ".join(map(label, cells))
    timed = re.fullmatch(r"(\D+?)[ :=]+(-?[\d.,]+(?:e[-+]?\d+)?)( \D+)?", text, re.IGNORECASE)
    if timed and (name := parse(timed[1])).role == "t" and name.rank < FRAME_NUMBERS:
        time = f"t = {any_number(timed[2]):.12g} {timed[3] or name.unit}"
        if coordinate(time):
            return label(time)
    return text if len(filled(row)) == 1 and not is_number(text) else ""


def _places(row: Row) -> list[int]:
    return [k for k, cell in enumerate(row) if label(cell)]


def _is_data(row: Row) -> bool:
    cells = row[:GLANCE]
    return any(map(is_number, cells)) and sum(map(is_coordinate, cells)) > 1


def _role(cell: Any, options: Options) -> str:
    """What a cell would be the heading of."""
    if is_number(cell):
        return ""
    text = label(cell)
    for role in ("t", "x", "y", "u", "replicate"):
        if any(matches([text], name) for name in items(options.column(role))):
            return role
    name = parse(text)
    return name.role or ("u" if name.well and not name.group else "")


def _score(row: Row, neighbours: Rows, options: Options) -> Score:
    if as_title(row):
        return Score.NO_NAME
    if _is_data(row):  # a word that a neighbouring row of numbers repeats is a value
        repeats = {pair for other in filter(_is_data, neighbours) for pair in enumerate(other)}
        row = [c for k, c in enumerate(row[:GLANCE]) if is_coordinate(c) or (k, c) not in repeats]
    roles = {_role(cell, options).replace("y", "x") for cell in row} & {"t", "x", "u"}
    across = list(filter(is_coordinate, row[:GLANCE]))
    if len(across) > 1 and "u" not in roles:
        if roles:
            return Score.MATRIX
        if not any(is_number(cell) and label(cell) != "0" for cell in across):
            return Score.BOTH_AXES
    if roles == {"u"} and any(map(is_number, row)):
        return Score.NO_NAME  # a row of data that starts with the name of its well
    if roles >= {"t", "x"}:
        return Score.ALL_NAMES if "u" in roles else Score.BOTH_AXES
    return Score(len(roles))


def _names_again(main: Row, keys: list[int], row: Row) -> bool:
    """Whether a row has another name for every column, as in TrackMate's tables."""
    if _places(main) != _places(row) or any(map(is_coordinate, row)):
        return False
    return sum(parse(label(row[k])).role == parse(label(main[k])).role for k in keys) > 1


def _continues(main: Row, keys: list[int], row: Row) -> bool:
    """Whether a row under the header's main row is more of it: units, wells or a matrix's axis."""
    names = list(map(label, main))
    numbers = [k for k, cell in enumerate(row) if is_number(cell)]
    if numbers and not any(names[k] in ("", names[k - 1]) for k in numbers[1:]):
        return False  # numbers are more of it only under a merged cell
    for k in keys or [0]:
        # A heading such as Time may span the axis of a matrix, but the first key is a column.
        spans = k in keys[1:] and names[k + 1 : k + 2] == [""] and row[k + 1]
        text = label(row[k])
        is_name = parse(text).role and not parse(text).well
        if not (spans or is_name or is_unit(text) or text.casefold() in MISSING):
            return False
    return bool(filled(row))


def _precedes(main: Row, keys: list[int], row: Row) -> bool:
    """Whether a row above the header's main row groups its columns, rather than being a title."""
    first = next((k for k in _places(main) if k not in keys), len(main))
    over = [k for k in _places(row) if k >= first and k not in keys]
    if not over or not first or (len(filled(row)) > 1 and as_title(row)):
        return False
    beside = [k for k in _places(row[:first]) if parse(label(row[k])).role not in KEYS]
    spans = over[0] == first and 1 < len({row[k] for k in over}) < len(main) - first
    return not beside or (beside == [0] and spans)


def _title_over(rows: Rows) -> Row:
    last = next(filter(filled, reversed(rows)), ())
    return filled(last) if as_title(last) else ()


def _has_row_names(rows: Rows, score: Score) -> bool:
    """Whether each row starts with its number, which has no heading, as R's write.table has it."""
    rows = list(filter(filled, rows))
    if len(rows) < 2 or not all(label(row[-1]) for row in rows):
        return False
    steps = np.diff([any_number(row[0]) for row in rows], prepend=0)
    return bool(np.all(steps >= 1 if score == Score.ALL_NAMES else steps == 1))


def _around(page: Page, rows: Rows, place: int, score: Score, options: Options) -> Header:
    """The header whose main row is at `place` among the page's top `rows`."""
    main = rows[place]
    keys = [k for k, cell in enumerate(main) if _role(cell, options) in KEYS]
    if not keys and not score:
        keys = [0]
    start = place
    for row in reversed(rows[:place][-MORE_ROWS:]):
        if not (page.header_rows or _names_again(main, keys, row) or _precedes(main, keys, row)):
            break
        start -= 1
    end = max(place + 1, page.header_rows)
    for row in rows[end : end + MORE_ROWS]:
        if not (_names_again(main, keys, row) or _continues(main, keys, row)):
            break
        end += 1
    width = max(page.widths[start:end], default=len(main))
    header = [row[:width] for row in rows[start:end]]
    if width == len(main) - 1 and _has_row_names(rows[end : end + GLANCE], score):
        header = [[None, *row] for row in header]
    title = _title_over(rows[:start]) or _title_over(rows[end : end + 1])
    return Header(page, header, end, score, title)


def _is_axis(cells: Row, evenly: bool = True) -> bool:
    """Whether numbers rise as an axis does, up to where a second block starts them again."""
    values = np.array(list(map(any_number, filled(cells))))
    again = np.flatnonzero(values[1:] == values[:1])
    steps = np.diff(values[: again[0] + 1] if again.size else values)
    return steps.size > 1 and steps.min() > 0 and (not evenly or np.ptp(steps) < steps.min() / 5)


def _unnamed(page: Page, rows: Rows, place: int, options: Options) -> Header:
    """For numbers that start at `place` with no names above: a matrix, with or without its axes."""
    row = list(rows[place])
    header: list[Any] = [None] * len(row)
    if options.t_column or options.x_column or options.bin_width:  # then it is no matrix
        return Header(page, [header], place)
    first = min(_places(other)[0] for other in rows[place : place + 5] if filled(other))
    top = row[first:]
    side = [other[first] for other in rows[place:]]
    both_rise = _is_axis(top[1:], evenly=False) and _is_axis(side[1:], evenly=False)
    if both_rise and (_is_axis(top[1:]) or _is_axis(side[1:])):  # the corner is a mere filler
        row[first] = None
    if not is_number(row[first]):
        return Header(page, [row], place + 1, Score.ONE_NAME)
    if _is_axis(top):
        return Header(page, [row], place + 1)
    for k in range(first + _is_axis(side), _places(row)[-1] + 1):
        header[k] = k + 1
    return Header(page, [header], place, lacks_top=True)


def _find(page: Page, options: Options) -> Header | None:
    """The header along the top of a page, or None if the page is empty."""
    rows = page.top
    data = list(map(_is_data, rows))
    merits = {}
    for k, row in enumerate(rows[: page.header_rows or None]):
        if not filled(row):
            continue
        score = _score(row, rows[:k][-1:] + rows[k + 1 : k + 2], options)
        if any(data) and not any(data[k + 1 : k + 2 + MORE_ROWS]):
            score = Score.NO_NAME
        merits[k] = (score, len(filled(row)) > 2)
        if score == Score.ALL_NAMES:
            break
    if not merits:
        return None
    place = max(merits, key=merits.__getitem__)
    score = merits[place][0]
    if score or page.header_rows or not any(data):
        return _around(page, rows, place, score, options)
    # No name is known. The header is the text above the first row that is as wide as the table.
    widths = np.array([len(filled(row)) for row in rows])
    place = int(np.argmax(data & (2 * widths > np.median(widths[data]))))
    for above in reversed(range(place)[-MORE_ROWS:]):
        if widths[above] >= widths[place] - 1 > 0:
            return _around(page, rows, above, score, options)
    return replace(_unnamed(page, rows, place, options), title=_title_over(rows[:place]))


def _turned(page: Page, options: Options) -> Page | None:
    """The page transposed, if its headings run down its first column."""
    rows = [row for row in page.top if sum(map(is_number, row[:GLANCE])) > 2]
    if not rows or page.header_rows:
        return None
    first = min(_places(row)[0] for row in rows)
    side = [row[first] for row in rows]
    roles = {_role(cell, options) for cell in side}
    if any(map(is_number, side)) or "x" not in roles:
        return None
    if "u" not in roles and sum(map(is_coordinate, side)) < 2:
        return None
    cells = page.below(0).astype(object).reset_index(drop=True)
    cells[cells.count(axis=1) <= 2] = None  # a title or a note is no column
    return page.having(cells.T.set_axis(cells.columns + 1), [])


def _cut(page: Page, columns: Sequence[int]) -> Page:
    header = [[row[k] for k in columns] for row in page.top[: page.header_rows]]
    return page.having(page.below(page.header_rows)[columns], header)


def _lines(header: Header) -> list[Header]:
    """A table for each line of ImageJ's Multi Plot, if that is what the header shows.

    Its first line is X and Y, or a distance and a value. Then come Y1, Y2, … or X1, Y1, X2, Y2, …
    """
    names = list(map(label, header.rows[-1]))
    places = _places(names)
    later = "".join(names[k] for k in places[2:])
    if not re.fullmatch(r"((X\d+)?Y\d+)+", later):
        return []
    first = re.sub(r"^X\d+$", "X", names[places[0]])
    lines: list[Header] = []
    axis = places[0]
    for k in places[1:]:
        if re.fullmatch(r"X\d+", names[k]):
            axis = k
        else:
            page = _cut(header.page, [axis, k])
            title = [f"line {len(lines) + 1}"]
            lines.append(replace(header, page=page, rows=[[first, "Value"]], title=title))
    return lines if parse(first).role == "x" else []


def _panels(page: Page, options: Options) -> list[Page]:
    """A page for each table, if a row names the same axes again and again."""
    for row in page.top:
        places = [k for k, cell in enumerate(row) if _role(cell, options) in ("t", "x")]
        names = [plain(label(row[k])) for k in places]
        copies = names.count(names[0]) if names else 0
        period = len(names) // max(copies, 1)
        if copies > 1 and names == names[:period] * copies:
            lead = places[0] - _places(row)[0]  # columns before the axes, as that of the wells
            edges = [0, *(k - lead for k in places[period::period]), len(row)]
            if np.diff(edges).min() > period:
                return [_cut(page, range(*edges[k : k + 2])) for k in range(copies)]
    return []


def find_headers(page: Page, options: Options) -> list[Header]:
    """The header of each table that stands on a page, from left to right."""
    turned = _turned(page, options)
    panels = _panels(turned or page, options) or [turned or page]
    headers = [header for panel in panels if (header := _find(panel, options))]
    if turned:
        title = _title_over(page.top[:1])
        return [replace(header, turned=True, title=title) for header in headers]
    if len(headers) == 1 and options.bin_width is None:
        return _lines(headers[0]) or headers
    return headers
