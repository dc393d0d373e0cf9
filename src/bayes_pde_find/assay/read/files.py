"""From bytes to cells: a Page for each text file, sheet or frame, with no meaning yet."""

import csv
import importlib
import io
import itertools
import math
import re
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd

from ..._util.quiet import ignoring_warnings
from ...errors import InputError, check_choice
from .options import Options, items
from .values import decimal_mark, label

MAX_VALUES = 30_000_000  # a table takes far more memory for each value than an array
MAX_BYTES = 500_000_000  # of a text file, or of a workbook when it is unpacked
MAX_COLUMNS = 16_384  # as in Excel
MAX_CELLS = 150_000_000
HEADER_WITHIN = 100  # rows
SAMPLE = 1_000_000  # characters, from which a text file's columns are learned
DIALECT_SAMPLE = 20_000  # characters, from which its delimiter is learned
VOTERS = 5_000  # different cells, from which its decimal mark is learned
# The likeliest first. Digits are the same in every code page, so only labels depend on those.
ENCODINGS = ["utf_8", "utf_32", "utf_16", "utf_16_le", "utf_16_be", "cp1252", "latin_1"]
# A file's first bytes say what it is, since its name is often wrong.
SIGNATURES: dict[bytes | tuple[bytes, ...], str] = {
    (b"PK\x03\x04", b"PK\x05\x06"): "archive",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"\x93NUMPY": ".npy file",
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): "TIFF file",
    (b"CDF\x01", b"CDF\x02", b"\x89HDF"): "NetCDF file",
    b"PAR1": "Parquet file",
}

Rows = list[list[Any]]


@dataclass(frozen=True)
class Page:
    """A text file, a sheet or a frame.

    Attributes:
        top: The first rows, among which a header is sought. They are all of one length.
        below: Gives the cells after so many rows, in numbered columns, with NaN for a blank. Its
            index is the row numbers that the user sees.
        name: That of a sheet.
        header_rows: How many of the rows are a frame's own header.
        widths: How many cells the first lines of a text file have, blanks included.
        decimal: The decimal mark of a text file, if it is known.
        semicolons: Whether they part the cells, as they do where a comma is the decimal mark.
    """

    top: Rows
    below: Callable[[int], pd.DataFrame]
    name: str = ""
    header_rows: int = 0
    widths: Sequence[int] = ()
    decimal: str | None = None
    semicolons: bool = False

    def having(self, cells: pd.DataFrame, header: Rows) -> "Page":
        """The page with other cells, under these rows of a `header`."""
        page = page_of(cells.set_axis(range(cells.shape[1]), axis=1), header)
        return replace(self, top=page.top, below=page.below, widths=())


def page_of(cells: pd.DataFrame, header: Rows, name: str = "") -> Page:
    """The page of cells that are at hand, under the rows of their own `header` if they have one."""
    top = header + cells.head(HEADER_WITHIN).to_numpy(object, na_value=None).tolist()
    return Page(top, lambda row: cells.iloc[row - len(header) :], name, len(header))


def check_table_size(values: int) -> None:
    """Refuse a table with this many rows, or densities."""
    if values > MAX_VALUES:
        raise InputError(
            f"a table of {values:,} values is over the limit of {MAX_VALUES:,}. "
            "Save the arrays u, t and x as .npz"
        )


def optional(library: str) -> ModuleType:
    """A library of the extra that reads further formats."""
    try:
        return importlib.import_module(library)
    except ImportError:
        raise InputError(
            f"this format needs {library}. Install it with the extra 'formats': "
            "pip install 'bayes-pde-find[formats]'"
        ) from None


def kind_of(path: Path) -> str:
    """What a file is, such as a ``"workbook"`` or a ``".npz file"``."""
    if path.exists() and not path.is_file():
        raise InputError(f"this is not a file. For a folder's files, write {path / '*.csv'}")
    try:
        with path.open("rb") as file:
            start = file.read(8)
    except OSError as error:
        raise InputError(f"cannot open the file: {error.strerror}") from None
    for signature, kind in SIGNATURES.items():
        if start.startswith(signature):
            return _kind_of_archive(path) if kind == "archive" else kind
    suffix = path.suffix.lower()
    if suffix in (".npz", ".npy", ".pkl", ".pickle"):
        raise InputError("this is not a .npz or .npy file. Pickles are never loaded")
    if suffix == ".mat" and (start.startswith(b"MATLAB") or b"\0" in start):
        return ".mat file"
    return "text file"


def _kind_of_archive(path: Path) -> str:
    try:
        with zipfile.ZipFile(path) as archive:
            members = {member.filename: member.file_size for member in archive.infolist()}
    except zipfile.BadZipFile:
        raise InputError("the file is damaged or incomplete") from None
    if not members.keys() & {"[Content_Types].xml", "mimetype"}:
        return ".npz file"
    if sum(members.values()) > MAX_BYTES:
        raise InputError(f"the workbook unpacks to over the limit of {MAX_BYTES:,} bytes. Use CSV")
    return "workbook"


def _decoded(path: Path, encoding: str | None) -> str:
    from charset_normalizer import from_bytes

    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"the file is over the limit of {MAX_BYTES:,} bytes. Use .npz")
    if encoding is None:
        plausible = [m.encoding for m in from_bytes(path.read_bytes(), cp_isolation=ENCODINGS)]
        encoding = min(plausible, key=ENCODINGS.index, default="utf_8")
    try:
        text = path.read_text(encoding).removeprefix("\ufeff")
    except (UnicodeError, LookupError) as error:
        raise InputError(
            f"this is no table in {encoding} ({error}). If it is text, give its --encoding"
        ) from None
    if "\0" in text:
        raise InputError("this is not a text table, a workbook, or a file of arrays")
    if not text.strip():
        raise InputError("the file is empty")
    return text


def text_page(path: Path, options: Options) -> Page:
    from clevercsv import Sniffer

    text = _decoded(path, options.encoding)
    dialect = Sniffer().sniff(text[:DIALECT_SAMPLE], delimiters=",;\t| ")
    delimiter = (dialect and dialect.delimiter) or ","
    if delimiter == " ":
        text = re.sub(r"(?m)^ *# ", "", text)  # as numpy.savetxt marks a header
        text = re.sub(r"(?<=\S) +(?=[(\[])", "\xa0", text)  # a unit belongs to the name before it
    try:
        rows = list(
            csv.reader(io.StringIO(text[:SAMPLE]), delimiter=delimiter, skipinitialspace=True)
        )
    except csv.Error:
        raise InputError("the file is not a table: a quotation mark may be left open") from None
    widths = list(map(len, rows))
    _check_extent(text.count("\n"), max(widths))
    sample = pd.DataFrame(dict(enumerate(itertools.zip_longest(*rows))), dtype=object)
    decimal = options.decimal or decimal_mark(pd.unique(sample.to_numpy().ravel())[:VOTERS])
    # A column that repeats itself stays text, since 1.1 and 1.10 may be two labels. So do all the
    # columns while the decimal mark is unknown.
    texts = sample.columns[(2 * sample.nunique() < len(sample)) | (decimal is None)]
    below = partial(_text_below, text.encode(), delimiter, decimal or ".", sample.columns, texts)
    return Page(
        top=page_of(sample, []).top,
        below=below,
        widths=widths,
        decimal=decimal,
        semicolons=delimiter == ";",
    )


def _text_below(
    content: bytes, delimiter: str, decimal: str, columns: pd.Index, texts: pd.Index, row: int
) -> pd.DataFrame:
    try:
        with ignoring_warnings(category=pd.errors.DtypeWarning):  # of text among numbers
            cells = pd.read_csv(
                io.BytesIO(content),
                sep=delimiter,
                decimal=decimal,
                names=columns,
                dtype=dict.fromkeys(texts, object),
                skiprows=row,
                skip_blank_lines=False,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=[""],
                # Before pandas 3, the default drops the last digit.
                **({"float_precision": "round_trip"} if pd.__version__.startswith("2.") else {}),
            )
    except pd.errors.ParserError as error:
        raise InputError(f"the table is malformed: {str(error).strip()}") from None
    if not isinstance(cells.index, pd.RangeIndex):  # pandas has made an index of surplus cells
        raise InputError("the table is malformed: a quotation mark may be left open")
    cells.index += row + 1
    for k in texts:
        cells[k] = pd.Categorical.from_codes(*pd.factorize(cells[k].to_numpy()))
    return cells


def _check_extent(rows: int, columns: int) -> None:
    check_table_size(rows - 1)
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"the table is over the limit of {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells"
        )


def workbook_pages(path: Path, sheet: str | None) -> tuple[list[Page], list[str]]:
    """The sheets that `sheet` names, or else the visible ones; and the names of all the sheets."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    advice = "the workbook is damaged or protected ({}). Save it as .xlsx or CSV"
    pages = []
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(path.read_bytes()))
        visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        names = [sheet] if sheet in book.sheet_names else items(sheet) or visible
        advice = (
            "a sheet cannot be read ({}). If it has a stray cell far from the table, delete that "
            "(Ctrl+End goes there). Otherwise copy the table to a new workbook"
        )
        for name in dict.fromkeys(names):
            check_choice("sheet", name, book.sheet_names)
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            cells = pd.DataFrame(rows, index=range(1, len(rows) + 1), dtype=object)
            pages.append(page_of(cells.mask(cells == ""), [], name))
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the library's Rust is no Exception
        raise InputError(advice.format(error)) from None
    return pages, book.sheet_names


def parquet_page(path: Path, _: Options) -> Page:
    optional("pyarrow")
    try:
        frame = pd.read_parquet(path)
    except (ValueError, OSError) as error:
        raise InputError(f"the Parquet file is damaged: {error}") from None
    return frame_page(frame)


def netcdf_page(path: Path, _: Options) -> Page:
    optional("h5netcdf")
    xarray = optional("xarray")
    try:
        with xarray.open_dataset(path) as data:
            return xarray_page(data)
    except (ValueError, OSError, IndexError) as error:
        raise InputError(f"the NetCDF file cannot be read: {error}") from None


def xarray_page(data: Any) -> Page:
    """A long table of an xarray object, with a column for each dimension and each variable."""
    if hasattr(data, "to_dataset"):  # a DataArray is the density, whatever its name
        data = data.to_dataset(name="u")
    check_table_size(math.prod(data.sizes.values()))
    if not data.sizes:
        raise InputError("the data have no dimensions")
    frame = data.to_dataframe().reset_index()
    for name in data.variables:
        if unit := data[name].attrs.get("units"):
            frame = frame.rename(columns={name: f"{name} ({unit})"})
    return frame_page(frame)


def frame_page(frame: pd.DataFrame) -> Page:
    """A frame's rows are numbered by their position, from 0."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    cells = frame.reset_index(levels).reset_index(drop=True)
    for k, cell in enumerate(cells.head(1).to_numpy(object).flat):
        if not pd.api.types.is_hashable(cell):  # such as a list
            cells.isetitem(k, cells.iloc[:, k].map(str))
    headings = cells.columns.to_frame().to_numpy(object).T.tolist()
    for row in headings:  # undo what read_csv does to empty and repeated headings
        for k, name in enumerate(map(label, row)):
            first = re.sub(r"(?<=\D)\.\d+$", "", name)
            if name.startswith("Unnamed: "):
                row[k] = None
            elif first in row[:k]:
                row[k] = first
    return page_of(cells.set_axis(range(cells.shape[1]), axis=1), headings)


PAGES = {"text file": text_page, "Parquet file": parquet_page, "NetCDF file": netcdf_page}
