"""From a text file, a workbook or a frame to a Table: a header, and the cells beneath it."""

import codecs
import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import ParseError

import pandas as pd

from ..errors import InputError, check_choice
from .headers import header_score, layout
from .npz import DAMAGE
from .numerals import decimal_mark, tidy

MAX_TEXT_BYTES = 2_000_000_000
MAX_WORKBOOK_BYTES = 500_000_000  # unpacked
MAX_COLUMNS = 16_384
HEADER_WITHIN = 100  # rows
SAMPLE = 1_000_000  # characters from which the separator and the decimal mark are learned

Names = Mapping[str, str | Sequence[str] | None]


@dataclass(frozen=True)
class Table:
    """`body` has numbered columns, and is indexed by the row numbers that the user sees."""

    header: list[str]
    body: pd.DataFrame
    decimal: str | None = None  # where it is known
    semicolons: bool = False


def _find_header(rows: Sequence[Sequence[object]], names: Names) -> tuple[int, int, list[str]]:
    """The score, place and cells of the row that is most like a header."""
    texts = [["" if c is None else tidy(str(c)) for c in row] for row in rows[:HEADER_WITHIN]]
    if any(len(row) > MAX_COLUMNS for row in texts):
        raise InputError(f"the table is wider than the limit of {MAX_COLUMNS:,} columns")
    best = (-1, 0, [""])
    for place, row in enumerate(texts):
        score = header_score(row, names) if any(row) else -1
        if (score, sum(map(bool, row)) > 2) > (best[0], sum(map(bool, best[2])) > 2):
            best = (score, place, row)
        if score == 3:
            break
    return best


def _encoding(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return name
    return "utf-8-sig"


def text_table(path: Path, names: Names, decimal: str | None, encoding: str | None) -> Table:
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(f"the file is over the limit of {MAX_TEXT_BYTES / 1e9:g} GB. Use .npz")
    with path.open("rb") as file:
        guess = _encoding(file.read(4096))
    try:
        try:
            return _text_table(path, names, decimal, encoding or guess, "strict")
        except UnicodeError:
            if encoding or guess != "utf-8-sig":
                raise
        # Digits are the same in every Windows code page, so only labels depend on this guess.
        return _text_table(path, names, decimal, "cp1252", "backslashreplace")
    except (UnicodeError, LookupError) as error:
        raise InputError(f"cannot be read as {encoding or guess} text: {error}") from None


def _text_table(path: Path, names: Names, decimal: str | None, encoding: str, errors: str) -> Table:
    with path.open(encoding=encoding, errors=errors) as file:
        sample = file.read(SAMPLE)
        if not sample.strip():
            raise InputError("the file is empty")
        if "\0" in sample:
            raise InputError("this is not a CSV, TSV, xlsx or npz file")
        options = []
        for separator in ",;\t| ":
            lines = csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True)
            try:
                rows = list(itertools.islice(lines, 1000))
            except csv.Error:
                continue
            options.append((*_find_header(rows, names), separator, rows))
            if options[-1][0] == 3:
                break
        if not options:
            raise InputError("the file is not a table: a quotation mark may be left open")
        _, place, header, separator, rows = max(options, key=lambda option: option[0])
        found = layout(header, names)
        used = {found.t, found.x, *found.u}
        below = rows[place + 1 : -1]
        decimal = decimal or decimal_mark(c for r in below for k, c in enumerate(r) if k in used)
        # Until the decimal mark is known, numbers stay text.
        as_text = {found.replicate} - {None} | (set() if decimal else used)
        file.seek(0)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of columns that mix text and numbers
                body = pd.read_csv(
                    file,
                    sep=separator,
                    decimal=decimal or ".",
                    names=range(max(len(row) for row in rows[place:])),
                    dtype=dict.fromkeys(as_text, "category"),
                    skiprows=place + 1,
                    index_col=False,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    keep_default_na=False,
                    na_values=[""],
                )
        except pd.errors.ParserError as error:
            reason = re.sub(r".*C error: ", "", str(error)).strip()
            raise InputError(f"the table is malformed: {reason}") from None
    body.index += place + 2
    beyond = body.iloc[:, len(header) :].notna().any(axis=1)
    if beyond.any():
        raise InputError(
            f"row {beyond.idxmax()} has more values than the header's {len(header)}. "
            "If numbers have decimal commas, separate the columns with semicolons"
        )
    return Table(header, body, decimal, separator == ";")


def workbook_table(path: Path, names: Names, decimal: str | None, sheet: str | None) -> Table:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(item.file_size for item in archive.infolist()) > MAX_WORKBOOK_BYTES:
                limit = f"{MAX_WORKBOOK_BYTES / 1e6:g} MB"
                raise InputError(f"the workbook unpacks to over the limit of {limit}. Use CSV")
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that openpyxl skips
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            if sheet is not None:
                check_choice("sheet", sheet, book.sheetnames)
            headers = {}
            for page in book.worksheets if sheet is None else [book[sheet]]:
                page.reset_dimensions()
                top = list(page.iter_rows(max_row=HEADER_WITHIN, values_only=True))
                headers[page.title] = _find_header(top, names)
            tables = [title for title, found in headers.items() if found[0] == 3]
            if len(tables) > 1:
                raise InputError(f"the sheets {tables} all hold data. Choose one with --sheet")
            title = max(headers, key=lambda title: headers[title][0])
            score, place, header = headers[title]
            if score < 0:
                raise InputError("the workbook is empty")
            layout(header, names)
            rows = book[title].iter_rows(min_row=place + 2, max_col=len(header), values_only=True)
            body = pd.DataFrame(list(rows), columns=range(len(header)))
    except InputError:
        raise
    except (*DAMAGE, KeyError, ParseError, OSError) as error:
        raise InputError(f"the file is damaged, or is not an xlsx workbook: {error}") from None
    body.index += place + 2
    return Table(header, body, decimal)


def frame_table(frame: pd.DataFrame, decimal: str | None) -> Table:
    """Rows are numbered by position, from 0."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    body = (frame.reset_index(levels) if levels else frame).reset_index(drop=True)
    header = [tidy(str(name)) for name in body.columns]
    return Table(header, body.set_axis(range(len(header)), axis=1), decimal)
