"""From the Records of one condition to Ensembles: one for each grid of times and positions."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....data.ensemble import GRID_SLACK, Ensemble, check_size, listed
from ....errors import InputError
from ..names import natural, words
from ..options import Options
from ..plane import film_profiles
from ..rounds import ROUND_OFF, in_rounds
from .records import LEAST_VALUES, Records, refuse_strays
from .times import elapsed

SHARED = 0.8  # wells that share this much of their times and positions have one grid, with gaps
FRAMES = {"frame", "slice", "index", "image"}
SPARSE = 20  # the most places that a grid may have for each value
MAX_GRIDS = 100  # in one table


def _levels(values: NDArray, tolerance: float = 0.0) -> tuple[NDArray, NDArray]:
    """The sorted distinct values, and each row's place among them."""
    codes, distinct = pd.factorize(values, sort=True)
    fresh = np.append(True, np.diff(distinct) > max(tolerance, ROUND_OFF * np.ptp(distinct)))
    return distinct[fresh], (np.cumsum(fresh) - 1)[codes]


def _with_given_axes(records: Records, options: Options) -> Records:
    for axis, name in (("t", "times"), ("x", "positions")):
        if options.has_axis(axis):
            levels, places = _levels(records.values[axis].to_numpy())
            values, unit = options.axis(axis, levels.size)
            units = {k: v for k, v in records.units.items() if k != axis}
            if axis == "x" and "y" in records.values and levels.size > 1:  # pixels stay square
                scale = (values[1] - values[0]) / (levels[1] - levels[0])
                records = records.having(y=values[0] + scale * (records.values["y"] - levels[0]))
            records = replace(records, units=units).having(**{axis: values[places]})
            records = records.with_unit(axis, unit).noting(f"Took the {name} from --{name}.")
    return records


def _averaged(records: Records, options: Options) -> Records:
    """The profiles of a film, whose densities have an x and a y."""
    values = records.values
    (x, column), (y, row), (t, frame) = (_levels(values[name].to_numpy()) for name in "xyt")
    well, names = pd.factorize(values["well"])
    shape = (len(names), t.size, y.size, x.size)
    _check_sparse(len(values), len(names) * t.size, y.size * x.size)
    index = np.ravel_multi_index((well, frame, row, column), shape)
    film = np.full(shape, np.nan)
    film.flat[index] = _once_each(records, index)[0]
    u, x, notes, warnings = film_profiles(film, x, y, options)
    places = pd.MultiIndex.from_product([names, t, x], names=["well", "t", "x"]).to_frame(False)
    values = places.assign(u=u.ravel(), row=0)
    records = replace(records, values=values, factors=pd.DataFrame(index=values.index))
    return records.noting(*notes).warning(*warnings)


def _real_wells(records: Records) -> Records:
    """Without wells that are empty. A mistyped name must not make a well."""
    values = records.values
    sizes = values["u"].notna().groupby(values["well"], sort=False).sum()
    if not sizes.any():
        raise InputError("every density is missing")
    if empty := list(sizes.index[sizes == 0]):
        records = records.where(~values["well"].isin(empty))
        records = records.noting(f"Left out {listed(empty)}, as empty.")
    refuse_strays(records.values["well"], records.values["row"], "well")
    return records


def _of_each_well(well: NDArray, places: NDArray) -> list[NDArray]:
    """The sorted distinct `places` of each well."""
    size = places.max() + 1
    wells, places = np.divmod(np.sort(pd.unique(well * size + places)), size)
    return np.split(places, np.flatnonzero(np.diff(wells)) + 1)


def _in_rounds(records: Records, well: NDArray) -> Records:
    times, frame = _levels(records.values["t"].to_numpy())
    frames = _of_each_well(well, frame)
    moved, notes = in_rounds([times[own] for own in frames])
    times[np.concatenate(frames)] = np.concatenate(moved)
    return records.having(t=times[frame]).noting(*notes)


def _fields(well: NDArray, frame: NDArray, cell: NDArray) -> list[list[int]]:
    """The wells, in groups that share their times and positions, but for gaps."""
    frames, cells = ([set(own) for own in _of_each_well(well, axis)] for axis in (frame, cell))

    def belongs(r: int, first: int) -> bool:
        same_field = len(cells[r] & cells[first]) >= SHARED * len(cells[first])
        return same_field and len(frames[r] & frames[first]) >= SHARED * len(frames[r])

    groups: dict[int, list[int]] = {}
    for r in sorted(range(len(cells)), key=lambda r: -len(cells[r]) * len(frames[r])):
        groups.setdefault(next((first for first in groups if belongs(r, first)), r), []).append(r)
        if len(groups) > MAX_GRIDS:
            raise InputError(
                f"the {len(cells):,} wells have over {MAX_GRIDS} different sets of times or "
                "positions. Round the times of each round of images, or check --replicate-column"
            )
    return sorted(sorted(group) for group in groups.values())


def _check_sparse(values: int, frames: int, positions: int) -> None:
    """Refuse values that share too few times or positions, before a grid is made for them."""
    if frames * positions > SPARSE * values:
        raise InputError(
            f"the {values:,} values are spread over {frames:,} frames of {positions:,} positions, "
            "so the empty share of their grid is over the limit. Round the times and positions so "
            "that frames share them, or check --t-column and --x-column. If each row is one cell, "
            "use --bin-width"
        )


def _once_each(records: Records, index: NDArray) -> tuple[NDArray, list[str]]:
    """The densities, and a note if rows are repeated. Two values for one `index` are refused."""
    values = records.values
    repeated = pd.Series(index).duplicated().to_numpy()
    if not repeated.any():
        return values["u"].to_numpy(), []
    clashes = repeated & ~pd.DataFrame({"index": index, "u": values["u"]}).duplicated().to_numpy()
    if not clashes.any():
        rows = [str(row) for row in pd.unique(values["row"][repeated])]
        return values["u"].to_numpy(), [f"Left out the exact repeats on rows {listed(rows)}."]
    again = values.iloc[clashes.argmax()]
    first = values["row"].iloc[np.argmax(index == index[clashes.argmax()])]
    advice = "Delete one"
    if not again["well"]:
        advice = "If these are wells, name their column with --replicate-column"
    if clashes.sum() > LEAST_VALUES:
        advice += ". If each row is one cell, use --bin-width"
    raise InputError(
        f"t = {again['t']:g}, x = {again['x']:g} is repeated"
        f"{' in replicate ' + again['well'] if again['well'] else ''}, on rows {first} and "
        f"{again['row']}. {advice}"
    )


def _ensemble(
    records: Records, labels: list[str], well: NDArray, x: NDArray, options: Options
) -> Ensemble:
    values = records.values
    (times, frame), (positions, cell) = _levels(values["t"].to_numpy()), _levels(x)
    shape = (len(labels), times.size, positions.size)
    _check_sparse(len(values), len(labels) * times.size, positions.size)
    check_size(shape)
    index = np.ravel_multi_index((well, frame, cell), shape)
    u = np.full(shape, np.nan)
    u.flat[index], repeats = _once_each(records, index)
    notes = [*records.notes, *repeats]
    warnings = list(records.warnings)
    for axis, name, levels in (("t", "times", times), ("x", "positions", positions)):
        numbered = levels[0] in (0, 1) and np.all(np.diff(levels) == 1)
        if numbered and axis not in records.units and not options.has_axis(axis):
            # A tracking program's times, and any called frames, are very likely mere numbers.
            likely = options.bin_width or FRAMES & set(words(records.titles.get("t", "")))
            text = f"If the {name} are only numbered, give the real ones with --{name}."
            if likely and axis == "t":
                warnings.append(f"Rates are per frame, since the times have no unit. {text}")
            else:
                notes.append(text)
    return Ensemble(
        u,
        times,
        positions,
        records.units,
        labels=labels if all(labels) else None,
        geometry=records.geometry,
        notes=notes,
        warnings=warnings,
    )


def to_ensembles(records: Records, options: Options, apart: bool) -> list[Ensemble]:
    """One Ensemble; or, if they may be `apart`, one for each set of wells with its own grid."""
    if not options.has_axis("t"):
        records = elapsed(records)
    records = _with_given_axes(records, options)
    if "y" in records.values:
        records = _averaged(records, options)
    elif options.centre is not None and options.bin_width is None:
        raise InputError("--centre needs an x and a y. Name the second with --y-column")
    records = _real_wells(records)
    codes, names = pd.factorize(records.values["well"])
    order = sorted(range(len(names)), key=lambda k: (natural(names[k]), names[k]))
    labels, well = [names[k] for k in order], np.argsort(order)[codes]
    x = records.values["x"].to_numpy()
    steps = np.diff(_levels(x[well == 0])[0])
    positions, cell = _levels(x, GRID_SLACK * np.median(steps) if steps.size else 0)
    x = positions[cell]
    records = _in_rounds(records, well)
    fields = _fields(well, _levels(records.values["t"].to_numpy())[1], cell)
    if len(fields) == 1 or not apart:
        try:
            return [_ensemble(records, labels, well, x, options)]
        except InputError as error:
            if len(fields) == 1 or "evenly spaced" not in str(error):
                raise
            raise InputError(
                f"the wells {labels[fields[0][0]]!r} and {labels[fields[1][0]]!r} have different "
                "positions, so they cannot share one grid. `fit` takes the file as it is; to read "
                f"one grid, add --only 'well={','.join(labels[r] for r in fields[0])}'"
            ) from None
    ensembles = []
    for field in fields:
        kept = np.isin(well, field)
        part = records.where(kept).noting("Kept apart from wells with other times or positions.")
        local = np.searchsorted(field, well[kept])
        ensembles.append(_ensemble(part, [labels[r] for r in field], local, x[kept], options))
    return ensembles
