"""From two dimensions to a profile: a film's pixels or single cells, in strips or in rings."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...data.ensemble import check_size, listed, spacing
from ...errors import InputError
from .options import Options, flag
from .records import Records

BLUR = 1 / 20  # of an image's size: the smoothing before its shape is judged
NOISE = 4.0  # times the usual contrast on the border: any less is no part of the patch
LOBES = 6  # a shape is compared with a circle by its waves of up to this many lobes
OUT_OF_ROUND = 0.06  # the share of a patch in such a wave: more leaves the growth rate 5 % low
SURELY = 3.0  # standard deviations of noise, by which a wave must exceed that share
CUT_OFF = 0.05  # a patch that covers this share of the image's border is cut by it
ACROSS = 0.2  # a film is no profile if it varies this much across it, compared with along it
IN_VIEW = 0.2  # a ring is kept if this share of it lies in the field of view
# One coordinate is the profile's if the counts of cells vary along it, beyond what chance gives,
# this many times more than along the other, and by this many standard deviations of chance.
CLEARLY = 4.0
# A gap of this many mean spacings at the end of the last bin has a chance of 1 in 1,000 (e^-7).
EMPTY_EDGE = 7.0
THIN_EDGE = 0.02  # of a bin: a gap this small is not worth the bin
IMAGE = 40  # bins along each side of the picture that is made of single cells
ANGLES = 720  # at which a ring is tested for being in view
OUTERMOST = 12  # cells, whose places show whether the field ends beside them
STRAIGHT = 0.4  # they are on an edge if they stray from a line by this share of what an arc would


def _mean(values: NDArray, axis: int) -> NDArray:
    """The mean of those that are not missing."""
    counts = np.isfinite(values).sum(axis)
    return np.nansum(values, axis, float) / np.where(counts, counts, np.nan)


def _filled(image: NDArray) -> NDArray:
    return np.where(np.isnan(image), np.ma.median(np.ma.masked_invalid(image)), image)


def _blurred(image: NDArray) -> NDArray:
    from scipy.ndimage import gaussian_filter

    return gaussian_filter(image, BLUR * np.array(image.shape))


def _ring_means(image: NDArray, ring: NDArray) -> NDArray:
    """The mean of the pixels in each ring, where `ring` gives that of each pixel."""
    seen = np.isfinite(image).ravel()
    counts = np.bincount(ring.ravel(), seen)
    return np.bincount(ring.ravel(), np.nan_to_num(image).ravel()) / np.where(
        counts, counts, np.nan
    )


def _centre(image: NDArray, x: NDArray, y: NDArray, options: Options) -> complex:
    """The centre of the patch that stands out in an `image` (y, x), as the number x + iy.

    That patch may be a colony, or a hole in a sheet of cells. It is refused unless it is round.
    """
    if given := options.middle():
        return complex(*given)
    image = _filled(image)
    smooth = _blurred(image)
    border = np.ones(image.shape, bool)
    border[1:-1, 1:-1] = False
    contrast = np.abs(smooth - np.median(smooth[border]))
    noise = NOISE * np.median(contrast[border])
    patch = np.maximum(contrast - min(noise, contrast.max() / 2), 0)
    if not patch.any():
        raise InputError("nothing shows where the centre is. Give it with --centre X,Y")
    points = x + 1j * y[:, None]
    centre = np.average(points, weights=patch)

    ring = (abs(points - centre) / abs(x[1] - x[0])).astype(int)
    uneven = image - _ring_means(image, ring)[ring]
    angles = np.angle(points - centre)
    wave = max(abs(np.sum(uneven * np.exp(1j * n * angles))) for n in range(1, LOBES + 1))
    scatter = np.linalg.norm(np.diff(uneven)) / np.sqrt(2)
    is_cut = np.mean(patch[border] > patch.max() / 2) > CUT_OFF
    if is_cut or wave > OUT_OF_ROUND * contrast[patch > 0].sum() + SURELY * scatter:
        raise InputError(
            "the pattern is not round, so no equation in the radius alone describes it. If it is a "
            "round one that the edge of the field cuts, give its middle with --centre X,Y. For a "
            "straight scratch, use --geometry planar"
        )
    return centre


def _about(centres: Sequence[complex]) -> str:
    points = listed([f"({centre.real:.5g}, {centre.imag:.5g})" for centre in centres])
    return f"The rings are about (x, y) = {points}; --centre X,Y sets that."


def _check_rings(count: int) -> None:
    if count < 3:
        raise InputError("under 3 rings lie in the field of view. Check --centre")


def in_rings(
    film: NDArray, x: NDArray, y: NDArray, options: Options
) -> tuple[NDArray, NDArray, str]:
    """A `film` (well, t, y, x), averaged over rings one pixel wide; their radii; and a note."""
    dx = spacing("x", np.sort(x))
    dy = spacing("y", np.sort(y))
    width = max(dx, dy)
    centres = [_centre(_mean(images, 0), x, y, options) for images in film]
    radii = width * (np.arange(np.hypot(np.ptp(x), np.ptp(y)) // width + 1) + 0.5)
    u = np.full((*film.shape[:2], radii.size), np.nan)
    kept = np.ones(radii.size, bool)
    for well, images, centre in zip(u, film, centres, strict=True):
        ring = np.minimum(abs(x + 1j * y[:, None] - centre) // width, radii.size - 1).astype(int)
        area = np.bincount(ring.ravel(), minlength=radii.size) * dx * dy
        kept &= area >= IN_VIEW * 2 * np.pi * radii * width
        well[:, : ring.max() + 1] = [_ring_means(image, ring) for image in images]
    kept[-1] = False  # it holds all that lies further out
    _check_rings(kept.sum())
    return u[..., kept], radii[kept], f"Averaged the film over rings. {_about(centres)}"


def in_strips(film: NDArray, options: Options) -> NDArray:
    """A `film` (well, t, y, x), averaged over y. Unasked, it must be the same all along y."""
    for images in film if options.geometry is None else ():
        smooth = _blurred(_filled(_mean(images, 0)))
        if smooth.var(axis=0).mean() > ACROSS * smooth.mean(axis=0).var():
            raise InputError(
                "the film varies along y as well as along x. For a round colony, use --geometry "
                "radial. For a profile along y, exchange x and y in --axes, or in --x-column and "
                "--y-column. To average over y all the same, use --geometry planar"
            )
    return _mean(film, 2)


def _unevenness(values: NDArray, frames: NDArray, bins: int = 10) -> float:
    """Pearson's chi-squared for the counts along a coordinate, in standard deviations of chance."""
    counts = np.histogram2d(frames, values, (frames.max() + 1, bins))[0]
    dispersion = np.mean(counts.var(axis=1, ddof=1) / counts.mean(axis=1))
    return (dispersion - 1) / np.sqrt(2 / (len(counts) * (bins - 1)))


def _along_the_profile(cells: Records, frames: NDArray) -> Records:
    """The cells with the coordinate along which their density varies as x."""
    along_x, along_y = (_unevenness(cells.values[k], frames) for k in "xy")
    x, y = (cells.titles[k] for k in "xy")
    if max(along_x, along_y) < CLEARLY * max(min(along_x, along_y), 1):
        raise InputError(
            f"the cells do not show whether the profile runs along {x!r} or {y!r}. Choose with "
            f"{flag('x-column', x)} or {flag('x-column', y)}; for a round colony, use --geometry "
            "radial"
        )
    if along_y > along_x:
        cells = cells.having(x=cells.values["y"], y=cells.values["x"])
        cells = replace(cells, titles=cells.titles | {"x": y, "y": x})
    return cells.noting(
        f"The profile runs along {cells.titles['x']!r}, where the density varies most "
        "(--x-column chooses)."
    )


def _view(along: NDArray, across: NDArray) -> list[float]:
    """Where the field ends on either side, or infinity where it does not cut the cells off.

    The outermost cells of a whole colony lie on an arc. Those at the field's edge lie on a line.
    """
    ends = []
    for sign in (-1, 1):
        nearest = np.argsort(sign * along)[-OUTERMOST:]
        last = along[nearest[-1]]
        radius = abs(last - along.mean())
        is_edge = 8 * radius * np.ptp(along[nearest]) < STRAIGHT * np.ptp(across[nearest]) ** 2
        ends.append(last if is_edge else sign * np.inf)
    return ends


def _picture(x: NDArray, y: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """An image of cells and its pixels' x and y, with empty ground around a whole colony."""
    ranges = []
    for along, across in ((y, x), (x, y)):
        margin = np.ptp(along) / 4
        ranges.append(np.clip(_view(along, across), along.min() - margin, along.max() + margin))
    image, y_edges, x_edges = np.histogram2d(y, x, IMAGE, ranges)
    return image, _middles(x_edges), _middles(y_edges)


def _share_in_view(x: NDArray, y: NDArray, radii: NDArray) -> NDArray:
    """How much of each ring about the origin lies in the field of the cells at `x` and `y`."""
    left, right = _view(x, y)
    bottom, top = _view(y, x)
    angles = np.linspace(0, 2 * np.pi, ANGLES, endpoint=False)
    ring_x = np.outer(radii, np.cos(angles))
    ring_y = np.outer(radii, np.sin(angles))
    return np.mean((left <= ring_x) & (ring_x <= right) & (bottom <= ring_y) & (ring_y <= top), 1)


def _centred(cells: Records, options: Options) -> Records:
    """The cells with x and y measured from their well's centre."""
    points = (cells.values["x"] + 1j * cells.values["y"]).to_numpy(copy=True)
    centres = []
    for rows in cells.values.groupby("well", observed=True).indices.values():
        centres.append(_centre(*_picture(points[rows].real, points[rows].imag), options))
        points[rows] -= centres[-1]
    return cells.having(x=points.real, y=points.imag).noting(_about(centres))


def _middles(edges: NDArray) -> NDArray:
    return (edges[:-1] + edges[1:]) / 2


def _is_cut_short(distances: NDArray, width: float) -> bool:
    """Whether the field ends inside an end bin, given each cell's distance from its outer edge."""
    gap = distances.min()
    return gap > THIN_EDGE * width and gap * np.sum(distances < width) > EMPTY_EDGE * (width - gap)


def _edges(x: NDArray, width: float, radial: bool) -> NDArray:
    """Multiples of `width` around the cells, less any end bin that lies partly out of view."""
    first = math.floor(x.min() / width)
    last = math.ceil(x.max() / width)
    check_size((last - first, ANGLES))
    if not radial:
        first += _is_cut_short(x - first * width, width)
        last -= _is_cut_short(last * width - x, width)
    elif first < 0:
        raise InputError(f"a cell has the radius {x.min():g}, which is negative")
    edges = width * np.arange(0 if radial else first, last + 1)
    if edges.size < 4:
        raise InputError(
            f"the cells lie from {x.min():g} to {x.max():g}, which is under 3 bins of {width:g}. "
            "Give a smaller --bin-width"
        )
    return edges


def _areas(cells: Records, edges: NDArray, options: Options) -> tuple[NDArray, str, str]:
    """Each bin's size, the power of its unit of length, and what was assumed for it."""
    if cells.is_radial(options):
        assumed = "each ring's area within the field of view"
        if "y" not in cells.values:
            assumed = "the areas of whole rings, which must all lie in the field of view"
        return np.pi * np.diff(edges**2), "²", assumed
    width = options.field_width or np.ptp(cells.values.get("y", 0))
    if not width:
        return np.diff(edges), "", "their length alone (--field-width gives a density per area)"
    assumed = f"their area in a field {width:.5g} wide"
    if options.field_width is None:
        assumed += f", which is the cells' spread in {cells.titles['y']!r} (--field-width sets it)"
    return np.diff(edges) * width, "²", assumed


def _refuse_a_grid(cells: Records, frames: NDArray) -> None:
    """Rows that fill an even grid, once in each frame, hold a profile's values and are no cells."""
    places = cells.values.filter(["x", "y"]).assign(frame=frames)
    if len(places) == math.prod(places.nunique().tolist()) and not places.duplicated().any():
        steps = np.diff(np.unique(places["x"]))
        if steps.size > 1 and np.allclose(steps, steps[0], rtol=0.01, atol=0):
            raise InputError(
                "every frame has one row at each of the same even positions, so the rows are not "
                "single cells. Leave out --bin-width"
            )


def counted_in_bins(cells: Records, options: Options) -> Records:
    """The density of single cells in each bin of each frame."""
    assert options.bin_width is not None
    frames = cells.values.groupby(["well", "t"], sort=False, observed=True).ngroup().to_numpy()
    _refuse_a_grid(cells, frames)
    radial = cells.is_radial(options)
    about_centres = radial and "y" in cells.values
    if about_centres:
        cells = _centred(cells, options)
    elif "y" in cells.values and options.x_column is None:
        cells = _along_the_profile(cells, frames)
    x = cells.values["x"].to_numpy()
    if about_centres:
        x = np.hypot(x, cells.values["y"].to_numpy())
    edges = _edges(x, options.bin_width, radial)
    middles = _middles(edges)
    check_size((frames.max() + 1, edges.size, 20))  # each record takes the room of about 20 values
    counts = np.histogram2d(frames, x, (np.arange(frames.max() + 2), edges))[0]
    areas, power, assumed = _areas(cells, edges, options)
    firsts = cells.values.drop_duplicates(["well", "t"])[["well", "t", "row"]]
    if about_centres:
        shares = {}
        for well, own in cells.values.groupby("well", observed=True):
            shares[well] = _share_in_view(own["x"].to_numpy(), own["y"].to_numpy(), middles)
        in_view = np.array([shares[well] for well in firsts["well"]])
        kept = in_view.min(axis=0) >= IN_VIEW
        _check_rings(kept.sum())
        counts, areas, middles = counts[:, kept], (areas * in_view)[:, kept], middles[kept]
    values = firsts.iloc[np.repeat(range(len(firsts)), middles.size)].reset_index(drop=True)
    values = values.assign(x=np.tile(middles, len(firsts)), u=(counts / areas).ravel())
    note = f"Counted {counts.sum():,.0f} cells in bins of {options.bin_width:g}, "
    note += f"and divided by {assumed}."
    if outside := x.size - counts.sum():
        note += f" Left out {outside:,.0f} cells in end bins that the field covers only in part."
    unit = cells.units.get("x")
    densities = replace(cells, values=values, factors=values[[]])
    return densities.with_unit("u", f"cells/{unit}{power}" if unit else "").noting(note)
