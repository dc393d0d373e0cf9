"""From the Records of one condition to Ensembles: one for each grid of times and positions."""

import copy
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...data.ensemble import GRID_SLACK, Ensemble, check_size, listed
from ...errors import InputError
from .columns import IF_CELLS
from .combine import ROUND_OFF, in_rounds
from .names import natural, words
from .options import LISTS, Options
from .plane import counted_in_bins, in_rings, in_strips
from .records import Records
from .times import IMAGE_NUMBER, elapsed

SHARED = 0.8  # wells that share this much of their times and positions have one grid, with gaps
FRAMES = {"frame", "slice", "index", "image"}
SPARSE = 20  # the most places that a grid may have for each value
MAX_GRIDS = 100  # in one table
GAPPY = 3  # the most positions that an even grid may have for each that was measured
SWEPT = 0.05  # of a frame: blanks that steadily give up this much may be the ground round a colony


@dataclass(frozen=True, kw_only=True)
class Grid:
    """Densities with the axes (well, t, y, x), where y has length 1 unless they are a film.

    Attributes:
        y: A film's positions along y. Without them, its pixels are square.
        is_radial: Whether the name of x shows it to be a radius.
        is_saved: Whether `Ensemble.save` wrote the densities, so that a blank is a missing value.

    The others are those of an `Ensemble`.
    """

    u: NDArray
    t: NDArray
    x: NDArray
    y: NDArray | None
    units: dict[str, str]
    labels: list[str]
    notes: list[str]
    is_radial: bool
    is_saved: bool


def _is_swept(blank: NDArray) -> bool:
    """Whether a well's blank area (t, …, x) steadily shrinks or grows."""
    solid = blank[..., :-2] & blank[..., 1:-1] & blank[..., 2:]
    areas = solid.reshape(len(blank), -1).sum(axis=1)
    steps = np.diff(areas[~blank.reshape(len(blank), -1).all(axis=1)])
    steps = steps * np.sign(steps.sum())
    is_steady = np.sum(steps > 0) >= min(2, steps.size) and steps.sum() >= abs(steps).sum() / 2
    return is_steady and steps.sum() > max(2, SWEPT * blank[0].size)


def with_blanks_read(u: NDArray, blanks: str | None) -> NDArray:
    """Densities (well, t, …, x) with their blanks read as the user says. A doubt is refused."""
    if blanks == "zero":
        imaged = ~np.isnan(u).all(axis=tuple(range(2, u.ndim)), keepdims=True)
        return np.where(np.isnan(u) & imaged, 0, u)
    if blanks is None and any(blank.any() and _is_swept(blank) for blank in map(np.isnan, u)):
        raise InputError(
            "the blank area changes steadily, as if only the colony had values. If a blank means "
            "no cells, use --blanks zero. If it was not measured, use --blanks missing"
        )
    return u


def _on_even_grid(u: NDArray, x: NDArray) -> tuple[NDArray, NDArray]:
    """The profiles and positions with gaps filled in, if these are some of an even grid's."""
    steps = np.diff(np.sort(x))
    if not steps.min() > 0:
        return u, x
    size = np.rint(steps / steps.min()).sum() + 1
    places = (x - x.min()) / np.ptp(x) * (size - 1)
    if not x.size < size <= GAPPY * x.size or abs(places - places.round()).max() > GRID_SLACK:
        return u, x
    counts = np.isfinite(u).sum(axis=(0, 1))
    if 2 * counts.min() < np.median(counts):  # that position may be a typing error
        return u, x
    filled = np.full((*u.shape[:2], int(size)), np.nan)
    filled[..., places.round().astype(int)] = u
    return filled, np.linspace(x.min(), x.max(), int(size))


def to_ensemble(grid: Grid, options: Options) -> Ensemble:
    """The Ensemble of a grid. A film is averaged over y, or over rings."""
    film = with_blanks_read(grid.u, options.blanks or ("missing" if grid.is_saved else None))
    notes = list(grid.notes)
    if options.blanks == "zero":
        notes.append("Took each blank for no cells, as asked.")
    x = grid.x
    rows, columns = film.shape[2:]
    if x.shape != (columns,) or columns < 3:
        raise InputError(
            f"there are {x.size} positions for profiles of {columns} values. At least 3 are "
            "needed, and as many of each. See --x-column and --axes"
        )
    if rows == 1:
        u = film[:, :, 0]
        if options.centre is not None and not options.bin_width:
            raise InputError("--centre needs a film. Name its y with --y-column, or in --axes")
    elif options.geometry == "radial":
        y = grid.y
        if y is None or y.shape != (rows,):
            y = x[0] + (x[1] - x[0]) * np.arange(rows)
        u, x, note = in_rings(film, x, y, options)
        notes.append(note)
    else:
        u = in_strips(film, options)
        notes.append(f"Averaged the film over its {rows} values of y.")
    u, x = _on_even_grid(u, x)
    return Ensemble(
        u,
        grid.t,
        x,
        units={axis: unit for axis, unit in grid.units.items() if unit},
        labels=grid.labels if all(grid.labels) and len(grid.labels) == len(u) else None,
        geometry=options.geometry or ("radial" if grid.is_radial else "planar"),
        notes=notes,
    )


def _levels(values: pd.Series, tolerance: float = 0.0) -> tuple[NDArray, NDArray]:
    """The sorted distinct values, and each row's place among them."""
    codes, distinct = pd.factorize(np.asarray(values), sort=True)
    fresh = np.append(True, np.diff(distinct) > max(tolerance, ROUND_OFF * np.ptp(distinct)))
    return distinct[fresh], (np.cumsum(fresh, dtype=np.int32) - 1)[codes]


def _with_given_axes(records: Records, options: Options) -> Records:
    if records.titles.get("t") == IMAGE_NUMBER:
        images = records.values.groupby("well", observed=True)["t"]
        records = records.having(t=images.rank(method="dense"))
    for axis in filter(options.listed, LISTS):
        levels, places = _levels(records.values[axis])
        values, unit = options.axis(axis, levels.size)
        if axis == "x" and "y" in records.values and levels.size > 1:  # pixels stay square
            scale = (values[1] - values[0]) / (levels[1] - levels[0])
            records = records.having(y=values[0] + scale * (records.values["y"] - levels[0]))
        records = records.having(**{axis: values[places]}).with_unit(axis, unit)
        records = records.noting(f"Took the {LISTS[axis]} from --{LISTS[axis]}.")
    return records


def _of_each_well(records: Records, axis: str) -> pd.Series:
    """The distinct times or positions of each well, by its name."""
    return records.values.groupby("well", observed=True)[axis].unique()


def _aligned(records: Records) -> Records:
    """With one time for each round of images, and one value for positions that rounding parts."""
    own = _of_each_well(records, "t").map(np.sort).tolist()
    moved, notes = in_rounds(own)
    rounds = dict(zip(np.concatenate(own), np.concatenate(moved), strict=True))
    steps = np.diff(np.sort(_of_each_well(records, "x").iloc[0]))
    slack = GRID_SLACK * np.median(steps) if steps.size else 0
    positions, places = _levels(records.values["x"], slack)
    return records.having(t=records.values["t"].map(rounds), x=positions[places]).noting(*notes)


def _fields(records: Records) -> list[list[str]]:
    """The wells, in groups that share their times and positions, but for gaps."""
    frames = _of_each_well(records, "t").map(set).to_dict()
    places = _of_each_well(records, "x").map(set).to_dict()

    def belongs(well: str, first: str) -> bool:
        same_field = len(places[well] & places[first]) >= SHARED * len(places[first])
        return same_field and len(frames[well] & frames[first]) >= SHARED * len(frames[well])

    fields: dict[str, list[str]] = {}  # under the well that has the most values
    for well in sorted(frames, key=lambda well: -len(places[well]) * len(frames[well])):
        first = next((first for first in fields if belongs(well, first)), well)
        fields.setdefault(first, []).append(well)
        if len(fields) > MAX_GRIDS:
            raise InputError(
                f"the {len(frames):,} wells have over {MAX_GRIDS} different sets of times or "
                "positions. Round the times of each round of images, or check --replicate-column"
            )
    return sorted(sorted(field, key=natural) for field in fields.values())


def _without_repeats(records: Records, index: NDArray) -> list[str]:
    """A note if rows are repeated exactly. Two values for one place on the grid are refused."""
    values = records.values
    repeated = np.bincount(index)[index] > 1
    if not repeated.any():
        return []
    rivals = values[repeated].groupby(index[repeated])
    clashes = rivals["u"].nunique(dropna=False) > 1
    if not clashes.any():
        rows = rivals["row"].last().astype(str).tolist()
        return [f"Left out the exact repeats on rows {listed(rows)}."]
    clash = rivals.get_group(clashes.idxmax())
    first = clash.iloc[0]
    raise InputError(
        f"t = {first['t']:g}, x = {first['x']:g} is repeated"
        f"{first['well'] and ' in replicate '}{first['well']}, on rows {first['row']} and "
        f"{clash['row'].iloc[1]}. Delete one, or if they are from different wells, name the "
        f"wells' column with --replicate-column{IF_CELLS}"
    )


def _gridded(records: Records, wells: list[str], options: Options) -> Ensemble:
    values = records.values
    t, frame = _levels(values["t"])
    x, column = _levels(values["x"])
    y, row = _levels(values["y"]) if "y" in values else (np.zeros(1), 0)
    shape = (len(wells), t.size, y.size, x.size)
    if np.prod(shape, dtype=float) > SPARSE * len(values):
        raise InputError(
            f"the {len(values):,} values have {t.size:,} different times and {y.size * x.size:,} "
            "positions, so the empty share of their grid is over the limit. Round the times and "
            f"positions so that frames share them, or check --t-column and --x-column{IF_CELLS}"
        )
    check_size(shape)
    well = pd.Index(wells).get_indexer(values["well"])
    index = np.ravel_multi_index((well, frame, row, column), shape)
    u = np.full(shape, np.nan)
    u.flat[index] = values["u"]
    notes = [*records.notes, *_without_repeats(records, index)]
    grid = Grid(
        u=u,
        t=t,
        x=x,
        y=y,
        units=records.units,
        labels=wells,
        notes=notes,
        is_radial=records.is_radial(options),
        is_saved=records.is_saved(),
    )
    data = to_ensemble(grid, options)
    # A tracking program's times, and any called frames, are very likely mere numbers.
    are_frames = options.bin_width or FRAMES.intersection(words(records.titles.get("t", "")))
    for axis, name in LISTS.items():
        levels = getattr(data, axis)
        is_numbered = levels[0] in (0, 1) and np.all(np.diff(levels) == 1)
        if is_numbered and axis not in data.units and not options.listed(axis):
            advice = f"If the {name} are only numbered, give the real ones with --{name}."
            if axis == "t" and are_frames:
                data.warnings.append(f"Rates are per frame, since the times have no unit. {advice}")
            else:
                data.notes.append(advice)
    return data


def _chosen_wells(records: Records, whole: Ensemble) -> Ensemble:
    """The wells of an Ensemble for which there are records."""
    data = copy.copy(whole)
    if len(records.values) < len(whole):
        data.labels = tuple(records.values["well"])
        data.u = whole.u[list(map(whole.labels.index, data.labels))]
    data.notes = [*whole.notes, *records.notes]
    return data


def to_ensembles(records: Records, options: Options) -> list[Ensemble]:
    """An Ensemble for each set of wells that has its own times or positions."""
    if records.arrays is not None:
        return [_chosen_wells(records, records.arrays)]
    if options.bin_width is not None:
        if options.centre is not None and "y" not in records.values:
            raise InputError("--centre needs an x and a y. Name the second with --y-column")
        records = counted_in_bins(records, options)
    if options.times is None:
        records = elapsed(records)
    records = _aligned(_with_given_axes(records, options))
    fields = _fields(records)
    if len(fields) > 1:
        records = records.noting("Wells with other times or positions are another experiment.")
    wells = records.values["well"]
    return [_gridded(records.where(wells.isin(field)), field, options) for field in fields]
