"""One way in for all data."""

import os
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from ..errors import InputError, check_choice
from .ensemble import Ensemble
from .grid import to_ensemble
from .headers import layout
from .npz import read_arrays
from .tables import frame_table, text_table, workbook_table

Source: TypeAlias = Ensemble | pd.DataFrame | str | os.PathLike[str] | Mapping[str, Any] | tuple


def read(
    source: Source,
    *,
    t_column: str | None = None,
    x_column: str | None = None,
    u_column: str | Sequence[str] | None = None,
    replicate_column: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Ensemble:
    """An Ensemble from a file, a pandas frame, a tuple ``(u, t, x)`` or a mapping of those three.

    Files may be CSV, TSV, xlsx or npz. A table is long (a row per replicate, time and position)
    or has its replicates side by side. Common column names are recognised.

    Args:
        t_column, x_column, u_column, replicate_column: Name a column that is not recognised.
            Several density columns, as a list or separated by commas, are replicates.
        sheet: The worksheet, where more than one holds data.
        decimal: ``"."`` or ``","``, where the numbers do not show which is the decimal mark.
        encoding: The text encoding, where it is neither Unicode nor Western European.
    """
    names = {"t": t_column, "x": x_column, "u": u_column, "replicate": replicate_column}
    options = {f"{role}_column": name for role, name in names.items()}
    options |= {"sheet": sheet, "decimal": decimal, "encoding": encoding}
    options = {option: value for option, value in options.items() if value is not None}
    if decimal is not None:
        check_choice("decimal mark", decimal, (".", ","))
    if isinstance(source, pd.DataFrame):
        table = frame_table(source, decimal)
        return to_ensemble(table, layout(table.header, names))
    if not isinstance(source, str | os.PathLike):
        _refuse(options, "arrays")
        return _from_arrays(source)

    path = Path(source)
    kind = _kind(path)
    if kind == "npz":
        _refuse(options, "a .npz file")
        arrays = read_arrays(path, ("u", "t", "x"))
    try:
        if kind == "npz":
            data = _from_arrays(arrays)
        else:
            if kind == "xlsx":
                table = workbook_table(path, names, decimal, sheet)
            else:
                _refuse({"sheet": sheet} if sheet else {}, "a text file")
                table = text_table(path, names, decimal, encoding)
            data = to_ensemble(table, layout(table.header, names))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    data.source, data.read_options = path.name, options
    return data


def read_experiments(sources: Source | list[Source], **flags: Any) -> list[Ensemble]:
    """An Ensemble for each experiment. Takes the keywords of `read`."""
    return [read(s, **flags) for s in (sources if isinstance(sources, list) else [sources])]


def read_conditions(
    sources: Source | list[Source], column: str, **flags: Any
) -> dict[str, list[Ensemble]]:
    """The experiments of each condition in `column`, in the order in which they first appear."""
    found: dict[str, list[Ensemble]] = {}
    for source in sources if isinstance(sources, list) else [sources]:
        frame = source if isinstance(source, pd.DataFrame) else pd.read_csv(source)
        check_choice("column", column, list(frame.columns))
        for name, rows in frame.groupby(column, sort=False):
            found.setdefault(str(name), []).append(read(rows.drop(columns=column), **flags))
    return found


def _refuse(options: Mapping[str, Any], what: str) -> None:
    if options:
        raise InputError(f"the option {next(iter(options))} does not apply to {what}")


def _from_arrays(source: Any) -> Ensemble:
    if isinstance(source, Ensemble):
        return source
    if isinstance(source, Mapping) and all(name in source for name in "utx"):
        return Ensemble(source["u"], source["t"], source["x"])
    if isinstance(source, tuple) and len(source) == 3:
        return Ensemble(*source)
    raise InputError(
        f"cannot read data from this {type(source).__name__}. Give a file, a pandas frame, or "
        "the arrays with their times and positions: (u, t, x)"
    )


def _kind(path: Path) -> str:
    """The file's type, from its contents: names are often wrong."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file")
        with path.open("rb") as file:
            start = file.read(8)
    except OSError as error:
        raise InputError(f"cannot open {path}: {error.strerror}") from None
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or protected Excel file. Save it as .xlsx or CSV")
    if not start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        if path.suffix.lower() in (".npz", ".npy", ".pkl", ".pickle"):
            raise InputError(
                f"{path} is not a .npz archive of u, t and x. Pickles are never loaded"
            )
        return "text"
    try:
        with zipfile.ZipFile(path) as archive:
            return "xlsx" if "[Content_Types].xml" in archive.namelist() else "npz"
    except zipfile.BadZipFile:
        raise InputError(f"{path} is damaged or incomplete") from None
