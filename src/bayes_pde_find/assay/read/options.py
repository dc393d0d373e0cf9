"""What the user has said about how to read the data."""

import math
import re
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...equation import GEOMETRIES
from ...errors import InputError, check_positive
from ..options import Declared, Gathered, option, picked
from .values import DATE, coordinates

Values = str | Sequence[float] | NDArray
Names = str | Sequence[str]
AND_SO_ON = ("...", "…")
LISTS = {"t": "times", "x": "positions"}  # the option that gives each axis


def items(value: Any) -> list[str]:
    """A list, or text with commas, as a list of texts. None is the empty list."""
    if value is None:
        return []
    parts = value.split(",") if isinstance(value, str) else np.ravel(value).tolist()
    return [str(part).strip() for part in parts]


def flag(name: str, *values: str) -> str:
    """A flag as it would be typed, for advice."""
    text = ",".join(dict.fromkeys(values))
    return f"--{name}{'=' if text.startswith('-') else ' '}{shlex.quote(text)}"


def times_flag(times: Iterable[float], unit: str = "") -> str:
    """The flag that gives these times, for advice."""
    return flag("times", *(f"{time:.9g}{unit}" for time in times))


def _check_text(name: str, value: object) -> None:
    if not isinstance(value, str):
        hint = '. A column\'s number is text too: "1" is the first' if "column" in name else ""
        raise InputError(f"{name} must be text, not {value!r}{hint}")


def check_list(name: str, value: Any) -> None:
    try:
        parts = np.ravel(value).tolist()
    except ValueError:  # it is ragged
        parts = []
    if not parts or not all(isinstance(part, str | int | float) for part in parts):
        raise InputError(f"{name} must be a list, or text with commas, not {value!r}")


def _check_time(name: str, value: Any) -> None:
    if not (isinstance(value, Real) and math.isfinite(value)):
        raise InputError(f"{name} must be a number, not {value!r}")


_text = partial(option, check=_check_text, metavar="NAME")
_list = partial(option, check=check_list, metavar="LIST")
_repeatable = partial(_list, action=Gathered, const=",")
_width = partial(option, check=check_positive, type=float, metavar="W")


@dataclass(frozen=True, kw_only=True)
class Options(Declared):
    """The keywords of `read`, and the columns by which `fit` compares."""

    t_column: str | None = _text(
        "The column or the array of times, if it is not recognised. A column may also be named by "
        'its number, as text, counting from "1".'
    )
    x_column: str | None = _text("Likewise for the positions.")
    y_column: str | None = _text("The second coordinate of single cells, or of a film in a table.")
    u_column: Names | None = _list("The column of densities. Several are replicates.")
    replicate_column: str | None = _text("The column that labels the replicates.")
    sheet: str | None = _list("The worksheets to read.")
    decimal: str | None = option(
        "The decimal mark, where the numbers do not show it.", choices=(".", ","), metavar="MARK"
    )
    encoding: str | None = _text("Such as cp1250, for text that is not Unicode or Western.")
    date_order: str | None = option(
        "Whether the day (dmy) or the month (mdy) comes first, where the dates do not show it.",
        choices=("dmy", "mdy"),
    )
    rows: str | None = option(
        "Whether each row of a matrix is a time or a position.", choices=("time", "position")
    )
    times: Values | None = _list(
        "Times that the file lacks or only numbers: 0,6,24, or 0,12,... to go on evenly."
    )
    positions: Values | None = _list("Likewise for the positions: 25,75,...")
    from_time: float | None = option(
        "Leave out the frames before this time, in the unit that is shown for the data.",
        check=_check_time,
        type=float,
        metavar="T",
    )
    only: str | None = _text(
        "Keep some of the data, as in condition=control or well=1,3.",
        action=Gathered,
        const=";",
        metavar="COLUMN=VALUE,...",
    )
    pool: Names | None = _repeatable(
        "Columns, or sheet, block or file, whose values are wells and not conditions."
    )
    ignore: Names | None = _repeatable(
        "Columns that group the rows but have no bearing on the fit, such as a class of cell."
    )
    missing: Names | None = _repeatable("Texts that stand for a missing value, such as '<LOD'.")
    blanks: str | None = option(
        "Whether the blanks that a colony grows into are places with no cells (zero), or were not "
        "measured (missing).",
        choices=("zero", "missing"),
    )
    bin_width: float | None = _width("The rows are single cells: count them in bins of this width.")
    field_width: float | None = _width("The width of those cells' field, across the profile.")
    geometry: str | None = option(
        "Either planar or radial, which is the default for a position named r or radius. Radial "
        "geometry gathers cells and films in two dimensions in rings.",
        choices=GEOMETRIES,
    )
    centre: Values | None = _list(
        "The centre of those rings. By default it is found for each well.", metavar="X,Y"
    )
    axes: Names | None = _list("The axes of an array in a file: well,t,x, or y,x,t for a film.")
    compare: str | None = None  # it is empty if the conditions are given apart
    within: Names | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bin_width is None and self.field_width is not None:
            raise InputError("--field-width goes with --bin-width")
        if self.middle() and self.geometry != "radial":
            raise InputError("--centre goes with --geometry radial")

    def middle(self) -> tuple[float, float] | None:
        """`centre`, as two numbers."""
        if self.centre is None:
            return None
        try:
            x, y = np.asarray_chkfinite(items(self.centre), dtype=float).tolist()
        except ValueError:
            raise InputError("--centre must be two numbers, x and y, as in 800,600") from None
        return x, y

    def given(self) -> dict[str, Any]:
        """The keywords of `read` that were set, as values that JSON and a command line can hold."""
        found = {}
        for name, value in picked(Options, vars(self)).items():
            if np.ndim(value):
                found[name] = ",".join(items(value))
            elif value is not None:
                found[name] = np.asarray(value).item()
        return found

    def refuse_all_but(self, allowed: Sequence[str], what: str) -> None:
        for name in self.given():
            if name not in (*allowed, "from_time", "geometry", "only", "pool", "ignore", "blanks"):
                raise InputError(f"the option {name} does not apply to {what}")

    def column(self, role: str) -> Any:
        return getattr(self, f"{role}_column", None)

    def dividers(self) -> list[str]:
        """The columns by which the data are fitted apart: that of the conditions comes first."""
        return [self.compare, *items(self.within)] if self.compare else items(self.within)

    def adding(self, name: str, *values: str) -> str:
        """The flag of this name with more values than it has, for advice."""
        return flag(name, *items(getattr(self, name)), *values)

    def factors(self) -> list[str]:
        """The columns that a flag names as dividing the rows."""
        return [*items(self.pool), *self.selections(), *self.dividers()]

    def selections(self) -> dict[str, str]:
        """`only`, as a column's name and its values."""
        texts = re.split(r";(?=[^;]*=)", self.only) if self.only else []
        parts = [text.partition("=") for text in texts]
        if not all(name.strip() and values.strip() for name, _, values in parts):
            raise InputError(f"--only {self.only} is not like condition=control or well=1,3")
        return {name.strip(): values.strip() for name, _, values in parts}

    def listed(self, axis: str) -> list[str]:
        """The times (``"t"``) or positions (``"x"``) that were given, as typed."""
        return items(getattr(self, LISTS[axis]))

    def length(self, axis: str) -> int | None:
        """How many times or positions were listed, unless the list goes on."""
        listed = self.listed(axis)
        return len(listed) if listed and listed[-1] not in AND_SO_ON else None

    def axis(self, axis: str, size: int) -> tuple[NDArray, str]:
        """The `size` times or positions that were listed, and their unit."""
        name = LISTS[axis]
        listed = self.listed(axis)
        endless = listed[-1] in AND_SO_ON
        found, unit = coordinates(listed[:-1] if endless else listed, axis)
        values = np.array(found, dtype=float)
        if values.size < 2 or not np.isfinite(values).all():
            raise InputError(f"--{name} must be a list such as 0,6,24,48 or 0,12,...")
        if endless:
            step = values[-1] - values[-2]
            more = values[-1] + step * np.arange(1, size)
            values = np.append(values, more)[:size]
        if values.size != size:
            raise InputError(f"--{name} lists {values.size} values, and the data have {size}")
        if np.unique(values).size < size:
            raise InputError(f"--{name} lists a value twice")
        if unit == DATE:
            return (values - values.min()).round(8), "h"
        return values, unit
