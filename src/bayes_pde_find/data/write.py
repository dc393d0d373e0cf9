"""Writing replicated profiles as an archive or a long table."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .._util.files import PathLike, check_destination, replacing
from ..errors import InputError, check_choice

if TYPE_CHECKING:
    import pandas as pd

ARCHIVE_FORMAT = 1  # of a .npz file; one without a version is read as 1
SHEET_ROWS = 1_048_575  # Excel's limit, less the header
_NUMBER = re.compile(r"[-+]?[0-9.]+(e[-+]?[0-9]+)?")
# What starts a formula or an error in a spreadsheet, and the quotes that a reader strips.
_ESCAPED = ("=", "+", "-", "@", "#", "'", '"')


def as_text(label: str) -> str:
    """A label for a cell of a table, with an apostrophe first if a spreadsheet might run it.

    Reading removes one leading apostrophe, so ``=CMD()`` comes back as it was.
    """
    risky = label.lstrip().startswith(_ESCAPED) and not _NUMBER.fullmatch(label)
    return f"'{label}" if risky else label


def check_ensemble_destination(path: PathLike) -> None:
    check_choice("file type", Path(path).suffix.lower(), (".npz", ".csv", ".tsv", ".xlsx"))
    check_destination(path, folder=False)


def _long_tables(
    arrays: Mapping[str, NDArray], labels: Sequence[str], units: Mapping[str, str]
) -> Iterator["pd.DataFrame"]:
    """A table for each replicate."""
    import pandas as pd

    names = [f"{name} ({units[name]})" if name in units else name for name in arrays]
    times, positions, u = arrays.values()
    t, x = (axis.ravel() for axis in np.meshgrid(times, positions, indexing="ij"))
    for label, values in zip(labels, u, strict=True):
        columns = dict(zip(names, (t, x, values.ravel()), strict=True))
        yield pd.DataFrame({"replicate": as_text(label), **columns})


def write_profiles(
    path: PathLike, arrays: Mapping[str, NDArray], labels: Sequence[str], units: Mapping[str, str]
) -> None:
    """Write `arrays`: the times, the positions and ``"u"``, in that order and under their names."""
    check_ensemble_destination(path)
    kind = Path(path).suffix.lower()
    if kind == ".xlsx" and arrays["u"].size > SHEET_ROWS:
        rows = arrays["u"].size
        raise InputError(f"{rows:,} rows do not fit in a worksheet. Save as .npz or .csv")
    tables = _long_tables(arrays, labels, units)
    with replacing(Path(path)) as (draft,), draft.open("wb") as file:
        if kind == ".npz":
            np.savez_compressed(file, allow_pickle=False, format=ARCHIVE_FORMAT, **arrays)
        elif kind == ".xlsx":
            import pandas as pd

            pd.concat(tables).to_excel(file, index=False, engine="openpyxl")
        else:
            for k, table in enumerate(tables):
                table.to_csv(file, sep="," if kind == ".csv" else "\t", index=False, header=k == 0)
