"""From a Header to a Table: what stands over each column, and the rows of values under it."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import InputError
from .header import KEYS, Header, Row, as_title, filled
from .names import MEANS, SPREADS, Name, is_unit, parse, plain, without_time, words
from .options import Options, flag, items
from .values import (
    MISSING,
    any_number,
    coordinates,
    decimal_mark,
    is_coordinate,
    is_number,
    label,
    number,
    tidy,
)

GLIMPSE = 2000  # rows from which a column's kind and size are judged
LONGEST_FOOTER = 8  # rows
SUMMARIES = MEANS | SPREADS | {"total", "sum", "min", "max"}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,025: a thousand and more, or about one?


@dataclass
class Heading:
    """What the header says of one column.

    Attributes:
        title: The column's own cells, as one text.
        texts: A text for each row of the header, with merged cells repeated.
        name: What those say together.
        marks: By row, the cells that are numbers, times or positions.
        meanings: By row, what the header calls those marks, such as Time or Replicate.
    """

    title: str
    texts: list[str]
    name: Name = Name()
    marks: dict[int, Any] = field(default_factory=dict)
    meanings: dict[int, Name] = field(default_factory=dict)


@dataclass(frozen=True)
class Table:
    """The rows of values under a header.

    Attributes:
        body: Numbered columns, indexed by the row numbers that the user sees.
        blocks: For each row, the title of its block, or else that block's number.
        decimal: The decimal mark, where it is known.
    """

    header: Header
    body: pd.DataFrame
    blocks: pd.Categorical
    decimal: str | None
    notes: list[str]
    headings: list[Heading] = field(default_factory=list)

    def called(self, column: int) -> str:
        """The column's name, for a message."""
        title = self.headings[column].title
        kind = "row" if self.header.turned else "column"
        return repr(title[:60]) if title else f"{kind} {column + 1}"

    def error(self, column: int, rows: NDArray, problem: str) -> InputError:
        """An error that names the first of the `rows` that is marked."""
        line, other = ("column", "row") if self.header.turned else ("row", "column")
        where = self.called(column).removeprefix(f"{other} ")
        return InputError(f"{line} {self.body.index[np.argmax(rows)]}, {other} {where}: {problem}")

    def is_empty(self, column: int) -> bool:
        return not self.body[column].count()

    def glimpse(self, column: int) -> NDArray:
        """The column's first values, with NaN for whatever is not a number."""
        return self.body[column].head(GLIMPSE).astype(object).map(any_number).to_numpy(float)

    def is_numeric(self, column: int) -> bool:
        cells = self.body[column].head(GLIMPSE)
        present = sum(label(cell).casefold() not in MISSING for cell in cells)
        return 2 * int(np.isfinite(self.glimpse(column)).sum()) > present

    def counts_rows(self, column: int) -> bool:
        """Whether the column holds whole numbers that rise from each row to the next."""
        values = self.glimpse(column)
        return values.size > 2 and bool(np.all(values % 1 == 0) and np.all(np.diff(values) > 0))

    def with_decimal(self, columns: list[int]) -> "Table":
        """The table with the decimal mark that these columns show."""
        if self.decimal:
            return self
        distinct = {k: self.body[k].unique() for k in columns if self.body[k].dtype.kind == "O"}
        mark = decimal_mark(cell for cells in distinct.values() for cell in cells)
        if mark:
            return replace(self, decimal=mark)
        for k, cells in distinct.items():
            for cell in cells:
                has_doubt = isinstance(cell, str) and ("," in cell or self.header.page.semicolons)
                if has_doubt and _EITHER.fullmatch(tidy(cell)):
                    raise self.error(
                        k,
                        self.body[k] == cell,
                        f"{cell!r} could have a decimal mark or a thousands separator. Say which "
                        "mark is decimal with --decimal . or --decimal ,",
                    )
        return self

    def values(
        self, column: int, axis: str = "", unit: str = "", date_order: str | None = None
    ) -> tuple[NDArray, str]:
        """A column's numbers and their unit. Along an `axis`, the cells may state units."""
        cells = self.body[column]
        decimal = self.decimal or "."
        if cells.dtype.kind in "iuf":
            values = cells.to_numpy(float, na_value=np.nan)
        else:
            codes, levels = pd.factorize(cells)
            distinct = levels.tolist()
            if axis:
                parsed, unit = coordinates(distinct, axis, unit, decimal, date_order)
            else:
                parsed = [number(cell, decimal) for cell in distinct]
            if None in parsed:
                k = parsed.index(None)
                raise self.error(column, codes == k, _unreadable(distinct[k], axis, decimal))
            values = np.array([*parsed, np.nan])
            per_cent = np.array([isinstance(cell, str) and "%" in cell for cell in distinct])
            if per_cent.any():  # among them, 0.4 could be 0.4 % or 40 %
                unit = "%"
                if (bare := np.flatnonzero(~per_cent & (abs(values[:-1]) > 0))).size:
                    problem = "there is no per cent sign, and others have. Write them all alike"
                    raise self.error(column, codes == bare[0], problem)
            values = values[codes]
        if np.isinf(values).any():
            raise self.error(column, np.isinf(values), "the value is infinite")
        return values, unit

    def labels(self, column: int) -> pd.Categorical:
        """A column's cells as names. 2.0 becomes 2, unless the column has both."""
        codes, distinct = pd.factorize(self.body[column])
        names = list(map(label, distinct))
        uses = Counter(names)
        for k, cell in enumerate(distinct):
            if uses[names[k]] > 1 and isinstance(cell, str) and is_number(cell):
                names[k] = tidy(cell)
        return pd.Categorical([*names, ""])[codes]


def _unreadable(cell: object, axis: str, decimal: str) -> str:
    problem = f"{str(cell)[:60]!r} is not a {'time' if axis == 't' else 'number'}"
    if number(cell, decimal) is not None:
        return f"{problem} like the others, which have units"
    if is_number(cell):
        return f"{problem}, since the rest of the table has the decimal mark {decimal!r}"
    if axis:
        return problem
    advice = flag("missing", label(cell)[:60])
    return f"{problem}. Correct it, or take it for a missing value with {advice}"


def _is_key(cells: Row) -> bool:
    """Whether a column under these cells of the header says where values are, and holds none."""
    texts = [text for k, text in enumerate(map(label, cells)) if text and not (k and is_unit(text))]
    roles = [parse(text).role for text in texts]
    # Drug heads a column of conditions, but above Rep 1 it is a condition itself.
    roles = [role for role in roles[:-1] if role != "condition"] + roles[-1:]
    return not set(roles).isdisjoint(KEYS) and not any(map(is_coordinate, cells))


def _title(cells: Iterable[object]) -> str:
    """A column's cells in the header, less those that only say the same again."""
    title = ""
    for text in map(label, cells):
        if is_number(text) or not title or not set(words(text)) <= set(words(title)):
            title = f"{title} {text}".strip()
    return title


def _heading(title: str, cells: Row, row_names: dict[int, Name]) -> Heading:
    heading = Heading(title, list(map(label, cells)))
    name = Name()
    spanning = None  # a name such as Time, over the marks that follow
    for level, text in enumerate(heading.texts):
        said = parse(text)
        is_mark = is_coordinate(cells[level])
        if is_mark or said.time:
            heading.marks[level] = cells[level] if is_mark else said.time
            if meaning := spanning or row_names.get(level):
                heading.meanings[level] = meaning
        over_marks = any(map(is_coordinate, cells[level + 1 : level + 2]))
        if is_mark or text.casefold() in MISSING:
            continue
        if is_unit(text) and any(heading.texts[:level]):
            name = replace(name, unit=text.strip("()[]"))
        elif said.role in KEYS and not _is_key(cells) and (said.role != "condition" or over_marks):
            spanning = said
        else:
            name = _with_lower_row(name, said)
    if name.role == "condition" and (name.well or heading.marks):
        name = replace(name, role="")
    heading.name = name
    return heading


def _with_lower_row(name: Name, said: Name) -> Name:
    """Only the lowest row can name wells: Dose 10 above Rep 1 is a group."""
    if said.role and (said.role != "condition" or not name.role):
        name = replace(name, role=said.role, rank=said.rank)
    above = name.well if said.well and name.well else name.group
    return replace(
        name,
        unit=said.unit or name.unit,
        well=without_time(said.well) or name.well,
        group=f"{above} {said.group}".strip(),
        statistic=said.statistic or name.statistic,
    )


def _headings(table: Table) -> list[Heading]:
    """Each column's heading. A merged cell covers the blanks to its right."""
    columns = list(map(list, zip(*table.header.rows, strict=True)))
    titles = list(map(_title, columns))
    for k in range(1, len(columns)):
        cells = columns[k]
        is_remarks = not titles[k] and not table.is_empty(k) and not table.is_numeric(k)
        if not (is_remarks or _is_key(columns[k - 1]) or _is_key(cells)):
            depth = cells.index(filled(cells)[0]) if titles[k] else len(cells)
            cells[:depth] = columns[k - 1][:depth]
    # A name above a key column's own heading, such as Time above Position, names its row.
    row_names: dict[int, Name] = {}
    for cells in filter(_is_key, columns):
        texts = enumerate(map(label, cells))
        named = [(level, parse(t)) for level, t in texts if parse(t).role and not is_unit(t)]
        row_names.update(named[:-1])
    return [_heading(*column, row_names) for column in zip(titles, columns, strict=True)]


def _blocks(header: Header, body: pd.DataFrame) -> tuple[pd.DataFrame, pd.Categorical]:
    """The rows of values, and their blocks. A title or a repeated header starts a block."""

    def letters(row: Row) -> list[str]:
        return [plain(label(cell)) for cell in filled(row)]

    repeats = list(map(letters, header.rows))
    starts = [filled(row)[0] for row in (header.title, *header.rows) if filled(row)]
    present = body.notna().to_numpy()
    counts = present.sum(axis=1)
    first = int(present.any(axis=0).argmax())
    starts += [any_number(cell) for cell in starts if is_number(cell)]
    suspects = counts == 1
    for k in body.columns[first : first + 2]:
        suspects |= pd.Index(set(starts), object).get_indexer(body[k]) >= 0
    kept = counts > 0
    blocks = np.zeros(len(body), np.int32)
    titles = [as_title(header.title)]
    after = 0
    for n in np.flatnonzero(suspects).tolist():
        row = body.iloc[n].dropna().tolist()
        is_repeat = letters(row) in repeats
        if not (is_repeat or as_title(row) or not filled(row)):
            continue
        if kept[after:n].any() and filled(row):
            titles.append("")
            blocks[n:] += 1
            after = n
        if not is_repeat and filled(row):
            titles[-1] = as_title(row)
        kept[n] = False
    names = [title or str(k + 1) for k, title in enumerate(titles)]
    return body if kept.all() else body[kept], pd.Categorical(names)[blocks[kept]]


def _is_footer(body: pd.DataFrame, n: int) -> bool:
    """Whether row `n` sums up those above: a new word stands in place of its time or position."""
    row = body.iloc[n].dropna()
    above = body.iloc[max(n - GLIMPSE, 0) : n].dropna(axis=1, how="all")
    usual = above.count(axis=1).median()
    if len(row) == 1 and usual > 2 and row.index[0] > above.columns[1]:
        return True
    for k, cell in row.items():
        word = label(cell)
        if re.fullmatch(r"\D*[^\W\d]\D*", word) and cell not in set(above.get(k, ())):
            displaces = len(row) < usual or any(map(is_number, above.get(k, ())))
            if plain(word) in SUMMARIES or (k == row.index[0] and displaces):
                return word.casefold() not in MISSING
    return False


def _without_missing(body: pd.DataFrame, missing: str | Sequence[str]) -> pd.DataFrame:
    """The body with a blank for each cell that the user has called missing."""
    texts = {*map(label, items(missing)), str(missing)}
    values = set(map(number, texts)) - {None}
    cells = pd.unique(body.to_numpy(object).ravel())
    gaps = [cell for cell in cells if label(cell) in texts or number(cell) in values]
    return body.mask(body.isin(gaps))


def to_table(header: Header, options: Options) -> Table:
    """The table under a header, without the lines that interrupt it or sum it up."""
    body = header.page.below(header.end)
    body, blocks = _blocks(header, body)
    if body.empty:
        raise InputError("there are no values under the header")
    width = len(header.rows[0])
    beyond = body.iloc[:, width:].dropna(how="all").map(label).ne("").any(axis=1)
    if beyond.any():
        raise InputError(
            f"row {beyond.idxmax()} has more values than the header's {width}. "
            "If numbers have decimal commas, separate the columns with semicolons"
        )
    if options.missing is not None:
        body = _without_missing(body, options.missing)
    end = len(body)
    while end > max(len(body) - LONGEST_FOOTER, 3) and _is_footer(body, end - 1):
        end -= 1
    notes = []
    if end < len(body):
        line = "column" if header.turned else "row"
        notes.append(f"Left out a footer of totals or remarks, from {line} {body.index[end]} on.")
    decimal = options.decimal or header.page.decimal
    table = Table(header, body.iloc[:end, :width], blocks[:end], decimal, notes)
    return replace(table, headings=_headings(table))
