"""From the arrays of a .npz, .npy or .mat file to an Ensemble. Nothing is ever unpickled."""

import itertools
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...data.ensemble import Ensemble, listed
from ...errors import InputError, check_choice
from .combine import merged
from .matlab import mat_arrays
from .names import COUNTS, is_radius, only_numbered, parse
from .npz import DAMAGE, array_shapes, read_arrays, read_npy
from .options import Options, flag, items
from .plane import film_profiles

OPTIONS = (
    *("t_column", "x_column", "y_column", "u_column", "rows", "times", "positions"),
    *("pool", "centre", "axes"),
)
IMAGINARY = 1e-4  # of the largest value: a smaller imaginary part is a Fourier solver's round-off
ROLES = {"t": "times", "x": "positions"}
AXES = ("well", "t", "y", "x")
FEW_WELLS = 6  # a third axis with fewer than this is no side of an image
MANY_WELLS = 12  # one with more is taken for wells only in the order (well, t, x), or its reverse
SMOOTH = 0.6  # neighbouring rows of an image differ by under this share of what distant ones do

Shapes = Mapping[str, tuple[int, ...]]
Load = Callable[[str], NDArray]


def _open(path: Path, kind: str) -> dict[str, tuple[Shapes, Load]]:
    """For each struct in a file, or for "", the arrays' shapes and a function that loads one."""
    if kind == "npz":
        load = partial(read_arrays, path, complex_too=True)
        return {"": (array_shapes(path), lambda name: load([name])[name])}
    if kind == "mat":
        structs = mat_arrays(path)
    else:
        try:
            with path.open("rb") as file:
                structs = {"": {"u": read_npy(file, "the array", complex_too=True)}}
        except InputError:
            raise
        except (*DAMAGE, zipfile.BadZipFile) as error:
            raise InputError(f"the .npy file is damaged: {error}") from None
    return {
        struct: ({name: array.shape for name, array in arrays.items()}, arrays.__getitem__)
        for struct, arrays in structs.items()
    }


def _choose(shapes: Shapes, role: str, options: Options, taken: list[str]) -> list[str]:
    holds = f"It holds: {', '.join(shapes) or 'nothing'}. Name it with --{role}-column"
    if (asked := options.column(role)) is not None:
        for name in items(asked):
            if name not in shapes:
                raise InputError(f"there is no array named {name}. {holds}")
        return items(asked)
    if role in shapes:
        return [role]
    free = [name for name in shapes if name not in taken and np.prod(shapes[name]) > 1]
    if role == "u":
        free = [name for name in free if sum(n > 1 for n in shapes[name]) > 1]
        free = [name for name in free if parse(name).role not in AXES]
    ranks = {name: parse(name).rank for name in free if parse(name).role == role}
    found = [name for name in ranks if ranks[name] == min(ranks.values())]
    if role == "u" and min(ranks.values(), default=COUNTS) >= COUNTS:  # no name settles it
        found = [name for name in free if not found or shapes[name] == shapes[found[0]]]
    if len(found) > 1:
        raise InputError(
            f"{role} could be {' or '.join(found)}. Choose one with --{role}-column"
            + (f". If all are wells: --u-column {','.join(found)}" if role == "u" else "")
        )
    if not found and role == "u":
        raise InputError(f"there is no array named u. {holds}")
    return found


def _real(name: str, array: NDArray, notes: list[str]) -> NDArray:
    if np.iscomplexobj(array):
        if np.nanmax(np.abs(array.imag)) > IMAGINARY * np.nanmax(np.abs(array.real)):
            raise InputError(f"{name} is complex. Save its real part or its modulus")
        notes.append(f"Left out the imaginary part of {name}, which is only round-off.")
    return array.real


def _vector(array: NDArray) -> NDArray:
    """A row, a column, or the one direction in which a meshgrid varies."""
    array = np.squeeze(array)
    for mesh in (array, array.T) if array.ndim == 2 else ():
        if np.all(mesh == mesh[0]):
            return mesh[0]
    return array


def _given_axes(u: NDArray, options: Options) -> list[str]:
    roles = {"replicate": "well", "t": "t", "x": "x", "y": "y"}
    axes = [roles.get(parse(name).role, name) for name in items(options.axes)]
    for name in axes:
        check_choice("axis", name, AXES)
    if not len(axes) == len(set(axes)) == u.ndim or not {"t", "x"} <= set(axes):
        raise InputError(
            f"--axes must name each of the {u.ndim} axes of the densities once, with t and x "
            "among them"
        )
    return axes


def _is_smooth(u: NDArray, axis: int) -> bool:
    """Whether neighbours along an axis are alike, as the rows of an image are and wells are not."""
    rows = np.nan_to_num(np.moveaxis(u, axis, 0).astype(float))
    step = len(rows) // 3
    return bool(
        np.abs(np.diff(rows, axis=0)).mean() < SMOOTH * np.abs(rows[step:] - rows[:-step]).mean()
    )


def _film_axes(u: NDArray, sizes: Mapping[str, int | None]) -> list[str] | None:
    """The axes of `u` if it is a film whose lengths show which is time. y comes before x."""
    fitting = [
        list(axes)
        for axes in ("yxt", "tyx", "xyt", "txy")
        if all(sizes.get(role) in (None, size) for role, size in zip(axes, u.shape, strict=True))
    ]
    if len({axes.index("t") for axes in fitting}) > 1:  # then the sides may be the equal ones
        fitting = [a for a in fitting if u.shape[a.index("x")] == u.shape[a.index("y")]]
    return fitting[0] if len({axes.index("t") for axes in fitting}) == 1 else None


def _film_or_wells(u: NDArray, sizes: Mapping[str, int | None]) -> str:
    """The advice for an array of three axes, which may be either."""
    film = ",".join(_film_axes(u, sizes) or "yxt")
    return (
        f"If it is a film, name its axes in order, as in --axes {film}: it is then averaged over "
        "y, or over rings with --geometry radial. If one axis counts wells, write well in its place"
    )


def _found_axes(
    u: NDArray, sizes: dict[str, int | None], usual: bool, options: Options, warnings: list[str]
) -> list[str]:
    """What each axis of `u` is. `usual` says that it claims to have the axes (well, t, x)."""
    shape = " × ".join(map(str, u.shape))
    fitting = [
        (t, x)
        for t, x in itertools.permutations(range(u.ndim), 2)
        if sizes["t"] in (None, u.shape[t]) and sizes["x"] in (None, u.shape[x])
        if options.rows is None or (t < x) == (options.rows == "time")
    ]
    certain = (len(fitting) == 1 or usual) and any(t == 1 for t, _ in fitting)
    last = (u.ndim - 2, u.ndim - 1)
    if len(fitting) > 1 and (usual or options.rows):
        fitting = [
            axes for axes in fitting if set(axes) == set(last) and (options.rows or axes == last)
        ] or fitting
    if not fitting:
        known = " and ".join(f"{sizes[k]} {ROLES[k]}" for k in ROLES if sizes[k] is not None)
        rows = f" with --rows {options.rows}" if options.rows else ""
        raise InputError(f"the densities are {shape}, which does not suit {known}{rows}")
    t, x = fitting[0]
    third = 3 - t - x
    if u.ndim == 3 and (sizes.get("y") == u.shape[third] or not certain):
        wells = min(u.shape[3 - sum(axes)] for axes in fitting)
        is_film = sizes.get("y") == u.shape[third] or (
            wells >= FEW_WELLS and (_is_smooth(u, third) or (wells > MANY_WELLS and t != 1))
        )
        if is_film and options.geometry == "radial" and (axes := _film_axes(u, sizes)):
            return axes
        if is_film:
            raise InputError(f"the densities are {shape}. {_film_or_wells(u, sizes)}")
        if wells >= FEW_WELLS and len(fitting) == 1:
            named = ["t" if k == t else "x" if k == x else "well" for k in range(3)]
            warnings.append(
                f"An axis of {wells} was taken for wells, and {flag('axes', *named)} confirms "
                "that. If it is the y of a film, write y in place of well."
            )
    if len(fitting) > 1:
        raise InputError(
            f"the densities are {shape}, and nothing shows which axis is time. Say which comes "
            "first with --rows time or --rows position"
            + (". Wells must be on the first axis, or named by --axes" if u.ndim > 2 else "")
        )
    return ["t" if k == t else "x" if k == x else "well" for k in range(u.ndim)]


def _in_order(u: NDArray, axes: list[str]) -> NDArray:
    """`u` with the axes (well, t, y, x), of which the first and the third may be of length 1."""
    axes = axes + [name for name in AXES if name not in axes]
    u = u.reshape(u.shape + (1,) * (len(AXES) - u.ndim))
    return np.ascontiguousarray(u.transpose([axes.index(name) for name in AXES]))


def _require_axes(shapes: Shapes, names: dict[str, list[str]], options: Options) -> None:
    lacking = [role for role in ROLES if not names[role] and not options.has_axis(role)]
    if not lacking:
        return
    flags = {"t": "--times 0,12,...", "x": "--positions 25,75,..."}
    named = f" among {', '.join(shapes)}" if len(shapes) > 1 else ""
    order = " --rows time (or --rows position)" if len(lacking) == 2 else ""
    if len(shapes[names["u"][0]]) > 2:
        order = ", and name the axes in order: --axes well,t,x, or for a film --axes y,x,t"
    raise InputError(
        f"there are no {' or '.join(ROLES[role] for role in lacking)}{named}. Give them, as in "
        + " ".join(flags[role] for role in lacking)
        + (order if options.axes is None else "")
        + (f". If an array holds them, name it with --{lacking[0]}-column" if named else "")
    )


def _ensemble(shapes: Shapes, load: Load, kind: str, options: Options) -> Ensemble:
    names: dict[str, list[str]] = {}
    for role in "txu":
        names[role] = _choose(shapes, role, options, sum(names.values(), []))
    _require_axes(shapes, names, options)
    is_volume = len(shapes[names["u"][0]]) > 2
    names["y"] = _choose(shapes, "y", options, sum(names.values(), [])) if is_volume else []
    notes: list[str] = []
    warnings: list[str] = []
    grids = {k: _vector(_real(k, load(names[k][0]), notes)) for k in "txy" if names[k]}
    sizes = {k: options.length(k) for k in ROLES} | {k: grid.size for k, grid in grids.items()}
    usual = kind == "npz" and names["u"] == ["u"] and "t" in grids and "x" in grids
    parts = []
    for name in names["u"]:
        u = _real(name, load(name), notes)
        u = np.squeeze(u) if u.ndim > 3 else u
        if options.axes is not None:
            parts.append(_in_order(u, _given_axes(u, options)))
        elif u.ndim in (2, 3):
            parts.append(_in_order(u, _found_axes(u, sizes, usual, options, warnings)))
        else:
            raise InputError(
                f"{name} must have the axes (replicate, t, x), not shape {u.shape}. For films "
                "of several wells, name the axes in order, as in --axes well,t,y,x"
            )
    if len({part.shape[1:] for part in parts}) > 1:
        raise InputError(f"the arrays {', '.join(names['u'])} have different shapes")
    film = parts[0] if len(parts) == 1 else np.concatenate(parts)
    lengths = dict(zip(AXES, film.shape, strict=True))

    units = {}
    for role in ROLES:
        if options.has_axis(role):
            grids[role], units[role] = options.axis(role, lengths[role])
            names[role] = [f"--{ROLES[role]}"]
    if lengths["y"] > 1:
        u, x = _averaged(film, grids, options, notes, warnings)
    else:
        u, x = film[:, :, 0], grids["x"]
        names["y"] = []
        if options.centre is not None:
            raise InputError("--centre needs a film. Name its axes, as in --axes y,x,t")
    if kind != "npy":
        said = [", ".join(names[role]) for role in "txu"]
        notes.insert(
            0, f"Took time from {said[0]}; position from {said[1]}; density from {said[2]}."
        )
    if unused := [name for name in shapes if name not in (*sum(names.values(), []), "format")]:
        notes.append(f"Left out {', '.join(unused)}.")
    return Ensemble(
        u,
        grids["t"],
        x,
        {role: unit for role, unit in units.items() if unit},
        labels=names["u"] if len(names["u"]) == len(u) > 1 else None,
        geometry=options.geometry or ("radial" if is_radius(names["x"][0]) else "planar"),
        notes=notes,
        warnings=warnings,
    )


def _averaged(
    film: NDArray, grids: dict[str, NDArray], options: Options, notes: list[str], doubts: list[str]
) -> tuple[NDArray, NDArray]:
    """A film's profiles and their positions. Its pixels are square unless the file gives y."""
    x, y = grids["x"], grids.get("y")
    rows, columns = film.shape[2:]
    if y is not None and (x.size, y.size) == (rows, columns) != (columns, rows):
        x, y = y, x  # --axes has exchanged them, for a profile along the file's y
    if x.shape != (columns,) or columns < 2:
        raise InputError(
            f"there are {x.size} positions, and the film's x has {columns}. See --axes"
        )
    if y is None or y.shape != (rows,):
        y = x[0] + (x[1] - x[0]) * np.arange(rows)
    u, x, said, warnings = film_profiles(film, x.astype(float), y.astype(float), options)
    notes += said
    doubts += warnings
    return u, x


def _chosen_structs(structs: list[str], options: Options) -> list[str]:
    """Several structs are conditions, unless their names only number them."""
    for wanted in options.selections().values():
        for name in items(wanted):
            check_choice("struct", name, structs)
        structs = items(wanted)
    pooled = set(options.pooled()) - {"file"}
    if len(structs) > 1 and not (options.inner_dividers() or pooled or only_numbered(structs)):
        raise InputError(
            f"the structs ({listed(structs)}) may be different conditions, which are never pooled "
            "unasked. Compare them with fit --compare struct, or read one with "
            f"{flag('only', f'struct={structs[0]}')}. If they are only wells of one condition: "
            + flag("pool", *options.pooled(), "struct")
        )
    return structs


def read_array_file(path: Path, kind: str, options: Options) -> dict[tuple[str, ...], Ensemble]:
    """The Ensemble of each struct if they are compared, or else one Ensemble under no label."""
    structs = _open(path, kind)
    dividers = options.inner_dividers()
    if len(dividers) > ("" not in structs):
        raise InputError(f"{path.name} has no columns. Use --compare file")
    if "" in structs:
        options.refuse_all_but(OPTIONS, f"a .{kind} file")
        return {(): _ensemble(*structs[""], kind, options)}
    options.refuse_all_but((*OPTIONS, "only"), f"a .{kind} file")
    owner = str(options.u_column).rpartition(".")[0]
    if owner in structs:  # --u-column drug.u
        fields = {f"{k}_column": options.column(k) for k in "txu" if options.column(k)}
        own = {key: name.removeprefix(f"{owner}.") for key, name in fields.items()}
        options = replace(options, only=f"struct={owner}", **own)
    found = {}
    for name in _chosen_structs(list(structs), options):
        found[name] = _ensemble(*structs[name], kind, options)
        found[name].source = name.replace(".", " ")  # after which its wells are named
        found[name].notes.append(f"Read the struct {name}.")
    if dividers:
        return {(name,): data for name, data in found.items()}
    return {(): merged(list(found.values()))}
