"""From a Table's rows to an Ensemble's grid."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError
from .ensemble import Ensemble, check_size
from .headers import Layout, natural, split_unit
from .numerals import could_be_either, decimal_mark, number, tidy
from .tables import Table


def _is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf"


def _place(table: Table, column: int, rows: NDArray) -> str:
    """Names the first of the `rows` that is marked."""
    return f"row {table.body.index[np.argmax(rows)]}, column {table.header[column]!r}"


def _decimal(table: Table, columns: list[int]) -> str:
    texts = {k: table.body[k].unique() for k in columns if not _is_numeric(table.body[k])}
    mark = table.decimal or decimal_mark(cell for cells in texts.values() for cell in cells)
    for k, cells in texts.items() if mark is None else ():
        for cell in cells:
            if could_be_either(cell) and ("," in cell or table.semicolons):
                raise InputError(
                    f"{_place(table, k, (table.body[k] == cell).to_numpy())}: {cell!r} could have "
                    "a decimal mark or a thousands separator. Say which mark is decimal with "
                    "--decimal . or --decimal ,"
                )
    return mark or "."


def _numbers(table: Table, column: int, decimal: str) -> NDArray:
    cells = table.body[column]
    if _is_numeric(cells):
        values = cells.to_numpy(float, na_value=np.nan)
    else:
        codes, distinct = pd.factorize(cells)
        parsed = [number(cell, decimal) for cell in distinct]
        if None in parsed:
            k = parsed.index(None)
            other = number(distinct[k], "," if decimal == "." else ".") is not None
            raise InputError(
                f"{_place(table, column, codes == k)}: {str(distinct[k])[:60]!r} is not a number"
                + (f", since the rest of the table has the decimal mark {decimal!r}" * other)
            )
        values = np.array([*parsed, np.nan], dtype=float)[codes]
    if np.isinf(values).any():
        raise InputError(f"{_place(table, column, np.isinf(values))}: the value is infinite")
    return values


def _levels(values: NDArray) -> tuple[NDArray, NDArray]:
    """The sorted distinct values, and each row's place among them. Round-off is no difference."""
    codes, distinct = pd.factorize(values, sort=True)
    fresh = np.append(True, np.diff(distinct) > 1e-10 * np.ptp(distinct))
    return distinct[fresh], (np.cumsum(fresh) - 1)[codes]


def _replicates(cells: pd.Series, decimal: str) -> tuple[list[str], NDArray]:
    """The labels in natural order, and each row's place among them (-1 where it has none)."""
    codes, distinct = pd.factorize(cells)
    labels = []
    for cell in distinct:
        value = number(cell, decimal)
        whole = value is not None and value.is_integer()
        labels.append(f"{value:.0f}" if whole else tidy(str(cell)))
    ordered = sorted(set(labels) - {""}, key=lambda label: (natural(label), label))
    places = {label: k for k, label in enumerate(ordered)}
    return ordered, np.array([*(places.get(label, -1) for label in labels), -1])[codes]


def to_ensemble(table: Table, found: Layout) -> Ensemble:
    decimal = _decimal(table, [found.t, found.x, *found.u])
    t, x, *columns = (_numbers(table, k, decimal) for k in (found.t, found.x, *found.u))
    labels, replicate = [""], np.zeros(t.size, int)
    if found.replicate is not None:
        filled = ~np.all(np.isnan([t, x, *columns]), axis=0)  # a note alone is no replicate
        labels, replicate = _replicates(table.body[found.replicate].where(filled), decimal)
    measured = ~np.all(np.isnan(columns), axis=0)
    if not measured.any():
        raise InputError(f"there are no values under {table.header[found.u[0]]!r}")
    keys = ((found.t, np.isnan(t)), (found.x, np.isnan(x)), (found.replicate, replicate < 0))
    for column, empty in keys:
        if column is not None and (empty & measured).any():
            raise InputError(f"{_place(table, column, empty & measured)}: the value is missing")

    kept = ~np.any([empty for _, empty in keys], axis=0)
    (times, frame), (positions, cell) = _levels(t[kept]), _levels(x[kept])
    shape = (len(labels), times.size, positions.size)
    check_size((len(labels) * len(columns), *shape[1:]))
    index = np.ravel_multi_index((replicate[kept], frame, cell), shape)
    taken = np.zeros(shape, bool)
    taken.flat[index] = True
    if np.count_nonzero(taken) < index.size:
        again = pd.Series(index).duplicated().idxmax()
        first, second = table.body.index[kept][index == index[again]][:2]
        label = labels[replicate[kept][again]]
        raise InputError(
            f"t = {times[frame[again]]:g}, x = {positions[cell[again]]:g} is repeated"
            f"{f' in replicate {label}' if label else ''}, on rows {first} and {second}"
            + (". If these are replicates, name their column with --replicate-column" * (not label))
        )

    u = np.full((len(columns), taken.size), np.nan)
    for row, values in zip(u, columns, strict=True):
        row[index] = values[kept]
    named = {"t": found.t, "x": found.x, "u": found.u[0]}
    units = {role: unit for role, k in named.items() if (unit := split_unit(table.header[k])[1])}
    radial = split_unit(table.header[found.x])[0].casefold() in ("r", "radius")
    return Ensemble(
        u.reshape(-1, *shape[1:]),
        times,
        positions,
        units,
        labels=labels if found.replicate is not None else None,
        geometry="radial" if radial else "planar",
    )
