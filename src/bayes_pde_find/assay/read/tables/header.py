"""Finding a Page's header, which may have several rows, run down the side, or be absent."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np

from ....errors import InputError
from ..coordinates import coordinate
from ..limits import HEADER_WITHIN
from ..names import is_unit, parse, plain, split_unit
from ..numerals import MISSING, is_number, label, number
from ..options import Options, items
from .pages import Page, Rows

KEYS = ("t", "x", "y", "replicate", "condition")  # roles of the columns that say where a value is
GLANCE = 40  # cells of a row that show what kind of row it is
MORE_ROWS = 3  # of a header, on either side of the row that names the columns


class Score(IntEnum):
    """How surely a row is a header, by which of time, position and density it names."""

    NO_NAME = 0
    ONE_NAME = 1
    TWO_NAMES = 2  # or a matrix's axis with units, beside a blank corner
    MATRIX = 3  # one axis is named, and the other runs across the top
    ALL_NAMES = 4


@dataclass(frozen=True)
class Header:
    """The `rows` of a header, all of one length. The values start at ``page.rows[end]``."""

    page: Page
    rows: Rows
    end: int
    score: Score = Score.NO_NAME
    title: str = ""
    turned: bool = False  # the page has been transposed
    counted: tuple[str, ...] = ()  # a bare matrix's axes that are only counted: "top", "side"


class Match(IntEnum):
    """How well a user's name fits a heading."""

    NONE = 0
    WITHOUT_UNIT = 1
    SAME_LETTERS = 2
    AS_TYPED = 3


def matches(heading: str, name: str) -> Match:
    if heading and heading in (label(name), name.strip()):
        return Match.AS_TYPED
    if not plain(name):
        return Match.NONE
    if plain(heading) == plain(name):
        return Match.SAME_LETTERS
    return Match.WITHOUT_UNIT if plain(split_unit(heading)[0]) == plain(name) else Match.NONE


def is_coordinate(cell: object) -> bool:
    return is_number(cell) or any(
        (found := coordinate(cell, mark, day_first)) is not None and not np.isnan(found.value)
        for mark, day_first in ((".", True), (",", False))
    )


def _roles(row: Sequence[Any], options: Options) -> list[str]:
    """What each cell would be the heading of."""
    asked = {
        role: [name, *items(name)] if isinstance(name, str) else items(name)
        for role in ("t", "x", "y", "u", "replicate")
        if (name := options.column(role)) is not None
    }

    def role(cell: Any) -> str:
        if not (text := label(cell)) or is_number(cell):
            return ""
        for found, names in asked.items():
            if any(matches(text, name) for name in names):
                return found
        name = parse(text)
        return name.role or ("u" if name.well and not name.group else "")

    return [role(cell) for cell in row]


def _score(rows: Rows, place: int, options: Options) -> Score:
    row = rows[place]
    if _is_data(row):  # a word that the next or the last row of numbers repeats is a value
        beside = [other for other in rows[max(place - 1, 0) : place + 2] if other is not row]
        repeats = {(k, cell) for other in filter(_is_data, beside) for k, cell in enumerate(other)}
        row = [c if is_coordinate(c) or (k, c) not in repeats else "" for k, c in enumerate(row)]
    roles = {"x" if role == "y" else role for role in _roles(row, options)} & {"t", "x", "u"}
    across = [cell for cell in row[:GLANCE] if is_coordinate(cell)]
    if len(across) > 1 and "u" not in roles:
        if roles:
            return Score.MATRIX
        if not any(is_number(cell) and label(cell) != "0" for cell in across):
            return Score.TWO_NAMES
    if roles == {"u"} and any(map(is_number, row)):
        return Score.NO_NAME  # a row of data that starts with the name of its well
    return (Score.NO_NAME, Score.ONE_NAME, Score.TWO_NAMES, Score.ALL_NAMES)[len(roles)]


def _filled(row: Sequence[Any]) -> list[int]:
    return [k for k, cell in enumerate(row) if label(cell)]


def _is_data(row: Sequence[Any]) -> bool:
    cells = row[:GLANCE]
    return any(map(is_number, cells)) and sum(map(is_coordinate, cells)) > 1


def _cell(row: Sequence[Any], k: int) -> Any:
    return row[k] if k < len(row) else None


def _names_again(header: Sequence[Any], keys: list[int], row: Sequence[Any]) -> bool:
    """Whether a row has another name for every column, as in TrackMate's tables."""
    if _filled(header) != _filled(row) or any(map(is_coordinate, row)):
        return False
    return sum(parse(label(row[k])).role == parse(label(header[k])).role for k in keys) > 1


def _continues(header: Sequence[Any], keys: list[int], row: Sequence[Any]) -> bool:
    """Whether a row under the header is more of it: names, units, wells or a matrix's axis."""
    if _names_again(header, keys, row):
        return True
    numbers = [k for k, cell in enumerate(row) if is_number(cell)]
    spanned = any(label(_cell(header, k)) in ("", label(_cell(header, k - 1))) for k in numbers[1:])
    if numbers and not spanned:
        return False
    # A heading such as Time may span the axis of a matrix, but the first key is always a column.
    keys = keys[:1] + [k for k in keys[1:] if label(_cell(header, k + 1)) or not _cell(row, k + 1)]
    texts = [label(_cell(row, k)) for k in keys]
    return bool(_filled(row)) and all(
        text.casefold() in MISSING or is_unit(text) or (parse(text).role and not parse(text).well)
        for text in texts
    )


def _precedes(header: Sequence[Any], keys: list[int], row: Sequence[Any]) -> bool:
    """Whether a row above the header groups its columns, rather than being a title."""
    if _names_again(header, keys, row):
        return True
    first = next((k for k in _filled(header) if k not in keys), len(header))
    over = [k for k in _filled(row) if k >= first and k not in keys]
    if not over or not first:
        return False
    beside = [k for k in _filled(row) if k < first and parse(label(row[k])).role not in KEYS]
    spans = over[0] == first and 1 < len({label(row[k]) for k in over}) < len(header) - first
    return not beside or (beside == [0] and spans)


def _title(above: Rows) -> str:
    """The last of these rows that holds anything, if it is a single cell."""
    texts = [[label(row[k]) for k in _filled(row)] for row in above if _filled(row)]
    return texts[-1][0] if texts and len(texts[-1]) == 1 else ""


def _has_row_names(rows: Rows, width: int, score: Score) -> bool:
    """Whether each row starts with its number, which has no heading, as R's write.table has it."""
    if len(rows) < 2 or any(len(row) != width + 1 or not label(row[-1]) for row in rows if row):
        return False
    steps = np.diff(np.array([0, *(number(row[0], ".") for row in rows if row)], dtype=float))
    return bool(np.all(steps >= 1 if score == Score.ALL_NAMES else steps == 1))


def _around(page: Page, place: int, score: Score, options: Options) -> Header:
    """The header whose main row is at `place`."""
    rows, main = page.rows, page.rows[place]
    keys = [k for k, role in enumerate(_roles(main, options)) if role in KEYS]
    if not keys and not score:
        keys = [0]
    start, end = place, place + 1
    while start > max(place - MORE_ROWS, 0) and _precedes(main, keys, rows[start - 1]):
        start -= 1
    while end < min(place + 1 + MORE_ROWS, len(rows)) and _continues(main, keys or [0], rows[end]):
        end += 1
    if page.header_rows and place < page.header_rows:
        start, end = 0, max(end, page.header_rows)
    width = max(map(len, rows[start:end]))
    block = [[_cell(row, k) for k in range(width)] for row in rows[start:end]]
    if _has_row_names(rows[end : end + GLANCE], width, score):
        block = [[None, *row] for row in block]
    return Header(page, block, end, score, _title(rows[:start]))


def _turned(page: Page, options: Options) -> Page | None:
    """The page transposed, if its headings run down its first column."""
    top = [row for row in page.rows[:HEADER_WITHIN] if sum(map(is_number, row[:GLANCE])) > 2]
    if not top or page.header_rows:
        return None
    first = min(_filled(row)[0] for row in top)
    side = [row[first] for row in top]
    roles = set(_roles(side, options))
    if any(map(is_number, side)) or "x" not in roles:
        return None
    if "u" not in roles and sum(map(is_coordinate, side)) < 2:
        return None
    if page.rest is not None:
        raise InputError("a text file this large must have its headings along the top")
    # A title or a note is no column.
    columns = itertools.zip_longest(*(row if len(_filled(row)) > 2 else [] for row in page.rows))
    return replace(page, rows=[list(column) for column in columns])


def _is_axis(cells: Sequence[Any], evenly: bool) -> bool:
    """Whether numbers rise as an axis does, up to where a second block starts them again."""
    for mark in ".,":
        values = np.array([number(cell, mark) for cell in cells if label(cell)], dtype=float)
        again = np.flatnonzero(values[1:] == values[:1])
        steps = np.diff(values[: again[0] + 1] if again.size else values)
        if steps.size > 1 and steps.min() > 0 and (not evenly or np.ptp(steps) < steps.min() / 5):
            return True
    return False


def _unnamed(page: Page, place: int, options: Options) -> Header:
    """For numbers that start at `place` with no names above: a matrix, with or without its axes."""
    rows = page.rows[place:]
    width, first = (
        _filled(rows[0])[-1] + 1,
        min(_filled(row)[0] for row in rows[:5] if _filled(row)),
    )
    if options.t_column or options.x_column or options.bin_width:  # then it is no matrix
        return Header(page, [[None] * width], place)
    top, side = rows[0][first:], [_cell(row, first) for row in rows]
    both = _is_axis(top[1:], False) and _is_axis(side[1:], False)
    if not is_number(top[0]) or (both and (_is_axis(top[1:], True) or _is_axis(side[1:], True))):
        corner = None if is_number(top[0]) else top[0]
        return Header(page, [[*rows[0][:first], corner, *top[1:]]], place + 1, Score.ONE_NAME)
    has_top, has_side = _is_axis(top, True), _is_axis(side, True)
    counted = tuple(name for name, has in (("top", has_top), ("side", has_side)) if not has)
    if has_top:
        return Header(page, [rows[0]], place + 1, counted=counted)
    start = first + has_side
    return Header(
        page, [[None] * start + list(range(start + 1, width + 1))], place, counted=counted
    )


def find_header(page: Page, options: Options) -> Header | None:
    """The header of a page, or None if the page is empty."""
    if turned := _turned(page, options):
        found = _find(turned, options)
        return found and replace(found, turned=True, title=_title(page.rows[:1]))
    return _find(page, options)


def _find(page: Page, options: Options) -> Header | None:
    rows = page.rows[: page.header_rows or HEADER_WITHIN]
    filled = [k for k, row in enumerate(rows) if _filled(row)]
    if not filled:
        return None
    data = [_is_data(row) for row in page.rows[: len(rows) + MORE_ROWS + 2]]
    merits = {}
    for k in filled:
        score = _score(page.rows, k, options) if len(_filled(rows[k])) > 1 else Score.NO_NAME
        followed = any(data[k + 1 : k + 2 + MORE_ROWS])
        merits[k] = (score if followed else min(score, Score.ONE_NAME), len(_filled(rows[k])) > 2)
        if score == Score.ALL_NAMES and followed:
            break
    place = max(merits, key=lambda k: merits[k])
    if score := merits[place][0]:
        return _around(page, place, _score(page.rows, place, options), options)
    # No name is known. The header is the text just above the first row as wide as the table.
    widths = [len(_filled(row)) for row, is_data in zip(page.rows, data, strict=False) if is_data]
    if not widths:
        return _around(page, place, score, options)
    least = np.median(widths) / 2
    place = next(k for k, row in enumerate(page.rows) if data[k] and len(_filled(row)) > least)
    if page.header_rows:
        return _around(page, page.header_rows - 1, score, options)
    above = [k for k in filled if k < place]
    if above and len(_filled(rows[above[-1]])) >= len(_filled(page.rows[place])) - 1 > 0:
        return _around(page, above[-1], score, options)
    return _unnamed(page, place, options)
