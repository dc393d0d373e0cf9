"""From a text file, a workbook or a frame to Pages: rows of cells, with no meaning yet."""

import codecs
import csv
import io
import math
import re
import zipfile
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ...._util.quiet import ignoring_warnings
from ....errors import InputError, check_choice
from ..limits import (
    MAX_COLUMNS,
    MAX_SHEET_CELLS,
    MAX_TEXT_BYTES,
    MAX_WORKBOOK_BYTES,
    check_table_size,
)
from ..names import parse
from ..numerals import is_number, label
from ..options import items

SAMPLE = 1_000_000  # characters. A longer text file is left to pandas, below its header
SAMPLE_ROWS = 200  # from which the separator is learned, and which a frame shows of itself
SEPARATORS = ",;\t| "

Rows = list[list[Any]]


@dataclass(frozen=True)
class Page:
    """A sheet, a text file or a frame.

    If `rows` is only its top, then ``rest(row, decimal, text)`` gives everything from that row on,
    with the columns in `text` left unconverted.
    """

    rows: Rows
    name: str = ""
    rest: Callable[[int, str, Collection[int]], pd.DataFrame] | None = None
    semicolons: bool = False
    first_number: int = 1  # what the user calls ``rows[0]``
    header_rows: int = 0  # where that is known


def _encoding(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return name
    return "utf-8-sig"


def _split(text: str, separator: str) -> Rows:
    rows = list(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True))
    if separator == " ":
        for row in rows:
            if row[:1] == ["#"]:  # as numpy.savetxt marks a header
                del row[0]
            for k in range(len(row) - 1, 0, -1):
                if row[k].startswith(("(", "[")):  # a unit belongs to the name before it
                    row[k - 1 : k + 1] = [f"{row[k - 1]} {row[k]}"]
    return rows


def _separator(sample: str) -> str:
    """The one that leaves the most text in numbers, or failing that in headings."""
    top = "\n".join(sample.split("\n", SAMPLE_ROWS)[:SAMPLE_ROWS])[: SAMPLE // 20]

    def merit(separator: str) -> tuple[int, int]:
        try:
            cells = [cell for row in _split(top, separator) if len(row) > 1 for cell in row]
        except csv.Error:
            return -1, 0
        # With two digits counted for each cell, 1 025 is rather two numbers than one.
        digits = sum(len(cell.strip()) + 2 for cell in cells if is_number(cell))
        return digits, sum(bool(parse(cell).role) for cell in cells[:SAMPLE_ROWS])

    # Commas and spaces also occur inside numbers, so they separate only if nothing else does.
    merits = {separator: merit(separator) for separator in SEPARATORS}
    best = max(merits, key=lambda separator: merits[separator])
    strong = max(";\t|", key=lambda separator: merits[separator])
    return strong if 2 * merits[strong][0] > merits[best][0] > 0 else best


def text_page(path: Path, encoding: str | None) -> Page:
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(f"the file is over the limit of {MAX_TEXT_BYTES / 1e6:g} MB. Use .npz")
    with path.open("rb") as file:
        guess = encoding or _encoding(file.read(4096))
    try:
        try:
            return _text_page(path, guess, "strict")
        except UnicodeError:
            if encoding or guess != "utf-8-sig":
                raise
        # Digits are the same in every Windows code page, so only labels depend on this guess.
        return _text_page(path, "cp1252", "backslashreplace")
    except (UnicodeError, LookupError) as error:
        raise InputError(f"cannot be read as {guess} text: {error}") from None


def _text_page(path: Path, encoding: str, errors: str) -> Page:
    with path.open(encoding=encoding, errors=errors) as file:
        sample = file.read(SAMPLE) + file.readline()
        more = bool(file.read(1))
    if not sample.strip():
        raise InputError("the file is empty")
    if "\0" in sample:
        raise InputError("this is not a text table, a workbook, or a .npz, .npy or .mat file")
    separator = _separator(sample)
    try:
        rows = _split(sample, separator)
    except csv.Error:
        raise InputError("the file is not a table: a quotation mark may be left open") from None
    width = _width(rows)
    if more:  # before pandas runs out of memory
        with path.open(encoding=encoding, errors="replace") as file:
            check_table_size(sum(text.count("\n") for text in iter(partial(file.read, SAMPLE), "")))
    rest = partial(_text_below, path, encoding, separator, width) if more else None
    return Page(rows, rest=rest, semicolons=separator == ";")


def _width(rows: Rows) -> int:
    width = max(map(len, rows), default=0)
    if width > MAX_COLUMNS:
        raise InputError(f"the table is wider than the limit of {MAX_COLUMNS:,} columns")
    if width * len(rows) > MAX_SHEET_CELLS:
        raise InputError(f"the table is over the limit of {MAX_SHEET_CELLS:,} cells")
    return width


def _text_below(
    path: Path,
    encoding: str,
    separator: str,
    width: int,
    row: int,
    decimal: str,
    text: Collection[int],
) -> pd.DataFrame:
    try:
        with (
            path.open(encoding=encoding, errors="backslashreplace") as file,
            ignoring_warnings(category=pd.errors.DtypeWarning),  # of text among numbers
        ):
            table = pd.read_csv(
                file,
                sep=separator,
                decimal=decimal,
                names=range(width),
                dtype=dict.fromkeys(text, object),
                skiprows=row,
                index_col=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=[""],
                # Before pandas 3, the default drops the last digit.
                **({"float_precision": "round_trip"} if pd.__version__.startswith("2.") else {}),
            )
    except pd.errors.ParserError as error:
        reason = re.sub(r".*C error: ", "", str(error)).strip()
        raise InputError(f"the table is malformed: {reason}") from None
    return table.astype(dict.fromkeys(text, "category"))  # asked of read_csv, it would give numbers


def workbook_pages(path: Path, sheet: str | None) -> tuple[list[Page], list[str]]:
    """The sheets that `sheet` names, or else the visible ones, and the names of the others."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            if sum(item.file_size for item in archive.infolist()) > MAX_WORKBOOK_BYTES:
                limit = f"{MAX_WORKBOOK_BYTES / 1e6:g} MB"
                raise InputError(f"the workbook unpacks to over the limit of {limit}. Use CSV")
    name = ""
    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        if sheet is None:
            visible = SheetVisibleEnum.Visible
            names = [meta.name for meta in book.sheets_metadata if meta.visible == visible]
        else:
            names = [sheet] if sheet in book.sheet_names else items(sheet)
        pages = []
        for name in dict.fromkeys(names):
            check_choice("sheet", name, book.sheet_names)
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            _width(rows)
            pages.append(Page(rows, name))
    except InputError:
        raise
    except BaseException as error:
        # The library is in Rust, where a damaged file may end in a panic, which has no class here.
        if not isinstance(error, CalamineError) and type(error).__name__ != "PanicException":
            raise
        if "Cell limit" in str(error):
            raise InputError(
                f"the sheet {name!r} spans over the limit of {MAX_SHEET_CELLS:,} cells, probably "
                "through one stray cell far from the table. Delete that cell (Ctrl+End goes "
                "there), or copy the table to a new workbook"
            ) from None
        raise InputError(
            f"the workbook is damaged or protected ({error}). Save it as .xlsx or CSV"
        ) from None
    return pages, [name for name in book.sheet_names if name not in names]


def xarray_frame(data: Any) -> pd.DataFrame:
    """A long table of an xarray object, with a column for each dimension and each variable."""
    if hasattr(data, "to_dataset"):  # a DataArray is the density, whatever its name
        data = data.to_dataset(name="u")
    check_table_size(math.prod(data.sizes.values()))
    if not data.sizes:
        raise InputError("the xarray object has no dimensions")
    frame = data.to_dataframe().reset_index()
    units = {name: data[name].attrs.get("units") for name in frame.columns}
    return frame.rename(columns={name: f"{name} ({unit})" for name, unit in units.items() if unit})


def frame_page(frame: pd.DataFrame) -> Page:
    """Rows are numbered by position, from 0."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    body = (frame.reset_index(levels) if levels else frame).reset_index(drop=True)
    header = [list(body.columns.get_level_values(k)) for k in range(body.columns.nlevels)]
    for row in header:  # undo what read_csv does to empty and repeated headings
        for k, name in enumerate(row):
            if label(name).startswith("Unnamed: "):
                row[k] = ""
            elif (first := re.sub(r"(?<=\D)\.\d+$", "", label(name))) in row[:k]:
                row[k] = first
    body = body.set_axis(range(body.shape[1]), axis=1)
    top = body.head(SAMPLE_ROWS).astype(object)
    return Page(
        header + top.where(top.notna(), None).to_numpy().tolist(),
        rest=lambda row, *_: body.iloc[row - len(header) :],
        first_number=-len(header),
        header_rows=len(header),
    )
