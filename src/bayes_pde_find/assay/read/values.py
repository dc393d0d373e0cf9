"""What one cell says: a number, a label, or a time or position such as ``12h`` or ``25 µm``."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from numbers import Real
from typing import NamedTuple

from ...errors import InputError
from .units import axis_of, conversion, symbol

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "missing", "nd", "-", "–", "—", "."}
MISSING |= {"#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}  # a formula that failed
DATE = "date"  # in place of a unit: the values are hours since 1970
HOUR = 3600.0
LONGEST = 40  # characters of a time or a position
WELL_NUMBERS = 4  # on its own, 1-5 may be the name of a well, and 0-50 is a range
# A spreadsheet shows a duration of 36 h as 1900-01-01 12:00.
SPREADSHEET_EPOCH = datetime.datetime(1899, 12, 31, tzinfo=datetime.UTC)

_PLAIN = {
    ".": re.compile(r"-?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?"),
    ",": re.compile(r"-?[0-9]+(,[0-9]+)?([eE][+-]?[0-9]+)?"),
}
_NUMBER = r"[-+]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?"
_QUANTITY = re.compile(
    rf"(?:([^\W\d_]+)[ _]*[=:]?[ _]*)?({_NUMBER})[ _]*([^\W\d_]*)\.?", re.IGNORECASE
)
_RANGE = re.compile(  # 0-50, 0 to 50 µm, or (0, 50] as pandas and R write a bin
    rf"({_NUMBER}) ?(?:[-–—]|to) ?({_NUMBER}) ?([^\W\d_]*)"
    r"|[(\[](-?[\d.e+]+) ?[,;] ?(-?[\d.e+]+)[)\]]()"
)
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?([ap]m)?", re.I)
_DURATION = re.compile(  # 1d12h00m, or PT36H00M00S in an .ods file
    r"P?(?:(\d+) ?d ?)?T?(?:(\d+) ?h ?)?(?:(\d+) ?m(?:in)? ?)?(?:(\d+(?:\.\d+)?) ?s)?", re.I
)
_DAY_AND_MONTH = re.compile(r"(\d{1,2})([./-])\d{1,2}\2(\d{4}|\d{2})(?!\d)")
_YEAR_OR_MONTH_NAME = re.compile(
    r"\d{4}[./-]\d{1,2}[./-]\d{1,2}|.*\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec).*\d{2}",
    re.IGNORECASE,
)
# The axis that a word before a number shows. R writes X12 for any heading that is a number.
_PREFIXES = {"": "", "t": "t", "time": "t", "x": "", "r": "", "pos": "x", "position": "x"}


def tidy(text: str) -> str:
    """Without the padding and marks that a spreadsheet leaves around a value."""
    text = text.strip(" \t\xa0\u200b\ufeff\x1a").replace("−", "-")
    return re.sub(r'^(?:=?"(.*)"|\'(.*))$', r"\1\2", text).strip()


def label(cell: object) -> str:
    """A cell as a name: ``2.0`` gives ``"2"``, and any run of spaces is one space."""
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    return _label(str(cell))


@lru_cache(maxsize=4096)
def _label(text: str) -> str:
    text = " ".join(tidy(text).replace("\u200b", "").split())
    return re.sub(r"^(-?\d+)[.,]0{1,2}$", r"\1", unicodedata.normalize("NFC", text))


def number(cell: object, decimal: str = ".") -> float | None:
    """The value of a cell: NaN if it is missing, and None if it is not a number. 33% is 33."""
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, Real) and not isinstance(cell, bool) else None
    if _PLAIN[decimal].fullmatch(cell):
        return float(cell.replace(",", "."))
    text = tidy(cell)
    if text.casefold() in MISSING:
        return math.nan
    text = text.removesuffix("%").rstrip()
    # Compatibility forms would turn 10² into 102, so only spaces and full-width forms are mapped.
    text = re.sub(r"[\s\uff01-\uffef]", lambda c: unicodedata.normalize("NFKC", c[0]), text)
    thousands = "[ '’,.]".replace(decimal, "")
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{thousands}\d{{3}})+)"
    if not re.fullmatch(rf"[+-]?({whole}(\{decimal}\d*)?|\{decimal}\d+)([eE][+-]?\d+)?", text):
        return None
    return float(re.sub(thousands, "", text).replace(decimal, "."))


def any_number(cell: object) -> float:
    """The value of a cell with either decimal mark, or else NaN."""
    for decimal in ".,":
        if (value := number(cell, decimal)) is not None:
            return value
    return math.nan


def is_number(cell: object) -> bool:
    return not math.isnan(any_number(cell))


def decimal_mark(cells: Iterable[object]) -> str | None:
    """The mark that most cells can only be read with; None if every cell reads with both."""
    votes = 0
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            votes += (number(cell, ",") is None) - (number(cell, ".") is None)
    if votes == 0:
        return None
    return "." if votes > 0 else ","


class Coordinate(NamedTuple):
    """A value, with its `unit` and its `axis` (``"t"`` or ``"x"``) if the cell shows them."""

    value: float
    unit: str = ""
    axis: str = ""


def _date(text: str, day_first: bool) -> Coordinate | None:
    from dateutil.parser import parse

    numeric = _DAY_AND_MONTH.match(text)
    if not numeric and not _YEAR_OR_MONTH_NAME.match(text):
        return None
    day_first = numeric is not None and (day_first or numeric[2] == ".")
    try:
        moment = parse(text, dayfirst=day_first, default=SPREADSHEET_EPOCH.replace(2000, 1, 1))
    except (ValueError, OverflowError):
        return None
    if numeric and int(numeric[1]) != (moment.day if day_first else moment.month):
        return None  # dateutil has fallen back on the other order
    if moment.year <= 1900:
        return Coordinate((moment - SPREADSHEET_EPOCH).total_seconds() / HOUR, "h", "t")
    return Coordinate(moment.timestamp() / HOUR, DATE, "t")


def _duration(text: str) -> Coordinate | None:
    match = _CLOCK.fullmatch(text) or _DURATION.fullmatch(text)
    if not match:
        return None
    days, hours, minutes, seconds = map(float, match.groups("0")[:4])
    if text.lower().endswith(("am", "pm")):
        hours = hours % 12 + 12 * text.lower().endswith("pm")
    return Coordinate(24 * days + hours + minutes / 60 + seconds / HOUR, "h", "t")


def _middle(text: str, decimal: str, narrowest: float) -> Coordinate | None:
    """The middle of a bin of positions that is written as a range."""
    match = _RANGE.fullmatch(text)
    if not match:
        return None
    first, last, unit = (part for part in match.groups() if part is not None)
    low = number(first, decimal)
    high = number(last, decimal)
    if low is None or high is None or high - low <= narrowest or (unit and axis_of(unit) != "x"):
        return None
    return Coordinate((low + high) / 2, symbol(unit), "x")


def coordinate(
    cell: object, decimal: str = ".", day_first: bool = True, axis: str = ""
) -> Coordinate | None:
    """What a cell says: a value of NaN if it is empty, and None if it is no time or position.

    Args:
        decimal: The decimal mark.
        day_first: Whether 03/04/2024 is in April.
        axis: The axis on which the cell lies, if that is known.
    """
    text = label(cell)
    value = number(cell, decimal) if text else math.nan
    if text.endswith("%") or len(text) > LONGEST:
        return None
    if value is not None:
        return Coordinate(value)
    if not re.search(r"\d", text):
        return None
    if match := _QUANTITY.fullmatch(text):
        prefix, digits, unit = match.groups("")
        prefix = prefix.casefold()
        if not unit and len(prefix) > 2 and axis_of(prefix) == "t":  # Day 2
            prefix, unit = "", prefix
        value = number(digits, decimal)
        if value is None or prefix not in _PREFIXES or (unit and not axis_of(unit)):
            return None
        return Coordinate(value, symbol(unit), axis_of(unit) or _PREFIXES[prefix])
    narrowest = 0 if axis == "x" else WELL_NUMBERS
    return _duration(text) or _date(text, day_first) or _middle(text, decimal, narrowest)


def is_coordinate(cell: object) -> bool:
    """Whether a cell holds a number, a time or a position, however it is to be read."""
    if is_number(cell):
        return True
    found = coordinate(cell) or coordinate(cell, ",", day_first=False)
    return found is not None and not math.isnan(found.value)


def _in_one_order(
    cells: Sequence[object], axis: str, decimal: str, order: str | None
) -> list[Coordinate | None]:
    """Each cell's coordinate, with days and months in the one order that suits them all."""
    first = [coordinate(cell, decimal, order != "mdy", axis) for cell in cells]
    if order or not any(_DAY_AND_MONTH.match(label(cell)) for cell in cells):
        return first
    second = [coordinate(cell, decimal, False, axis) for cell in cells]
    if first.count(None) > second.count(None):
        return second
    shifts = {
        round(a.value - b.value) for a, b in zip(first, second, strict=True) if a and b and a.unit
    }
    if len(shifts) > 1 and first.count(None) == second.count(None):
        raise InputError(
            f"dates such as {label(cells[0])!r} could have the day or the month first. Say which "
            "with --date-order dmy or --date-order mdy"
        )
    return first


def is_minutes_and_seconds(unit: str) -> bool:
    return bool(re.fullmatch(r"m+(in)?:s+(ec)?", unit.casefold()))


def coordinates(
    cells: Sequence[object], axis: str, unit: str = "", decimal: str = ".", order: str | None = None
) -> tuple[list[float | None], str]:
    """The value of each cell along an axis, or None where it has none, and the values' unit.

    Args:
        axis: ``"t"`` or ``"x"``.
        unit: That of the cells' heading, which bare numbers have.
        decimal: The decimal mark.
        order: That of day, month and year, if the user has given it.
    """
    found = _in_one_order(cells, axis, decimal, order)
    if is_minutes_and_seconds(unit):
        unit = "min"
    for k, one in enumerate(found):
        if one and symbol(unit) in ("min", "s") and re.fullmatch(r"\d+:\d+", label(cells[k])):
            found[k] = one._replace(unit="min")  # under such a heading, 10:00 is ten minutes
    stated = [one.unit for one in found if one and one.unit and one.axis == axis]
    if DATE in stated:
        common, unit = DATE, ""
    elif not stated or axis_of(unit) == axis:
        common = unit
    elif len(set(stated)) == 1:
        common = unit = stated[0]
    else:  # among 30 min and 2 h, a bare number means nothing, unless it is zero
        common, unit = "h" if axis == "t" else stated[0], ""

    def converted(one: Coordinate | None) -> float | None:
        if one is None or one.axis not in ("", axis):
            return None
        if math.isnan(one.value) or (one.value == 0 and common != DATE):
            return one.value
        factor = conversion(one.unit or unit, common)
        return factor and one.value * factor

    return list(map(converted, found)), common
