"""From named arrays to an Ensemble: which array is which, and what each axis is."""

import copy
import itertools
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...data.ensemble import Ensemble
from ...errors import InputError, check_choice
from .array_files import Arrays
from .grid import Grid, to_ensemble, with_blanks_read
from .names import COUNTS, is_radius, parse
from .options import LISTS, Options, flag, items

OPTIONS = ["t_column", "x_column", "y_column", "u_column", "times", "positions"]
OPTIONS += ["rows", "axes", "centre"]
IMAGINARY = 1e-4  # of the largest value: a smaller imaginary part is a Fourier solver's round-off
AXES = ("well", "t", "y", "x")
FILMS = ("yxt", "tyx", "xyt", "txy")  # the orders in which a film is saved, the likeliest first
FEW_WELLS = 6  # an axis with fewer than this is no side of an image

Sizes = Mapping[str, int | None]


def is_xarray(source: object) -> bool:
    """Whoever has such an object has imported xarray, so we need not."""
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(source, xarray.DataArray | xarray.Dataset)


def from_objects(source: Any, options: Options) -> Ensemble:
    """An Ensemble from another, from ``(u, t, x)``, or from a mapping with those keys."""
    options.refuse_all_but((), "arrays")
    if isinstance(source, Ensemble):
        data = copy.copy(source)
        data.geometry = options.geometry or data.geometry
        data.u = with_blanks_read(data.u, options.blanks or "missing")
        return data
    if isinstance(source, Mapping) and source.keys() >= set("utx"):
        source = (source["u"], source["t"], source["x"])
    if not isinstance(source, tuple) or len(source) != 3:
        raise InputError(
            f"cannot read data from this {type(source).__name__}. Give a file, a pandas frame, an "
            "xarray object, or the arrays with their times and positions: (u, t, x)"
        )
    u, t, x = source
    if is_xarray(u):
        roles = {parse(str(name)).role: name for name in u.dims}
        if "y" in roles or not roles.keys() >= LISTS.keys():
            raise InputError("name the dimensions t and x, and give the xarray object by itself")
        u = u.transpose(..., roles["t"], roles["x"])
    data = Ensemble(u, t, x, geometry=options.geometry or "planar")
    data.u = with_blanks_read(data.u, options.blanks)
    return data


def _choose(arrays: Arrays, role: str, options: Options) -> list[str]:
    """The names of the arrays that have a role. Only densities may have several."""
    holds = f"It holds: {', '.join(arrays) or 'nothing'}. Name it with --{role}-column"
    if asked := items(options.column(role)):
        for name in asked:
            if name not in arrays:
                raise InputError(f"there is no array named {name}. {holds}")
        return asked
    if role in arrays:
        return [role]
    free = [name for name, array in arrays.items() if array.size > 1]
    if role == "u":
        free = [name for name in free if arrays[name].squeeze().ndim > 1]
        free = [name for name in free if parse(name).role not in AXES]
    ranks = {name: parse(name).rank for name in free if parse(name).role == role}
    best = min(ranks.values(), default=COUNTS)
    found = [name for name in ranks if ranks[name] == best]
    if role == "u" and best >= COUNTS:  # no name settles it
        found = free
    if len(found) > 1:
        wells = f". If all are wells: --u-column {','.join(found)}" if role == "u" else ""
        raise InputError(
            f"{role} could be {' or '.join(found)}. Choose one with --{role}-column{wells}"
        )
    if not found and role == "u":
        raise InputError(f"there is no array named u. {holds}")
    return found


def _real(name: str, array: NDArray) -> NDArray:
    is_complex = np.iscomplexobj(array)
    if is_complex and np.nanmax(abs(array.imag)) > IMAGINARY * np.nanmax(abs(array.real)):
        raise InputError(f"{name} is complex. Save its real part or its modulus")
    return array.real


def _vector(array: NDArray) -> NDArray:
    """A row, a column, or the one direction in which a meshgrid varies."""
    array = np.squeeze(array).astype(float)
    for mesh in (array, array.T):
        if array.ndim == 2 and np.all(mesh == mesh[0]):
            return mesh[0]
    return array


def _given_axes(u: NDArray, given: Any) -> list[str]:
    axes = [parse(name).role.replace("replicate", "well") or name for name in items(given)]
    for name in axes:
        check_choice("axis", name, AXES)
    if not len(axes) == len(set(axes)) == u.ndim or not {"t", "x"} <= set(axes):
        raise InputError(
            f"--axes must name each of the {u.ndim} axes of the densities once, with t and x "
            "among them, as in --axes well,t,x, or for films --axes y,x,t or --axes well,t,y,x"
        )
    return axes


def _axes_of(
    u: NDArray, sizes: Sizes, kind: str, is_usual: bool, options: Options
) -> Sequence[str]:
    """What each axis of `u` is, as far as the format or their lengths reveal it.

    Args:
        sizes: The numbers of times and positions, where they are known.
        kind: What `files.kind_of` says of the file.
        is_usual: Whether the file claims to have the axes (well, t, x).
    """
    if u.ndim < 2 or (kind == "TIFF file" and u.ndim == 2 and not (options.rows or options.axes)):
        raise InputError(
            "the densities are a single frame. Save all the frames in one array, stack or array of "
            "structs. If this is a kymograph, use --rows time or --rows position"
        )
    if options.axes is not None or u.ndim > 3:
        return _given_axes(u, options.axes)
    if kind == "TIFF file" and u.ndim == 3:
        return "tyx"
    shape = " × ".join(map(str, u.shape))
    usual = ("well", "t", "x")[-u.ndim :]

    def fits(axes: Sequence[str]) -> bool:
        return all(sizes.get(name) in (None, n) for name, n in zip(axes, u.shape, strict=True))

    orders = list(filter(fits, itertools.permutations(usual)))
    if options.rows:
        time_first = options.rows == "time"
        orders = [axes for axes in orders if (axes.index("t") < axes.index("x")) == time_first]
    elif is_usual and usual in orders:
        orders = [usual]
    if not orders:
        known = " and ".join(f"{sizes[k]} {LISTS[k]}" for k in LISTS if sizes[k])
        raise InputError(f"the densities are {shape}, which does not suit {known}")
    if u.ndim == 3:
        wells = u.shape[orders[0].index("well")]
        is_plain = wells < FEW_WELLS or (len(orders) == 1 and orders[0][1] == "t")
        if not is_plain or sizes.get("y") == wells:
            return _film_axes(u, list(filter(fits, FILMS)), options)
        if options.rows and orders[0][0] == "well":
            return orders[0]
    if len(orders) > 1:
        raise InputError(
            f"the densities are {shape}, and nothing shows which axis is time. Say which comes "
            "first with --rows time or --rows position"
        )
    return orders[0]


def _film_axes(u: NDArray, orders: list[str], options: Options) -> str:
    """Square images that are to be averaged in rings are a film. Any others may be wells."""
    square = [axes for axes in orders if u.shape[axes.index("x")] == u.shape[axes.index("y")]]
    if options.geometry == "radial" and len({axes.index("t") for axes in square}) == 1:
        return square[0]
    likeliest = (square or orders or FILMS)[0]
    raise InputError(
        f"the densities are {' × '.join(map(str, u.shape))}, which may be a film or many wells. "
        f"Name the axes in order. For wells: {flag('axes', *likeliest).replace('y', 'well')}. "
        f"For a film: {flag('axes', *likeliest)}"
    )


def _in_order(u: NDArray, axes: Sequence[str]) -> NDArray:
    """`u` with the axes (well, t, y, x), of which the first and the third may be of length 1."""
    axes = [*axes, *(name for name in AXES if name not in axes)]
    u = u.reshape(u.shape + (1,) * (len(AXES) - u.ndim))
    return np.ascontiguousarray(u.transpose([axes.index(name) for name in AXES]))


def from_arrays(arrays: Arrays, kind: str, options: Options, struct: str = "") -> Ensemble:
    """The Ensemble that a file's arrays hold.

    Args:
        kind: What `files.kind_of` says of the file.
        struct: The struct that they are from, if the file has several.
    """
    options.refuse_all_but(OPTIONS, f"a {kind}")
    arrays = dict(arrays)
    is_saved = arrays.pop("format", None) is not None
    names: dict[str, list[str]] = {}
    unused = arrays
    for role in "txuy":
        names[role] = _choose(unused, role, options)
        unused = {name: array for name, array in unused.items() if name not in names[role]}
    for axis, name in LISTS.items():
        if not (names[axis] or options.listed(axis)):
            raise InputError(
                f"there are no {name} among {', '.join(arrays)}. Name their array with "
                f"--{axis}-column, or give what the file lacks, as in --times 0,12,... --positions "
                "25,75,..."
            )
    axes = {k: _vector(_real(k, arrays[names[k][0]])) for k in "txy" if names[k]}
    sizes = {k: options.length(k) for k in LISTS} | {k: axis.size for k, axis in axes.items()}
    is_usual = kind == ".npz file" and names["u"] == ["u"] and axes.keys() >= LISTS.keys()
    wells = []
    for name in names["u"]:
        u = _real(name, arrays[name])
        u = u.squeeze() if u.ndim > 3 else u
        wells.append(_in_order(u, _axes_of(u, sizes, kind, is_usual, options)))
    if len({well.shape[1:] for well in wells}) > 1:
        raise InputError(f"the arrays {', '.join(names['u'])} have different shapes")
    u = wells[0] if len(wells) == 1 else np.concatenate(wells)

    units = {}
    for axis in filter(options.listed, LISTS):
        axes[axis], units[axis] = options.axis(axis, u.shape[AXES.index(axis)])
        names[axis] = [f"--{LISTS[axis]}"]
    taken = (", ".join(names[role]) for role in "txu")
    notes = ["Took time from {}; position from {}; density from {}.".format(*taken)]
    if unused:
        notes.append(f"Left out {', '.join(unused)}.")
    labels = names["u"] if len(wells) > 1 else [struct]
    grid = Grid(
        u=u,
        t=axes["t"],
        x=axes["x"],
        y=axes.get("y"),
        units=units,
        labels=labels,
        is_radial=is_radius(names["x"][0]),
        is_saved=is_saved,
        notes=notes,
    )
    return to_ensemble(grid, options)
