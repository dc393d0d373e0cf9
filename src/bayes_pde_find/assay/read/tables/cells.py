"""From the coordinates of single cells to densities, by counting them in bins."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....data.ensemble import check_size
from ....errors import InputError
from ..options import Options, flag
from ..plane import IN_VIEW, Centres
from .records import Records

# One coordinate is the profile's if the counts vary along it, beyond what chance gives, this many
# times more than along the other, and by this many standard deviations of chance.
CLEARLY = 4.0
# A gap of this many mean spacings at the end of the last bin has a chance of 1 in 1,000 (e^-7).
EMPTY_EDGE = 7.0
THIN_EDGE = 0.02  # of a bin: a gap this small is not worth the bin
IMAGE = 40  # bins along each side of the picture in which a centre is sought
OUTERMOST = 12  # cells, whose places show whether the field ends beside them
STRAIGHT = 0.4  # they are on an edge if they stray from a line by this share of what an arc would


def _unevenness(values: NDArray, frames: NDArray, bins: int = 10) -> float:
    """Pearson's chi-squared for the counts along a coordinate, in standard deviations of chance."""
    counts = np.histogram2d(frames, values, (frames.max() + 1, bins))[0]
    dispersion = np.mean(counts.var(axis=1, ddof=1) / counts.mean(axis=1))
    return float((dispersion - 1) / np.sqrt(2 / (len(counts) * (bins - 1))))


def _name(title: str) -> str:
    """What --x-column takes for a column, which is its number if it has no heading."""
    return title.removeprefix("column ") if title[-1].isdigit() else title


def _along_the_profile(records: Records, frames: NDArray) -> Records:
    """The records with the coordinate along which the density varies as x."""
    along_x, along_y = (_unevenness(records.values[k].to_numpy(), frames) for k in "xy")
    x, y = records.titles["x"], records.titles["y"]
    if max(along_x, along_y) < CLEARLY * max(min(along_x, along_y), 1):
        raise InputError(
            f"the cells do not show whether the profile runs along {x!r} or {y!r}. Choose with "
            f"{flag('x-column', _name(x))} or {flag('x-column', _name(y))}; for a round colony, "
            "use --geometry radial"
        )
    if along_y > along_x:
        records = records.having(x=records.values["y"], y=records.values["x"])
        records = replace(records, titles=records.titles | {"x": y, "y": x})
    return records.noting(
        f"The profile runs along {records.titles['x']!r}, where the density varies most "
        "(--x-column chooses)."
    )


def _bounds(along: NDArray, across: NDArray) -> tuple[float, float]:
    """Where the field ends on either side of the centre, which is at 0, if it cuts the cells off.

    The outermost cells of a whole colony lie on an arc. Those at the field's edge lie on a line.
    """
    bounds = []
    for sign in (-1, 1):
        nearest = np.argsort(sign * along)[-OUTERMOST:]
        reach = (sign * along).max()
        is_edge = 8 * reach * np.ptp(along[nearest]) < STRAIGHT * np.ptp(across[nearest]) ** 2
        bounds.append(sign * (reach if is_edge else np.inf))
    return bounds[0], bounds[1]


def _view(along: NDArray, across: NDArray) -> NDArray:
    """The cells' extent, with a margin of empty ground wherever the field does not cut them off."""
    middle = along.mean()
    margin = np.ptp(along) / 4
    edges = middle + np.array(_bounds(along - middle, across))
    return np.clip(edges, along.min() - margin, along.max() + margin)


def _as_radii(records: Records, options: Options) -> tuple[Records, dict[str, NDArray]]:
    """The records with each cell's distance from its well's centre as x.

    Also gives the edges of each well's field about that centre: left, right, bottom and top.
    """
    centres = Centres(options)
    radii = np.empty(len(records.values))
    fields = {}
    for well, rows in records.values.groupby("well", sort=False).indices.items():
        x, y = (records.values[name].to_numpy()[rows] for name in "xy")
        image, *edges = np.histogram2d(y, x, IMAGE, [_view(y, x), _view(x, y)])
        y_bins, x_bins = ((side[1:] + side[:-1]) / 2 for side in edges)
        x0, y0 = centres.of(image, x_bins, y_bins)
        radii[rows] = np.hypot(x - x0, y - y0)
        fields[well] = np.array([*_bounds(x - x0, y - y0), *_bounds(y - y0, x - x0)])
    records = records.having(x=radii).noting(centres.note()).warning(*centres.warnings())
    return records, fields


def _share_in_view(radii: NDArray, field: NDArray) -> NDArray:
    angles = np.linspace(0, 2 * np.pi, 720, endpoint=False)
    x, y = np.outer(radii, np.cos(angles)), np.outer(radii, np.sin(angles))
    left, right, bottom, top = field
    return np.mean((left <= x) & (x <= right) & (bottom <= y) & (y <= top), axis=1)


def _is_cut_short(gap: float, cells: int, width: float) -> bool:
    """Whether the field ends inside a bin whose `cells` stop `gap` short of its edge."""
    return gap > THIN_EDGE * width and gap * cells > EMPTY_EDGE * (width - gap)


def _edges(x: NDArray, width: float, radial: bool) -> NDArray:
    """Multiples of `width` around the cells, less any end bin that lies partly out of view."""
    first, last = 0 if radial else math.floor(x.min() / width), math.ceil(x.max() / width)
    check_size((last - first,))
    low, high = first * width, last * width
    if not radial and _is_cut_short(x.min() - low, int(np.sum(x < low + width)), width):
        first += 1
    if not radial and _is_cut_short(high - x.max(), int(np.sum(x > high - width)), width):
        last -= 1
    if last - first < 3:
        raise InputError(
            f"the cells lie from {x.min():g} to {x.max():g}, which is under 3 bins of {width:g}. "
            "Give a smaller --bin-width"
        )
    return width * np.arange(first, last + 1)


def _areas(records: Records, edges: NDArray, options: Options) -> tuple[NDArray, int, str]:
    """Each bin's size, its dimension, and what was assumed for it."""
    if records.geometry == "radial":
        return (
            np.pi * np.diff(edges**2),
            2,
            "each ring's area within the field of view"
            if "y" in records.values
            else "the areas of whole rings, which must all lie in the field of view",
        )
    if options.field_width is not None:
        return (
            np.diff(edges) * options.field_width,
            2,
            f"their area in a field {options.field_width:g} wide",
        )
    if "y" in records.values and (spread := np.ptp(records.values["y"])) > 0:
        assumed = (
            f"their area in a field {spread:.5g} wide, assumed from the cells' spread in "
            f"{records.titles['y']!r} (--field-width sets it)"
        )
        return np.diff(edges) * spread, 2, assumed
    return np.diff(edges), 1, "their length alone (--field-width gives a density per area)"


def _refuse_a_grid(records: Records, frames: NDArray) -> None:
    """Rows that fill an even grid, once in each frame, hold a profile's values and are no cells."""
    places = records.values[[axis for axis in "xy" if axis in records.values]].assign(frame=frames)
    if len(places) != math.prod(places.nunique().tolist()) or places.duplicated().any():
        return
    steps = np.diff(np.unique(places["x"]))
    if steps.size > 1 and np.allclose(steps, steps[0], rtol=0.01, atol=0):
        raise InputError(
            "every frame has one row at each of the same even positions, so the rows are not "
            "single cells. Leave out --bin-width"
        )


def counted_in_bins(records: Records, options: Options) -> Records:
    """The density of the cells in each bin of each frame."""
    assert options.bin_width is not None
    frames = records.values.groupby(["well", "t"], sort=False).ngroup().to_numpy()
    _refuse_a_grid(records, frames)
    if "y" in records.values and options.x_column is None and records.geometry == "planar":
        records = _along_the_profile(records, frames)
    fields: dict[str, NDArray] = {}
    if "y" in records.values and records.geometry == "radial":
        records, fields = _as_radii(records, options)
    elif options.centre is not None:
        raise InputError("--centre needs an x and a y. Name the second with --y-column")
    x = records.values["x"].to_numpy()
    if records.geometry == "radial" and x.min() < 0:
        raise InputError(f"a cell has the radius {x.min():g}, which is negative")
    edges = _edges(x, options.bin_width, records.geometry == "radial")
    if fields:
        middles = (edges[:-1] + edges[1:]) / 2
        shares = {well: _share_in_view(middles, field) for well, field in fields.items()}
        seen = np.flatnonzero(np.min(list(shares.values()), axis=0) >= IN_VIEW)
        if seen.size < 3:
            raise InputError("under 3 rings lie in the field of view. Check --centre")
        edges = edges[seen[0] : seen[-1] + 2]
    bins = edges.size - 1
    check_size((frames.max() + 1, bins, 20))  # each record takes the room of about 20 values
    counts = np.histogram2d(frames, x, (np.arange(frames.max() + 2), edges))[0]
    areas, dimension, assumed = _areas(records, edges, options)

    firsts = np.repeat(np.unique(frames, return_index=True)[1], bins)
    values = records.values.iloc[firsts][["well", "t", "row"]].reset_index(drop=True)
    centres = (edges[:-1] + edges[1:]) / 2
    if fields:
        areas = areas * [shares[well][seen[0] : seen[-1] + 1] for well in values["well"][::bins]]
    values = values.assign(x=np.tile(centres, len(counts)), u=(counts / areas).ravel())
    outside = x.size - int(counts.sum())
    note = (
        f"Counted {x.size - outside:,} cells in {bins} bins of {options.bin_width:g}, from "
        f"{edges[0]:g} to {edges[-1]:g}, and divided by {assumed}."
    )
    if outside:
        note += f" Left out {outside:,} cells in end bins that the field covers only in part."
    unit = records.units.get("x", "")
    records = replace(records, values=values, factors=pd.DataFrame(index=values.index))
    return records.with_unit("u", unit and f"cells/{unit}{'²' if dimension == 2 else ''}").noting(
        note
    )
